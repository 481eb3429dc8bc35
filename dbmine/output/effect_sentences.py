"""Effects in words: for the terminal, the digest, the report and `explain`."""

import json
import math
import re
import shlex
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from dbmine.output.crosstable import value_label
from dbmine.output.wording import Row, joined, quoted

# Below this share of the rows, a figure says that it speaks only for some.
GOOD_OVERLAP = 0.95
# The plain figure differs much if it is this share of the larger of the two away.
_MUCH = 0.15
_MOST_NAMED = 4
_MOST_TIMES = 100
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Scale:
    """How to write one outcome's figures: as shares, or as numbers with so many decimals."""

    is_share: bool
    places: int

    @classmethod
    def of(cls, is_share: bool, figures: Sequence[float | None]) -> "Scale":
        """Choose decimals that give the largest of `figures` three digits, or two if under 1%."""
        largest = max((abs(x) * 100**is_share for x in figures if x), default=1)
        places = max(0, 2 - math.floor(math.log10(largest)))
        return cls(is_share, max(1, places - 1) if is_share else places)

    def level(self, mean: float) -> str:
        """Write a mean, as `42.7%` or `3,170`."""
        return self._digits(mean, "") + "%" * self.is_share

    def change(self, difference: float) -> str:
        """Write a difference with its sign and no unit, as `+3.44`."""
        return self._digits(difference, "+")

    def way(self, difference: float) -> str:
        """Write a difference in words, as `19.3 points lower`."""
        size = self._digits(abs(difference), "") + self.unit
        return f"{size} {'higher' if difference > 0 else 'lower'}"

    def interval(self, low: float, high: float) -> str:
        """Write an interval of differences, as `+2.52 to +4.36`."""
        return f"{self.change(low)} to {self.change(high)}"

    @property
    def unit(self) -> str:
        """What follows a difference."""
        return " points" * self.is_share

    def _digits(self, figure: float, sign: str) -> str:
        return f"{figure * 100**self.is_share:{sign}z,.{self.places}f}"


@dataclass(frozen=True)
class LikeForLike:
    """The adjusted figure behind a link, as the column `like_for_like` holds it."""

    # The effect's mean with the cause's value and with its baseline: adjusted, and then plain.
    mean: float
    baseline_mean: float
    plain_mean: float
    plain_baseline_mean: float
    adjusted_for: list[str]
    # Between columns: the cause's two values, and the effect's one unless its mean is taken.
    value: str | None = None
    baseline: str | None = None
    outcome_value: str | None = None

    @classmethod
    def of(cls, stored: str | None) -> "LikeForLike | None":
        """Read the column's JSON, which is NULL for most links without one direction."""
        return cls(**json.loads(stored)) if stored else None

    @classmethod
    def of_means(
        cls, means: Sequence[float], adjusted_for: list[str], *values: str | None
    ) -> "LikeForLike":
        """Take the four means, and any of the three values, in the order of the fields."""
        mean, baseline_mean, plain_mean, plain_baseline_mean = means
        return cls(mean, baseline_mean, plain_mean, plain_baseline_mean, adjusted_for, *values)

    @property
    def rises(self) -> bool:
        """Whether the effect's mean is higher with the cause's value than with its baseline."""
        return self.mean > self.baseline_mean

    @property
    def turns_round(self) -> bool:
        """Whether the plain difference is the other way round, and not by a hair."""
        plain = self.plain_mean - self.plain_baseline_mean
        return plain / ((self.mean - self.baseline_mean) or math.inf) < -_MUCH

    def to_json(self) -> str:
        """Write the column's JSON, rounded so that it is the same on every engine."""
        fields = {
            k: float(f"{v:.6g}") if isinstance(v, float) else v for k, v in asdict(self).items()
        }
        return json.dumps({k: v for k, v in fields.items() if v is not None}, ensure_ascii=False)

    def clause(self, cause: str, effect: str, unit: str, item: str = "the first") -> str:
        """Return the adjusted means as a clause, with the plain ones if they differ much.

        A cause that is an item is called `item`.
        """
        means = (self.mean, self.baseline_mean, self.plain_mean, self.plain_baseline_mean)
        change, plain_change = means[0] - means[1], means[2] - means[3]
        sides = quoted(value_label(cause, str(self.value))), quoted(str(self.baseline))
        if "=" in cause and self.baseline == "no":
            sides = sides[0], "no such answer"
        alike = f", in {unit} alike in {_named(self.adjusted_for)}" * bool(self.adjusted_for)
        scale = Scale.of(True, means)
        mean, baseline, *plain_means = map(scale.level, means)
        plain = " against ".join(plain_means)
        if self.value is None:
            text = f"in {mean} of {unit} with {item}, against {baseline}"
            text += f" of like {unit} without" if self.adjusted_for else " without"
        elif self.outcome_value is not None:
            subject = f"the share with {quoted(value_label(effect, self.outcome_value))}"
            text = f"{subject} is {mean} with {sides[0]}, against {baseline} with {sides[1]}{alike}"
        else:
            # A number's two levels would be a model's, and can lie where no row does.
            scale = Scale.of(False, [change])
            size, plain = (scale.way(x) for x in (change, plain_change))
            text = f"{quoted(effect)} is about {size} with {sides[0]} than with {sides[1]}{alike}"
        return text + f" (unadjusted: {plain})" * differs_much(change, plain_change)


def differs_much(effect: float, plain: float) -> bool:
    """Say whether a plain difference is far enough from the adjusted one to be worth showing."""
    return abs(plain - effect) > _MUCH * max(abs(plain), abs(effect))


def scale_of(rows: Sequence[Row]) -> Scale:
    """Return the scale for some rows of `effects`, which share their outcome."""
    figures = [
        row.get(x) or row["plain_effect"] for row in rows for x in ("effect_low", "effect_high")
    ]
    return Scale.of(rows[0]["outcome_value"] is not None, figures)


def outcome_label(row: Row) -> str:
    """Return what a row explains: a number's or a flag's name, or else `column=value`."""
    value = row["outcome_value"]
    return row["outcome"] if value in (None, "yes") else f"{row['outcome']}={value}"


def is_of_flag(row: Row) -> bool:
    """Say whether a row compares an item or a flag with its absence."""
    return (row["value"], row["baseline"]) == ("yes", "no")


def sides(row: Row) -> tuple[str, str]:
    """Return phrases for a row's value and for its baseline, as `with “x”` and `without it`."""
    if is_of_flag(row):
        return f"with {quoted(row['cause'])}", "without it"
    return f"with {quoted(row['cause'] + '=' + row['value'])}", f"with {quoted(row['baseline'])}"


def claim(row: Row, unit: str) -> str:
    """State a row's effect with its interval and its two means."""
    if row["effect"] is None:
        return poor_overlap(row, unit) or ""
    scale, (value, baseline) = scale_of([row]), sides(row)
    like = f"Among like {unit}, " if row["adjusted_for"] else ""
    interval = f"95% interval {scale.interval(row['effect_low'], row['effect_high'])}"
    text = (
        f"{like}{quoted(outcome_label(row))} is {scale.way(row['effect'])} {value} than {baseline}"
    )
    means = row["mean"], row["baseline_mean"]
    # Evening out what differs within a stratum can take a share near a bound across it.
    if not scale.is_share or 0 <= min(means) <= max(means) <= 1:
        text += f": {' against '.join(map(scale.level, means))}"
    chance = " That may be chance." * (not is_clear(row))
    return f"{text} ({interval}).{chance}"


def is_clear(row: Row) -> bool:
    """Say whether a row has an effect whose interval leaves out zero."""
    return row["effect"] is not None and row["effect_low"] * row["effect_high"] > 0


def slope(row: Row) -> str | None:
    """State a numeric cause's effect for each unit, or return None for any other cause."""
    if row["per_unit"] is None:
        return None
    step, more = row["step"], "days later in" if _DAY.match(row["baseline"]) else "more of"
    ends = step * row["per_unit_low"], step * row["per_unit_high"]
    scale = Scale.of(row["outcome_value"] is not None, ends)
    return (
        f"Each {step:,.12g} {more} {quoted(row['cause'])} goes with "
        f"{scale.change(step * row['per_unit'])}{scale.unit} on average ({scale.interval(*ends)})."
    )


def gap(row: Row) -> str | None:
    """Say which columns make a GROUP BY differ from the effect; None if it hardly does."""
    if row["effect"] is None or not differs_much(row["effect"], row["plain_effect"]):
        return None
    whole, scale = row["plain_effect"] - row["effect"], scale_of([row])
    if abs(whole) < (row["effect_high"] - row["effect_low"]) / 4:
        return None
    parts = sorted(json.loads(row["gap_by_column"]).items(), key=lambda x: -abs(x[1]))
    large = [x for x in parts[: _MOST_NAMED - 1] if abs(x[1]) >= _MUCH * abs(parts[0][1])]
    named = joined([f"{quoted(name)} ({scale.change(part)})" for name, part in large])
    turned = ", the wrong way round" * (is_clear(row) and row["effect"] * row["plain_effect"] < 0)
    text = f"A plain GROUP BY says {scale.change(row['plain_effect'])}{scale.unit}{turned}"
    rest = whole - sum(part for _, part in parts)
    if abs(rest) > abs(whole) * _MUCH:
        theirs = f", in part because the two sides also differ in {named}" * bool(named)
        how = "which rows could be compared, and how they are weighted"
        return f"{text}{theirs}. Of the gap, {scale.change(rest)} comes of {how}."
    return f"{text}, because the two sides also differ in {named}." if named else f"{text}."


def trust(row: Row) -> str | None:
    """Say how strong a missing common cause would have to be to erase a clear effect."""
    if not is_clear(row) or row["robustness"] is None:
        return None
    start, times = "To erase it, a common cause that is not in the data", row["benchmark_times"]
    if times is not None and times < _MOST_TIMES:
        figure = f"{times:.2g} times" if times >= 1 else f"only {times:.2g} times"
        return f"{start} would have to be {figure} as strong as {quoted(row['benchmark'])}."
    return (
        f"{start} would have to account for {100 * row['robustness']:.2g}% of what is left "
        f"unexplained in both {quoted(row['cause'])} and {quoted(row['outcome'])}."
    )


def spoken_for(row: Row) -> float:
    """Return the share of rows that a row of `effects` speaks for: of its two sides, or of all."""
    return min(row["overlap"], row.get("population") or 1)


def poor_overlap(row: Row, unit: str) -> str | None:
    """Say that some or all of a row's two sides have no like rows; None if nearly all have."""
    value, baseline = sides(row)
    if row["effect"] is None:
        return f"The {unit} {value} cannot be compared with those {baseline}: too few are alike."
    if (share := spoken_for(row)) >= GOOD_OVERLAP:
        return None
    some = "Most" if share < 0.5 else "Some"
    return (
        f"{some} {unit} could not be compared, for want of like {unit} both {value} and "
        f"{baseline}. The figure speaks only for the {100 * share:.2g}% that could."
    )


def other_ways(row: Row) -> list[str]:
    """Give the effect the other way for each column whose side of the cause is open and matters."""
    scale, cause, sentences = scale_of([row]), quoted(row["cause"]), []
    effect = "the effect" if is_of_flag(row) else f"the effect of {quoted(row['value'])}"
    for way in json.loads(row["alternatives"] or "[]"):
        names, several = joined([*map(quoted, way["columns"])]), len(way["columns"]) > 1
        figure = "cannot be told"
        if way["effect"] is not None:
            interval = scale.interval(way["effect_low"], way["effect_high"])
            figure = f"is {scale.change(way['effect'])}{scale.unit} ({interval})"
        tiers = " ".join(f"--tier {shlex.quote(tier)}" for tier in way["tier"])
        sentences.append(
            f"The data cannot tell whether {names} {'come' if several else 'comes'} before or "
            f"after {cause}. If {way['if_they_come']}, {effect} {figure}; say so with {tiers}."
        )
    return sentences


def _named(columns: Sequence[str]) -> str:
    more = len(columns) - _MOST_NAMED + 1
    names = [*map(quoted, columns)]
    return joined(names if more <= 1 else [*names[: _MOST_NAMED - 1], f"{more} more"])
