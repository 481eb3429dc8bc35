"""Warns where the outcome of a reading does not look like baskets, and names the cure.

The symptoms know nothing of formats, so they also catch a shape that no reader knows.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.errors import listing
from dbmine.journal import Journal
from dbmine.sources.inspection.advice import flags, naming_field
from dbmine.sources.spelling.list_text import is_list
from dbmine.sources.spelling.names import subtotal_among
from dbmine.sources.spelling.numbers import MISSING_MARKS, rounded_id
from dbmine.sources.spelling.separators import INTERVAL, find_separator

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
# Two fields or more, as in `name:egg|quantity:3` or `sku=7; size=L`.
_FIELDS = re.compile(r"([^\W\d][\w ]*)([:=]).*?([|;,&]) ?[^\W\d][\w ]*\2")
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
    """The labels and counts that came of reading a source, or one column of a wide table."""

    # `long`, `list`, `lines`, `text` or `wide`.
    layout: str | None
    labels: pa.Array
    # For each label, the number of lines that name it.
    counts: np.ndarray
    # The number of baskets, or zero for a column of a wide table.
    baskets: int = 0
    # Runs a query for the share of one-item baskets among those with any item.
    count_lone: Callable[[], float] | None = None
    # In the long layout: all its rows, and those without a key or without an item.
    rows: int = 0
    keyless: int = 0
    itemless: int = 0
    # The number of blank lines in a file.
    blank: int = 0
    # Whether the rows have an order that `--fill-down` could follow, and whether it was given.
    ordered: bool = False
    filled_down: bool = False
    weighted: bool = False
    # The column of a wide table whose values the labels are.
    column: str | None = None
    # Gives advice on cutting each label down to the first group of a regular expression.
    taking_field: Callable[[str], str] | None = None


@dataclass(frozen=True)
class _Smell:
    """A symptom of a misreading, and its cure where the symptom points at one."""

    symptom: str
    cure: str | None = None


def warn_of_smells(outcome: Outcome, journal: Journal) -> None:
    """Give one warning with all the outcome's symptoms, and the cure for the most telling."""
    commonest = _commonest(outcome.labels, outcome.counts)
    # With over 1.5 lines a basket, one-item baskets are unlikely to prevail, so spare the query.
    may_be_lone = 0 < outcome.counts.sum() <= 1.5 * outcome.baskets
    lone_share = outcome.count_lone() if outcome.count_lone and may_be_lone else 0.0
    found = (
        _keys_missing(outcome),
        _items_missing(outcome),
        _gaps(outcome),
        _bracketed(outcome, commonest)
        or _described(outcome, commonest)
        or _joined(outcome, commonest, lone_share)
        or _counted(outcome, commonest),
        _marks(outcome),
        _subtotals(outcome, commonest),
        _rounded(outcome, commonest),
        _leading(outcome, commonest, lone_share),
        _unique(outcome),
        _lone(outcome, lone_share),
    )
    if smells := list(filter(None, found)):
        cure = next((each.cure for each in smells if each.cure), None)
        subject = f"The column {outcome.column!r}" if outcome.column else "The source"
        journal.warn(
            f"{subject} may have been misread: {'; '.join(each.symptom for each in smells)}. "
            f"{cure or _CHECKS[outcome.layout or 'long']}"
        )


def _commonest(labels: pa.Array, counts: np.ndarray) -> dict[str, int]:
    """Return the labels that are inspected, with their counts, from the commonest down."""
    top = pa.table({"n": counts, "label": labels})
    if len(top):
        order = [("n", "descending"), ("label", "ascending")]
        top = top.take(pc.select_k_unstable(top, _LABELS_INSPECTED, order))
    return dict(zip(top["label"].to_pylist(), top["n"].to_pylist(), strict=True))


def _example(commonest: Mapping[str, int], test: Callable[[str], object]) -> str | None:
    """Return the commonest label that passes `test`, or None if few lines have such a label."""
    passing = {label: count for label, count in commonest.items() if test(label)}
    many = sum(passing.values()) >= _MANY_LABELS * sum(commonest.values())
    return next(iter(passing)) if passing and many else None


def _splitting(outcome: Outcome, separator: str) -> str:
    """Return the flags that would cut the outcome's labels at `separator`."""
    if outcome.layout == "lines":
        return flags({"delimiter": separator})
    return flags({"split": separator})


def _keys_missing(outcome: Outcome) -> _Smell | None:
    share = outcome.keyless / max(1, outcome.rows)
    keyed_once = _NEARLY_ALL * (outcome.rows - outcome.keyless) <= outcome.baskets
    if share < (_MANY_ROWS / 10 if keyed_once else _MANY_ROWS):
        return None
    mend = (
        "add --fill-down"
        if outcome.ordered
        else "fill it in with --query (--fill-down is for files)"
    )
    return _Smell(
        f"{outcome.keyless:,} of {outcome.rows:,} rows have no basket key, and were left out",
        None if outcome.filled_down else f"If a key stands only on its basket's first row, {mend}.",
    )


def _items_missing(outcome: Outcome) -> _Smell | None:
    # Under `--fill-down`, an order's first row may have its key and nothing else.
    itemless = outcome.itemless - outcome.baskets * outcome.filled_down
    if outcome.rows < _ENOUGH or itemless < _MANY_ROWS * outcome.rows:
        return None
    return _Smell(
        f"{outcome.itemless:,} of {outcome.rows:,} rows name no item",
        "Check that --item names the column of products, and what --na takes as missing.",
    )


def _gaps(outcome: Outcome) -> _Smell | None:
    # A file that is double-spaced throughout has lost nothing.
    least = max(_ENOUGH, _MANY_LABELS * outcome.baskets)
    if outcome.layout != "lines" or not least <= outcome.blank < _NEARLY_ALL * outcome.baskets:
        return None
    return _Smell(
        f"{outcome.blank:,} blank lines stand among {outcome.baskets:,} baskets",
        "Under --lines each line is a basket. If a blank line ends one, number them in a column "
        "for --basket.",
    )


def _bracketed(outcome: Outcome, commonest: Mapping[str, int]) -> _Smell | None:
    def is_whole_list(label: str) -> bool:
        return label[0] in "[{" and is_list(label) and ("," in label or label[1] in "'\"")

    def is_remnant(label: str) -> bool:
        if label[0] not in "[{" and label[-1] not in "]}":
            return False
        opens, closes = (sum(map(label.count, signs)) for signs in ("[{", "]}"))
        return opens != closes or (label[0] == "{" and ":" in label) or label[:2] == "[{"

    if all(map(INTERVAL.fullmatch, commonest)) and outcome.column:
        return None
    if label := _example(commonest, is_whole_list):
        cure = f"{_splitting(outcome, ',')} reads such lists."
        if outcome.layout in ("list", "lines"):
            cure = "Flatten or mend the lists with --query."
        return _Smell(f"labels are lists, as in {_shown(label)}", cure)
    if label := _example(commonest, lambda x: is_remnant(x) and not INTERVAL.fullmatch(x)):
        return _Smell(
            f"labels hold brackets, as in {_shown(label)}",
            "--items reads a column in which every cell is a list; take the items out of anything "
            "else with --query.",
        )
    return None


def _described(outcome: Outcome, commonest: Mapping[str, int]) -> _Smell | None:
    label = _example(commonest, _FIELDS.match)
    if not (label and outcome.taking_field and (found := _FIELDS.match(label))):
        return None
    _, sign, separator = found.groups()

    def fields(label: str) -> list[str]:
        return [part.partition(sign)[0].strip() for part in label.split(separator) if sign in part]

    # Where the fields differ from label to label, they are joined items such as `tea=2;jam=1`.
    if not all(fields(each)[:2] == fields(label)[:2] for each in commonest if _FIELDS.match(each)):
        return None
    pattern = f"(?:^|[{separator}]) *{naming_field(fields(label))}{sign}([^{separator}]*)"
    return _Smell(
        f"labels hold several fields, as in {_shown(label)}", outcome.taking_field(pattern)
    )


def _marks(outcome: Outcome) -> _Smell | None:
    if outcome.column or outcome.layout == "text":
        return None
    is_mark = pc.is_in(pc.utf8_lower(outcome.labels), pa.array(MISSING_MARKS))
    if not (marks := sorted(outcome.labels.filter(is_mark).to_pylist())):
        return None
    return _Smell(
        f"the items include {listing(marks)}", f"If that means missing, add {flags({'na': marks})}."
    )


def _subtotals(outcome: Outcome, commonest: Mapping[str, int]) -> _Smell | None:
    if not (outcome.column and (label := subtotal_among(commonest))):
        return None
    return _Smell(
        f"it has subtotals, such as {_shown(label)}", "Leave those rows out with --query."
    )


def _rounded(outcome: Outcome, commonest: Mapping[str, int]) -> _Smell | None:
    if outcome.column or not (label := rounded_id(list(commonest))):
        return None
    return _Smell(
        f"item numbers have lost their last digits, as in {label!r}, which joins different items",
        "A spreadsheet does that to long numbers. Export the table again with that column as text.",
    )


def _joined(outcome: Outcome, commonest: Mapping[str, int], lone_share: float) -> _Smell | None:
    separator = find_separator(commonest)
    # Where next to no basket has two items, any likely separator is the better reading.
    if not separator or not (separator.is_sure or lone_share >= _NEARLY_ALL):
        return None
    label = next(label for label in commonest if separator.text in label)
    return _Smell(
        f"labels hold {separator.text!r}, as in {_shown(label)}",
        f"Use {_splitting(outcome, separator.typed)} if that separates items.",
    )


def _counted(outcome: Outcome, commonest: Mapping[str, int]) -> _Smell | None:
    def has_count(label: str) -> bool:
        # `tea=2` has a count if `tea` occurs too, and `2 x tea` if `1 x tea` does.
        plain = (_COUNT.sub("", label), _TIMES.sub("1", label, count=1))
        return any(each != label and each in commonest for each in plain)

    if not outcome.column and (label := _example(commonest, has_count)):
        return _Smell(f"labels hold quantities, as in {_shown(label)}", "Remove them with --query.")
    return None


def _leading(outcome: Outcome, commonest: Mapping[str, int], lone_share: float) -> _Smell | None:
    if outcome.layout != "lines" or outcome.baskets < _ENOUGH or lone_share >= _NEARLY_ALL:
        return None
    dates = sum(count for label, count in commonest.items() if _DATE.match(label))
    once = int((outcome.counts == 1).sum())
    once *= 2 * once > len(outcome.counts)
    for count, what in ((dates, "is a date"), (once, "occurs nowhere else")):
        if _NEARLY_ALL * outcome.baskets <= count <= outcome.baskets / _NEARLY_ALL:
            return _Smell(
                f"about one item on each line {what}",
                "If lines start with an id or a date, name the other columns, as in "
                "--no-header --item column1 --item column2.",
            )
    return None


def _unique(outcome: Outcome) -> _Smell | None:
    once, items = int((outcome.counts == 1).sum()), len(outcome.counts)
    if not outcome.baskets or outcome.weighted or outcome.layout == "text":
        return None
    if once < max(_ENOUGH, _NEARLY_ALL * items):
        return None
    return _Smell(f"{once:,} of {items:,} items occur only once")


def _lone(outcome: Outcome, lone_share: float) -> _Smell | None:
    if outcome.baskets < _ENOUGH or lone_share < _NEARLY_ALL:
        return None
    return _Smell(f"{lone_share:.0%} of the baskets have only one item")


def _shown(label: str) -> str:
    return repr(label if len(label) <= _SHOWN_CHARACTERS else label[:_SHOWN_CHARACTERS] + "...")
