"""The answer of `explain`: its facts, and the same in words."""

import html
import textwrap
from dataclasses import asdict, dataclass, field
from typing import Any

from dbmine.output import wording
from dbmine.output.alternative_sentences import Alternative
from dbmine.output.crosstable import Cell, CrossTable, cell_sentence
from dbmine.output.link_sentences import ShownLink
from dbmine.output.reversal_sentences import Reversal
from dbmine.output.wording import TwoByTwo, joined, percent, quoted
from dbmine.printable import printable

_MOST_SHOWN = 3
_WIDTH = 96
_MOST_LINES = 30
_STRUCTURE = "{a} and {b} are tied by structure: one decides whether the other applies."


@dataclass(frozen=True)
class Remainder:
    """What is left of two columns' correlation among rows that are alike in the `given` columns.

    The sign is that of the pattern that they show overall, so `plain` is always positive.
    """

    given: list[str]
    plain: float
    # The partial correlation, with its 95% interval.
    left: float
    low: float
    high: float
    # Whether all of that interval is small beside `plain`.
    is_small: bool

    @property
    def turns_round(self) -> bool:
        """Whether the pattern is surely the opposite among like rows, and not just gone."""
        return self.high < 0 and not self.is_small

    def sentence(self) -> str:
        """Return the figures in words."""
        return (
            f"Among rows alike in {joined([*map(quoted, self.given)])}, their correlation goes "
            f"from {self.plain:.2f} to {self.left:z.2f} ({self.low:z.2f} to {self.high:z.2f})."
        )


@dataclass(frozen=True)
class Explanation:
    """Why a and b, two items or two whole columns, go together or do not.

    `Baskets.explain` returns one. Its fields hold the facts, `str()` gives them in words with a
    query that checks the counts, and `to_dict()` gives both for JSON.

    >>> import dbmine, pyarrow as pa
    >>> days = pa.table({"rain": [1] * 50 + [0] * 50, "mud": [1] * 45 + [0] * 50 + [1] * 5})
    >>> with dbmine.open(days, wide=True) as baskets:
    ...     why = baskets.explain("rain", "mud", root="rain")
    >>> why.verdict, why.n, why.n_ab
    ('a->b', 100, 45)
    >>> print(str(why).splitlines()[1].strip())
    “rain” appears to make “mud” more likely.
    """

    a: str
    b: str
    # `a->b`, `b->a`, `two-way`, `explained`, `linked`, `independent`, `undecided` or `untestable`.
    verdict: str
    n: int
    # The baskets with a, with b and with both, and their correlation. None for whole columns.
    n_a: int | None
    n_b: int | None
    n_ab: int | None
    phi: float | None
    # A query on the user's own table that returns n, n_a, n_b and n_ab, or the table of counts.
    sql: str
    # `baskets`, `rows` or `documents`.
    unit: str
    # Why no test could be made, where the verdict is `untestable`.
    obstacle: str | None = None
    adjusted_for: list[str] = field(default_factory=list)
    adjusted_phi: float | None = None
    p: float | None = None
    # The pair counts as dependent if p < dependent_p and |φ| ≥ min_phi.
    dependent_p: float | None = None
    min_phi: float | None = None
    # Items or columns that each account for the link, and the counts with and without the first.
    explainers: list[str] = field(default_factory=list)
    explained_groups: list[TwoByTwo] = field(default_factory=list)
    # Items or columns that account for the link only together.
    joint_explainers: list[str] = field(default_factory=list)
    # The pair's rows of `arrows` and `confounders`. These name a two-valued column's rarer value.
    arrows: list[dict[str, Any]] = field(default_factory=list)
    confounders: list[dict[str, Any]] = field(default_factory=list)
    # The pair's row of `links`, if they are directly linked.
    link: dict[str, Any] | None = None
    # The run's baskets. They exceed `n`, the pair's own, where blanks or `period` leave some out.
    n_all: int | None = None
    # For whole columns: their counts, the cells that carry the link, and its strength.
    table: CrossTable | None = None
    carriers: list[Cell] = field(default_factory=list)
    cramers_v: float | None = None
    # Where a column is a number or a date: their correlation along the curve that fits best.
    correlation: float | None = None
    # For a wide table: what is left of the link given the columns that come nearest to ending it.
    remainder: Remainder | None = None
    # For two columns: whether their link's direction comes from the user's options.
    is_declared: bool = False
    # For each of the two that people take with the other or else replace: with what, and counts.
    alternatives: list[Alternative] = field(default_factory=list)
    # Under `--time`: the first and last day on which both were on sale, unless that is always.
    period: list[str] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return every field in types that JSON can hold, and the words under the key `text`."""
        return asdict(self) | {"text": str(self)}

    def __str__(self) -> str:
        lines = []
        for heading, paragraphs in self._sections().items():
            wrapped = (
                textwrap.fill(
                    x, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
                )
                for x in paragraphs
            )
            lines += [heading, *wrapped, ""]
        if self.table:
            lines += [f"{self.unit.capitalize()} by {quoted(self.a)} and {quoted(self.b)}"]
            lines += [*_grid(self.table), ""]
        return "\n".join([*lines, "Check the counts", printable(self.sql, lines=True) + ";"])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def _sections(self) -> dict[str, list[str]]:
        """Return the paragraphs under each heading that has any, in the order of printing."""
        sections = {
            "Verdict": [self._verdict() + self._caution(), *self._effect()],
            "How strongly they go together": self._judged_on() + self._strength(),
            "Which values carry the link": [
                cell_sentence(cell, self.a, self.b, self.unit) for cell in self.carriers
            ],
            f"Among like {self.unit}": self._adjustment(),
            "What explains the link": self._explainers() + self._remainder(),
            "What reverses it": self._reversals(),
            "Alternatives": self._alternatives(),
            "Which way it points": self._direction(),
        }
        return {heading: paragraphs for heading, paragraphs in sections.items() if paragraphs}

    def _verdict(self) -> str:
        a, b = quoted(self.a), quoted(self.b)
        strength = (self.phi if self.adjusted_phi is None else self.adjusted_phi) or 0
        together = None if self.n_ab is None else strength > 0
        related = "are related" if self.link is None else "are linked"
        link = {None: related, True: "go together", False: "avoid each other"}[together]
        like = f" among {self.unit} alike in {joined(self.adjusted_for)}" * bool(self.adjusted_for)
        if self.link and self._kind() == "identity":
            return f"{a} and {b} are tied by how the table is built: {self.link['identity']}."
        if self._kind() == "structure":
            return _STRUCTURE.format(a=a, b=b)
        if self.verdict == "undecided" and (left := self.remainder):
            given = joined([*map(quoted, left.given)])
            if left.turns_round:
                return f"{a} and {b} {link}, but too weakly among like rows to count as a link."
            if left.low > 0 and left.high >= left.plain:
                return (
                    f"{a} and {b} {link}, also among rows alike in {given}. But the evidence falls "
                    "short of what the graph asks of a direct link."
                )
            if left.low > 0 or left.is_small:
                return (
                    f"{a} and {b} {link}. Something of that is left among rows alike in {given}, "
                    "but it is too small or too uncertain to count as a direct link."
                )
            doubt = f"the rows are too few to tell whether that is due to {given}"
            return f"{a} and {b} {link}, and {doubt}."
        others = joined([*map(quoted, self.explainers[:1] or self.joint_explainers)])
        # An effect has the sign that it has among like rows, which may not be the pair's own.
        raises, arrow = together, self._arrow()
        if together is not None and arrow and arrow.like_for_like:
            raises = together == (arrow.like_for_like.rises == arrow.together)
        return {
            "a->b": wording.link_clause(self.a, self.b, "a->b", raises) + ".",
            "b->a": wording.link_clause(self.b, self.a, "a->b", raises) + ".",
            "two-way": f"{a} and {b} {link}, and the evidence points both ways, as it does when "
            "they share a hidden cause.",
            "explained": f"{a} and {b} {link}, but that is explained by {others}.",
            "linked": f"{a} and {b} {link}, but the data do not say which causes which.",
            "independent": f"{a} and {b} are independent{like}.",
            "undecided": f"Nothing can be said of {a} and {b}: the data show neither a link{like} "
            "that is sure and large enough to count, nor that they are independent.",
            "untestable": f"Nothing can be said of {a} and {b}: {self.obstacle}",
        }[self.verdict]

    def _arrow(self) -> ShownLink | None:
        """Return what a one-way verdict rests on: two items' arrow, or two columns' link."""
        if self.verdict not in ("a->b", "b->a"):
            return None
        if self.arrows and self.n_ab is not None:
            return ShownLink.of_arrow(self.arrows[0], self.n)
        return ShownLink.of(self.link, self.n) if self.link else None

    def _effect(self) -> list[str]:
        """Return the adjusted figure that goes with a one-way verdict, as a sentence."""
        if not ((link := self._arrow()) and link.like_for_like):
            return []
        clause = link.like_for_like.clause(link.a, link.b, self.unit, quoted(link.a))
        if link.like_for_like.value is None:
            return [f"{quoted(link.b)} is {clause}."]
        return [f"Like for like, {clause}."]

    def _caution(self) -> str:
        """Return what qualifies the verdict: a shaky direction or a reversal. It may be empty."""
        shaky = " That direction is shaky." * wording.is_shaky(self._stability())
        if self.remainder and self.remainder.turns_round:
            given = joined([*map(quoted, self.remainder.given)])
            return f"{shaky} The link turns round among rows alike in {given}."
        if not (sure := [row for row in self.confounders if row["significant"] is not False]):
            return shaky
        return f"{shaky} The link reverses when split by {quoted(sure[0]['confounder'])}."

    def _kind(self) -> str:
        return (self.link or {}).get("kind") or "link"

    def _stability(self) -> float | None:
        if self.verdict not in ("a->b", "b->a", "two-way"):
            return None
        # Whole columns point as their link does, whatever the arrows between their values.
        row = self.arrows[0] if self.arrows and self.n_ab is not None else self.link
        return row["stability"] if row else None

    def _judged_on(self) -> list[str]:
        if self.n_all is None or self.n in (0, self.n_all):
            return []
        which = "in which neither is blank"
        if self.period:
            which = "from {} to {}, when both were on sale".format(*self.period)
        return [f"The pair is judged on the {self.n:,} of {self.n_all:,} {self.unit} {which}."]

    def _strength(self) -> list[str]:
        if self.n_a is None or self.n_b is None or self.n_ab is None:
            return self._column_strength()
        if not self.n:
            return []
        counts = TwoByTwo("all", self.n, self.n_a, self.n_b, self.n_ab)
        paragraphs = [
            f"Of {self.n:,} {self.unit}, {self.n_a:,} ({percent(self.n_a, self.n)}) have "
            f"{quoted(self.a)}, {self.n_b:,} ({percent(self.n_b, self.n)}) have {quoted(self.b)}, "
            f"and {self.n_ab:,} have both, where chance would give "
            f"{self.n_a * self.n_b / self.n:,.1f}."
        ]
        if self.phi is not None:
            paragraphs.append(
                f"{counts.comparison(self.a, self.b, self.unit)}. The correlation (phi) is "
                f"{self.phi:.3f}, on a scale from -1 to 1.{self._test() * (not self.adjusted_for)}"
            )
        return paragraphs + self._odds() * (not self.adjusted_for)

    def _column_strength(self) -> list[str]:
        if self.cramers_v is None:
            return []
        measure = f"Cramér's V is {self.cramers_v:.3f}"
        if self.correlation is not None:
            measure = f"their correlation, with a curve allowed, is {self.correlation:.3f}"
        strength = f"Over {self.n:,} {self.unit}, {measure}, on a scale from 0 to 1.{self._test()}"
        if part := (self.link or {}).get("part"):
            strength += f" The date bears on it through its {joined(part.split(', '))}."
        return [strength, *self._odds()]

    def _odds(self) -> list[str]:
        sentence = self.link and ShownLink.of(self.link, self.n).odds_sentence(self.unit)
        return [sentence] if sentence else []

    def _test(self) -> str:
        """Return a sentence with the p-value and the cut-offs, led by a space, or an empty text."""
        if self.p is None:
            return ""
        p = f"p = {self.p:.2g}" if self.p > 1e-300 else "p < 1e-300"
        if self.dependent_p is None:
            return f" The test gives {p}."
        floor = f" and a phi of at least {self.min_phi:g} in size" if self.min_phi else ""
        return f" The test gives {p}; a link needs p < {self.dependent_p:.2g}{floor}."

    def _adjustment(self) -> list[str]:
        if self.adjusted_phi is None:
            return []
        correlation = (
            f"Comparing only {self.unit} alike in {joined(self.adjusted_for)} leaves a "
            f"correlation of {self.adjusted_phi:.3f}.{self._test()}"
        )
        return [correlation, *self._odds()]

    def _remainder(self) -> list[str]:
        if not self.remainder:
            return []
        other = self.remainder.is_small and self.link is not None
        sentence = (
            self.remainder.sentence() + " What is left of the link has another shape." * other
        )
        return ["Nothing does. " * (self.remainder.left >= self.remainder.plain) + sentence]

    def _explainers(self) -> list[str]:
        other = "column" if self.n_ab is None else "item"
        if self.joint_explainers:
            names = joined([*map(quoted, self.joint_explainers)])
            return [f"No single {other} does, but the link vanishes once {names} are all known."]
        if not self.explainers:
            return ["No item makes it vanish, alone or with a few others."] * (
                self.verdict == "linked" and self.n_ab is not None
            )
        first, *others = map(quoted, self.explainers)
        paragraphs = [f"The link vanishes once {first} is known."]
        for group in self.explained_groups:
            rates = group.comparison(self.a, self.b, "those")
            paragraphs.append(f"In the {group.n:,} {self.unit} {group.group} it, {rates}.")
        if self.adjusted_for:
            rates = "plain rates" + " of all time" * bool(self.period)
            paragraphs.append(
                f"These are {rates}; the test also allows for {joined(self.adjusted_for)}."
            )
        if others:
            more = [f"{len(others) - _MOST_SHOWN} more"] * (len(others) > _MOST_SHOWN)
            paragraphs.append(f"The same holds for {joined(others[:_MOST_SHOWN] + more)}.")
        return paragraphs

    def _reversals(self) -> list[str]:
        paragraphs = []
        sure_first = sorted(self.confounders, key=lambda row: not row["significant"])
        for row in sure_first[:_MOST_SHOWN]:
            reversal = Reversal.of(row, self.n)
            groups = "; ".join(f"{printable(x.group)}: {x.rates()}" for x in reversal.groups[:12])
            more = f"; and {len(reversal.groups) - 12} more groups" * (len(reversal.groups) > 12)
            paragraphs.append(f"{reversal.sentence(self.unit)} ({groups}{more}.)")
        if (more_rows := len(self.confounders) - _MOST_SHOWN) > 0:
            paragraphs.append(f"`dbmine confounders` lists {more_rows:,} more.")
        return paragraphs

    def _alternatives(self) -> list[str]:
        claims = ShownLink.of(self.link, self.n).alternative_sentences() if self.link else []
        return [f"{x} {y.rates(self.unit)}" for x, y in zip(claims, self.alternatives, strict=True)]

    def _direction(self) -> list[str]:
        if self._kind() != "link":
            return []
        if self.verdict == "linked":
            return [
                "No second, unrelated cause of either settles the direction. If you know which "
                "comes first, say so with --root, --leaf or --tier."
            ]
        if self.verdict not in ("a->b", "b->a", "two-way"):
            return []
        if self.is_declared:
            return ["The direction is the one that you declared. The data did not decide it."]
        caveat = "This is evidence, not proof: a cause that is not in the data can look the same."
        return [*wording.direction_sentences(self.arrows, self._stability()), caveat]


def _grid(table: CrossTable) -> list[str]:
    """Return the lines of a contingency table, transposed if only then it fits the width."""
    for each in (table, table.turned()):
        counts = ([a, *(f"{x:,}" for x in n)] for a, n in zip(each.a, each.n, strict=True))
        text = [f"  {line}" for line in wording.aligned([["", *each.b], *counts])]
        if len(text[0]) <= _WIDTH and len(each.a) <= _MOST_LINES:
            return text
    return [f"  The table is {len(table.a):,} by {len(table.b):,}; --format json has it."]
