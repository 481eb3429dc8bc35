"""The effects of items: the change in one item's rate that goes with another, among like baskets.

It is Mantel and Haenszel's risk difference, Σ (n_ab − n_a·n_b / n) / Σ n_a(n − n_a) / n over the
strata. A stratum counts by how many baskets it has on its rarer side.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dbmine.errors import UsageError, listing
from dbmine.miners.effects.effect_rows import effect_rows, estimate_columns
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.links import ARROWHEAD, DIRECTIONS, Links
from dbmine.miners.shared.run import Run
from dbmine.output import effect_sentences
from dbmine.output.rows import Rows
from dbmine.output.wording import joined, unit_of
from dbmine.stats import sensitivity
from dbmine.stats.association import ratio
from dbmine.stats.standardisation import Estimate

# Each further item that is held fixed doubles the counts.
_MOST_HELD, _MOST_GIVEN = 2, 6
# These weights fall wherever the two sides are uneven, so a lesser loss is no sign of lone baskets.
_POOR_OVERLAP = 0.5


@dataclass(frozen=True)
class RateChanges:
    """For some pairs (cause, effect), arrays that compare baskets with the cause and without."""

    n: np.ndarray
    n_without: np.ndarray
    # The plain rates of the effect.
    rate: np.ndarray
    rate_without: np.ndarray
    # The difference among like baskets, NaN if there are none.
    change: np.ndarray
    # The sums of squares of the cause and of the effect within the strata.
    spread: np.ndarray
    spread_of_effect: np.ndarray

    @classmethod
    def count(cls, run: Run, pairs: np.ndarray, held: Sequence[Sequence[int]]) -> "RateChanges":
        """Compare within the run's strata, and each pair also within its own `held` items."""
        sums = np.zeros((3, len(pairs)))
        for size in sorted(set(map(len, held))):
            rows = [i for i, own in enumerate(held) if len(own) == size]
            found = run.test([(*pairs[i], *held[i]) for i in rows], estimating=True).sums
            sums[:, rows] = np.sum([found.excess, found.spread_a, found.spread_b], axis=2)
        n, n_a, n_b = run.margins(*pairs.T)
        n_ab, change = run.counter.count(pairs)[:, 0], ratio(sums[0], sums[1].round(6))
        return cls(n_a, n - n_a, ratio(n_ab, n_a), ratio(n_b - n_ab, n - n_a), change, *sums[1:])

    def means(self, i: int) -> tuple[float, float]:
        """Return a pair's rate with the cause, and that of like baskets without it."""
        without = np.clip(self.rate[i] - self.change[i], 0, 1)
        return float(without + self.change[i]), float(without)

    def estimate(self, i: int) -> Estimate | None:
        """Return a pair's change, with the standard error of two binomial rates."""
        if np.isnan(self.change[i]):
            return None
        sizes = np.array([self.n[i], self.n_without[i]], np.float64)
        # One more basket of each kind keeps a rate of 0 or 1 from looking certain.
        rates = (self.means(i) * sizes + 1) / (sizes + 2)
        variance = rates * (1 - rates) @ sizes[::-1] / sizes.sum() / self.spread[i]
        return Estimate(float(self.change[i]), float(np.sqrt(variance)), sizes.min())


def item_effect_rows(run: Run, links: Links) -> Rows:
    """Return the table `effects`, for each `--cause` or else each item linked with the outcome."""
    options, find, graph = run.options, run.items.find, _ItemGraph(links)
    outcome, given = find(str(options.outcome)), [*dict.fromkeys(map(find, options.given))]
    causes = [*dict.fromkeys(map(find, options.cause))]
    if outcome in (*causes, *given) or (len(causes) == 1 and causes[0] in given):
        raise UsageError("--outcome, --cause and --given need different items.")
    if len(given) > _MOST_GIVEN:
        raise UsageError(f"--given takes up to {_MOST_GIVEN} items, as each doubles the counts.")
    if options.baseline:
        raise UsageError("An item is compared with its absence, so --baseline needs a wide table.")
    if not causes:
        tiers, leaves = run.knowledge.tiers, run.knowledge.leaves
        causes = [x for x in graph.near(outcome) if not (leaves[x] or tiers[x] > tiers[outcome])]
    total = bool(options.cause or given)
    held = [
        [z for z in given if z != x] if given else graph.shared(run, x, outcome, total=total)
        for x in causes
    ]
    if options.cause and not given:
        for cause, own in zip(causes, held, strict=True):
            run.journal.note(_reasons(run, cause, own))
    found = list(_rows(run, outcome, causes, held, "total" if total else "direct"))
    return effect_rows(found, run.resources, options.top)


def like_for_like(run: Run, links: Links, edges: PairGraph) -> dict[tuple[int, int], str]:
    """Return the column `like_for_like` by (cause, effect), for the wanted one-way links.

    The papers' rules link and orient only around a `--target`, so under them the items to hold
    fixed are chosen by the C-edges, `edges`, which are the same with any target.
    """
    one_way = np.isin(links.direction, [DIRECTIONS.index("a->b"), DIRECTIONS.index("b->a")])
    _, causes, effects, _ = links[one_way & run.wanted(links.a, links.b)].arrows()
    if not len(causes):
        return {}
    if not run.cutoffs.strict:
        links = Links(edges.a, edges.b, np.zeros((len(edges.a), 2), ARROWHEAD))
    graph, pairs = _ItemGraph(links), list(zip(causes.tolist(), effects.tolist(), strict=True))
    held = [graph.shared(run, x, y, total=True) for x, y in pairs]
    found = RateChanges.count(run, np.array(pairs), held)
    return {
        pair: effect_sentences.LikeForLike(
            *found.means(i), found.rate[i], found.rate_without[i], _names(run, held[i])
        ).to_json()
        for i, pair in enumerate(pairs)
        if not np.isnan(found.change[i])
    }


class _ItemGraph:
    """The links between items, for looking up an item's neighbours."""

    def __init__(self, links: Links) -> None:
        self._ends = np.concatenate([links.a, links.b]), np.concatenate([links.b, links.a])
        _, causes, effects, _ = links.arrows()
        self._heads = set(zip(causes.tolist(), effects.tolist(), strict=True))

    def near(self, item: int) -> list[int]:
        """List the items that are linked with `item`."""
        return sorted(self._ends[1][self._ends[0] == item].tolist())

    def shared(self, run: Run, cause: int, effect: int, *, total: bool) -> list[int]:
        """Choose the items to hold fixed: the commonest that are linked with both.

        What the effect points into is never held, nor for a `total` effect what the cause does.
        """
        ends = (cause, effect) if total else (effect,)
        shared = [
            z
            for z in sorted({*self.near(cause)} & {*self.near(effect)})
            if not any((x, z) in self._heads and (z, x) not in self._heads for x in ends)
        ]
        return sorted(shared, key=lambda z: -run.items.counts[z])[:_MOST_HELD]


def _names(run: Run, held: Sequence[int]) -> list[str]:
    return [*run.adjusted_for, *run.labels(np.array(held, int)).to_pylist()]


def _reasons(run: Run, cause: int, held: Sequence[int]) -> str:
    """Say which items are held fixed for a cause, and why."""
    name, *others = run.labels(np.array([cause, *held])).to_pylist()
    chosen = f"{listing(others)}, which may be common causes" if others else "no other item"
    return (
        f"The effect of {name!r} is adjusted for {chosen}. The candidates are the items that are "
        "linked with both it and the outcome, and follow from neither. --given overrules this."
    )


def _rows(
    run: Run, outcome: int, causes: Sequence[int], held: Sequence[list[int]], kind: str
) -> Iterator[dict[str, Any]]:
    if not causes:
        return
    pairs, labels = np.array([(x, outcome) for x in causes]), run.items.labels
    # The gap is split by holding one more item fixed at a time.
    steps = [
        RateChanges.count(run, pairs, [own[:size] for own in held])
        for size in range(max(map(len, held)) + 1)
    ]
    found = steps[-1]
    for i, (cause, own) in enumerate(zip(causes, held, strict=True)):
        n, n_without, estimate = int(found.n[i]), int(found.n_without[i]), found.estimate(i)
        plain, plain_spread = found.rate[i] - found.rate_without[i], n * n_without / (n + n_without)
        row = {
            "outcome": labels[outcome].as_py(),
            "outcome_value": "yes",
            "cause": labels[cause].as_py(),
            "value": "yes",
            "baseline": "no",
            "kind": kind,
            "plain_effect": plain,
            "plain_mean": found.rate[i],
            "n": n,
            "n_baseline": n_without,
            "adjusted_for": _names(run, own),
            "overlap": 0.0,
            "importance": 0.0,
            "place": 0,
            **estimate_columns("effect", estimate),
        }
        if estimate:
            names = [joined(run.adjusted_for), *_names(run, own)[len(run.adjusted_for) :]]
            parts = -np.diff([plain, *(step.change[i] for step in steps)])
            gap = {name: part for name, part in zip(names, parts.tolist(), strict=False) if name}
            left = max(found.spread_of_effect[i] / found.spread[i] - estimate.value**2, 0)
            row |= dict(zip(("mean", "baseline_mean"), found.means(i), strict=True)) | {
                "p": estimate.p,
                "overlap": min(found.spread[i] / plain_spread, 1.0),
                "gap_by_column": json.dumps(gap, ensure_ascii=False),
                "importance": abs(estimate.value) * np.sqrt(plain_spread / (n + n_without)),
                "robustness": sensitivity.robustness(estimate.value, np.sqrt(left)),
            }
        caveat = effect_sentences.poor_overlap(row, unit_of(vars(run.options)))
        yield row | {"caveat": caveat if row["overlap"] < _POOR_OVERLAP else None}
