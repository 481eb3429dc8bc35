"""Each check and tuned number taken out in turn, and what that costs where the truth is known.

Arguments name `items`, `effects`, `columns`, `numbers`, or changes. The seeds are the tuning's.
"""

import logging
import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from unittest.mock import patch

import numpy as np
import pyarrow as pa

import dbmine
from scripts.benchmarks import data, effect_cases
from scripts.benchmarks.effect_cases import Question
from scripts.benchmarks.measure import print_table
from scripts.benchmarks.mixed_tables import FAMILIES, mixed_table
from scripts.benchmarks.real_shops import cafe, planted_real_shop
from scripts.benchmarks.sales import one_way
from scripts.benchmarks.shops import changing_shop
from scripts.benchmarks.sides import shop_of_sides
from scripts.benchmarks.truth import Network, Sample, planted_shop, random_network, read_network

# By the dotted name of a constant or a step, what stands in its place.
Change = Mapping[str, object]

_SEEDS = (1, 2)
_CAUSAL, _COLUMNS = "dbmine.miners.causal", "dbmine.miners.columns"


def _tuned(**values: object) -> dict[str, Change]:
    return {f"{name} = {x}": {f"dbmine.stats.tuning.{name}": x} for name, x in values.items()}


def _nothing(*_: object) -> None:
    """Stands for a step that is left out."""


CHANGES: dict[str, dict[str, Change]] = {
    "items": {
        **_tuned(
            ITEMS_PROBED=8,
            LEANING_ODDS=1,
            MANY_ITEMS=0,
            MOST_PAIRS=0,
            FEWEST_ITEMS=0,
            REMOVED_FOR_EACH_LEFT=0,
            LEAST_SHARE_EMPTY=math.inf,
            SIZE_RATIO=3,
            LAST_RANGE_SHARE=1e-9,
            MIN_PHI_BY_SIZE=0.01,
            MOST_STORES=0,
            NEXT_CUSTOMERS=1,
            ENOUGH_ROWS=1,
            SETS_FOR_EACH_LINE=math.inf,
            LEAST_SET_BUDGET=0,
            HANDOVER_SHARE=1,
            SUCCESSOR_NAME_SHARE=0,
            NEGLIGIBLE_EXCESS=1e9,
            LEAST_POWER=0,
            LEAST_VARIANCE_KEPT=0,
            LEAST_EXPLAINED_SHARE=0,
            EXPLAINERS=2,
            SHORTLIST=4,
            LEAST_SHORTLISTED_SHARE=1e-9,
            LEAST_EXPLAINER_VARIANCE=1e-9,
            MOST_LEFT_BY_EXPLAINERS=0.99,
            INSIGNIFICANT_Z=math.inf,
            CHAIN_SHARE=0.4,
            CHAIN_SHARE_BY_SIZE=0.1,
            TELLING_Z=0,
            LEAD_OF_CAUSES=-math.inf,
            LEAD_OF_ALTERNATIVES=0,
            LEAST_PATH_CHANCE=0,
            OVERWHELMING=math.inf,
            Y_PREFERENCE=0,
        ),
        "only the size less both items": {
            "dbmine.stats.association.Association.bracketed": lambda sums, _: sums
        },
        "no false discovery rate for paths": {f"{_CAUSAL}.colliders.fdr_level": lambda *_: 0},
        "no witnesses from CCU triples": {f"{_CAUSAL}.colliders.published": lambda *_: ()},
        "no lead from other partners": {f"{_CAUSAL}.alternatives._less_the_worst": lambda _, x: x},
        "any CCC triple as a chain": {f"{_CAUSAL}.checks.most_left_by_chain": lambda *_: math.inf},
        "no Y rule": {f"{_CAUSAL}.arrows._ItemOrienter.add_ys": _nothing},
    },
    "effects": _tuned(
        KNOTS_POWER=0.1,
        SPIKE_SHARE=1,
        OVERLAP_VARIANCE=1.001,
        LEAST_COMPARED=0,
        THICK_STRATUM=50,
        BAND_WIDTH=1000,
        LEAK_OF_NUMBER=0.5,
        LEAK_OF_FLAG=0.2,
        COPY_OF_CAUSE=0.5,
        REDUNDANT_DRIVER=0.5,
        MASKED_BENCHMARK=1.1,
        MISSED_DRIVER=1,
    ),
    "columns": {
        **_tuned(
            DUMMIES_BY_CHANCE=1e9,
            FUNCTION_Z=0,
            PARTNER_Z=0,
            FIRST_PARTNERS=3,
            FURTHER_PARTNERS=0,
            PRIORS=(10.0,),
            TRIAL_PARENTS=1,
            LEAST_BASKETS_IN_CELL=1,
            THIN_CELL=0,
            NEGLIGIBLE_COLUMN_PHI=0,
            SURE_P=1,
            COMPLETING_PARTNERS=0,
            LEAST_COMPLETING_PHI=0,
            MOST_LEFT_OUT=0,
            REMNANT_PHI=0,
            CONFIRMING_LEAD=0,
            OVERRULING_LEAD=math.inf,
            LEANING_LEAD=math.inf,
        ),
        "no turning of edges": {f"{_COLUMNS}.proposal.Proposer._tuck_all": _nothing},
        "no pruning by a parent's parents": {f"{_COLUMNS}.skeleton._common_causes": lambda *_: {}},
        "no doubt of hidden causes": {
            f"{_COLUMNS}.directions._Orienter.doubt_hidden_causes": _nothing
        },
    },
    "numbers": {
        **_tuned(
            FINE_BINS=16,
            FIRST_ADDITIVE_PARTNERS=6,
            RESTARTED_PAIRS=0,
            MOST_SPLINE_FEATURES=2,
            BINNING_NOISE=0.001,
            LEAST_SIGNAL=0,
            NEGLIGIBLE_CORRELATION=0.01,
            LEAST_ORDERING_CORRELATION=0.02,
            ROWS_FOR_PARAMETER=100,
            MOST_LOCAL_PARAMETERS=100,
            LEFT_OF_MISFIT=0,
            MOST_CHECKED_ROWS=10_000,
            FIRST_CHECKED_ROWS=5_000,
            CHECKED_Z=0,
            FEWEST_CHECKED_ROWS=500,
            STRONG_Z=2,
            RANKS_LEFT=1.0,
            BINS_IN_BAND=1000,
            SUSPECT_SHARE_LEFT=0,
            MOST_IF_INDEPENDENT=1,
            MOST_LEFT_IF_EXPLAINED=1,
            REMNANT_CORRELATION=0.15,
        ),
        "no fits within strata": {f"{_COLUMNS}.additive_test._surviving": lambda x, _: x.outcome},
    },
}


def _published(name: str) -> Network:
    return read_network(data.public(f"networks/{name}.bif.gz"))


def _as_baskets(network: Network, rows: int, seed: int) -> Sample:
    """Each row as the list of its variables that are on, so that the rules of items apply."""
    sample = network.sample(rows, seed, flags=True)
    held = np.column_stack([column.to_numpy() for column in sample.table.columns])
    items = pa.array(sample.table.column_names).take(np.nonzero(held)[1])
    lists = pa.ListArray.from_arrays(np.insert(held.sum(axis=1).cumsum(), 0, 0), items)
    return replace(sample, table=pa.table({"items": lists}), options={"items": "items"})


_CASES: dict[str, dict[str, Callable[[int], Sequence[Sample | Question]]]] = {
    "effects": {**effect_cases.CASES},
    "items": {
        "networks as baskets": lambda seed: [
            _as_baskets(_published("win95pts"), 100_000, seed),
            _as_baskets(_published("andes"), 20_000, seed),
            _as_baskets(random_network(seed, hidden=8), 20_000, seed),
        ],
        "generated shops": lambda seed: [
            planted_shop(seed, 100_000),
            planted_shop(seed, items=30, effects=5),
            changing_shop(seed, 50_000),
            cafe(seed),
        ],
        "shops of sides": lambda seed: [shop_of_sides(seed, 66_000, second=0.05)],
        "few items or rows": lambda seed: [
            _as_baskets(_published("asia"), 20_000, seed),
            _as_baskets(_published("win95pts"), 2_000, seed),
            *(_as_baskets(random_network(seed + 10 * k, k), 20_000, seed) for k in range(4, 16)),
            planted_shop(seed, 20_000, effects=2, items=12),
            cafe(seed, items=12),
        ],
        "the planted real shop": lambda seed: [planted_real_shop(seed)] * (seed == _SEEDS[0]),
    },
    "columns": {
        "published networks": lambda seed: [
            _published(name).sample(100_000, seed)
            for name in ("child", "insurance", "alarm", "hailfinder", "barley", "win95pts")
        ],
        "hidden causes": lambda seed: [random_network(seed, hidden=8).sample(100_000, seed)],
        "few rows": lambda seed: [
            _published(name).sample(rows, seed)
            for name in ("child", "insurance", "alarm", "win95pts")
            for rows in (300, 3_000)
        ],
    },
    "numbers": {
        "few rows": lambda seed: [mixed_table(x, seed, 2_000) for x in FAMILIES],
        "many rows": lambda seed: [mixed_table(x, seed, 200_000) for x in FAMILIES],
        "hidden causes": lambda seed: [mixed_table(x, seed, 20_000, hidden=3) for x in FAMILIES],
    },
}
# Public files, whose truth is unknown, and how to read them.
_REAL: dict[str, dict[str, dict[str, object]]] = {
    "items": {
        "shops/groceries.csv": {"lines": True},
        "shops/BreadBasket_DMS.csv": {"basket": "Transaction", "item": "Item"},
        "fimi/BMS1.txt": {"lines": True},
        "fimi/retail.dat": {"lines": True},
    },
    "columns": {
        name: {"wide": True}
        for name in ("census/adult-discrete.csv", "census/mushrooms.csv", "surveys/gss2010.csv")
    },
    "numbers": {name: {"wide": True} for name in ("tables/telco.csv", "tables/diamonds.csv")},
}


@cache
def _samples(part: str, case: str) -> list[Sample | Question]:
    return [sample for seed in _SEEDS for sample in _CASES[part][case](seed)]


def _tally(sample: Sample | Question) -> list[int]:
    """True and other links; true and wrong directions. A question of `effects` has its own."""
    if isinstance(sample, Question):
        return sample.tally()
    with dbmine.open(sample.table, threads=1, **sample.options) as baskets:
        links = baskets.links().to_pylist()
    edges, arrows = sample.edges(), one_way(links).keys()
    true = sum(not edges.isdisjoint([(x["a"], x["b"]), (x["b"], x["a"])]) for x in links)
    wrong = round(len(arrows) * (1 - sample.score(arrows)[0])) if arrows else 0
    return [true, len(links) - true, len(edges & arrows), wrong]


def _real_links(part: str) -> Iterator[tuple[str, ...]]:
    for name, options in _REAL[part].items():
        with dbmine.open(data.public(name), threads=1, **options) as baskets:
            links = baskets.links().to_pylist()
        yield from ((name, x["a"], x["b"], x["direction"]) for x in links)


def _outcome(part: str, name: str | None) -> tuple[np.ndarray, set[tuple[str, ...]]]:
    """With the change of that name: the tallies by case, and the links in real data."""
    with ExitStack() as stack:
        for target, value in (CHANGES[part][name] if name else {}).items():
            stack.enter_context(patch(target, value))
        tallies = [np.sum([*map(_tally, _samples(part, case))], axis=0) for case in _CASES[part]]
        real = effect_cases.real_effects() if part == "effects" else _real_links(part)
        return np.array(tallies), set(real)


def _rows(part: str, names: Sequence[str]) -> Iterator[list[str]]:
    with ProcessPoolExecutor(os.cpu_count(), initializer=logging.disable) as pool:
        outcomes = pool.map(partial(_outcome, part), [None, *names])
        whole, real = next(outcomes)
        yield ["nothing", *("{} / {}; {} / {}".format(*x) for x in whole), f"of {len(real):,}"]
        for name, (tallies, links) in zip(names, outcomes, strict=True):
            cells = ("{:+} / {:+}; {:+} / {:+}".format(*x) * bool(x.any()) for x in tallies - whole)
            changed = len({link[:3] for link in links ^ real})
            yield [name, *(cell.replace("+0", "0") for cell in cells), f"{changed or ''}"]


def main(wanted: Sequence[str]) -> None:
    """Print a table for each part. A cell has true / other links; true / wrong directions.

    For effects it has intervals that hold / miss the truth; right / wrong columns held fixed.
    """
    for part, changes in CHANGES.items():
        names = [x for x in changes if not wanted or part in wanted or x.startswith(tuple(wanted))]
        if names:
            print_table(("changed", *_CASES[part], "real rows changed"), _rows(part, names))


if __name__ == "__main__":
    main(sys.argv[1:])
