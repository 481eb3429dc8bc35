"""The graph of tables with numbers, codes and dates, beside Tetrad's BOSS, PC and GFCI."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow.parquet as pq

import dbmine
from scripts.benchmarks import data
from scripts.benchmarks.comparing import (
    Row,
    compared,
    dbmine_command,
    judged,
    peer_command,
    within_a_gigabyte,
)
from scripts.benchmarks.measure import measure, print_table
from scripts.benchmarks.mixed_tables import FAMILIES, TIES, mixed_table, tied_flags
from scripts.benchmarks.rivals import arrows_of_peer, shown
from scripts.benchmarks.sales import one_way
from scripts.benchmarks.truth import Arrow, Sample

_SIZES = (2_000, 200_000, 2_000_000)


def scores(sample: Sample, arrows: Iterable[Arrow], links: Iterable[Arrow]) -> list[float]:
    """The true and the false links, and the precision and recall of the directions."""
    found, true = set(map(frozenset, links)), set(map(frozenset, sample.edges()))
    return [len(found & true), len(found - true), *sample.score(arrows)]


def own_scores(sample: Sample) -> list[float]:
    """The `scores` of dbmine."""
    with dbmine.open(sample.table, wide=True) as table:
        links = table.links().to_pylist()
    return scores(sample, one_way(links), ((x["a"], x["b"]) for x in links))


def _peer_cell(peer: str, sample: Sample, name: str) -> str:
    found = arrows_of_peer(peer, sample, name)
    if isinstance(found, str):
        return found
    true, false, *directions = scores(sample, (x for x in found if x[::-1] not in found), found)
    return shown(directions) if sample.hidden else f"{true}, {false}; {shown(directions)}"


def _rows(seeds: Sequence[int], hidden: int) -> Iterator[list[str]]:
    for family in FAMILIES:
        cells = dict.fromkeys(["gfci"] if hidden else ["boss", "gaussian_pc"], "")
        for rows in _SIZES:
            samples = (mixed_table(family, seed, rows, hidden=hidden) for seed in seeds)
            true, false, precision, recall = np.nanmean([*map(own_scores, samples)], axis=0)
            if hidden:
                own = [shown((precision, recall)), judged("0.90", precision >= 0.9)]
            else:
                met = true >= 28 and false <= 1.5 and precision >= 0.95 and recall >= 0.6
                own = [f"{true:.1f}, {false:.1f}", shown((precision, recall))]
                own.append(judged("28, 1.5; 0.95 / 0.60", met))
            # The peers take long, so they get one seed, and no more rows once they fail to finish.
            first, name = mixed_table(family, seeds[0], rows, hidden=hidden), f"{family}-{rows}"
            for peer, last in cells.items():
                if not last.startswith(("over", "out of")):
                    cells[peer] = _peer_cell(peer, first, f"{name}-{seeds[0]}")
            yield [f"{family}, {rows:,}", *own, *cells.values()]


def _tied_rows(seeds: Sequence[int]) -> Iterator[list[str]]:
    for tie in TIES:
        false = 0
        for seed in seeds:
            for rows in (2_000, 200_000):
                with dbmine.open(tied_flags(tie, seed, rows), wide=True) as table:
                    links = table.links().to_pylist()
                false += any({x["a"], x["b"]} == {"left", "right"} for x in links)
        yield [tie, f"{false} of {2 * len(seeds)}", judged("none", not false)]


def accuracy(seeds: Sequence[int]) -> None:
    """Print the tables."""
    header = ("data", "true links, false", "directions", "target", "BOSS", "PC")
    print_table(header, _rows(seeds, hidden=0))
    print_table(("3 of 20 columns hidden", "directions", "target", "GFCI"), _rows(seeds, hidden=3))
    print_table(("two flags' only tie", "tables that link them", "target"), _tied_rows(seeds))


def correlations() -> Iterator[Row]:
    source = data.linear_table(1)
    ours, theirs = measure(dbmine_command("links", source, "--wide"), peer_command("corr", source))
    work = "`links`, 1 million rows of 20 numbers"
    yield compared(work, ours, "DuckDB's `corr`", theirs, 1 / 3, "not comparable")


def numbers() -> Iterator[Row]:
    truth, output = mixed_table("linear", 101, 1000), data.FOLDER / "links.parquet"
    command = ("links", data.linear_table(100), "--wide", "--memory", "1GB")
    (cost,) = measure(dbmine_command(*command, output=output))
    links = pq.read_table(output).to_pylist()
    true, false, *_ = scores(truth, (), ((x["a"], x["b"]) for x in links))
    work = "`links`, 100 million rows of 20 numbers, `--memory 1GB`"
    yield work, cost, "", "", within_a_gigabyte(cost), f"{true} of 30 links, {false} false"
