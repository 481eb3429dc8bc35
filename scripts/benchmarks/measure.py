"""Time whole processes, and print Markdown tables."""

import compileall
import json
import math
import os
import signal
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
    # Whether it was stopped, and so would have taken longer.
    stopped: bool = False

    def __str__(self) -> str:
        return f"{'over ' * self.stopped}{self.seconds:.3g} s, {self.megabytes:,.0f} MB"


def measure(*commands: Sequence[object], most_seconds: float = math.inf) -> list[Cost]:
    """Run the commands in turn, several times over, so that all meet the same conditions."""
    # As an installed package is, whatever the environment says about writing bytecode.
    compileall.compile_dir("dbmine", quiet=1)
    runs: list[list[tuple[float, float]]] = [[] for _ in commands]
    for _ in range(_REPEATS):
        for command, done in zip(commands, runs, strict=True):
            if sum(seconds for seconds, _ in done) < _ENOUGH_SECONDS:
                # Through a small process, because a child's peak starts at its parent's.
                watcher = [sys.executable, __file__, *map(str, (most_seconds, *command))]
                done.append(json.loads(subprocess.check_output(watcher)))
    medians = [statistics.median(x for x, _ in done) for done in runs]
    return [
        Cost(seconds, max(x for _, x in done), len(done), seconds >= most_seconds)
        for seconds, done in zip(medians, runs, strict=True)
    ]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as it comes."""
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print()


def _watch(most_seconds: float, command: list[str]) -> None:
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    if math.isfinite(most_seconds):
        signal.signal(signal.SIGALRM, lambda *_: os.kill(child.pid, signal.SIGKILL))
        signal.setitimer(signal.ITIMER_REAL, most_seconds)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = min(time.perf_counter() - start, most_seconds)
    if status and seconds < most_seconds:
        sys.exit(f"This failed: {' '.join(command)}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([seconds, peak_bytes / 1e6]))


if __name__ == "__main__":
    _watch(float(sys.argv[1]), sys.argv[2:])
