"""A link between two items or two columns, in words."""

from dataclasses import dataclass, replace

from dbmine.output import wording
from dbmine.output.crosstable import Cell, CrossTable, value_label
from dbmine.output.effect_sentences import LikeForLike
from dbmine.output.link_curves import Curve, stored_curves
from dbmine.output.wording import Row, TwoByTwo, figure, percent, quoted

_TURNED = {"a->b": "b->a", "b->a": "a->b"}


@dataclass(frozen=True)
class ShownLink:
    """A row of `links` or `arrows` as digest, report and graph files show it.

    Links between items and between columns share this one wording. The ends are in reading order,
    so the cause of a one-way link is always a. Methods that take a `unit` use it for what was
    counted: `baskets`, `rows` or `documents`.
    """

    a: str
    b: str
    # `a->b`, `two-way` or None.
    direction: str | None
    stability: float | None
    strength: float
    n: int
    # The sign and the 2 × 2 table are None unless both ends are items or have two values.
    together: bool | None
    counts: TwoByTwo | None
    # The odds ratio and its interval. None stands for no bound, or for a row of `arrows`.
    odds: tuple[float | None, float | None, float | None] = (None, None, None)
    # The baskets with both ends, less those that chance would give.
    extra: float | None = None
    group_a: str | None = None
    group_b: str | None = None
    # The contingency table of two whole columns, unless it was too large to store.
    table: CrossTable | None = None
    # `identity` or `structure` if the link only says how the table was built.
    kind: str | None = None
    # The parts of a date that carry the link, as in `weekday, hour`.
    part: str | None = None
    # Where an end is a number or a date: the other along it, or along each of those parts.
    curves: tuple[Curve, ...] = ()
    # The adjusted figure of a one-way link.
    like_for_like: LikeForLike | None = None
    # What people take in place of a when they have b, and in place of b when they have a.
    alternative_a: str | None = None
    alternative_b: str | None = None
    # For the kind `identity`: what it says, as in `“total” = “net” + “tax”`.
    identity: str | None = None

    @classmethod
    def of(cls, row: Row, baskets: int) -> "ShownLink":
        """Return the link in a row of `links`, from a run over this many baskets.

        Between items with no direction the rarer comes first, as its rates say more.
        """
        n, relation = wording.judged_on(row, baskets), row["relation"]
        link = cls(
            row["a"],
            row["b"],
            row["direction"],
            row["stability"],
            row["strength"],
            n,
            relation and relation == "together",
            relation and TwoByTwo("all", n, row["n_a"], row["n_b"], row["n_ab"]),
            (row["odds_ratio"], row["odds_ratio_low"], row["odds_ratio_high"]),
            row["extra_baskets"],
            row["group_a"],
            row["group_b"],
            row["cells"] and CrossTable.of(row["cells"]),
            row["kind"],
            row["part"],
            tuple(stored_curves(row["curve"])),
            LikeForLike.of(row["like_for_like"]),
            alternative_a=row["alternative_a"],
            alternative_b=row["alternative_b"],
            identity=row["identity"],
        )
        if link.direction in _TURNED:
            return link.turned() if link.direction == "b->a" else link
        return link.turned() if not link.of_columns and row["n_b"] < row["n_a"] else link

    @classmethod
    def of_arrow(cls, row: Row, baskets: int) -> "ShownLink":
        """Return the link in a row of `arrows`, from a run over this many baskets."""
        n = wording.judged_on(row, baskets)
        phi = row["phi"] if row["adjusted_phi"] is None else row["adjusted_phi"]
        direction = "two-way" if row["kind"] == "two-way" else "a->b"
        counts = TwoByTwo("all", n, row["n_cause"], row["n_effect"], row["n_both"])
        ends, adjusted = (row["cause"], row["effect"]), LikeForLike.of(row["like_for_like"])
        link = cls(*ends, direction, row["stability"], abs(phi), n, phi > 0, counts)
        return replace(link, like_for_like=adjusted)

    def turned(self) -> "ShownLink":
        """Return the same link with a and b exchanged, and its direction and counts to match."""
        return replace(
            self,
            a=self.b,
            b=self.a,
            direction=_TURNED.get(self.direction or "", self.direction),
            counts=self.counts and self.counts.turned(),
            group_a=self.group_b,
            group_b=self.group_a,
            alternative_a=self.alternative_b,
            alternative_b=self.alternative_a,
            table=self.table and self.table.turned(),
        )

    @property
    def pair(self) -> frozenset[str]:
        """The labels of the two ends, as a key that does not depend on their order."""
        return frozenset((self.a, self.b))

    @property
    def of_columns(self) -> bool:
        """Whether the link joins whole columns, and not items."""
        return self.together is None or self.table is not None

    @property
    def shaky(self) -> bool:
        """Whether the link has a direction that another sample may well not show."""
        return wording.is_shaky(self.stability)

    def alternatives(self) -> list[tuple[str, str, str]]:
        """List (end, its alternative, other end) for each end of the link that has one."""
        ends = ((self.a, self.alternative_a, self.b), (self.b, self.alternative_b, self.a))
        return [(side, other, main) for side, other, main in ends if other]

    def alternative_sentences(self) -> list[str]:
        """Return a paragraph for each end that has an alternative, on why that is no direction."""
        return [
            f"{quoted(side)} and {quoted(other)} look like alternatives: people take one or the "
            f"other with {quoted(main)}. Having both makes it little more likely than having one, "
            "so they are not taken for two causes of it."
            for side, other, main in self.alternatives()
        ]

    def phrase(self, *, causal: bool) -> tuple[str, str]:
        """Return the words between a and b, and after them. They give a direction if `causal`."""
        sign = None if self.of_columns else self.together
        if causal and sign is not None and self.like_for_like:
            sign = self.like_for_like.rises
        if self.kind == "structure":
            return " decides whether ", " applies"
        if self.kind == "identity":
            return (" goes into ", "") if self.direction == "a->b" else (" is tied to ", "")
        between, after = wording.link_phrase(self.direction if causal else None, sign)
        parts = wording.joined(self.part.split(", ")) if self.part else None
        return between, after + f", through the {parts}" * bool(parts)

    def claim(self, *, causal: bool = False) -> str:
        """Return the link as a clause. If `causal`, it gives any direction with its stability."""
        between, after = self.phrase(causal=causal)
        note = f" ({self.stability_note()})" if causal and self.stability_note() else ""
        return f"{quoted(self.a)}{between}{quoted(self.b)}{after}{note}"

    def stability_note(self) -> str:
        """Return the direction's stability as in `stable, 0.98`, or an empty text without one."""
        if self.stability is None or self.kind not in (None, "link"):
            return ""
        return f"{'shaky' if self.shaky else 'stable'}, {wording.chance(self.stability)}"

    def odds_phrase(self, of: str = "") -> str:
        """Return the odds ratio with its interval, as in `11× the odds (9.5–12)`.

        If `of` names what the odds are of, the phrase is spelt out in words. A ratio with one
        finite limit gives that limit, and a link with no ratio gives an empty text.
        """
        estimate, low, high = self.odds
        odds = f" times the odds of {of}" if of else "× the odds"
        if estimate and low and high:
            interval = "95% interval {} to {}" if of else "{}–{}"
            return f"{figure(estimate)}{odds} ({interval.format(figure(low), figure(high))})"
        if high:
            return f"at most {figure(high)}{odds}"
        return f"at least {figure(low)}{odds}" if low else ""

    def size(self, unit: str) -> str:
        """Return how much the link matters: its odds ratio and extra baskets, or else its rates."""
        if self.extra is None:
            return self.rates(unit)
        count = round(abs(self.extra))
        noun = unit.removesuffix("s") if count == 1 else unit
        extra = f"{count:,} {'extra' if self.extra > 0 else 'fewer'} {noun}"
        size = ", ".join(filter(None, (self.odds_phrase(), extra)))
        # Between columns, the rates come first because they name the values that the odds are of.
        return f"{self.rates(unit)}; {size}" if self.of_columns else size

    def rates(self, unit: str) -> str:
        """Return a clause on how often b comes with a and without it.

        A link with a curve gives that curve's shape. Between other columns it is about the pair
        of values that is furthest above chance, or the one that the row's counts are of. With no
        counts at all it gives Cramér's V.
        """
        # The odds of a 2 × 2 table need its values named.
        if self.curves and not self.counts:
            return self.curves[0].clause(unit)
        if self.table:
            cell = self._counted_cell() or self.table.greatest_surplus()
            labels = value_label(self.a, cell.a), value_label(self.b, cell.b)
            return self.table.counts(cell).comparison(*labels, unit)
        if self.counts:
            return self.counts.comparison(self.a, self.b, unit)
        return f"Cramér's V is {self.strength:.2f}"

    def contrast(self, unit: str) -> str:
        """Return the figures to follow a claim with any direction: adjusted ones, for an effect.

        A link of older results has none, and says that its figures are plain.
        """
        if self.like_for_like:
            return self.like_for_like.clause(self.a, self.b, unit)
        is_effect = self.direction == "a->b" and self.kind in (None, "link")
        if self.of_columns or (counts := self.counts) is None:
            return "unadjusted, " * is_effect + self.size(unit)
        without = percent(counts.n_b - counts.n_ab, counts.n - counts.n_a)
        rates = (
            f"in {percent(counts.n_ab, counts.n_a)} of {unit} with the first, against {without} "
            "without"
        )
        if (counts.n_ab * counts.n > counts.n_a * counts.n_b) != self.together:
            return f"among like {unit}; overall it is {rates}"
        return "unadjusted, " * is_effect + rates

    def odds_sentence(self, unit: str) -> str:
        """Return the odds ratio and the extra baskets as sentences, or else an empty text."""
        if self.extra is None:
            return ""
        a, b = quoted(self.a), quoted(self.b)
        if cell := self._counted_cell():
            a, b = quoted(value_label(self.a, cell.a)), quoted(value_label(self.b, cell.b))
        sentence = (
            f"{abs(self.extra):,.0f} {'more' if self.extra > 0 else 'fewer'} {unit} have both "
            "than chance would give."
        )
        odds = self.odds_phrase(of=b)
        return f"{unit.capitalize()} with {a} have {odds}. {sentence}" if odds else sentence

    def _counted_cell(self) -> Cell | None:
        """Return the cell that `counts` and `odds` are about, if both columns have two values."""
        if self.table is None or self.counts is None:
            return None
        return next((x for x in self.table.cells() if self.table.counts(x) == self.counts), None)
