"""Findings as sentences, for digest, report and `explain`. They never say "proves"."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dbmine.printable import printable

Row = Mapping[str, Any]

# A direction whose stability is below this is stated as shaky.
STABLE = 0.8


def unit_of(options: Mapping[str, Any]) -> str:
    """What a reader would call the source's baskets."""
    if options.get("text"):
        return "documents"
    return "baskets" if any(options.get(x) for x in ("item", "items", "lines")) else "rows"


def quoted(label: str) -> str:
    """A label, set off from the sentence around it."""
    return f"“{printable(label)}”"


def joined(words: Sequence[str]) -> str:
    """`a`, `a and b`, or `a, b and c`."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def percent(part: int, whole: int) -> str:
    """A share, with enough digits to tell small ones apart."""
    if not whole:
        return "none"
    share = 100 * part / whole
    return f"{share:.2g}%" if 0 < share < 1 else f"{share:.1f}%"


def figure(ratio: float) -> str:
    """A positive number, to two digits or to the unit."""
    places = max(0, 1 - math.floor(math.log10(float(f"{ratio:.2g}"))))
    return f"{ratio:,.{places}f}"


def chance(stability: float) -> str:
    """Rounded down, so that a shaky direction never shows the figure of a stable one."""
    return f"{math.floor(round(100 * stability, 6)) / 100:.2f}"


def is_shaky(stability: float | None) -> bool:
    """Results of format version 1 have no stability, and are called neither."""
    return stability is not None and stability < STABLE


def stability_sentence(stability: float | None) -> str:
    """What a direction's stability means, or nothing."""
    if stability is None:
        return ""
    return (
        f"The direction is {'shaky' if is_shaky(stability) else 'stable'}: the chance that a like "
        f"sample would show it again is {chance(stability)}."
    )


def judged_on(row: Row, baskets: int) -> int:
    """The baskets behind a row, which blanks can make fewer than the run's."""
    return row.get("n") or baskets


@dataclass(frozen=True)
class TwoByTwo:
    """The 2 × 2 table of a and b among some baskets."""

    group: str
    n: int
    n_a: int
    n_b: int
    n_ab: int

    def turned(self) -> "TwoByTwo":
        """The same with a and b exchanged."""
        return TwoByTwo(self.group, self.n, self.n_b, self.n_a, self.n_ab)

    def rates(self) -> str:
        """How often b comes with a, against how often without it."""
        without = percent(self.n_b - self.n_ab, self.n - self.n_a)
        return f"{percent(self.n_ab, self.n_a)} against {without}"

    def comparison(self, a: str, b: str, unit: str) -> str:
        """The two rates in full."""
        return (
            f"{percent(self.n_ab, self.n_a)} of {unit} with {quoted(a)} have {quoted(b)}, against "
            f"{percent(self.n_b - self.n_ab, self.n - self.n_a)} of the others"
        )


@dataclass(frozen=True)
class Reversal:
    """A row of `confounders` as counts. Its a is the item that the groups differ in more."""

    a: str
    b: str
    confounder: str
    phi: float
    simpson: bool
    # None in results of format version 1.
    significant: bool | None
    whole_column: bool
    overall: TwoByTwo
    groups: list[TwoByTwo]

    @classmethod
    def of(cls, row: Row, baskets: int) -> "Reversal":
        """From the row and the run's number of baskets."""
        n = judged_on(row, baskets)
        overall = TwoByTwo("all", n, row["n_a"], row["n_b"], row["n_ab"])
        if row["groups"]:
            groups = [TwoByTwo(**each) for each in json.loads(row["groups"])]
        else:
            name, held = row["confounder"], [row[x] for x in ("n_c", "n_ac", "n_bc", "n_abc")]
            totals = (n, row["n_a"], row["n_b"], row["n_ab"])
            rest = (total - part for total, part in zip(totals, held, strict=True))
            groups = [TwoByTwo(f"with {name}", *held), TwoByTwo(f"without {name}", *rest)]
        a, b = row["a"], row["b"]
        turned = [group.turned() for group in groups]
        if _between_groups(overall.turned(), turned) > _between_groups(overall, groups):
            a, b, overall, groups = b, a, overall.turned(), turned
        return cls(
            a,
            b,
            row["confounder"],
            row["phi"],
            row["simpson"],
            row["significant"],
            bool(row["groups"]),
            overall,
            groups,
        )

    def claim(self) -> str:
        """The reversal in a clause."""
        verb = "goes with" if self.phi > 0 else "avoids"
        return f"{quoted(self.a)} {verb} {quoted(self.b)}, until split by {quoted(self.confounder)}"

    def numbers(self) -> str:
        """The rates overall, and in the largest group that reverses them."""
        sign = 1 if self.phi > 0 else -1
        turning = [x for x in self.groups if sign * (x.n_ab * x.n - x.n_a * x.n_b) < 0]
        text = f"{self.overall.rates()} overall"
        if largest := max(turning, key=lambda group: group.n, default=None):
            where = f"in {quoted(largest.group)}"
            if not self.whole_column:
                where = "with the third" if largest is self.groups[0] else "without the third"
            text += f", but {largest.rates()} {where}"
        extent = "in every group" if self.simpson else "on average"
        return f"{text}; it reverses {extent}" + ", which may be chance" * (
            self.significant is False
        )

    def sentence(self, unit: str) -> str:
        """The overall link, and what becomes of it within the groups."""
        overall, within = ("more", "less") if self.phi > 0 else ("less", "more")
        groups = f"with and without {quoted(self.confounder)}"
        if self.whole_column:
            groups = f"of the same {quoted(self.confounder)}"
        extent = "in every group" if self.simpson else "on average, though not in every group"
        return (
            f"Overall, {unit} with {quoted(self.a)} have {quoted(self.b)} {overall} often than "
            f"others ({self.overall.rates()}). But split into groups {groups}, they have it "
            f"{within} often, {extent}." + " That may be chance." * (self.significant is False)
        )


def evidence_sentence(row: Row) -> str:
    """Why a row of `arrows` points the way it does."""
    cause, effect, witness = (quoted(row[x] or "") for x in ("cause", "effect", "witness"))
    reason = {
        "root": f"{cause} was declared to have no cause, so the link cannot point into it.",
        "leaf": f"{effect} was declared to cause nothing, so the link cannot point out of it.",
        "tier": f"{cause} was declared to come before {effect}.",
        "lcd": f"{witness} was declared to have no cause or to come before {cause}, and is linked "
        f"with {effect} only through it.",
        "y": f"{witness} points into {cause}, and is linked with {effect} only through it.",
        "ccu": f"{cause} and {witness} are unrelated, but become related once {effect} is known, "
        "as two causes of one effect do.",
    }[row["evidence"]]
    more = f" {row['witnesses']:,} triples of items support this direction." * (
        row["witnesses"] > 1
    )
    return reason + more


def explained_sentence(row: Row) -> str:
    """What a row of `ccc` says."""
    return (
        f"The link between {quoted(row['a'])} and {quoted(row['c'])} disappears once "
        f"{quoted(row['b'])} is taken into account."
    )


def _between_groups(overall: TwoByTwo, groups: list[TwoByTwo]) -> float:
    """The share of a's variance that lies between the groups."""
    rate = overall.n_a / overall.n
    between = sum(each.n * (each.n_a / each.n - rate) ** 2 for each in groups if each.n)
    return between / (overall.n * rate * (1 - rate))
