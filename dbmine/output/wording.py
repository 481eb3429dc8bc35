"""The words and number formats that digest, report and `explain` share. None says "proves"."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dbmine.printable import printable

Row = Mapping[str, Any]

# A direction whose stability is below this is stated as shaky.
STABLE = 0.8


def unit_of(options: Mapping[str, Any]) -> str:
    """Return what a run with these options counts: `documents`, `baskets` or `rows`."""
    if options.get("text"):
        return "documents"
    return "baskets" if any(options.get(x) for x in ("item", "items", "lines")) else "rows"


def quoted(label: str) -> str:
    """Return a label in curly quotes, with any control characters made visible."""
    return f"“{printable(label)}”"


def joined(words: Sequence[str]) -> str:
    """Return words as a list in prose: `a`, `a and b`, or `a, b and c`."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def aligned(lines: Sequence[Sequence[str]]) -> list[str]:
    """Return a table as lines of text, with its first column flush left and the others right."""
    lines = [[*map(printable, cells)] for cells in lines]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return [
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for label, *cells in lines
    ]


def percent(part: int, whole: int) -> str:
    """Return part / whole as a percentage, with two digits below 1%, or `none` if whole is 0."""
    if not whole:
        return "none"
    share = 100 * part / whole
    return f"{share:.2g}%" if 0 < share < 1 else f"{share:.1f}%"


def figure(ratio: float) -> str:
    """Return a positive number as text: with two significant digits, or whole from 10 on."""
    places = max(0, 1 - math.floor(math.log10(float(f"{ratio:.2g}"))))
    return f"{ratio:,.{places}f}"


def chance(stability: float) -> str:
    """Return a stability to two decimals, rounded down so that a shaky one never looks stable."""
    return f"{math.floor(round(100 * stability, 6)) / 100:.2f}"


def is_shaky(stability: float | None) -> bool:
    """Return whether a direction's stability is known and is below `STABLE`.

    Results of format version 1 have none, and are called neither shaky nor stable.
    """
    return stability is not None and stability < STABLE


def link_phrase(direction: str | None, together: bool | None) -> tuple[str, str]:
    """Return the words that state a link: those between its two ends, and those after them.

    `direction` is `a->b`, `two-way` or None. `together` is the sign of a link between items, and
    None for one between whole columns.
    """
    if direction == "two-way":
        return " and ", " appear to share a hidden cause"
    if together is None:
        return " appears to affect " if direction else " is linked with ", ""
    if direction:
        return " appears to make ", f" {'more' if together else 'less'} likely"
    return " goes with " if together else " avoids ", ""


def link_clause(a: str, b: str, direction: str | None, together: bool | None) -> str:
    """Return a link as a clause, such as `“a” avoids “b”`. See `link_phrase` for the arguments."""
    between, after = link_phrase(direction, together)
    return f"{quoted(a)}{between}{quoted(b)}{after}"


def direction_sentences(arrows: Sequence[Row], stability: float | None) -> list[str]:
    """Return why a link points as it does: a sentence for each row of `arrows`, and how surely."""
    sentences = [f"Towards {quoted(row['effect'])}: {_evidence(row)}" for row in arrows]
    if stability is not None:
        sentences.append(
            f"The direction is {'shaky' if is_shaky(stability) else 'stable'}: the chance that a "
            f"like sample would show it again is {chance(stability)}."
        )
    return sentences


def judged_on(row: Row, baskets: int) -> int:
    """Return the number of baskets behind a result row: its `n`, or else the run's `baskets`.

    Blanks can make `n` the smaller. Results of format version 1 have no `n`.
    """
    return row.get("n") or baskets


@dataclass(frozen=True)
class TwoByTwo:
    """The 2 × 2 table of items a and b in n baskets, as the counts with each and with both."""

    # Which baskets: `all`, or a value of the item or column that they are split by.
    group: str
    n: int
    n_a: int
    n_b: int
    n_ab: int

    def turned(self) -> "TwoByTwo":
        """Return the same table with a and b exchanged."""
        return TwoByTwo(self.group, self.n, self.n_b, self.n_a, self.n_ab)

    def rates(self) -> str:
        """Return how often b comes with a and without it, as in `51.4% against 4.1%`."""
        without = percent(self.n_b - self.n_ab, self.n - self.n_a)
        return f"{percent(self.n_ab, self.n_a)} against {without}"

    def comparison(self, a: str, b: str, unit: str) -> str:
        """Return a clause on how often b comes with a and without it, under these labels."""
        return (
            f"{percent(self.n_ab, self.n_a)} of {unit} with {quoted(a)} have {quoted(b)}, against "
            f"{percent(self.n_b - self.n_ab, self.n - self.n_a)} of the others"
        )


def _evidence(row: Row) -> str:
    """Return the sentences that say why a row of `arrows` points the way it does."""
    cause, effect, witness = (quoted(row[x] or "") for x in ("cause", "effect", "witness"))
    reason = {
        "root": f"{cause} was declared to have no cause, so the link cannot point into it.",
        "leaf": f"{effect} was declared to cause nothing, so the link cannot point out of it.",
        "tier": f"{cause} was declared to come before {effect}.",
        "forbid": f"{effect} was declared not to cause {cause}.",
        "require": f"{cause} was declared to cause {effect}.",
        "calendar": f"{cause} is a time, and nothing causes the calendar.",
        "structure": f"{cause} decides whether {effect} applies.",
        "lcd": f"What was declared rules out that {cause} causes {witness}, which is linked with "
        f"{effect} only through it.",
        "y": f"{witness} points into {cause}, and is linked with {effect} only through it.",
        "ccu": f"{cause} and {witness} are unrelated, but become related once {effect} is known, "
        "as two causes of one effect do.",
    }[row["evidence"]]
    triples = row["witnesses"]
    return reason + f" {triples:,} triples of items support this direction." * (triples > 1)


def succession_clause(new: str, old: str) -> str:
    """Return a clause that says that the item `new` came as `old` went."""
    return f"{quoted(new)} follows {quoted(old)}"


def explained_sentence(row: Row) -> str:
    """Return a row of `ccc` as a sentence: its item b explains the link between a and c."""
    return (
        f"The link between {quoted(row['a'])} and {quoted(row['c'])} disappears once "
        f"{quoted(row['b'])} is taken into account."
    )
