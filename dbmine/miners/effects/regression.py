"""The additive regression of the outcome on some terms, from the counter's tables of pairs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dbmine.counting.outcomes.outcome_counter import OutcomeCounter
from dbmine.counting.outcomes.terms import JointTerm, Term
from dbmine.sources.spelling.absences import says_absent
from dbmine.stats.least_squares import AdditiveFit, category_basis, curve_basis


@dataclass(frozen=True)
class Regression:
    """A fit, with the codes of its terms that only say that their column does not apply."""

    fit: AdditiveFit[Term]
    # By term, for each code the one that it counts as: itself, unless it does not apply.
    merged: dict[Term, np.ndarray]

    @classmethod
    def of(
        cls, counter: OutcomeCounter, held: Sequence[Term], cause: Mapping[Term, np.ndarray]
    ) -> "Regression":
        """Fit a curve for each `held` term, beside any `cause`, which is given with its basis."""
        terms = [*cause, *held]
        products, with_y = counter.moments(terms)
        merged, bases = _merge_inapplicable(counter, terms), dict(cause)
        for term in held:
            counts = np.bincount(merged[term], counter.margin(term)[0], term.width)
            bases[term] = basis_of(term, counts)[merged[term]]
        fit = AdditiveFit(bases, products, with_y, counter.yy, counter.n - counter.contexts)
        return cls(fit, merged)


def basis_of(term: Term, counts: np.ndarray) -> np.ndarray:
    """Return a term's features by [code, feature]: a curve's for a number, and else dummies."""
    if isinstance(term, JointTerm):
        return term.basis
    if not term.bins:
        return category_basis(counts)
    low, high, means = np.array([(x.low, x.high, x.mean) for x in term.bins]).T
    return curve_basis(counts, means, low == high)


def _merge_inapplicable(counter: OutcomeCounter, terms: Sequence[Term]) -> dict[Term, np.ndarray]:
    """Find the values that only repeat another column's, as `No internet service` does.

    Held fixed as it stands, such a value would leave the other column's value without like rows.
    So it counts as its own column's commonest other value. Of values that mark the same rows, the
    original is a flag's, or else that whose label is no blank, is its own, and is shortest.

    A repeat whose label is no absence may bear on the outcome itself, so it stays, and its rows
    cannot be compared.
    """
    own = [term for term in terms if not isinstance(term, JointTerm)]
    pairs = [(a, b) for a, b in combinations(own, 2) if a.column != b.column]
    same: dict[tuple[Term, int], list[tuple[Term, int]]] = {}
    for (a, b), table in zip(pairs, counter.counts(pairs), strict=True):
        whole = (table == table.sum(axis=1, keepdims=True)) & (table == table.sum(axis=0))
        for i, j in np.argwhere(whole & (table > 1)).tolist():
            same.setdefault((a, i), [(a, i)]).append((b, j))
            same.setdefault((b, j), [(b, j)]).append((a, i))
    merged = {term: np.arange(term.width) for term in terms}
    for (term, code), alike in same.items():
        labels = [(*x.labels, "")[i] for x, i in alike]
        values = [np.count_nonzero(counter.margin(x)[0]) for x, _ in alike]
        ranks = [
            (count > 2, not label, labels.count(label), len(label), x.column)
            for count, label, (x, _) in zip(values, labels, alike, strict=True)
        ]
        rest = counter.margin(term)[0] * [(term, i) not in same for i in range(term.width)]
        is_absence = says_absent(labels[0], labels[1:])
        if is_absence and ranks[0] != min(ranks) and np.count_nonzero(rest) > 1:
            merged[term][code] = rest.argmax()
    return merged
