"""The effects in a wide table: those of the outcome's drivers, or the total effect of causes."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dbmine.counting.outcomes.outcome_counter import OutcomeCounter
from dbmine.counting.outcomes.terms import ColumnTerms
from dbmine.errors import InputError, listing
from dbmine.journal import Journal
from dbmine.miners.effects import screening
from dbmine.miners.effects.adjustment_set import AdjustmentSet, NamedGraph
from dbmine.miners.effects.contrasts import Contrast, Contrasts
from dbmine.miners.effects.effect_rows import estimate_columns
from dbmine.miners.effects.holding import Holder, Holding
from dbmine.miners.effects.leaks import find_leaks
from dbmine.miners.effects.question import EffectQuestion
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.output import effect_sentences
from dbmine.output.effect_sentences import GOOD_OVERLAP
from dbmine.output.wording import STABLE

EffectRow = dict[str, Any]
# Searches the graph of some columns, for a cause or else with the outcome as a leaf. It returns the
# graph as the data have it, and then one in which the cause comes before the outcome.
GraphSearch = Callable[[Sequence[ColumnTerms], str | None], tuple[NamedGraph, NamedGraph]]


@dataclass(frozen=True)
class ColumnEffects:
    """Finds the rows of `effects`. `columns` and `knowledge` go by the places in `question`."""

    counter: OutcomeCounter
    columns: Sequence[ColumnTerms]
    question: EffectQuestion
    knowledge: Knowledge
    # The columns of `--adjust-for`.
    contexts: Sequence[str]
    journal: Journal

    def of_drivers(self, search: GraphSearch, *, only_linked: bool) -> Iterator[EffectRow]:
        """Yield the direct effect of each column that the graph links with the outcome.

        One that the graph plainly missed is added, or with `only_linked` named in a warning.
        """
        outcome, given = self.question.place, [self.columns[x] for x in self.question.given]
        earlier = [x for i, x in enumerate(self.columns) if not self.knowledge.forbids(i, outcome)]
        candidates = self._without_leaks(earlier, [])
        graph, _ = search([*candidates, self.columns[outcome]], None)
        linked = graph.neighbours[self._outcome]
        drivers = sorted((x for x in candidates if x.name in linked), key=lambda x: x.name)
        found = screening.with_missed(self.counter, self.columns[outcome], drivers, candidates)
        if only_linked and (missed := [x.name for x in found if x not in drivers]):
            self.journal.warn(
                f"The cut-offs that you gave leave out {listing(missed)}, which would explain much "
                f"of {self._outcome!r}. No effect is adjusted for what is left out."
            )
        ranked = screening.rank_drivers(
            self.counter, drivers if only_linked else found, self.journal
        )
        for driver, importance in ranked.items():
            held = [x for x in given or ranked if x is not driver]
            has_baseline = self._place(driver) in self.question.baselines
            shown = driver if has_baseline else screening.by_telling_part(self.counter, driver)
            for row in self._rows(shown, held, "total" if given else "direct"):
                yield row | {"importance": importance}

    def of_causes(self, search: GraphSearch) -> Iterator[EffectRow]:
        """Yield the total effect of each cause, given what the user or else the graph says."""
        causes = [self.columns[x] for x in self.question.causes]
        candidates = [] if self.question.given else self._without_leaks(self.columns, causes)
        for cause in causes:
            if self.question.given:
                held = [
                    self.columns[x] for x in self.question.given if self.columns[x] is not cause
                ]
                rows = self._rows(cause, held, "total")
            else:
                rows = self._by_graph(cause, [x for x in candidates if x is not cause], search)
            if any(row["caveat"] for row in rows):
                self.journal.warn(_in_short(cause.name, rows))
            yield from rows

    @property
    def _outcome(self) -> str:
        return self.counter.outcome.name

    @cached_property
    def _holder(self) -> Holder:
        return Holder(self.counter)

    def _place(self, column: ColumnTerms) -> int:
        return [x.name for x in self.columns].index(column.name)

    def _without_leaks(
        self, columns: Sequence[ColumnTerms], causes: Sequence[ColumnTerms]
    ) -> list[ColumnTerms]:
        """Drop the outcome and its leaks. A cause, or what is known to come first, is no leak."""
        outcome = self.columns[self.question.place]
        others = [x for x in columns if x is not outcome]
        known = self._known_order(outcome)
        earlier = [x for x in others if x in causes or known.get(x.name)]
        leaks = find_leaks(self.counter, outcome, others, earlier, self.journal)
        return [x for x in others if x not in leaks]

    def _known_order(self, column: ColumnTerms) -> dict[str, bool]:
        """Say of each column whose order with `column` the user has settled if it comes first."""
        forbids, own = self.knowledge.forbids, self._place(column)
        return {
            other.name: not forbids(i, own)
            for i, other in enumerate(self.columns)
            if forbids(i, own) != forbids(own, i) or self.knowledge.leaves[i]
        }

    def _by_graph(
        self, cause: ColumnTerms, others: Sequence[ColumnTerms], search: GraphSearch
    ) -> list[EffectRow]:
        """Estimate with the set that the graph gives, and again where that is open and matters."""
        outcome = self.columns[self.question.place]
        copies = screening.find_copies(self.counter, cause, others, self.journal)
        by_name = {x.name: x for x in others if x not in copies}
        unforced, graph = search([*by_name.values(), cause, outcome], cause.name)
        later = {x: False for x, first in self._known_order(outcome).items() if not first}
        known = self._known_order(cause) | later
        chosen = AdjustmentSet.of(graph, cause.name, outcome.name, known)
        chosen = chosen.doubting(unforced.doubtful_effects(cause.name, outcome.name) - {*known})
        self.journal.note(_reasons(chosen, cause.name, outcome.name))

        def held(choice: AdjustmentSet) -> list[ColumnTerms]:
            return [by_name[name] for name in choice.columns]

        rows = self._rows(cause, held(chosen), "total")
        errors = np.array([row["error"] for row in rows])
        own = self._contrasts(cause, held(chosen)).by_regression()
        sides = known | {x: x in chosen.before for x in chosen.unsure}
        alternatives: list[tuple[list[str], bool, list[Contrast], np.ndarray]] = []
        for flipped in _flips(chosen):
            if len(flipped) > 1 and any(x[1] == sides[flipped[0]] for x in alternatives):
                continue
            changed = sides | {x: not sides[x] for x in flipped}
            other = AdjustmentSet.of(graph, cause.name, outcome.name, changed)
            contrasts = self._contrasts(cause, held(other))
            moved = contrasts.by_regression()
            if len(moved) == len(own) and (matters := ~(np.abs(moved - own) <= errors)).any():
                alternatives.append((flipped, sides[flipped[0]], contrasts.estimate(), matters))
        doubt = _doubt(unforced, cause.name, outcome.name)
        for i, row in enumerate(rows):
            ways = [
                self._alternative(cause, x, first, found[i])
                for x, first, found, matters in alternatives
                if matters[i]
            ]
            row["alternatives"] = json.dumps(ways, ensure_ascii=False) if ways else None
            caveats = [
                row["caveat"],
                doubt,
                _shared_with(copies, cause.name),
                *effect_sentences.other_ways(row),
            ]
            row["caveat"] = " ".join(filter(None, caveats)) or None
        return rows

    def _alternative(
        self, cause: ColumnTerms, columns: list[str], were_before: bool, found: Contrast
    ) -> dict[str, Any]:
        """Describe the effect if `columns` lie on the other side, and the tiers that say so."""
        tier = self.knowledge.tiers[self._place(cause)]
        own = 2 if np.isnan(tier) else int(tier)
        tiers = [f"{own + (1 if were_before else -1)}:{name}" for name in columns]
        return {
            "columns": columns,
            "if_they_come": "after" if were_before else "before",
            "tier": [f"{own}:{cause.name}", *tiers],
            **estimate_columns("effect", found.estimate),
        }

    def _contrasts(self, cause: ColumnTerms, held: Sequence[ColumnTerms]) -> Contrasts:
        baseline = self.question.baselines.get(self._place(cause))
        if baseline is not None and not self.counter.margin(cause.values)[0][baseline]:
            raise InputError(f"No row with an outcome has the --baseline of {cause.name!r}.")
        ordered = sorted(held, key=lambda column: column.name)
        return Contrasts(self._holder, cause, ordered, baseline, ", ".join(self.contexts))

    def _rows(self, cause: ColumnTerms, held: Sequence[ColumnTerms], kind: str) -> list[EffectRow]:
        """Compare each value of `cause` with its baseline, among rows alike in `held`."""
        contrasts = self._contrasts(cause, held)
        if not (found := contrasts.estimate()):
            self.journal.warn(f"{cause.name!r} has only one value in the rows with an outcome.")
        shared = {
            "outcome": self._outcome,
            "outcome_value": self.counter.outcome.value,
            "cause": cause.name,
            "kind": kind,
            "adjusted_for": [*sorted(x.name for x in held), *self.contexts],
            "importance": _spread(found),
            "step": _step(cause),
            **estimate_columns("per_unit", contrasts.slope()),
        }
        rows = []
        for each in found:
            row = vars(each) | shared | estimate_columns("effect", each.estimate)
            gap = json.dumps(each.gap_by_column, ensure_ascii=False)
            if each.estimate:
                row |= {"p": each.estimate.p, "error": each.estimate.error, "gap_by_column": gap}
            else:
                row |= {"error": np.nan, "gap_by_column": None}
            caveats = [effect_sentences.poor_overlap(row, "rows"), _of_blanks(contrasts.holding)]
            rows.append(row | {"caveat": " ".join(filter(None, caveats)) or None})
        return rows


def _step(cause: ColumnTerms) -> float | None:
    """Return the largest power of ten that is within the spread of a numeric cause's middle."""
    if cause.is_cyclic or not (bins := cause.held[0].bins):
        return None
    spread = bins[-1 - len(bins) // 3].mean - bins[len(bins) // 3].mean
    return 10.0 ** math.floor(math.log10(spread) + 1e-9) if spread > 0 else 1.0


def _spread(found: Sequence[Contrast]) -> float:
    """Return the standard deviation over the rows of their value's effect."""
    if not found:
        return 0.0
    sizes = [found[0].n_baseline, *(x.n for x in found)]
    effects = [0, *(x.estimate.value if x.estimate else 0 for x in found)]
    return float(np.sqrt(np.cov(effects, aweights=sizes, ddof=0)))


def _flips(chosen: AdjustmentSet) -> list[list[str]]:
    """List the unsure columns one by one, and then those of each side together."""
    sides = ([x for x in chosen.unsure if x in side] for side in (chosen.before, chosen.after))
    return [*([x] for x in chosen.unsure), *(side for side in sides if len(side) > 1)]


def _reasons(chosen: AdjustmentSet, cause: str, outcome: str) -> str:
    """Say what is held fixed for a cause and what is not, and why."""
    sure = [x for x in chosen.before if x not in chosen.unsure]
    reasons = {
        f"known or seen to come before {cause!r}": sure,
        "taken to come before it": [x for x in chosen.before if x in chosen.unsure],
        f"other causes of {outcome!r}": chosen.of_outcome,
    }
    parts = [f"{listing(names)} ({why})" for why, names in reasons.items() if names]
    held = "; ".join(parts) or "no column, as none that is linked with it comes first"
    text = f"The effect of {cause!r} is adjusted for {held}."
    reasons = {
        "known or seen to come after it": [x for x in chosen.after if x not in chosen.unsure],
        "taken to come after it": [x for x in chosen.after if x in chosen.unsure],
    }
    if parts := [f"{listing(names)} ({why})" for why, names in reasons.items() if names]:
        text += f" It is not adjusted for {'; '.join(parts)}."
    return f"{text} --given overrules this."


def _in_short(cause: str, rows: Sequence[EffectRow]) -> str:
    """Name the kinds of caveat that a cause's rows have."""
    least = min(map(effect_sentences.spoken_for, rows))
    ways = (way for row in rows for way in json.loads(row.get("alternatives") or "[]"))
    unsure = [*dict.fromkeys(name for way in ways for name in way["columns"])]
    kinds = {
        f"{'most' if least < 0.5 else 'some'} rows could not be compared": least < GOOD_OVERLAP,
        f"the figure depends on whether it comes before or after {listing(unsure)}": bool(unsure),
    }
    said = ", and ".join(text for text, holds in kinds.items() if holds)
    first = next(row["caveat"] for row in rows if row["caveat"])
    return f"The effect of {cause!r} has a caveat{f': {said}.' if said else f'. {first}'}"


def _of_blanks(holding: Holding) -> str | None:
    """Return a caveat if the blanks of some held columns matter."""
    if holding.answered:
        return (
            f"Rows with a blank in {listing(holding.answered)} are not compared, since a blank "
            "cannot be held fixed."
        )
    if holding.unanswered:
        return (
            f"Hardly any row has all of {listing(holding.unanswered)}, and a blank cannot be held "
            "fixed. So part of the figure may be their doing."
        )
    return None


def _shared_with(copies: Sequence[ColumnTerms], cause: str) -> str | None:
    """Return a caveat if some columns say so nearly what the cause does that none is held fixed."""
    if not copies:
        return None
    names = listing([x.name for x in copies])
    return f"The effect may be that of {names}, which cannot be told from {cause!r}."


def _doubt(graph: NamedGraph, cause: str, outcome: str) -> str | None:
    """Return a caveat if the data suggest that the link with the outcome is no effect."""
    if graph.causes(outcome, cause, STABLE):
        return f"The data suggest that {outcome!r} affects {cause!r}, and not the other way round."
    if graph.points(outcome, cause, STABLE):
        return f"{cause!r} and {outcome!r} appear to share a cause that is not in the data."
    return None
