"""Why two columns have no link: the separating set that explains it, or what stood in the way."""

from collections.abc import Sequence

from dbmine.miners.columns.discovery import ColumnGraph


def why_unlinked(graph: ColumnGraph, a: int, b: int) -> tuple[str, list[int]]:
    """Return the verdict on two columns without a link, and any columns that explain it.

    The verdict is `dummies`, `untestable`, `independent`, `explained` or `undecided`.
    """
    own, cutoffs = [graph.variables.of_column(column) for column in (a, b)], graph.cutoffs
    if own[0] == own[1]:
        return "dummies", []
    if not graph.counter.crosstab(a, b).df or graph.test.too_thin([(a, b)]).item():
        return "untestable", []
    if not graph.criteria.dependent(found := graph.test([(a, b)])).item():
        quiet = (found.p > cutoffs.alpha_independent) | (found.effect < cutoffs.min_phi)
        return "independent" if quiet.item() else "undecided", []
    copies, parents = graph.functions.copies, graph.parents
    x, y = sorted((copies.get(each, each) for each in own), key=list(parents).index)
    originals = [[copies[each]] for each in own if each in copies]
    separator = graph.skeleton.separators.get((x, y), ())
    sets = [separator, parents[y], parents[x], sorted({*parents[x], *parents[y]})]
    sets = [[each for each in given if each not in (x, y)] for given in sets]
    given = _separating_set(graph, a, b, [*sets, *originals])
    return "explained" if given else "undecided", given


def _separating_set(graph: ColumnGraph, a: int, b: int, sets: Sequence[Sequence[int]]) -> list[int]:
    """Return the first of `sets` given which a and b are not dependent, less needless columns."""
    test, criteria = graph.test, graph.criteria
    for given in filter(None, ([x for x in each if x not in (a, b)] for each in sets)):
        if not criteria.dependent(found := test([(a, b, *given)])).item() and found.n.item():
            for column in list(given):
                fewer = [x for x in given if x != column]
                if fewer and criteria.independent(test([(a, b, *fewer)])).item():
                    given = fewer
            return given
    return []
