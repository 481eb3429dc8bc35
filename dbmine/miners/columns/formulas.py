"""Numbers that are computed from others: sums, differences, products, ratios and powers.

A product is a sum of logarithms, so one method finds both. The additive model names the numbers
that others nearly fix. A regression on their exact values then proposes a formula, and the engine
checks it on every row.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from graphlib import CycleError, TopologicalSorter

import numpy as np

from dbmine.counting.tables.exact_numbers import ExactNumbers
from dbmine.miners.columns.additive_model import AdditiveModel
from dbmine.output.wording import joined
from dbmine.stats import tuning

# A formula is looked for among so many numbers at a time.
_MOST_NUMBERS = 24
# A formula holds if this share of the rows miss it by at most this share of the usual spread.
_LEAST_FITTING, _TOLERANCE = 0.95, 0.05
# The rows that miss may leave this share of the variance in the regression that proposes it.
_MOST_LEFT = 0.15
# It is written as exact if it leaves no more than this share of the variance, as rounding does.
_ROUNDING = 1e-7
# Fewer rows than this for each number can fit by chance.
_ROWS_FOR_NUMBER = 5


@dataclass(frozen=True)
class Formula:
    """A number as `constant` + Σ weight · term. In a `product` that holds of their logarithms."""

    # By variable, its weight.
    terms: dict[int, float]
    constant: float = 0.0
    product: bool = False
    is_exact: bool = False
    # Whether the terms are categories, each of whose values has an amount in place of a weight.
    is_price_list: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether it has several terms, and is exact or has whole weights.

        With one term it is a copy or a near copy, and any other is only a good regression.
        """
        whole = all(weight.is_integer() for weight in self.terms.values())
        return len(self.terms) > 1 and (self.is_exact or whole)

    def written(self, named: Callable[[int], str]) -> str:
        """Return the formula's right-hand side, such as `'price' × 'units'`."""
        if self.is_price_list:
            return f"a sum of fixed amounts for {joined([*map(named, self.terms)])}"
        plus, minus = (" × ", " / ") if self.product else (" + ", " − ")
        constant = np.exp(self.constant) if self.product else self.constant
        text = ""
        for term, weight in sorted(self.terms.items(), key=lambda x: (x[1] < 0, x[0])):
            name, size = named(term), f"{abs(weight):.4g}"
            if size != "1":
                name = f"{name}^{size}" if self.product else f"{size} × {name}"
            text += (minus if weight < 0 else plus) + name
        if self.constant or text.startswith(minus):
            return f"{constant:.6g}{text}"
        return text.removeprefix(plus)


@dataclass(frozen=True, eq=False)
class _Solution:
    """An identity, solved for one of its numbers."""

    result: int
    formula: Formula
    # The determinant of the terms' correlations, which is 1 if they are independent.
    volume: float


def find_formulas(
    model: AdditiveModel,
    numbers: Mapping[int, int],
    exact: ExactNumbers,
    forbids: Callable[[int, int], object],
) -> dict[int, Formula]:
    """Return the formula of each computed variable. `numbers` has the candidates' table columns.

    A formula can be solved for any of its numbers. It is solved for the one that leaves the others
    least dependent, which is the total of a sum, unless the user's knowledge `forbids` that. Where
    two formulas want the same number, the one whose terms are less dependent gets it.
    """
    holds = cache(lambda x: x.formula.is_plain and _holds(x.formula, x.result, numbers, exact))

    def allowed(solution: _Solution) -> bool:
        return not any(forbids(x, solution.result) for x in solution.formula.terms)

    found: dict[int, Formula] = {}
    identities = _identities(model, numbers, exact, allowed, holds)
    for solutions in sorted(identities, key=lambda each: -each[0].volume):
        free = (x for x in solutions if x.result not in found)
        best = next((x for x in free if _acyclic(found | {x.result: x.formula})), None)
        if best and holds(best):
            found[best.result] = best.formula
    return found


def _identities(
    model: AdditiveModel,
    numbers: Mapping[int, int],
    exact: ExactNumbers,
    allowed: Callable[[_Solution], bool],
    holds: Callable[[_Solution], bool],
) -> Iterator[list[_Solution]]:
    """Yield the `allowed` solutions of each identity that `holds`, the best first.

    One number of each is then left out, so that the next identity is a new one.
    """
    suspects = [x for x in numbers if _share_left(model, x, [*numbers]) < tuning.SUSPECT_SHARE_LEFT]
    for logs in (False, True):
        solved: set[int] = set()
        moments: dict[tuple[int, ...], tuple[int, np.ndarray, np.ndarray]] = {}
        for suspect in suspects:
            if suspect in solved:
                continue
            pool = _pool(
                model, suspect, [x for x in numbers if x not in solved], logs, exact, numbers
            )
            if pool not in moments:
                moments[pool] = exact.moments([numbers[x] for x in pool], logs=logs)
            rows, means, covariance = moments[pool]
            if rows < _ROWS_FOR_NUMBER * len(pool):
                continue
            used = _fewest_numbers(covariance, pool.index(suspect))
            part, members = covariance[np.ix_(used, used)], [pool[i] for i in used]
            solutions = [*filter(allowed, _solutions(part, means[used], members, logs))]
            if solutions and holds(solutions[0]):
                solved.add(solutions[0].result)
                yield solutions


def _share_left(model: AdditiveModel, number: int, others: Sequence[int]) -> float:
    """Return the share of a number's variance that the straight effects of the others leave."""
    firsts = [model.covariance.blocks[x][0] for x in others if x != number]
    own, matrix = model.covariance.blocks[number][0], model.covariance.matrix
    between = matrix[firsts, own]
    explained = between @ np.linalg.solve(
        matrix[np.ix_(firsts, firsts)] + 1e-6 * np.eye(len(firsts)), between
    )
    return float(1 - explained / max(matrix[own, own], 1e-9))


def _pool(
    model: AdditiveModel,
    suspect: int,
    others: Sequence[int],
    logs: bool,
    exact: ExactNumbers,
    numbers: Mapping[int, int],
) -> tuple[int, ...]:
    """Choose the numbers among which to look for a suspect's formula, itself included."""
    answered = model.rows[suspect, suspect]
    near = [x for x in others if x != suspect and 2 * model.rows[suspect, x] >= answered]
    if logs:
        # A number that is mostly zero would leave no rows to fit.
        near = [x for x in near if exact.quantile(numbers[x], 0.5)]
    if len(near) >= _MOST_NUMBERS:
        firsts = [model.covariance.blocks[x][0] for x in (suspect, *near)]
        matrix = model.covariance.matrix[np.ix_(firsts, firsts)]
        precision = np.linalg.inv(matrix + tuning.BINNING_NOISE * np.eye(len(firsts)))
        partial = np.abs(precision[0, 1:]) / np.sqrt(precision.diagonal()[1:])
        near = [near[i] for i in np.argsort(-partial, kind="stable")[: _MOST_NUMBERS - 1]]
    return tuple(sorted([suspect, *near]))


def _fewest_numbers(covariance: np.ndarray, suspect: int) -> list[int]:
    """Return the places of the suspect and of the fewest others that fix it, or none if none do."""
    spread = np.sqrt(np.maximum(covariance.diagonal(), 0))
    terms = [i for i in np.flatnonzero(spread).tolist() if i != suspect]
    if not spread[suspect]:
        return []
    correlation = (
        covariance / np.where(spread > 0, spread, 1) / np.where(spread > 0, spread, 1)[:, None]
    )

    def left(terms: Sequence[int]) -> float:
        between, ridge = correlation[terms, suspect], 1e-11 * np.eye(len(terms))
        return float(
            1 - between @ np.linalg.solve(correlation[np.ix_(terms, terms)] + ridge, between)
        )

    least = left(terms)
    if not least < _MOST_LEFT:
        return []
    # A term goes only if the fit is as good without it, so a small fee in an exact sum stays.
    while len(terms) > 1:
        fewer = min(([x for x in terms if x != y] for y in terms), key=lambda x: round(left(x), 9))
        if left(fewer) > 2 * least + 1e-8:
            break
        terms = fewer
    return sorted([suspect, *terms])


def _solutions(
    covariance: np.ndarray, means: np.ndarray, members: Sequence[int], logs: bool
) -> list[_Solution]:
    """Solve an identity for each of its `members`, first for that with the least dependent rest."""
    spread, found = np.sqrt(covariance.diagonal()), []
    correlation = covariance / np.outer(spread, spread)
    for place in reversed(range(len(members))):
        volume = np.linalg.det(np.delete(np.delete(correlation, place, 0), place, 1))
        if volume > 0:
            formula = _solved(covariance, means, members, place, logs)
            found.append(_Solution(members[place], formula, float(volume)))
    return sorted(found, key=lambda each: -each.volume)


def _solved(
    covariance: np.ndarray, means: np.ndarray, members: Sequence[int], result: int, logs: bool
) -> Formula:
    """Regress the number at the place `result` on the others, and round off what is only noise."""
    terms = [i for i in range(len(members)) if i != result]
    fitted = np.linalg.solve(covariance[np.ix_(terms, terms)], covariance[terms, result])
    left = max(1 - fitted @ covariance[terms, result] / covariance[result, result], 0)
    whole, noise = np.rint(fitted), max(np.sqrt(left) / 4, 1e-3)
    weights = np.where(np.abs(fitted - whole) < noise * np.abs(whole), whole, fitted)
    constant = float(means[result] - weights @ means[terms])
    slight = abs(constant) < noise * np.sqrt(covariance[result, result])
    by_term = {members[i]: float(weight) for i, weight in zip(terms, weights, strict=True)}
    return Formula(by_term, 0.0 if slight else constant, logs, bool(left < _ROUNDING))


def _holds(formula: Formula, result: int, numbers: Mapping[int, int], exact: ExactNumbers) -> bool:
    """Check a formula on all rows. A few huge rows can make a regression look perfect."""
    low, high = (exact.quantile(numbers[result], share) for share in (0.05, 0.95))
    spread = high - low
    if formula.product:
        spread = math.log(high / low) if low > 0 else 1.0
    columns = [numbers[x] for x in (result, *formula.terms)]
    weights = [1, *(-weight for weight in formula.terms.values())]
    allowed = _TOLERANCE * spread
    fitting = exact.share_fitting(columns, weights, formula.constant, allowed, logs=formula.product)
    return fitting >= _LEAST_FITTING


def _acyclic(formulas: Mapping[int, Formula]) -> bool:
    try:
        TopologicalSorter({x: each.terms for x, each in formulas.items()}).prepare()
    except CycleError:
        return False
    return True
