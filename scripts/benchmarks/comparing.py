"""What the cases of the speed benchmark share: commands, and rows of its table."""

import statistics
import sys
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from dbmine.options import TABLE_COMMANDS
from scripts.benchmarks import data, peers
from scripts.benchmarks.measure import DBMINE, Cost

Row = tuple[object, ...]

OURS, THEIRS = data.FOLDER / "ours", data.FOLDER / "theirs"


def dbmine_command(*arguments: object, output: Path = OURS) -> list[object]:
    """A quiet run that writes its results."""
    return [*DBMINE, *arguments, "--quiet", "-o", output]


def peer_command(name: str, source: Path, *arguments: object) -> list[object]:
    """A run of one of `peers`, which writes to NAME.parquet in `THEIRS`."""
    THEIRS.mkdir(parents=True, exist_ok=True)
    (THEIRS / f"{name}.seconds").unlink(missing_ok=True)
    return [sys.executable, peers.__file__, name, source, THEIRS / f"{name}.parquet", *arguments]


def own_call(process: Cost, peer: str) -> Cost:
    """The cost of a `peer_command` without our glue around the peer's own call."""
    if process.stopped:
        return process
    runs = map(float, (THEIRS / f"{peer}.seconds").read_text().split())
    return replace(process, seconds=statistics.median(runs))


def compared(work: str, ours: Cost, peer: str, theirs: Cost, least: float, answers: str) -> Row:
    """A row whose target is a speed-up of `least`; below 1, that allows dbmine to be slower."""
    gain = theirs.seconds / ours.seconds

    def said(ratio: float) -> str:
        return f"{ratio:.3g}× faster" if ratio >= 1 else f"{1 / ratio:.2g}× the time"

    target = "faster" if least == 1 else said(least)
    return (
        work,
        ours,
        f"{peer}: {theirs}",
        "over " * theirs.stopped + said(gain),
        judged(target, gain >= least),
        answers,
    )


def judged(target: str, met: bool) -> str:
    """The target, marked if it is missed."""
    return target if met else f"MISSED: {target}"


def within_a_gigabyte(cost: Cost) -> str:
    """The target of a run under `--memory 1GB`."""
    return judged("1,000 MB", cost.megabytes <= 1000)


def same_results(one: Path, other: Path, *, labels: bool = True) -> str:
    """Whether two folders of results are equal; without `labels`, in their numbers."""
    for name in TABLE_COMMANDS:
        first, second = (pq.read_table(folder / f"{name}.parquet") for folder in (one, other))
        compared = [x.name for x in first.schema if labels or pa.types.is_primitive(x.type)]
        if not first.select(compared).equals(second.select(compared)):
            return "DIFFERENT"
    return "the same rows" if labels else "the same numbers"
