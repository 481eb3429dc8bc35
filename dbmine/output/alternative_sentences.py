"""Alternatives in words: items of which people take one or the other with a third."""

from collections.abc import Iterable
from dataclasses import dataclass

from dbmine.output.link_sentences import ShownLink
from dbmine.output.wording import joined, percent, quoted


@dataclass(frozen=True)
class Choice:
    """Some `sides` that are alternatives to each other, and their links with one `main` item."""

    main: str
    sides: dict[str, ShownLink]

    def claim(self) -> str:
        """Return the finding as a clause."""
        *others, last = map(quoted, self.sides)
        return f"With {quoted(self.main)}, people take {', '.join(others)} or {last}"

    def numbers(self, unit: str) -> str:
        """Return a clause on how many of the main item's baskets hold each side."""
        counts = (x.counts if x.a == self.main else x.turned().counts for x in self.sides.values())
        return f"in {joined([percent(x.n_ab, x.n_a) for x in counts if x])} of its {unit}"


@dataclass(frozen=True)
class Alternative:
    """The counts which show that `item` and `other` do not add up as two causes of `main` would."""

    item: str
    other: str
    main: str
    # The baskets with only the item, only the other and both; and those of them with the main item.
    n: list[int]
    n_main: list[int]

    def rates(self, unit: str) -> str:
        """Return the counts as a sentence."""
        only_item, only_other, both = map(percent, self.n_main, self.n)
        return (
            f"{quoted(self.main)} is in {only_item} of the {unit} with only the first, "
            f"{only_other} of those with only the second, and {both} of the {self.n[2]:,} "
            "with both."
        )


def choices(links: Iterable[ShownLink]) -> list[Choice]:
    """Gather links whose ends have alternatives into choices, in the order of their first links."""
    by_pair = {link.pair: link for link in links}
    found: list[Choice] = []
    for link in by_pair.values():
        for side, other, main in link.alternatives():
            # `--top` or `--target` may have left out the other side's link.
            if (second := by_pair.get(frozenset((other, main)))) is None:
                continue
            sides = {side: link, other: second}
            known = (x for x in found if x.main == main and not x.sides.keys().isdisjoint(sides))
            if choice := next(known, None):
                choice.sides.update(sides)
            else:
                found.append(Choice(main, sides))
    return found
