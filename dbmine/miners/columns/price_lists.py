"""Numbers that categories all but fix, as a price list fixes a bill by the services on it."""

from collections.abc import Sequence

import numpy as np

from dbmine.miners.columns.additive_model import AdditiveModel
from dbmine.stats import tuning

# A category is on the list if the others alone would leave this many times the variance.
_LEAST_RISE = 1.1


def priced_by(
    model: AdditiveModel, number: int, column: int, categories: Sequence[int]
) -> list[int]:
    """Return the `categories` whose amounts add up to a variable `number`, if two or more do.

    `column` is its place in the table. The sum must fit its values, and roughly their ranks too,
    since a few huge values could decide the first.
    """
    covariance, rows = model.covariance, model.rows[number, number]
    own, bins = covariance.blocks[number], model.counter.readings[column].fine
    value = model.features[number].T @ [each.weight * each.mean for each in bins]
    rank = np.eye(len(own))[0]

    def share_left(given: Sequence[int], weights: np.ndarray = value) -> float:
        whole, left = (weights @ covariance.residual(own, x) @ weights for x in ([], given))
        df = rows - len(covariance.places(given))
        return round(left / whole * rows / df, 9) if whole > 0 and 2 * df > rows else 1.0

    terms = [x for x in categories if 2 * model.rows[number, x] > rows]
    if share_left(terms) > tuning.BINNING_NOISE or share_left(terms, rank) > tuning.RANKS_LEFT:
        return []
    while len(terms) > 1:
        fewer = min(([x for x in terms if x != y] for y in terms), key=share_left)
        if share_left(fewer) > _LEAST_RISE * share_left(terms) + 1e-6:
            return terms
        terms = fewer
    return []
