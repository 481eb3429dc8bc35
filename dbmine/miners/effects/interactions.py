"""Two held terms that act together, as price and quantity do, which an additive fit cannot hold."""

from dataclasses import dataclass

import numpy as np
import scipy

from dbmine.counting.outcomes.outcome_counter import OutcomeCounter
from dbmine.counting.outcomes.terms import JointTerm, Term
from dbmine.stats.least_squares import category_basis

# A term's codes are put in at most so many groups, so that a pair's tables stay small.
_GROUPS = 22
# The outcome must show an interaction with a p below this, since every pair is tried.
_LEVEL = 1e-5


@dataclass(frozen=True)
class Interaction:
    """The product of two terms, and the sum of squares that it adds to their own effects."""

    term: JointTerm
    gain: float

    @classmethod
    def of(
        cls, counter: OutcomeCounter, a: Term, b: Term, merged: dict[Term, np.ndarray]
    ) -> "Interaction | None":
        """Return any interaction that the pair's table surely shows. `merged` is a fit's."""
        (table,) = counter.pair_sums([(a, b)])
        of_a, features_a = _grouped(a, table[0].sum(axis=1), merged[a])
        of_b, features_b = _grouped(b, table[0].sum(axis=0), merged[b])
        size_a, size_b = len(features_a), len(features_b)
        cell = (of_a[:, None] * size_b + of_b).ravel()
        n, y = (np.bincount(cell, x.ravel(), size_a * size_b) for x in table)
        root = np.sqrt(n)[:, None]
        own = [np.repeat(np.eye(size_a), size_b, axis=0), np.tile(np.eye(size_b), (size_a, 1))]
        products = np.kron(features_a, features_b)
        if not products.size or not products.any():
            return None
        additive = scipy.linalg.orth(np.hstack(own) * root)
        beyond = products * root - additive @ (additive.T @ (products * root))
        scores, sizes, directions = np.linalg.svd(beyond, full_matrices=False)
        new = sizes > 1e-6 * np.linalg.norm(products * root)
        gain = float(((y / np.maximum(root[:, 0], 1)) @ scores[:, new]) ** 2 @ np.ones(new.sum()))
        variance, df = counter.yy / max(counter.n - counter.contexts, 1), int(new.sum())
        if not df or gain <= variance * scipy.special.chdtri(df, _LEVEL):
            return None
        # The last code is that of a blank, which no row has.
        basis = np.pad(products @ directions[new].T / sizes[new], ((0, 1), (0, 0)))
        name = counter.joint_sql({a: of_a * size_b, b: of_b})
        term = JointTerm("", name, [""] * len(n), {}, {}, "", parts=(a, b), basis=basis)
        return cls(term, gain - df * variance)


def _grouped(term: Term, counts: np.ndarray, merged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each code's group, and a few features by [group, feature].

    A number has itself, its normal score and that score's square. A category has dummies, and its
    rarest values share one.
    """
    counts = np.bincount(merged, counts, term.width)
    if not term.bins:
        ranks = np.argsort(np.argsort(-counts, kind="stable"))
        groups = np.minimum(ranks, _GROUPS - 1)[merged]
        return groups, category_basis(np.sort(counts)[::-1][:_GROUPS].copy())
    filled = counts[:-1]
    groups = np.arange(term.blank) * min(_GROUPS - 1, term.blank) // term.blank
    rows = np.maximum(np.bincount(groups, filled), 1)
    means = np.bincount(groups, filled * [x.mean for x in term.bins]) / rows
    score = scipy.special.ndtri((rows.cumsum() - rows / 2) / rows.sum())
    features = np.column_stack([means, score, score**2])
    features -= rows @ features / rows.sum()
    features /= np.maximum(np.sqrt(rows @ features**2 / rows.sum()), np.finfo(float).tiny)
    return np.append(groups, len(rows))[merged], np.pad(features, ((0, 1), (0, 0)))
