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


@dataclass(frozen=True)
class Ending:
    """How one run ended, and what it took."""

    status: int
    seconds: float
    cpu_seconds: float
    megabytes: float
    # The last line that it wrote to standard error.
    last_words: str = ""


def run_once(command: Sequence[object], most_seconds: float = math.inf) -> Ending:
    """Run a command, which may fail, and kill it after `most_seconds`."""
    # Through a small process, because a child's peak starts at its parent's.
    watcher = [sys.executable, __file__, *map(str, (most_seconds, *command))]
    done = subprocess.run(watcher, capture_output=True, text=True, check=True)
    return Ending(**json.loads(done.stdout), last_words=done.stderr.strip().rpartition("\n")[2])


def measure(*commands: Sequence[object], most_seconds: float = math.inf) -> list[Cost]:
    """Run the commands in turn, several times over, so that all meet the same conditions."""
    # As an installed package is, whatever the environment says about writing bytecode.
    compileall.compile_dir("dbmine", quiet=1)
    runs: list[list[tuple[float, float]]] = [[] for _ in commands]
    for _ in range(_REPEATS):
        for command, done in zip(commands, runs, strict=True):
            if sum(seconds for seconds, _ in done) < _ENOUGH_SECONDS:
                ending = run_once(command, most_seconds)
                if ending.status and ending.seconds < most_seconds:
                    sys.exit(f"This failed: {' '.join(map(str, command))}\n{ending.last_words}")
                done.append((ending.seconds, ending.megabytes))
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
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    ending = {
        "status": os.waitstatus_to_exitcode(status),
        "seconds": seconds,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "megabytes": peak_bytes / 1e6,
    }
    print(json.dumps(ending))


if __name__ == "__main__":
    _watch(float(sys.argv[1]), sys.argv[2:])
