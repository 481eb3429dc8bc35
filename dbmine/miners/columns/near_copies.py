"""Which of two numbers that nearly repeat each other gets a link that both show."""

from collections.abc import Mapping

from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.protocols import ColumnTest, Edge
from dbmine.miners.columns.skeleton import Skeleton


def without_echoes(
    skeleton: Skeleton, originals: Mapping[int, int], test: ColumnTest, criteria: Criteria
) -> dict[Edge, float]:
    """Return the links' strengths, less the links that only echo one of a near copy's twin.

    `originals` has each near copy's original. Where the copy ends the original's link, the link is
    the copy's. Otherwise both measure one quantity, and a weak link of the copy is a remnant.
    """
    links, parents = dict(skeleton.effects), skeleton.proposal.parents
    for link, effect in skeleton.effects.items():
        copy, other = link if link[1] not in originals else link[::-1]
        if (original := originals.get(copy, other)) == other:
            continue
        if originals.get(other) == original:
            del links[link]
            continue
        given = {copy, *parents[other]} - {original}
        if criteria.independent(test([(original, other, *sorted(given))])).item():
            links.pop((original, other), None)
            links.pop((other, original), None)
        elif effect < criteria.remnant:
            links.pop(link, None)
    return links
