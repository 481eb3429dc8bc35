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
    terms = [x for x in categories if 2 * model.rows[number, x] > rows]
    rank, features = covariance.blocks[number][:1], len(covariance.places(terms))
    whole, left = (covariance.residual(rank, given).item() for given in ([], terms))
    if 2 * features > rows or left >= tuning.RANKS_LEFT * whole:
        return []
    # A spline of the ranks misses the gaps between prices, so the bins' own means are fitted.
    means = np.array([each.mean for each in model.counter.readings[column].fine])
    between, variance = {}, 0.0
    for (_, x), table in model.counter.answered_tables([(number, x) for x in terms]):
        bins = table.sum(axis=2)
        centred = means - (bins @ means / np.maximum(bins.sum(axis=1), 1))[:, None]
        between[x] = np.einsum("cb,cbv->v", centred, table) @ model.features[x] / bins.sum()
        variance = max(variance, (bins * centred**2).sum() / bins.sum())

    def share_left(given: Sequence[int]) -> float:
        own, places = np.concatenate([between[x] for x in given]), covariance.places(given)
        weights = np.linalg.lstsq(covariance.matrix[np.ix_(places, places)], own, rcond=1e-6)[0]
        return round(max(1 - own @ weights / variance, 0) * rows / (rows - len(places)), 9)

    if not variance or share_left(terms) > tuning.BINNING_NOISE:
        return []
    while len(terms) > 1:
        fewer = min(([x for x in terms if x != y] for y in terms), key=share_left)
        if share_left(fewer) > _LEAST_RISE * share_left(terms) + 1e-6:
            return terms
        terms = fewer
    return []
