"""From links between variables to links between the table's own columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dbmine.miners.columns.directions import Direction
from dbmine.miners.columns.protocols import Edge
from dbmine.miners.columns.variables import Variables
from dbmine.miners.shared.links import Links


@dataclass(frozen=True)
class LinkSource:
    """What a link between two of the table's columns, a and b, comes from."""

    # `link`, `identity` or `structure`.
    kind: str
    # The variables of a and of b, the strongest pair first. Only a date gives several.
    edges: list[Edge]


def own_links(
    names: Sequence[str],
    variables: Variables,
    carriers: Mapping[Edge, Sequence[Edge]],
    heads: Mapping[Edge, Direction],
    kinds: Mapping[Edge, str],
) -> tuple[Links, dict[Edge, LinkSource]]:
    """Return the links between columns, and by (a, b) what each comes from.

    `carriers` has for each link of variables, the strongest first, the columns that show it.
    `kinds` has those of them that are no plain `link`.
    """
    sources: dict[Edge, LinkSource] = {}
    own_heads: dict[Edge, Direction] = {}
    for (x, y), pairs in carriers.items():
        kind = kinds.get((x, y), "link")
        # Two dates that share their hour are not the same date.
        if {x, y} <= variables.calendar.keys() and variables.calendar[y] != "trend":
            kind = "link"
        for a, b in pairs:
            pair, edge = ((a, b), (x, y)) if names[a] < names[b] else ((b, a), (y, x))
            sources.setdefault(pair, LinkSource(kind, [])).edges.append(edge)
            for ends, head in (((a, b), heads.get((x, y))), ((b, a), heads.get((y, x)))):
                if head and head.stability > getattr(own_heads.get(ends), "stability", -1):
                    own_heads[ends] = _own_head(head, ends[0], variables)
    return Links.of(list(sources), own_heads), sources


def _own_head(head: Direction, cause: int, variables: Variables) -> Direction:
    """Restate an arrowhead from the column `cause`, whose witness is a variable, for columns."""
    evidence = head.evidence
    # The calendar is a root, but not by the user's word.
    if evidence == "root" and variables.of_column(cause) in variables.uncaused:
        evidence = "calendar"
    if evidence == "lcd" and head.witness in variables.uncaused:
        evidence = "y"
    witness = None if head.witness is None else variables.members(head.witness)[0]
    return Direction(round(head.stability, 3), evidence, witness, head.witnesses)
