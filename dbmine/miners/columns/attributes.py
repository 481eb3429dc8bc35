"""Links of what a group's id fixes, such as a store's size or the height of a family's father.

Given the id nothing is left of such an attribute, so no test within groups can show its link.
Nested analysis of variance asks instead whether it carries more of the groups' differences than
its share. That has the groups for its sample, so an attribute of a few stores needs a large share.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import scipy

from dbmine.miners.columns.protocols import ColumnTest, Edge
from dbmine.miners.columns.skeleton import Skeleton


def attribute_links(
    skeleton: Skeleton, functions: Mapping[int, int], test: ColumnTest, level: float
) -> Iterator[tuple[Edge, float]]:
    """Yield each link (attribute, column) that is significant at `level`, with its strength.

    `functions` has by attribute the column that fixes it.
    """
    parents, linked = skeleton.proposal.parents, skeleton.stability
    for group, y in (ends for link in skeleton.links for ends in (link, link[::-1])):
        if functions.get(y) == group or functions.get(group) == y:
            continue
        given = [z for z in parents[y] if z != group]
        untried = [x for x, own in functions.items() if own == group and x not in linked[y]]
        # The strongest first, and the others given it.
        while untried := [x for x in untried if x not in given]:
            found = test.screen([(x, y, *given) for x in (group, *untried)])
            whole, parts = found[:1], found[1:]
            rest, rest_df = whole.statistic - parts.statistic, whole.df - parts.df
            with np.errstate(all="ignore"):
                ratio = parts.statistic / parts.df / np.maximum(rest / rest_df, 1)
            p = np.nan_to_num(scipy.special.fdtrc(parts.df, rest_df, ratio), nan=1.0)
            if p[best := int(p.argmin())] >= level:
                break
            given.append(untried[best])
            yield (untried[best], y), float(parts.effect[best])
