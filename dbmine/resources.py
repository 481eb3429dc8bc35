"""The process's memory, threads and scratch space, and how a run shares them out."""

import os
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from dbmine.errors import UsageError

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_BINARY_UNITS = {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_MEMORY = 4 * 10**9

# Python with DuckDB, Arrow, NumPy and SciPy loaded, before any data.
_LIBRARY_BYTES = 170 * 10**6
LEAST_MEMORY = 400 * 10**6
# A counter is 8 bytes in Python, but it also sits in the engine's hash table and in transit.
_BYTES_PER_COUNTER = 160
# Larger passes only miss the processor's caches more often.
_MOST_DEFAULT_WORDS = 2**24


@dataclass(frozen=True)
class Resources:
    """The limits of the whole process."""

    memory: int
    threads: int
    temp_dir: Path
    show_sql: bool = False

    @classmethod
    def settle(
        cls,
        memory: str | int | None = None,
        threads: int | None = None,
        temp_dir: str | None = None,
        show_sql: bool = False,
    ) -> "Resources":
        """Check the user's limits, and take the missing ones from the machine or container."""
        size = max(LEAST_MEMORY, _available_memory() * 3 // 5)
        if memory is not None:
            size = parse_size(memory)
        if size < LEAST_MEMORY:
            raise UsageError(
                f"--memory {memory} is too small to work in. "
                f"The least that will do is {format_size(LEAST_MEMORY)}."
            )
        folder = Path(temp_dir or tempfile.gettempdir())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise UsageError(f"--temp-dir {str(folder)!r} is not a folder that can be written to.")
        return cls(size, threads or _available_cores(), folder, show_sql)

    @property
    def working_bytes(self) -> int:
        """What is left for data once the libraries are loaded."""
        return self.memory - _LIBRARY_BYTES

    @property
    def engine_bytes(self) -> int:
        """DuckDB's share; it spills to `temp_dir` beyond that."""
        return self.working_bytes * 3 // 5

    @property
    def store_bytes(self) -> int:
        """What one store of edges, findings or result rows holds before it spills."""
        return self.working_bytes // 20

    @property
    def default_budget_words(self) -> int:
        """The counters of one pass, unless the user sets them."""
        return min(self.working_bytes // _BYTES_PER_COUNTER, _MOST_DEFAULT_WORDS)


def parse_size(size: str | int) -> int:
    """Bytes, from text such as `1GB`, `512 MiB` or `1.5g`."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([kmgt]i?)?b?", str(size).strip().lower())
    if not match:
        raise UsageError(f"--memory {size!r} is not a size. Write it as in 1GB or 512MB.")
    return int(float(match[1]) * (_UNITS | _BINARY_UNITS)[match[2] or ""])


def format_size(size: float) -> str:
    """A size in the form that `--memory` takes."""
    for unit in "tgmk":
        if size >= _UNITS[unit]:
            return f"{size / _UNITS[unit]:.3g}{unit.upper()}B"
    return f"{size:.0f}B"


def _available_memory() -> int:
    try:
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    except (AttributeError, ValueError):
        limits = [_ASSUMED_MEMORY]
    for path in map(Path, _CGROUP_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
