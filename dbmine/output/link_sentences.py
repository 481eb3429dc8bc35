"""A link between two items or two columns, in words."""

from dataclasses import dataclass, replace

from dbmine.output.crosstable import Cell, CrossTable, value_label
from dbmine.output.wording import (
    Row,
    TwoByTwo,
    chance,
    figure,
    is_shaky,
    judged_on,
    percent,
    quoted,
)

_TURNED = {"a->b": "b->a", "b->a": "a->b"}


@dataclass(frozen=True)
class ShownLink:
    """A row of `links` or of `arrows`. The cause of a one-way link is its a."""

    a: str
    b: str
    # `a->b`, `two-way` or None.
    direction: str | None
    stability: float | None
    strength: float
    n: int
    # These two are None between columns of many values.
    together: bool | None
    counts: TwoByTwo | None
    # The odds ratio and its interval. None stands for no bound, or for a row of `arrows`.
    odds: tuple[float | None, float | None, float | None] = (None, None, None)
    extra: float | None = None
    group_a: str | None = None
    group_b: str | None = None
    table: CrossTable | None = None

    @classmethod
    def of(cls, row: Row, baskets: int) -> "ShownLink":
        """From a row of `links`. With no direction the rarer item leads, as its rates say more."""
        n, relation = judged_on(row, baskets), row["relation"]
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
        )
        if link.direction in _TURNED:
            return link.turned() if link.direction == "b->a" else link
        return link.turned() if not link.of_columns and row["n_b"] < row["n_a"] else link

    @classmethod
    def of_arrow(cls, row: Row, baskets: int) -> "ShownLink":
        """From a row of `arrows`."""
        n = judged_on(row, baskets)
        phi = row["phi"] if row["adjusted_phi"] is None else row["adjusted_phi"]
        direction = "two-way" if row["kind"] == "two-way" else "a->b"
        counts = TwoByTwo("all", n, row["n_cause"], row["n_effect"], row["n_both"])
        stability = row["stability"]
        return cls(row["cause"], row["effect"], direction, stability, abs(phi), n, phi > 0, counts)

    def turned(self) -> "ShownLink":
        """The same with a and b exchanged."""
        return replace(
            self,
            a=self.b,
            b=self.a,
            direction=_TURNED.get(self.direction or "", self.direction),
            counts=self.counts and self.counts.turned(),
            group_a=self.group_b,
            group_b=self.group_a,
            table=self.table and self.table.turned(),
        )

    @property
    def pair(self) -> frozenset[str]:
        """The two ends, in no order."""
        return frozenset((self.a, self.b))

    @property
    def of_columns(self) -> bool:
        """Whether it joins whole columns, and not items."""
        return self.together is None or self.table is not None

    @property
    def shaky(self) -> bool:
        """Whether it has a direction that another sample may well not show."""
        return is_shaky(self.stability)

    def phrase(self, *, causal: bool) -> tuple[str, str]:
        """The words between a and b, and after them. Only if `causal` do they give a direction."""
        if causal and self.direction == "two-way":
            return " and ", " appear to share a hidden cause"
        if causal and self.direction:
            if self.of_columns:
                return " appears to affect ", ""
            return " appears to make ", f" {'more' if self.together else 'less'} likely"
        if self.of_columns:
            return " is linked with ", ""
        return " goes with " if self.together else " avoids ", ""

    def claim(self, *, causal: bool = False) -> str:
        """The link in a clause. A direction comes with its stability."""
        between, after = self.phrase(causal=causal)
        firmness = f" ({self.firmness()})" if causal and self.firmness() else ""
        return f"{quoted(self.a)}{between}{quoted(self.b)}{after}{firmness}"

    def firmness(self) -> str:
        """The direction's stability in a few words, or nothing."""
        if self.stability is None:
            return ""
        return f"{'shaky' if self.shaky else 'stable'}, {chance(self.stability)}"

    def odds_phrase(self, of: str = "") -> str:
        """The odds ratio with its interval, or the one bound that it has, or nothing.

        It is spelt out if told what the odds are `of`.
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
        """How much it matters: the odds ratio and the extra baskets, or else the rates."""
        if self.extra is None:
            return self.rates(unit)
        count = round(abs(self.extra))
        noun = unit.removesuffix("s") if count == 1 else unit
        extra = f"{count:,} {'extra' if self.extra > 0 else 'fewer'} {noun}"
        size = ", ".join(filter(None, (self.odds_phrase(), extra)))
        # Between columns, only the rates name the values that it is of.
        return f"{self.rates(unit)}; {size}" if self.of_columns else size

    def rates(self, unit: str) -> str:
        """How often b comes with a and without it. For columns, of their most telling values."""
        if self.table:
            cell = self._counted_cell() or self.table.greatest_surplus()
            labels = value_label(self.a, cell.a), value_label(self.b, cell.b)
            return self.table.counts(cell).comparison(*labels, unit)
        if self.counts:
            return self.counts.comparison(self.a, self.b, unit)
        return f"Cramér's V is {self.strength:.2f}"

    def contrast(self, unit: str) -> str:
        """How often b comes with a and without it, where a claim has just named them."""
        if (counts := self.counts) is None:
            return self.rates(unit)
        without = percent(counts.n_b - counts.n_ab, counts.n - counts.n_a)
        rates = (
            f"in {percent(counts.n_ab, counts.n_a)} of {unit} with the first, against {without} "
            "without"
        )
        if (counts.n_ab * counts.n > counts.n_a * counts.n_b) != self.together:
            return f"among like {unit}; overall it is {rates}"
        return rates

    def odds_sentence(self, unit: str) -> str:
        """The odds ratio and the extra baskets in full, or nothing."""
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
        """Of two two-valued columns, the values that the counts and the odds ratio are of."""
        if self.table is None or self.counts is None:
            return None
        return next((x for x in self.table.cells() if self.table.counts(x) == self.counts), None)
