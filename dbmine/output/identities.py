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
    stated: dict[str, list[ShownLink]] = {}
    absent: dict[str, list[ShownLink]] = {}
    for link in links:
        if link.kind == "structure":
            where = joined([quoted(value_label(link.a, x)) for x, _ in _repeats(link)])
            absent.setdefault(
                f"where {where}" if where else f"for some {quoted(link.a)}", []
            ).append(link)
        else:
            stated.setdefault(str(link.identity), []).append(link)
    found = [Identity(claim, own) for claim, own in stated.items()]
    for where, own in absent.items():
        verb = "do" if len(own) > 1 else "does"
        found.append(Identity(f"{_listed([x.b for x in own])} {verb} not apply {where}", own))
    return found


def inapplicable_items(links: Sequence[ShownLink]) -> set[str]:
    """Return the items, such as `Backup=No internet service`, that only repeat another column."""
    structure = (link for link in links if link.kind == "structure")
    return {value_label(link.b, value) for link in structure for _, value in _repeats(link)}


def applying_together(links: Sequence[ShownLink]) -> list[set[str]]:
    """Return each column that decides whether others apply, in a set with those others."""
    found: dict[str, set[str]] = {}
    for link in links:
        if link.kind == "structure":
            found.setdefault(link.a, set()).update(link.pair)
    return list(found.values())


def _repeats(link: ShownLink) -> Iterator[tuple[str, str]]:
    """Yield the values of a and of b that occur together, and never with any other."""
    if table := link.table:
        for cell in table.cells():
            counts = table.counts(cell)
            if 0 < counts.n_ab == counts.n_a == counts.n_b:
                yield cell.a, cell.b


def _listed(columns: list[str]) -> str:
    return joined([quoted(column) for column in sorted(set(columns))])
