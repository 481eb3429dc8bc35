"""How to hold some columns fixed beside a cause: on which rows, and with which terms.

Two things leave part of a common cause's work to the cause: rows in which it is blank, and a
product of two columns. Mending either costs precision, so it is done where the effect would move.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from dbmine.counting.outcomes.outcome_counter import OutcomeCounter
from dbmine.counting.outcomes.terms import JointTerm, Term
from dbmine.miners.effects.interactions import Interaction
from dbmine.miners.effects.regression import Regression
from dbmine.stats.least_squares import UNIDENTIFIED, AdditiveFit, category_basis

# In standard errors. With this much bias, a 95% interval still holds the truth 94 times in 100.
_SLIGHT_BIAS = 1 / 3
# Blanks are not left out if under this share of the rows would remain, or under so many.
_LEAST_SHARE, _LEAST_ROWS = 0.01, 100
# So many of the strongest interactions are tried, and one is kept if it moves an effect so many
# standard errors.
_MOST_INTERACTIONS, _CLEAR_MOVE = 3, 1.0


@dataclass(frozen=True)
class Holding:
    """The regression of the outcome on a `cause` and some `held` terms, on the counter's rows."""

    counter: OutcomeCounter
    cause: Term
    held: list[Term]
    regression: Regression
    # The fit without any interactions, in which each column has a part of its own.
    additive: AdditiveFit[Term]
    # The columns whose blanks are left out of the counter, and those whose blanks should have been.
    answered: Sequence[str] = ()
    unanswered: Sequence[str] = ()

    @classmethod
    def of(cls, counter: OutcomeCounter, cause: Term, held: list[Term]) -> "Holding":
        """Fit the regression, in which a blank is a value like any other."""
        basis = category_basis(counter.margin(cause)[0])
        regression = Regression.of(counter, held, {cause: basis})
        return cls(counter, cause, held, regression, regression.fit)

    @property
    def own(self) -> list[Term]:
        """The held terms that are a single column's."""
        return [term for term in self.held if not isinstance(term, JointTerm)]

    def in_errors(self, curve: np.ndarray) -> float:
        """Return the largest gap of a `curve` over the cause's codes from its commonest code.

        It is in standard errors of the effect between the same two codes.
        """
        fit, n = self.regression.fit, self.counter.margin(self.cause)[0]
        base, codes, gaps = n[:-1].argmax(), np.eye(len(n)), [0.0]
        for code in np.flatnonzero(n[:-1]):
            variance = fit.contrast_variance(self.cause, codes[code] - codes[base])
            if 0 < variance < UNIDENTIFIED * (1 / n[code] + 1 / n[base]):
                error = np.sqrt(variance * max(fit.rss, 1e-9 * self.counter.yy) / fit.df)
                gaps.append(abs(curve[code] - curve[base]) / error)
        return float(np.nanmax(gaps))

    def hidden_by_blanks(self, term: Term) -> float:
        """Return about how many standard errors of bias the blanks of a held term leave.

        Its blank rows are taken to differ between the sides as its other rows do. A blank that
        another term's values decide says that the column does not apply, and hides nothing.
        """
        counter, fit = self.counter, self.regression.fit
        others = [x for x in self.own if x.column != term.column]
        if not (blanks := counter.margin(term)[0][-1]):
            return 0.0
        tables = counter.counts([(x, term) for x in (self.cause, *others)])
        for table in tables:
            if not table[-1, -1] and not (table[:, -1] * table[:, :-1].sum(axis=1)).any():
                return 0.0
        answered = tables[0][:, :-1]
        rows = np.where(answered.any(axis=1), answered.sum(axis=1), np.nan)
        expected = answered @ fit.curve(term)[:-1]
        for joint in self.held:
            if isinstance(joint, JointTerm) and term in joint.parts:
                expected += counter.counts([(self.cause, joint)])[0] @ fit.curve(joint)
        return self.in_errors(expected / rows) * blanks / counter.n


@dataclass
class Holder:
    """Finds the `Holding` for one cause after another, and keeps what they can share."""

    counter: OutcomeCounter
    _answering: dict[frozenset[Term], OutcomeCounter] = field(default_factory=dict)
    _interactions: dict[tuple[object, ...], Interaction | None] = field(default_factory=dict)

    def hold(self, cause: Term, held: list[Term]) -> Holding:
        """Return a holding without the blanks, and with the interactions, that matter."""
        return self._without_blanks(self._with_interactions(Holding.of(self.counter, cause, held)))

    def _without_blanks(self, holding: Holding) -> Holding:
        """Leave out the blanks of the terms that hide most, until the rest hide little in all."""
        hidden = {x: round(holding.hidden_by_blanks(x), 6) for x in holding.own}
        terms = sorted(hidden, key=hidden.__getitem__)
        terms = terms[np.searchsorted(np.cumsum([hidden[x] for x in terms]), _SLIGHT_BIAS) :]
        if not terms:
            return holding
        if (key := frozenset(terms)) not in self._answering:
            self._answering[key] = self.counter.answering(terms)
        counter, columns = self._answering[key], sorted({x.column for x in terms})
        if counter.n < max(_LEAST_SHARE * self.counter.n, _LEAST_ROWS) or not counter.yy:
            return replace(holding, unanswered=columns)
        kept = self._with_interactions(Holding.of(counter, holding.cause, holding.own))
        return replace(kept, answered=columns)

    def _with_interactions(self, holding: Holding) -> Holding:
        counter, cause, merged = holding.counter, holding.cause, holding.regression.merged
        found = []
        for a, b in combinations(holding.held, 2):
            key = (counter, a, b, merged[a].tobytes(), merged[b].tobytes())
            if key not in self._interactions:
                self._interactions[key] = Interaction.of(counter, a, b, merged)
            found.append(self._interactions[key])
        strongest = sorted(filter(None, found), key=lambda x: -round(x.gain / counter.yy, 9))
        for each in strongest[:_MOST_INTERACTIONS]:
            tried = Holding.of(counter, cause, [*holding.held, each.term])
            before, after = (x.regression.fit.curve(cause) for x in (holding, tried))
            if tried.in_errors(after - before) > _CLEAR_MOVE:
                holding = replace(tried, additive=holding.additive)
        return holding
