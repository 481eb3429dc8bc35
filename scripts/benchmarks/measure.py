"""Time whole processes, and print Markdown tables."""

import compileall
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

DBMINE = (sys.executable, "-m", "dbmine")
_REPEATS = 5
# A side that takes longer than this in all is not repeated further.
_ENOUGH_SECONDS = 40


@dataclass(frozen=True)
class Cost:
    """The median of the wall times, and the highest peak of resident memory."""

    seconds: float
    megabytes: float
    runs: int

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:,.0f} MB"


def measure(*commands: Sequence[object]) -> list[Cost]:
    """Run the commands in turn, several times over, so that all meet the same conditions."""
    # As an installed package is, whatever the environment says about writing bytecode.
    compileall.compile_dir("dbmine", quiet=1)
    runs: list[list[tuple[float, float]]] = [[] for _ in commands]
    for _ in range(_REPEATS):
        for command, done in zip(commands, runs, strict=True):
            if sum(seconds for seconds, _ in done) < _ENOUGH_SECONDS:
                # Through a small process, because a child's peak starts at its parent's.
                watcher = [sys.executable, __file__, *map(str, command)]
                done.append(json.loads(subprocess.check_output(watcher)))
    return [
        Cost(statistics.median(x for x, _ in done), max(x for _, x in done), len(done))
        for done in runs
    ]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as it comes."""
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print()


def _watch(command: list[str]) -> None:
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([time.perf_counter() - start, peak_bytes / 1e6]))


if __name__ == "__main__":
    _watch(sys.argv[1:])
