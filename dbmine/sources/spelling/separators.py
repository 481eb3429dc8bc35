"""Finds out whether labels are really several items, joined by a separator."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

# Longer ones first, so that `||` is not taken for `|`.
_PLAIN = ("\n", "\t", "||", "|", ";", ",")
# Ordinary labels are full of these.
_DOUBTFUL = (" + ", " & ", " and ", " / ", " - ", "+", "/", ":", " ")
SPELLED = {"tab": "\t", "space": " ", "newline": "\n"}
_LEAST_SHARE = 0.1
_ASIDE = re.compile(r"(?<=.)[(（][^()（）]*[)）]")
# As pandas and R write a bin, such as `(0, 30]`. Its comma joins no items.
INTERVAL = re.compile(
    r"[\[(][-+\w.: ]*\d[-+\w.: ]*(,[-+\w.: ]*)?[\])]|[\[(]-inf,[-+\w. ]*[\])]", re.ASCII
)


@dataclass(frozen=True)
class Separator:
    """A text that many labels hold, and that may therefore join several items."""

    text: str
    # The share of its later parts that also lead a label or stand alone. The parts of `tea, jam`
    # change places; those of `Smith, John` or `cheese, cheddar` do not.
    mixing: float

    @classmethod
    def among(cls, labels: Iterable[str], text: str) -> "Separator":
        """Return `text` as a separator of these labels."""
        return cls(text, _mixing(labels, text))

    @property
    def is_plain(self) -> bool:
        """Whether the separator is a sign that single labels seldom hold, such as `;`."""
        return self.text in _PLAIN

    @property
    def mixes(self) -> bool:
        """Whether the labels' parts change places, as the items of a basket do."""
        return self.mixing >= 0.5

    @property
    def is_sure(self) -> bool:
        """Whether the labels alone show that the separator joins items."""
        return self.is_plain and self.mixes

    @property
    def typed(self) -> str:
        """The separator as it is typed after `--split` or `--delimiter`, such as `tab`."""
        return next((name for name, text in SPELLED.items() if text == self.text), self.text)


def named_separator(typed: str) -> str:
    """Return the text that a value of `--split` stands for, such as a tab for `tab`."""
    return SPELLED.get(typed, typed.replace("\\t", "\t").replace("\\n", "\n"))


def find_separator(counts: Mapping[str, int]) -> Separator | None:
    """Return the likeliest separator in the labels, given with their counts, or None."""
    if all(map(INTERVAL.fullmatch, counts)):
        return None
    # `--split` does not cut inside parentheses.
    outside: Counter[str] = Counter()
    for label, count in counts.items():
        outside[_ASIDE.sub("()", label)] += count
    counts = outside
    least = max(1, _LEAST_SHARE * sum(counts.values()))
    found = [
        Separator.among(counts, text)
        for text in (*_PLAIN, *_DOUBTFUL)
        if sum(count for label, count in counts.items() if text in label) >= least
    ]
    likely = [each for each in found if each.is_plain or each.mixes]
    return max(likely, key=lambda x: (x.mixes, x.is_plain, x.mixing), default=None)


def _mixing(labels: Iterable[str], separator: str) -> float:
    parted = [[*filter(None, map(str.strip, label.split(separator)))] for label in labels]
    # Digits around one comma are a number with decimals.
    if all(len(parts) < 3 and all(map(str.isdecimal, parts)) for parts in parted):
        return 0.0
    leading = {parts[0] for parts in parted if parts}
    later = [part for parts in parted for part in parts[1:]]
    return sum(part in leading for part in later) / max(1, len(later))
