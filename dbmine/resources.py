"""The process's memory, threads and scratch space, and how a run shares them out.

One budget covers the whole process. What the libraries leave of it is the working memory:

- A quarter is kept free for the step under way. That is a batch of arrays in Python, or the buffers
  that a statement takes outside DuckDB's own limit. The two take turns, so they share it.
- What stays between steps is measured: labels, graphs, stores, result rows, DuckDB's records.
- DuckDB gets the rest, within bounds, and spills what that cannot hold.
"""

import errno
import math
import os
import re
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Protocol

from dbmine import memory as process_memory
from dbmine.errors import RunError, UsageError

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_BINARY_UNITS = {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}
_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
_ASSUMED_MEMORY = 4 * 10**9

# Python with DuckDB, Arrow, NumPy and SciPy loaded, before any data.
_LIBRARY_BYTES = 170 * 10**6
LEAST_MEMORY = 400 * 10**6
# Each of DuckDB's threads holds buffers and partial hash tables that cannot spill.
_BYTES_PER_THREAD = 100 * 10**6
# A counter is 8 bytes, but a step also holds it in transit, and copies that are sorted or stacked.
_BYTES_PER_COUNTER = 40
# Larger passes only miss the processor's caches more often.
_MOST_DEFAULT_WORDS = 2**24


class Spiller(Protocol):
    """Something in this process that can move its memory to disk, as DuckDB can."""

    def spill(self, size: int) -> None:
        """Hold about `size` bytes fewer, for now."""


class Account:
    """Measures what dbmine holds of its `limit`, apart from what a calling program holds."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.spillers: weakref.WeakSet[Spiller] = weakref.WeakSet()
        self._left_at = process_memory.resident_bytes()
        self._callers = max(0, self._left_at - _LIBRARY_BYTES)

    def free(self) -> int:
        """Return the bytes of the limit that are not in use now."""
        return self.limit - (process_memory.resident_bytes() - self._callers)

    def make_room(self, size: int) -> None:
        """Have `size` bytes free if that can be done: give freed pages back, then spill."""
        if self.free() < size:
            process_memory.give_back()
        for spiller in self.spillers:
            if (lacking := size - self.free()) > 0:
                spiller.spill(lacking)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Hold one call of dbmine's, and give freed memory back during it as the limit nears.

        What the process has gained since the last call is the caller's. What it has lost is taken
        to be dbmine's, such as earlier results.
        """
        resident = process_memory.resident_bytes()
        callers = self._callers + max(0, resident - self._left_at)
        self._callers = min(callers, max(0, resident - _LIBRARY_BYTES))
        try:
            with process_memory.watched(self.limit + self._callers):
                yield
        finally:
            self._left_at = process_memory.resident_bytes()


@dataclass(frozen=True)
class Resources:
    """The memory in bytes, the threads and the scratch folder that the whole process may use."""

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
        size = max(LEAST_MEMORY, available_memory() * 3 // 5)
        if memory is not None:
            size = parse_memory(memory)
        folder = Path(temp_dir or tempfile.gettempdir())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise UsageError(f"--temp-dir {str(folder)!r} is not a folder that can be written to.")
        fed = (size - _LIBRARY_BYTES) // _BYTES_PER_THREAD
        return cls(size, min(threads or _available_cores(), fed), folder, show_sql)

    @property
    def working_bytes(self) -> int:
        """The memory that is left for data once the libraries are loaded."""
        return self.memory - _LIBRARY_BYTES

    @property
    def step_bytes(self) -> int:
        """The memory that is kept free for one batch in Python, or one statement's buffers."""
        return self.working_bytes // 4

    @property
    def engine_bytes(self) -> int:
        """The most that DuckDB gets. Its shards are cut for this, and it spills beyond it."""
        return self.working_bytes * 11 // 20

    @property
    def least_engine_bytes(self) -> int:
        """The least that DuckDB gets for a statement, however much else the run holds."""
        return self.engine_bytes // 2

    @property
    def standing_bytes(self) -> int:
        """The most that a run may hold of what cannot spill, such as labels or a graph.

        It depends on the limit alone and on no measurement, so a job is never refused by chance.
        """
        return self.working_bytes - self.step_bytes - self.least_engine_bytes

    def make_room(self, size: int) -> None:
        """Free `size` bytes that are about to be filled, beside those of one step."""
        self.account.make_room(size + self.step_bytes)

    @cached_property
    def account(self) -> "Account":
        """What the runs that share these resources hold of their memory."""
        return Account(self.memory)

    @property
    def store_bytes(self) -> int:
        """The memory that one store of edges, findings or result rows may hold before it spills."""
        return self.working_bytes // 20

    @property
    def batch_bytes(self) -> int:
        """The memory of one batch of result rows. Each thread may have a few, and their copies."""
        return self.step_bytes // (4 * self.threads + 2)

    @property
    def default_budget_words(self) -> int:
        """The most counters in one pass, where `--budget-words` is not given."""
        return min(self.step_bytes // _BYTES_PER_COUNTER, _MOST_DEFAULT_WORDS)


def full_temp_dir(folder: Path, purpose: str) -> RunError:
    """Return the error that says that the scratch `folder` filled up during `purpose`."""
    return RunError(
        f"The scratch space in {folder} is full ({purpose}). Free space there, or set --temp-dir "
        "to a larger disk."
    )


@contextmanager
def writing_scratch(folder: Path, purpose: str) -> Iterator[None]:
    """Wrap writes in or below `folder`, so that a full disk raises a RunError with advice."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise full_temp_dir(folder, purpose) from error


def parse_size(size: str | int) -> int:
    """Return the bytes that a text such as `1GB`, `512 MiB` or `1.5g` stands for."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([kmgt]i?)?b?", str(size).strip().lower())
    if not match:
        raise UsageError(f"--memory {size!r} is not a size. Write it as in 1GB or 512MB.")
    return int(float(match[1]) * (_UNITS | _BINARY_UNITS)[match[2] or ""])


def parse_memory(memory: str | int) -> int:
    """Return the bytes of `--memory`. Raises UsageError if they are too few to work in."""
    size = parse_size(memory)
    if size < LEAST_MEMORY:
        raise UsageError(
            f"--memory {memory} is too small to work in. "
            f"The least that will do is {format_size(LEAST_MEMORY)}."
        )
    return size


def format_size(size: float) -> str:
    """Return a number of bytes in the form that `--memory` takes, such as `1.5GB`."""
    for unit in "tgmk":
        if size >= _UNITS[unit]:
            return f"{size / _UNITS[unit]:.3g}{unit.upper()}B"
    return f"{size:.0f}B"


def format_duration(seconds: float) -> str:
    """Return a time in round figures and a fitting unit, such as `3 hours`."""
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 0.1):.2g} seconds" if seconds < 10 else f"{seconds:.0f} seconds"


def available_memory() -> int:
    """Return the bytes of memory that the machine has, or the container if that has less."""
    try:
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    except (AttributeError, ValueError):
        limits = [_ASSUMED_MEMORY]
    for (limit,) in (*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")):
        limits.append(limit)
    return min(limits)


def _available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = (*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
    return min([cores or 1, *(math.ceil(quota / period) for quota, period in quotas)])


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """Yield the numbers in the `files` of each control group around this process that sets them.

    Version 1 of Linux's control groups has a tree for each `controller`. Version 2 has one tree,
    whose controller is given as ''.
    """
    own = (line.split(":", 2) for line in _read(_OWN_CGROUPS).splitlines())
    cgroup = Path(next((x[2] for x in own if controller in x[1].split(",")), "").lstrip("/"))
    for folder in (cgroup, *cgroup.parents):
        figures = " ".join(_read(_CGROUPS / controller / folder / x) for x in files).split()
        if len(figures) >= len(files) and all(map(str.isdecimal, figures)):
            yield list(map(int, figures))


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
