"""Seeded tables of numbers and categories whose true graph is known."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import pyarrow as pa

from scripts.benchmarks.truth import Sample

FAMILIES = ("linear", "curved", "mixed", "wild")
TIES = ("store number", "month number", "weekday", "season")
_SHAPES: tuple[Callable[[np.ndarray], np.ndarray], ...] = (
    lambda x: x,
    np.tanh,
    lambda x: np.maximum(x, 0),
    np.abs,
    lambda x: np.sin(1.5 * x),
)


def mixed_table(
    family: str,
    seed: int,
    rows: int,
    *,
    columns: int = 20,
    edges: int = 30,
    hidden: int = 0,
    strength: float = 1.0,
    part: int = 0,
) -> Sample:
    """A table in which a column is a sum over its parents, plus noise of variance 1.

    A parent's term is ±U(0.4, 0.9) × `strength` × a standardised shape of the parent.

    - `linear`: the shape is the parent itself.
    - `curved`: it is x, tanh x, max(x, 0), |x| or sin 1.5x.
    - `mixed`: curved, but a third of the columns are categories of 2 to 5 values, each the
      largest of such sums plus Gumbel noise, and 40% of the numbers are shown as exp(0.6x).
    - `wild`: curved, with Student's t noise of 3 degrees of freedom. Half of the columns with
      several parents also get the product of two of them. A fifth of the numbers are rounded
      to halves, and a tenth are zero in 60% of the rows.

    The graph depends on the seed alone, and each `part` has other rows. `hidden` columns, common
    causes all, are left out.
    """
    design, noise = np.random.default_rng(seed), np.random.default_rng([seed, rows + part])
    # The names give nothing of the causal order away.
    names = [f"v{number:02}" for number in design.permutation(columns)]
    pairs = list(combinations(range(columns), 2))
    chosen = [pairs[place] for place in design.choice(len(pairs), edges, replace=False)]
    parents = {names[y]: [names[x] for x, child in chosen if child == y] for y in range(columns)}
    values: dict[str, np.ndarray] = {}
    shown: dict[str, pa.Array] = {}

    def weighted(term: np.ndarray) -> np.ndarray:
        return design.choice([-1, 1]) * design.uniform(0.4, 0.9) * strength * _standard(term)

    def shaped(parent: np.ndarray) -> np.ndarray:
        if parent.dtype.kind == "i":
            return design.permutation(5)[parent]
        return parent if family == "linear" else _SHAPES[design.integers(len(_SHAPES))](parent)

    def effects(name: str) -> np.ndarray:
        return sum((weighted(shaped(values[x])) for x in parents[name]), np.zeros(rows))

    for name in names:
        if family == "mixed" and design.random() < 1 / 3:
            sums = np.array([effects(name) for _ in range(design.integers(2, 6))])
            values[name] = (sums + noise.gumbel(size=sums.shape)).argmax(axis=0)
            shown[name] = pa.array(list("abcde")).take(values[name])
            continue
        if family != "wild":
            values[name] = x = _standard(effects(name) + noise.normal(size=rows))
            shown[name] = pa.array(
                np.exp(0.6 * x) if family == "mixed" and design.random() < 0.4 else x
            )
            continue
        x = effects(name) + noise.standard_t(3, rows) / np.sqrt(3)
        if len(parents[name]) > 1 and design.random() < 0.5:
            x += weighted(values[parents[name][0]] * values[parents[name][1]])
        x, form = _standard(x), design.random()
        if form < 0.3:
            x = np.round(2 * x) / 2 if form < 0.2 else np.maximum(x - np.quantile(x, 0.6), 0)
        values[name], shown[name] = _standard(x), pa.array(x)
    common = [x for x in names if sum(x in own for own in parents.values()) > 1]
    unseen = frozenset(design.choice(common, hidden, replace=False).tolist())
    table = pa.table({name: shown[name] for name in sorted(shown) if name not in unseen})
    return Sample(table, {"wide": True}, parents, unseen)


def tied_flags(tie: str, seed: int, rows: int) -> pa.Table:
    """Two flags, `left` and `right`, whose rates both follow a third column and nothing else.

    That column is one of 40 store numbers, a month's number, or a date in three years that bears
    on them by its weekday or its season.
    """
    random = np.random.default_rng([seed, rows])
    days = np.datetime64("2021-01-01") + random.integers(3 * 365, size=rows)
    if tie == "season":
        name, shown, lift = "day", days, np.cos(2 * np.pi * days.astype(int) / 365.25)
    else:
        stores, months = random.integers(40, size=rows), days.astype("M8[M]").astype(int) % 12
        name, shown, level = {
            "store number": ("store", stores + 101, stores),
            "month number": ("month", months + 1, months),
            "weekday": ("day", days, days.astype(int) % 7),
        }[tie]
        lift = random.normal(size=40)[level]
    left, right = random.random((2, rows)) < 1 / (1 + np.exp(1 - lift))
    return pa.table({name: shown, "left": left, "right": right})


def _standard(x: np.ndarray) -> np.ndarray:
    return (x - x.mean()) / (x.std() or 1.0)
