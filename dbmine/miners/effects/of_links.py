"""The figure behind a link between columns: the column `like_for_like`.

It is the cause's curve in an additive regression of the effect on all its causes. That takes only
tables of pairs, which one batch counts for the whole graph. A number is read from its fine bins.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from dbmine.counting.tables.column_counter import MOST_CELLS
from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.miners.effects.adjustment_set import NamedGraph
from dbmine.output.effect_sentences import LikeForLike
from dbmine.output.rows import Rows
from dbmine.stats.binning import capped_means
from dbmine.stats.least_squares import UNIDENTIFIED, AdditiveFit, category_basis, curve_basis

Columns = tuple[int, ...]
# A value of one of the table's columns: the column's number, and the value's place in it.
Value = tuple[int, int]

# A fit takes the cube of its codes in time, so a link with more keeps only its plain figure.
_MOST_CODES = 3000
# In standard errors, beyond what the best of a graph's many contrasts reaches by chance.
_CLEAR_Z = 4.0


@dataclass(frozen=True)
class _Model:
    """The regression for one link, with each column by its number in the counter."""

    # The cause as its values are shown, and as it is fitted: a number by its fine bins.
    shown: int
    cause: int
    effect: int
    held: Columns
    held_names: list[str]
    # The codes of the effect that count, unless all do.
    answers: Columns | None
    is_one_way: bool

    @property
    def terms(self) -> Columns:
        return (self.effect, self.cause, *self.held)

    def table_of(self, *columns: int) -> Columns:
        """Return the table to count for some columns, if only the rows with `answers` are kept."""
        return tuple(sorted({*columns, *[self.effect] * (self.answers is not None)}))


@dataclass(frozen=True)
class _Means:
    """The effect's means by [shown value of the cause, target], adjusted and plain."""

    n: np.ndarray
    adjusted: np.ndarray
    plain: np.ndarray
    # The variance of each target, and that of a contrast of the cause's values for unit noise.
    variances: np.ndarray
    fit: AdditiveFit[int]
    cause: int
    # By [shown value, fitted code], the share of the value's rows that have the code.
    shares: np.ndarray

    def contrast_variance(self, sides: np.ndarray) -> float:
        """Return the variance of a difference of two mixes of values; infinite if it is unknown."""
        step = sides[0] - sides[1]
        variance = self.fit.contrast_variance(self.cause, step @ self.shares)
        plain = (step**2 / np.maximum(self.n, 1)).sum()
        return variance if 0 < variance < UNIDENTIFIED * plain else np.inf

    def figures(self, sides: np.ndarray, target: int, *, is_share: bool) -> list[float] | None:
        """Return the adjusted and then the plain means of two mixes of the cause's values."""
        if np.isinf(self.contrast_variance(sides)):
            return None
        means = sides @ self.adjusted[:, target]
        if is_share:
            # A line knows no bounds. The pair is moved inside them, which keeps its difference.
            means = np.clip(means - min(means.min(), 0) - max(means.max() - 1, 0), 0, 1)
        return np.r_[means, sides @ self.plain[:, target]].round(12).tolist()


def with_like_for_like(links: Rows, graph: ColumnGraph, contexts: Sequence[str]) -> Rows:
    """Return the table `links` of `graph` with the figure of each one-way link.

    It compares the cause's baseline with the value whose difference is clearest. Any other link
    gets one, from a to b, only if its plain figure is the wrong way round. `contexts` are the
    columns of `--adjust-for`.
    """
    regressions = _Regressions(graph)
    place = {name: i for i, name in enumerate(graph.counter.own_names)}
    models: list[_Model | None] = []
    for row in links.table().select(["a", "b", "direction", "kind"]).to_pylist():
        a, b = (place[row[end]] for end in ("ba" if row["direction"] == "b->a" else "ab"))
        wanted = row["kind"] == "link" and (regressions.is_one_way(a, b) or regressions.held(a, b))
        models.append(regressions.model(a, b, of_values=False) if wanted else None)
    regressions.count([*filter(None, models)])
    found = (model and regressions.clearest(model, contexts) for model in models)
    return links.with_column("like_for_like", [x.to_json() if x else None for x in found])


def of_value_arrows(
    graph: ColumnGraph, contexts: Sequence[str], arrows: Sequence[tuple[Value, Value]]
) -> list[str | None]:
    """Return `like_for_like` for arrows between values. A cause is set against its other values."""
    regressions = _Regressions(graph)
    one_way = (x for x in {(a, b) for (a, _), (b, _) in arrows} if regressions.is_one_way(*x))
    models = {x: model for x in sorted(one_way) if (model := regressions.model(*x, of_values=True))}
    regressions.count(models.values())
    fitted = {ends: regressions.means(model) for ends, model in models.items()}
    found: list[str | None] = []
    for (a, value), (b, target) in arrows:
        figures = None
        if (means := fitted.get((a, b))) and 0 < means.n[value] < means.n.sum():
            own = np.arange(len(means.n)) == value
            sides = np.array([own, means.n * ~own / means.n[~own].sum()])
            figures = means.figures(sides, target, is_share=True)
        names = [*models[a, b].held_names, *contexts] if figures else []
        found.append(LikeForLike.of_means(figures, names).to_json() if figures else None)
    return found


class _Regressions:
    """Chooses the model of each link of a graph, counts their tables together, and fits them."""

    def __init__(self, graph: ColumnGraph) -> None:
        self._graph, self._named, self._counter = graph, NamedGraph.of(graph), graph.counter
        self._names = graph.counter.own_names
        self._column_of = {x: own[0] for x, own in graph.variables.made_of.items()}
        # A number whose zero does not apply has a recoded variable beside its own fine bins.
        self._column_of |= {x: y for y, own in graph.counter.parts.items() for x in own.values()}
        self._identities = {frozenset(x) for x, y in graph.sources.items() if y.kind == "identity"}
        self._pooled: dict[Columns, np.ndarray] = {}
        self._by_context: dict[Columns, np.ndarray] = {}

    def is_one_way(self, a: int, b: int) -> bool:
        """Say whether the link of two columns points from a to b, and not back."""
        return self._named.causes(self._names[a], self._names[b])

    def held(self, a: int, b: int) -> list[int]:
        """List the columns to hold fixed: the causes of b, if a is one.

        Otherwise they are those that are linked with both, and not seen to be an effect of either.
        """
        graph, ends = self._named, (self._names[a], self._names[b])
        if self.is_one_way(a, b):
            names = graph.causes_of(ends[1])
        else:
            shared = sorted(graph.neighbours[ends[0]] & graph.neighbours[ends[1]])
            names = [x for x in shared if not any(graph.causes(end, x) for end in ends)]
        variables = self._graph.variables
        return [
            x
            for x in map(self._names.index, names)
            if self._identities.isdisjoint([frozenset((x, a)), frozenset((x, b))])
            and a not in variables.members(variables.of_column(x))
        ]

    def model(self, a: int, b: int, *, of_values: bool) -> _Model | None:
        """Return the model of a → b, or None if it is too large.

        With `of_values`, it is about the values or ranges of both. Otherwise a number's mean is
        taken, and a date is compared by the part of its calendar that carries the link.
        """
        counter, variables = self._counter, self._graph.variables
        edge = self._graph.source_of(a, b).edges[0]
        shown, cause = a, min(counter.parts_of(a).values())
        part = next((x for x in edge if x in variables.all_of(a)), a)
        if not of_values and variables.calendar.get(part, "trend") != "trend":
            shown = cause = part
        # The mean of a date or time would be in days, so its ranges are shown.
        by_ranges = of_values or counter.readings[b].scale != "number"
        effect = b if by_ranges else counter.parts_of(b).get("value", b)
        others = self.held(a, b)
        if a in variables.inapplicable:
            others = sorted({*others, variables.inapplicable[a].decider} - {b})
        held = {x for column in (a, *others) for x in variables.all_of(column)}
        held -= {cause} if a in counter.parts else {*variables.all_of(a)}
        codes = self._codes(effect)
        answers = codes if len(codes) * counter.contexts < counter.size((effect,)) else None
        names = sorted(self._names[x] for x in others)
        is_one_way = self.is_one_way(a, b)
        model = _Model(shown, cause, effect, tuple(sorted(held)), names, answers, is_one_way)
        sizes = [counter.size(x) // counter.contexts for x in _pairs(model)]
        sizes += [counter.size(model.table_of(x)) for x in model.terms]
        width = sum(len(counter.values[x]) for x in model.terms)
        return model if max(sizes) <= MOST_CELLS and width <= _MOST_CODES else None

    def count(self, models: Collection[_Model]) -> None:
        """Count all the tables that `models` need."""
        pairs = dict.fromkeys(table for model in models for table in _pairs(model))
        with self._counter.counting():
            self._pooled = dict(self._counter.pooled().tables([*pairs]))
            self._by_context = self._pooled
            if self._counter.contexts > 1:
                margins = dict.fromkeys(x.table_of(term) for x in models for term in x.terms)
                self._by_context = dict(self._counter.tables([*margins]))

    def means(self, model: _Model) -> _Means | None:
        """Fit a model; None if the cause has under two values among the rows that count."""
        margins = {x: _summed(self._by_context, model, x) for x in model.terms}
        sizes = np.maximum(margins[model.effect].sum(axis=1, keepdims=True), 1)
        products = {
            (x, y): _summed(self._pooled, model, x, y)[0] - margins[x].T @ (margins[y] / sizes)
            for x, y in combinations_with_replacement(model.terms, 2)
        }
        codes = _summed(self._pooled, model, model.shown, model.cause)[0]
        codes[np.setdiff1d(np.arange(len(codes)), self._codes(model.shown))] = 0
        n, counts = codes.sum(axis=1), margins[model.effect].sum(axis=0)
        if np.count_nonzero(n) < 2:
            return None
        bases = {x: self._basis(x, margins[x].sum(axis=0)) for x in model.terms[1:]}
        bases = {model.effect: np.empty((len(counts), 0))} | bases
        no_y = {x: np.zeros(len(basis)) for x, basis in bases.items()}
        fit = AdditiveFit(bases, products, no_y, 0, n.sum())
        targets = np.eye(len(counts))
        if model.effect in self._counter.numbers:
            targets = np.resize(self._bin_means(model.effect), len(counts))[:, None]
        curves, _ = fit.predict(model.effect, targets, [*model.terms[1:]])
        each = 1 / np.maximum(n, 1)[:, None]
        plain = _summed(self._pooled, model, model.shown, model.effect)[0] @ targets * each
        adjusted = codes * each @ curves[model.cause]
        adjusted += n @ (plain - adjusted) / n.sum()
        variances = counts @ (targets - counts @ targets / counts.sum()) ** 2
        return _Means(n, adjusted, plain, variances, fit, model.cause, codes * each)

    def clearest(self, model: _Model, contexts: Sequence[str]) -> LikeForLike | None:
        """Return the figure for the value of the cause, and of the effect, that stands out most."""
        if not (means := self.means(model)):
            return None
        counter, occurring = self._counter, np.flatnonzero(means.n)
        causes, effects = counter.values[model.shown], counter.values[model.effect]
        baseline = int(occurring[0] if model.shown in counter.parts else means.n.argmax())
        baseline = 1 if causes == ["yes", "no"] else baseline
        is_number = model.effect in counter.numbers
        targets = [0] if is_number else [*self._codes(model.effect)]
        answers = [effects[x].lower() for x in targets]
        if sorted(answers) == ["no", "yes"]:
            targets = [targets[answers.index("yes")]]
        places = np.eye(len(means.n))
        best: list[tuple[float, bool, int, int]] = []
        for value in occurring[occurring != baseline].tolist():
            sides = places[[value, baseline]]
            change = (sides[0] - sides[1]) @ means.adjusted[:, targets]
            noise = means.contrast_variance(sides) * np.maximum(means.variances[targets], 1e-300)
            # Rounded, so that of two values that mirror each other the one that rises is named.
            scores = (np.abs(change) / np.sqrt(noise)).round(9)
            best += zip(scores, change > 0, [value] * len(targets), targets, strict=True)
        best.sort(reverse=True)
        # A link without a direction is only worth a figure if a clear one turns round.
        least = max(best[0][0] / 2, _CLEAR_Z / np.sqrt(means.n.sum()))
        names = [*model.held_names, *contexts]
        for *_, value, target in (
            best[:1] if model.is_one_way else (x for x in best if x[0] > least)
        ):
            if figures := means.figures(places[[value, baseline]], target, is_share=not is_number):
                labels = causes[value], causes[baseline], None if is_number else effects[target]
                are_flags = causes == effects == ["yes", "no"]
                found = LikeForLike.of_means(figures, names, *() if are_flags else labels)
                if model.is_one_way or found.turns_round:
                    return found
        return None

    def _codes(self, column: int) -> Columns:
        """Return a column's codes, less its blank and any value that says it does not apply."""
        skipped = self._graph.variables.inapplicable.get(column)
        codes = range(len(self._counter.values[column]))
        return tuple(x for x in codes if not (skipped and x == skipped.value))

    def _bin_means(self, column: int) -> np.ndarray:
        return capped_means(self._counter.readings[self._column_of[column]].fine)

    def _basis(self, column: int, counts: np.ndarray) -> np.ndarray:
        if column not in self._counter.numbers:
            return category_basis(counts)
        bins = self._counter.readings[self._column_of[column]].fine
        tied = np.array([x.low == x.high for x in bins])
        with_blank = np.append(counts, 0)[: len(bins) + 1]
        return curve_basis(with_blank, self._bin_means(column), tied)[: len(counts)]


def _pairs(model: _Model) -> list[Columns]:
    """List the tables, pooled over the contexts, that a model is fitted from."""
    pairs = [*combinations_with_replacement(model.terms, 2)]
    pairs += [(model.shown, model.cause), (model.shown, model.effect)]
    return [model.table_of(*pair) for pair in pairs]


def _summed(tables: Mapping[Columns, np.ndarray], model: _Model, *columns: int) -> np.ndarray:
    """Return counts by [context, *columns], over the rows whose effect counts in `model`."""
    counted = model.table_of(*columns)
    axes = [0, *(counted.index(x) + 1 for x in dict.fromkeys(columns))]
    operands: list[Any] = [tables[counted].astype(float), [*range(len(counted) + 1)]]
    if model.answers is not None:
        axis = counted.index(model.effect) + 1
        operands += [np.isin(np.arange(tables[counted].shape[axis]), model.answers), [axis]]
    table = np.einsum(*operands, axes)
    # A column's table with itself has its counts on the diagonal.
    return table[:, :, None] * np.eye(table.shape[1]) if len(axes) <= len(columns) else table
