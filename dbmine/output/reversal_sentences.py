"""A row of `confounders` in words: a link, and the split of the baskets that turns it round."""

import json
from dataclasses import dataclass

from dbmine.output.wording import Row, TwoByTwo, judged_on, link_clause, quoted


@dataclass(frozen=True)
class Reversal:
    """A row of `confounders`, with the 2 × 2 table of a and b overall and in each subgroup.

    The subgroups, `groups`, are the baskets with and without an item, or with each value of a whole
    column. Of the two ends, a is the one whose rate differs more between them.
    """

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
        """Return the reversal in a row of `confounders`, from a run over this many baskets."""
        n = judged_on(row, baskets)
        overall = TwoByTwo("all", n, row["n_a"], row["n_b"], row["n_ab"])
        if by_column := bool(row["groups"]):
            groups = [TwoByTwo(**each) for each in json.loads(row["groups"])]
        else:
            name, held = row["confounder"], [row[x] for x in ("n_c", "n_ac", "n_bc", "n_abc")]
            totals = (n, row["n_a"], row["n_b"], row["n_ab"])
            rest = (total - part for total, part in zip(totals, held, strict=True))
            groups = [TwoByTwo(f"with {name}", *held), TwoByTwo(f"without {name}", *rest)]
        a, b = row["a"], row["b"]
        turned = [group.turned() for group in groups]
        if _variance_between(overall.turned(), turned) > _variance_between(overall, groups):
            a, b, overall, groups = b, a, overall.turned(), turned
        stored = (row[name] for name in ("confounder", "phi", "simpson", "significant"))
        confounder, phi, simpson, significant = stored
        return cls(a, b, confounder, phi, simpson, significant, by_column, overall, groups)

    def claim(self) -> str:
        """Return a clause that names the link and what reverses it."""
        link = link_clause(self.a, self.b, None, self.phi > 0)
        return f"{link}, until split by {quoted(self.confounder)}"

    def numbers(self) -> str:
        """Return b's rates with and without a: overall, and in one reversed subgroup.

        That is the one with the most baskets on its thinner side, with a or without it.
        """
        sign = 1 if self.phi > 0 else -1
        turning = [x for x in self.groups if sign * (x.n_ab * x.n - x.n_a * x.n_b) < 0]
        text = f"the second's rate with and without the first is {self.overall.rates()} overall"
        if largest := max(turning, key=lambda x: min(x.n_a, x.n - x.n_a), default=None):
            where = f"in {quoted(largest.group)}"
            if not self.whole_column:
                where = f"where the third is {'present' if largest is self.groups[0] else 'absent'}"
            text += f", but {largest.rates()} {where}"
        extent = "in every group" if self.simpson else "on average"
        doubt = ", which may be chance" * (self.significant is False)
        return f"{text}; it reverses {extent}{doubt}"

    def sentence(self, unit: str) -> str:
        """Return sentences on the overall link, and on what becomes of it within the subgroups."""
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


def _variance_between(overall: TwoByTwo, groups: list[TwoByTwo]) -> float:
    """Return the share of item a's variance that lies between the subgroups."""
    rate = overall.n_a / overall.n
    between = sum(each.n * (each.n_a / each.n - rate) ** 2 for each in groups if each.n)
    return between / (overall.n * rate * (1 - rate))
