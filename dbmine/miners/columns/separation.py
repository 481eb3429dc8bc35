"""What is left of two columns' dependence once others are held fixed, and the verdict on that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.miners.columns.additive_model import fit_model
from dbmine.miners.columns.additive_test import AdditiveTest
from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.miners.columns.protocols import Edge
from dbmine.output.explanation import Remainder
from dbmine.stats import tuning
from dbmine.stats.odds import Z_95


@dataclass(frozen=True)
class Verdict:
    """What the graph says of two of the table's columns."""

    # A direction or `linked`; or without a link `dummies`, `untestable`, `independent`,
    # `explained` or `undecided`.
    name: str
    # The variables by which they were judged.
    variables: Edge
    # What is left of their correlation given the columns that come nearest to explaining it.
    remainder: Remainder | None = None
    # Whether a link's direction comes from what the user knows.
    is_declared: bool = False

    @property
    def explainers(self) -> list[str]:
        """The names of the columns that together explain the dependence, if any do."""
        return self.remainder.given if self.remainder and self.name == "explained" else []


def judge_pair(graph: ColumnGraph, a: int, b: int) -> Verdict:
    """Return the verdict on two of the table's columns.

    A dependence is explained only if what is left of it is surely small. A test that finds nothing
    left may merely lack the power to.
    """
    variables, test, criteria = graph.variables, graph.test, graph.criteria
    # Of a date, the part that is most dependent on the other column speaks for it.
    pairs = [(x, y) for x in variables.all_of(a) for y in variables.all_of(b)]
    if pairs[0][0] == pairs[0][1]:
        return Verdict("dummies", pairs[0])
    x, y = pair = pairs[test(pairs).excess.argmax()]
    if linked := graph.links.verdict(a, b):
        source = graph.source_of(a, b)
        x, y = pair = source.edges[0]
        given = _separating_sets(graph, x, y)[0] if source.kind == "link" else []
        # An attribute's link is between the groups that fix it.
        given = [z for z in given if z not in map(graph.structure.functions.get, pair)]
        known = graph.variables.knowledge
        declared = known.forbids(x, y) != known.forbids(y, x) and variables.uncaused.isdisjoint(
            pair
        )
        return Verdict(linked, pair, _remainder(graph, x, y, given), bool(declared))
    if not (found := test([(x, y)])).df.item() or test.too_thin([(x, y)]).item():
        return Verdict("untestable", pair)
    if not criteria.dependent(found).item():
        cutoffs = graph.cutoffs
        quiet = (found.p > cutoffs.alpha_independent) | (found.effect < cutoffs.min_phi)
        # With few rows, a test finds nothing even where much is there.
        quiet &= found.effect + Z_95 / np.sqrt(found.n) < tuning.MOST_IF_INDEPENDENT
        return Verdict("independent" if quiet.item() else "undecided", pair)
    nearest = None
    for given in filter(None, _separating_sets(graph, x, y)):
        left = _remainder(graph, x, y, given)
        if left and left.is_small and not criteria.dependent(test([(x, y, *given)])).item():
            return Verdict("explained", pair, _fewest(graph, x, y, given) or left)
        nearest = nearest or left
    return Verdict("undecided", pair, nearest)


def _separating_sets(graph: ColumnGraph, x: int, y: int) -> list[list[int]]:
    """List the sets that would separate two variables if the graph is right, likeliest first."""
    copies, parents = graph.structure.aside, graph.parents
    first, last = sorted((copies.get(each, each) for each in (x, y)), key=list(parents).index)
    sets = [
        graph.skeleton.separators.get((first, last), parents[last]),
        parents[last],
        parents[first],
        sorted({*parents[first], *parents[last]}),
    ]
    sets = [[each for each in given if each not in (first, last)] for given in sets]
    originals = [[copies[each]] for each in (x, y) if each in copies]
    return [[each for each in given if each not in (x, y)] for given in (*sets, *originals)]


def _fewest(graph: ColumnGraph, x: int, y: int, given: Sequence[int]) -> Remainder | None:
    """Drop each of `given` that the explanation can do without. Return None if it needs all."""
    found = None
    for column in list(given):
        fewer = [each for each in given if each != column]
        if fewer and graph.criteria.independent(graph.test([(x, y, *fewer)])).item():
            left = _remainder(graph, x, y, fewer)
            if left and left.is_small:
                given, found = fewer, left
    return found


def _remainder(graph: ColumnGraph, x: int, y: int, given: Sequence[int]) -> Remainder | None:
    """Measure the pair's main pattern, their first canonical correlation, with `given` fixed.

    That takes one degree of freedom, so it has a sign and a narrow interval.
    """
    test = graph.test
    if given and not isinstance(test, AdditiveTest):
        test = AdditiveTest(fit_model(graph.counter, [x, y, *given]), graph.criteria)
    if not given or not isinstance(test, AdditiveTest) or not (plain := test.fit((x, y))):
        return None
    before, after = test.within_strata([((x, y), plain.found), ((x, y, *given), plain.found)])
    if before.r <= 0:
        return None
    names = list(dict.fromkeys(graph.counter.names[each] for each in given))
    if not after.rows:
        # The given columns fix one of the two, so nothing can be left.
        return Remainder(names, before.r, 0.0, 0.0, 0.0, is_small=True) if after.fitted else None
    r, width = after.beyond(plain.found, tuning.BINNING_NOISE), Z_95 / math.sqrt(after.rows)
    low, high = max(r - width, -1), min(r + width, 1)
    small = max(tuning.MOST_LEFT_IF_EXPLAINED * before.r, tuning.NEGLIGIBLE_COLUMN_PHI)
    return Remainder(names, before.r, r, low, high, is_small=max(-low, high) <= small)
