"""The graph of a wide table's columns beside FGES and PC: accuracy, stability and time."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import dbmine
from scripts.benchmarks import data
from scripts.benchmarks.comparing import (
    Row,
    compared,
    dbmine_command,
    judged,
    own_call,
    peer_command,
    within_a_gigabyte,
)
from scripts.benchmarks.measure import measure, print_table
from scripts.benchmarks.rivals import arrows_of_peer, shown
from scripts.benchmarks.sales import calibration, one_way
from scripts.benchmarks.truth import Arrow, Network, Sample, random_network, read_network

_MANY_VALUED = ("child", "insurance", "alarm", "hailfinder", "barley")
_MEAN = "their mean"
# The rows, and the least precision and recall of directions and then of links.
_CASES = {
    **dict.fromkeys(_MANY_VALUED, (100_000, ())),
    "win95pts": (100_000, (0.97, 0.78, 0.97, 0.88)),
    "random with 8 hidden causes": (100_000, (0.92, 0.74)),
    **dict.fromkeys(("pathfinder", "munin1"), (20_000, (0.6,))),
}
_LEAST_MEAN = (0.95, 0.60, 0.95, 0.87)
_TIMED_SEED = 101
_BINARY = ("win95pts", "andes", "random", "random with 8 hidden causes")


def scores(sample: Sample, links: pa.Table) -> np.ndarray:
    """Precision and recall of the directions, and then of the links."""
    rows = links.to_pylist()
    return _scores(sample, one_way(rows), ((row["a"], row["b"]) for row in rows))


def _scores(sample: Sample, arrows: Iterable[Arrow], links: Iterable[Arrow]) -> np.ndarray:
    found, true = set(map(frozenset, links)), set(map(frozenset, sample.edges()))
    right = len(found & true)
    return np.array([*sample.score(arrows), right / max(len(found), 1), right / len(true)])


def _network(name: str, seed: int) -> Network:
    if name.startswith("random"):
        return random_network(seed, hidden=8 * ("hidden" in name))
    return read_network(data.public(f"networks/{name}.bif.gz"))


@cache
def _links(name: str, rows: int, seed: int, draw: int = 0) -> tuple[np.ndarray, pa.Table]:
    sample = _network(name, seed).sample(rows, seed + 1000 * draw)
    with dbmine.open(sample.table, wide=True) as baskets:
        links = baskets.links()
    return scores(sample, links), links


def _peer_cells(peer: str, name: str, seed: int) -> list[str]:
    sample = _network(name, seed).sample(_CASES[name][0], seed)
    found = arrows_of_peer(peer, sample, f"{name}-{len(sample.table)}-{seed}")
    if isinstance(found, str):
        return [found]
    score = _scores(sample, (x for x in found if x[::-1] not in found), found)
    return [f"{shown(score[:2])}; {shown(score[2:])}"]


def _own_cells(score: np.ndarray, least: Sequence[float]) -> list[str]:
    target = "; ".join(shown(x) for x in (least[:2], least[2:]) if x)
    met = all(found >= wanted for found, wanted in zip(score, least, strict=False))
    return [shown(score[:2]), shown(score[2:]), judged(target, met)]


def _rows(seeds: Sequence[int]) -> Iterator[list[str]]:
    means = {}
    for name, (rows, least) in _CASES.items():
        # A seed with no direction has no precision.
        found = np.ma.masked_invalid([_links(name, rows, seed)[0] for seed in seeds])
        means[name] = found.mean(axis=0).filled(np.nan)
        # FGES assumes that no cause is hidden.
        rivals = "gfci" if "hidden" in name else "fges", "pc"
        others = (cell for peer in rivals for cell in _peer_cells(peer, name, seeds[0]))
        yield [f"{name}, {rows:,}", *_own_cells(means[name], least), *others]
        if name == _MANY_VALUED[-1]:
            yield [_MEAN, *_own_cells(np.mean(list(means.values()), axis=0), _LEAST_MEAN), "", ""]


def _independent_answers(seed: int) -> dict[str, pa.Table]:
    random = np.random.default_rng(seed)
    answers = random.integers(4, size=(12, 100_000))
    skipped = random.random((4, 100_000)) < 0.3
    words = np.array(["never", "seldom", "often", "always"])
    blanks = {f"q{i}": pa.array(words[x], mask=skipped[i // 3]) for i, x in enumerate(answers)}
    # Every other question has a dropped level.
    dummies = {f"q{i}_{words[k]}": x == k for i, x in enumerate(answers) for k in range(i % 2, 4)}
    return {"with blocks of blanks": pa.table(blanks), "as dummies": pa.table(dummies)}


def _null_rows(seeds: Sequence[int]) -> Iterator[list[str]]:
    found: dict[str, list[int]] = {}
    for seed in seeds:
        for name, table in _independent_answers(seed).items():
            with dbmine.open(table, wide=True) as baskets:
                found.setdefault(name, []).append(len(baskets.links()) + len(baskets.arrows()))
    for name, counts in found.items():
        yield [name, ", ".join(map(str, counts)), judged("none", not any(counts))]


def accuracy(seeds: Sequence[int]) -> None:
    """Print the tables."""
    print_table(("data", "directions", "links", "target", "FGES or GFCI", "PC"), _rows(seeds))
    print_table(
        ("12 independent answers", "links and arrows, by seed", "target"), _null_rows(seeds)
    )
    draws = (
        [one_way(_links(name, 20_000, seed, draw)[1].to_pylist()) for draw in (0, 1)]
        for name in _BINARY
        for seed in seeds
    )
    header = ("stability in binary networks", "directions", "found in a fresh sample")
    print_table(header, calibration(draws))


def fges(names: Sequence[str] = _MANY_VALUED) -> Iterator[Row]:
    for name in names:
        source = data.network_sample(name, 100_000, _TIMED_SEED)
        commands = dbmine_command("links", source, "--wide"), peer_command("fges", source)
        ours, theirs = measure(*commands, most_seconds=100)
        theirs = own_call(theirs, "fges")
        yield compared(f"`links`, {name}, 100,000 rows", ours, "FGES", theirs, 5, "not comparable")


def alarm() -> Iterator[Row]:
    truth, found = _network("alarm", 0).sample(1, 0), []
    for rows in (100_000, 10_000_000):
        output = data.FOLDER / "links.parquet"
        command = ("links", data.network_sample("alarm", rows), "--wide", "--memory", "1GB")
        (cost,) = measure(dbmine_command(*command, output=output))
        found.append(scores(truth, pq.read_table(output)))
    small, full = (f"{shown(x[:2])}; {shown(x[2:])}" for x in found)
    answers = judged(f"{full}, against {small} with 100,000", all(found[1] >= found[0]))
    work = "`links`, alarm, 10 million rows, `--memory 1GB`"
    yield work, cost, "", "", within_a_gigabyte(cost), answers
