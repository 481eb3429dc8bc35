"""Links that only say how a table was built: identities, and values that mean "does not apply"."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dbmine.output.crosstable import value_label
from dbmine.output.link_sentences import ShownLink
from dbmine.output.wording import joined, quoted


@dataclass(frozen=True)
class Identity:
    """One fact about the table in a clause, and the links that it stands for."""

    claim: str
    links: list[ShownLink]


def identities(links: Sequence[ShownLink]) -> list[Identity]:
    """Return links of the kinds `identity` and `structure` in words, each fact once."""
    derived: dict[str, list[ShownLink]] = {}
    absent: dict[str, list[ShownLink]] = {}
    tied: list[list[ShownLink]] = []
    for link in links:
        if link.kind == "structure":
            where = joined([quoted(value_label(link.a, x)) for x, _ in _repeats(link)])
            absent.setdefault(
                f"where {where}" if where else f"for some {quoted(link.a)}", []
            ).append(link)
        elif link.direction == "a->b":
            derived.setdefault(link.b, []).append(link)
        else:
            meeting = [each for each in tied if any(x.pair & link.pair for x in each)]
            tied = [each for each in tied if each not in meeting]
            tied.append([*(x for each in meeting for x in each), link])
    found = [
        Identity(f"{quoted(column)} follows from {_listed([x.a for x in own])}", own)
        for column, own in derived.items()
    ]
    for own in tied:
        columns = _listed([end for link in own for end in (link.a, link.b)])
        # Only copies have a strength of 1, so of the others it is not known how exact they are.
        hedge = ", exactly or nearly" * any(link.strength < 0.9999 for link in own)
        found.append(Identity(f"{columns} follow from each other{hedge}", own))
    for where, own in absent.items():
        verb = "do" if len(own) > 1 else "does"
        found.append(Identity(f"{_listed([x.b for x in own])} {verb} not apply {where}", own))
    return found


def inapplicable_items(links: Sequence[ShownLink]) -> set[str]:
    """Return the items, such as `Backup=No internet service`, that only repeat another column."""
    structure = (link for link in links if link.kind == "structure")
    return {value_label(link.b, value) for link in structure for _, value in _repeats(link)}


def _repeats(link: ShownLink) -> Iterator[tuple[str, str]]:
    """Yield the values of a and of b that occur together, and never with any other."""
    if table := link.table:
        for cell in table.cells():
            counts = table.counts(cell)
            if 0 < counts.n_ab == counts.n_a == counts.n_b:
                yield cell.a, cell.b


def _listed(columns: list[str]) -> str:
    return joined([quoted(column) for column in sorted(set(columns))])
