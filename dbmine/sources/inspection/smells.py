"""After any reading: whether its outcome looks like baskets, and which option would mend it.

The symptoms know nothing of formats, so they also catch a shape that no reader knows.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.inspection.advice import flags
from dbmine.sources.spelling.list_text import is_list
from dbmine.sources.spelling.separators import INTERVAL, Separator, find_separator

_LABELS_INSPECTED = 2000
# Fewer baskets or items than this can look any way by chance.
_ENOUGH = 20
# In sound data, over half of the baskets can have one item, and most items can occur once.
_NEARLY_ALL = 0.9
_MANY_ROWS = 1 / 3
_MANY_LABELS = 0.1
_COUNT = re.compile(r" ?[=:*] ?\d+$| ?\(\d+\)$| [x×] ?\d+$|^\d+ ?[x×] ")
_TIMES = re.compile(r"^\d+(?= ?[x×] \D)|(?<=\D [x×])\d+$|(?<=\D [x×] )\d+$")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?([./-])\d\d?\1(19|20)\d\d")
_SHOWN_CHARACTERS = 60
# What to check where the symptom itself does not point at an option.
_CHECKS = {
    "long": "Check that --basket names the key of an order, not of a line, and --item its items.",
    "list": "Check that --items or --item names the items, and --split what separates them.",
    "lines": "Check --delimiter. If the file is a table, name columns with --basket and --item.",
    "text": "Check that --text names prose; for lists of items, use --items and --split.",
}


@dataclass(frozen=True)
class Outcome:
    """What a reading gave."""

    options: Options
    labels: pa.Array
    # For each label, the lines that name it.
    counts: np.ndarray
    # Zero where they were not counted.
    baskets: int = 0
    # The share of the baskets with any item that have only one. It may cost a query.
    count_lone: Callable[[], float] | None = None
    # In the long layout: all its rows, and those without a key or without an item.
    rows: int = 0
    keyless: int = 0
    itemless: int = 0
    # The blank lines of a file.
    blank: int = 0
    # Whether the rows have an order that `--fill-down` could follow.
    ordered: bool = False
    # Where the labels are the values of one column of a wide table.
    column: str | None = None

    @cached_property
    def commonest(self) -> Mapping[str, int]:
        """The labels that are looked into, with their counts."""
        table = pa.table({"n": self.counts, "label": self.labels})
        order = [("n", "descending"), ("label", "ascending")]
        top = (
            table.take(pc.select_k_unstable(table, _LABELS_INSPECTED, order))
            if len(table)
            else table
        )
        return dict(zip(top["label"].to_pylist(), top["n"].to_pylist(), strict=True))

    @cached_property
    def separator(self) -> Separator | None:
        """What may join several items in a label."""
        return find_separator(self.commonest)

    @cached_property
    def lone_share(self) -> float:
        """As `count_lone`, or zero where the number of lines shows that it is not high."""
        may_be_high = 0 < self.counts.sum() <= 1.5 * self.baskets
        return self.count_lone() if self.count_lone and may_be_high else 0.0

    @property
    def once(self) -> int:
        """How many labels are on only one line."""
        return int((self.counts == 1).sum())

    def common_example(self, test: Callable[[str], object]) -> str | None:
        """The commonest label that passes the test, if many do."""
        passing = {label: count for label, count in self.commonest.items() if test(label)}
        many = sum(passing.values()) >= _MANY_LABELS * sum(self.commonest.values())
        return next(iter(passing)) if passing and many else None

    def splitting(self, separator: str) -> str:
        """The options that would split the labels."""
        if self.options.lines:
            return flags({"delimiter": separator})
        return flags(
            {"items": self.column, "split": separator} if self.column else {"split": separator}
        )


@dataclass(frozen=True)
class Smell:
    """A symptom, with its cure where it points at one."""

    symptom: str
    cure: str | None = None


def warn_of_smells(outcome: Outcome, journal: Journal) -> None:
    """Give one warning, with every symptom and the cure of the most telling."""
    checks = (_keys_missing, _items_missing, _gaps, _odd_labels, _leading, _unique, _lone)
    if smells := [smell for check in checks if (smell := check(outcome))]:
        cure = next((each.cure for each in smells if each.cure), None)
        subject = f"The column {outcome.column!r}" if outcome.column else "The source"
        journal.warn(
            f"{subject} may have been misread: {'; '.join(each.symptom for each in smells)}. "
            f"{cure or _CHECKS[outcome.options.layout or 'long']}"
        )


def _keys_missing(outcome: Outcome) -> Smell | None:
    share = outcome.keyless / max(1, outcome.rows)
    keyed_once = _NEARLY_ALL * (outcome.rows - outcome.keyless) <= outcome.baskets
    if share < (_MANY_ROWS / 10 if keyed_once else _MANY_ROWS):
        return None
    mend = (
        "add --fill-down"
        if outcome.ordered
        else "fill it in with --query (--fill-down is for files)"
    )
    return Smell(
        f"{outcome.keyless:,} of {outcome.rows:,} rows have no basket key, and were left out",
        None
        if outcome.options.fill_down
        else f"If a key stands only on its basket's first row, {mend}.",
    )


def _items_missing(outcome: Outcome) -> Smell | None:
    # Under `--fill-down`, an order's first row may have its key and nothing else.
    itemless = outcome.itemless - outcome.baskets * outcome.options.fill_down
    if outcome.rows < _ENOUGH or itemless < _MANY_ROWS * outcome.rows:
        return None
    return Smell(
        f"{outcome.itemless:,} of {outcome.rows:,} rows name no item",
        "Check that --item names the column of products, and what --na takes as missing.",
    )


def _gaps(outcome: Outcome) -> Smell | None:
    # A file that is double-spaced throughout has lost nothing.
    least = max(_ENOUGH, _MANY_LABELS * outcome.baskets)
    if not outcome.options.lines or not least <= outcome.blank < _NEARLY_ALL * outcome.baskets:
        return None
    return Smell(
        f"{outcome.blank:,} blank lines stand among {outcome.baskets:,} baskets",
        "Under --lines each line is a basket. If a blank line ends one, number them in a column "
        "for --basket.",
    )


def _odd_labels(outcome: Outcome) -> Smell | None:
    return _bracketed(outcome) or _joined(outcome) or _counted(outcome)


def _bracketed(outcome: Outcome) -> Smell | None:
    def is_whole_list(label: str) -> bool:
        return label[0] in "[{" and is_list(label) and ("," in label or label[1] in "'\"")

    def is_remnant(label: str) -> bool:
        opens, closes = (sum(map(label.count, signs)) for signs in ("[{", "]}"))
        edge = label[0] in "[{" or label[-1] in "]}"
        return edge and (opens != closes or (label[0] == "{" and ":" in label) or label[:2] == "[{")

    if all(map(INTERVAL.fullmatch, outcome.commonest)) and outcome.column:
        return None
    if label := outcome.common_example(is_whole_list):
        cure = f"{outcome.splitting(',')} reads such lists."
        if outcome.options.layout in ("list", "lines"):
            cure = "Flatten or mend the lists with --query."
        return Smell(f"labels are lists, as in {_shown(label)}", cure)
    if label := outcome.common_example(lambda x: is_remnant(x) and not INTERVAL.fullmatch(x)):
        return Smell(
            f"labels hold brackets, as in {_shown(label)}",
            "--items reads a column in which every cell is a list; take the items out of anything "
            "else with --query.",
        )
    return None


def _joined(outcome: Outcome) -> Smell | None:
    separator = outcome.separator
    # Where next to no basket has two items, any likely separator is the better reading.
    if not separator or not (separator.is_sure or outcome.lone_share >= _NEARLY_ALL):
        return None
    label = next(label for label in outcome.commonest if separator.text in label)
    return Smell(
        f"labels hold {separator.text!r}, as in {_shown(label)}",
        f"Use {outcome.splitting(separator.typed)} if that separates items.",
    )


def _counted(outcome: Outcome) -> Smell | None:
    def has_count(label: str) -> bool:
        # `tea=2` has a count if `tea` occurs too, and `2 x tea` if `1 x tea` does.
        plain = (_COUNT.sub("", label), _TIMES.sub("1", label, count=1))
        return any(each != label and each in outcome.commonest for each in plain)

    if not outcome.column and (label := outcome.common_example(has_count)):
        return Smell(f"labels hold quantities, as in {_shown(label)}", "Remove them with --query.")
    return None


def _leading(outcome: Outcome) -> Smell | None:
    if not outcome.options.lines or outcome.baskets < _ENOUGH or outcome.lone_share >= _NEARLY_ALL:
        return None
    dates = sum(count for label, count in outcome.commonest.items() if _DATE.match(label))
    once = outcome.once if 2 * outcome.once > len(outcome.counts) else 0
    for count, what in ((dates, "is a date"), (once, "occurs nowhere else")):
        if _NEARLY_ALL * outcome.baskets <= count <= outcome.baskets / _NEARLY_ALL:
            return Smell(
                f"about one item on each line {what}",
                "If lines start with an id or a date, name the other columns, as in "
                "--no-header --item column1 --item column2.",
            )
    return None


def _unique(outcome: Outcome) -> Smell | None:
    once, items = outcome.once, len(outcome.counts)
    if not outcome.baskets or outcome.options.weight or outcome.options.text:
        return None
    if once < max(_ENOUGH, _NEARLY_ALL * items):
        return None
    return Smell(f"{once:,} of {items:,} items occur only once")


def _lone(outcome: Outcome) -> Smell | None:
    if outcome.baskets < _ENOUGH or outcome.lone_share < _NEARLY_ALL:
        return None
    return Smell(f"{outcome.lone_share:.0%} of the baskets have only one item")


def _shown(label: str) -> str:
    return repr(label if len(label) <= _SHOWN_CHARACTERS else label[:_SHOWN_CHARACTERS] + "...")
