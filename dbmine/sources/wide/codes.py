"""Whether a column of whole numbers holds codes, which name things, and not counts or measures."""

import numpy as np

from dbmine.sources.spelling.names import BASKET, name_words
from dbmine.stats.binning import Histogram


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# A name that ends so is a code's, whatever comes before.
_CODE_ENDINGS = _words(
    "id key code cd type category cat zip zipcode postcode postalcode plz fips sku upc ean gtin "
    "mcc naics sic isco icd"
)
# These end the names of codes, as in `room_no`, and of counts, as in `children_no`.
_NUMBER_ENDINGS = _words("no nr nbr num number")
_THINGS = _words(
    "store shop branch outlet site location warehouse plant region district county state province "
    "country city town department dept division team channel segment cluster group campaign "
    "product item brand manufacturer vendor supplier customer client household user account order "
    "invoice flight route carrier station terminal school hospital firm company occupation "
    "identifier individual person subject respondent patient employee family mode industry race "
    "ethnicity religion status reason color colour filiale tienda magasin"
)
# By name: the least and the greatest value that the calendar allows.
_CALENDAR = {
    **dict.fromkeys(_words("month mnth mon mo monat mes mois monthofyear"), (0, 12)),
    **dict.fromkeys(_words("weekday dow wday dayofweek wochentag"), (0, 7)),
    **dict.fromkeys(_words("quarter qtr season"), (0, 4)),
}
# With one of these, a name is that of a quantity, as `sales_per_store` and `age_month` are.
_MEASURES = _words(
    "n count cnt total sum mean avg average median min max per to by in since until last age "
    "tenure duration amount price cost value income salary wage sales revenue spend balance limit "
    "pop population size area distance weight height score rate rating rank level qty quantity "
    "units days weeks months years visits orders purchases"
)
_LEAST_CODE_DIGITS = 4


def is_code(column: str, histogram: Histogram) -> bool:
    """Return whether a column's numbers are codes, by its name or by their pattern.

    A name counts only where the values agree: codes are whole, and a month is at most 12.
    """
    words = name_words(column)
    if not histogram.whole or not words:
        return False
    if words[-1] in _CODE_ENDINGS:
        return True
    if _MEASURES.intersection(words) or (words[0] in _NUMBER_ENDINGS and len(words) > 1):
        return False
    numbered = words[-1] in _NUMBER_ENDINGS and len(words) > 1
    named = words[:-1] if numbered else words
    for name in ("".join(named[-3:]), named[-1], named[0]):
        if name in _CALENDAR:
            least, most = _CALENDAR[name]
            return bool(least <= histogram.low[0] and histogram.high[-1] <= most)
    thing = named[-1] in _THINGS or BASKET.names(column)
    if thing and (numbered or len(named) == 1 or not _looks_counted(histogram)):
        return True
    repeated = len(histogram) > 100 or histogram.weight.sum() >= 3 * len(histogram)
    return (numbered and repeated and not _looks_counted(histogram)) or _looks_assigned(histogram)


def _looks_counted(histogram: Histogram) -> bool:
    """Return whether values start at 0 or 1 and thin out towards the top, as counts do."""
    low, high, weight = histogram.low, histogram.high, histogram.weight
    top = high > high[-1] - (high[-1] - low[0]) / 4
    return bool(low[0] <= 1 and weight[top].sum() < 0.5 * weight.sum() * top.mean())


def _looks_assigned(histogram: Histogram) -> bool:
    """Return whether values look like postcodes: long, of one length, far apart and repeated.

    Prices and pay grades are like that too, but most of them end in 0, 5 or 9.
    """
    values = histogram.low
    if len(values) <= 10 or values[0] < 0 or (values < histogram.high).any():
        return False
    one_length = _LEAST_CODE_DIGITS <= len(f"{values[0]:.0f}") == len(f"{values[-1]:.0f}")
    sparse = values[-1] - values[0] > 10 * len(values)
    repeated = np.median(histogram.weight) >= 10
    return bool(one_length and sparse and repeated and np.isin(values % 10, (0, 5, 9)).mean() < 0.6)
