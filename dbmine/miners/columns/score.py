"""The score that proposes a graph: what a column gains from a set of parents."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from dbmine.counting.tables.coded_rows import Columns
from dbmine.counting.tables.columns import ColumnCounter
from dbmine.miners.shared.blocks import BLOCK
from dbmine.stats import tuning
from dbmine.stats.families import log_evidence

Family = tuple[int, Columns]

# Scores are whole numbers of this part of a nat, so that equivalent graphs tie exactly.
UNITS = 1000
_MOST_FAMILY_CELLS = 2**20


def answered_part(counter: ColumnCounter, columns: Columns, table: np.ndarray) -> np.ndarray:
    """The table of the rows that answered all its columns."""
    return table[(slice(None), *(slice(len(counter.values[x])) for x in columns))]


class Score:
    """BDeu, less ln(columns) for each parent, and less the score with no parents."""

    def __init__(self, counter: ColumnCounter, partners: Mapping[int, Sequence[int]]) -> None:
        """`partners` has, by column, those that seem to depend on it, the surest first."""
        self._counter = counter
        self._price = round(UNITS * math.log(max(len(partners), 2)))
        self._most_cells = min(counter.n // tuning.LEAST_BASKETS_IN_CELL, _MOST_FAMILY_CELLS)
        self._evidence: dict[Columns, int] = {}
        self._steps: dict[tuple[int, Columns, int], int] = {}
        self._blank = {x for x, answered in enumerate(counter.answered) if answered < counter.n}
        self.prior = self._likeliest_prior(partners)

    def allows(self, child: int, parents: Columns) -> bool:
        """Whether the family's table is small enough to be judged."""
        return self._counter.size((child, *parents)) <= self._most_cells

    def gains(self, families: Sequence[Family]) -> list[int]:
        """The score of each family, whose parents are sorted."""
        self._count([x for x in families if x[1]])
        return [self._gain(*family) if family[1] else 0 for family in families]

    def _likeliest_prior(self, partners: Mapping[int, Sequence[int]]) -> float:
        """Near-certain rules want a small prior. With it, the soft links of a survey are lost."""
        trials = [(*own[: tuning.TRIAL_PARENTS], x) for x, own in partners.items() if own]
        evidence = np.zeros(len(tuning.PRIORS), np.int64)
        for columns, table in self._counter.tables(
            [x for x in trials if self.allows(x[-1], x[:-1])]
        ):
            family = answered_part(self._counter, columns, table)
            weighed = [_evidence([family, family.sum(axis=-1)], prior) for prior in tuning.PRIORS]
            evidence += [joint - parents for joint, parents in weighed]
        return float(tuning.PRIORS[evidence.argmax()])

    def _gain(self, child: int, parents: Columns) -> int:
        if self._has_blanks(child, parents):
            return sum(self._steps[step] for step in self._steps_of(child, parents))
        evidence = self._evidence
        joint = evidence[tuple(sorted((child, *parents)))] - evidence[parents]
        return joint - evidence[child,] + evidence[()] - self._price * len(parents)

    def _has_blanks(self, child: int, parents: Columns) -> bool:
        return child in self._blank or not self._blank.isdisjoint(parents)

    def _steps_of(self, child: int, parents: Columns) -> Iterable[tuple[int, Columns, int]]:
        """Parents join one at a time, the most answered first, each judged on its own rows."""
        order = sorted(parents, key=lambda x: -self._counter.answered[x])
        return ((child, tuple(sorted(order[:i])), parent) for i, parent in enumerate(order))

    def _count(self, families: Sequence[Family]) -> None:
        # By table to count, its margins that are wanted too.
        sets: dict[Columns, list[Columns]] = {}
        steps: dict[Columns, None] = {}
        for child, parents in families:
            if self._has_blanks(child, parents):
                missing = (x for x in self._steps_of(child, parents) if x not in self._steps)
                steps |= {(*earlier, parent, child): None for _, earlier, parent in missing}
                continue
            joint = tuple(sorted((child, *parents)))
            if joint not in self._evidence:
                sets.setdefault(joint, []).extend([parents, (child,), ()])
            else:
                sets |= {
                    x: [] for x in (parents, (child,)) if x not in self._evidence and x not in sets
                }
        self._weigh(sets)
        for columns, table in self._counter.tables(list(steps)):
            step = self._step(answered_part(self._counter, columns, table))
            self._steps[columns[-1], columns[:-2], columns[-2]] = step

    def _weigh(self, sets: Mapping[Columns, Sequence[Columns]]) -> None:
        """Find the evidence of these tables and of their wanted margins, a block at a time."""
        block: dict[Columns, np.ndarray] = {}
        cells = 0
        for done, (columns, table) in enumerate(self._counter.tables(list(sets)), 1):
            block[columns], cells = table, cells + table.size
            for margin in sets[columns]:
                if margin not in self._evidence and margin not in block:
                    axes = tuple(i for i, x in enumerate(columns, 1) if x not in margin)
                    block[margin] = np.add.reduce(table, axes)
            if cells >= BLOCK or done == len(sets):
                self._evidence |= zip(block, _evidence([*block.values()], self.prior), strict=True)
                block, cells = {}, 0

    def _step(self, table: np.ndarray) -> int:
        """What the last column gains from the one before, scaled as if all rows had answered.

        Both sides of the comparison are on the same rows, so skipping together gains nothing.
        """
        parents = table.sum(axis=-1)
        tables = [table, parents, table.sum(axis=-2), parents.sum(axis=-1)]
        family, given, smaller_family, fewer_given = _evidence(tables, self.prior)
        gain = family - given - (smaller_family - fewer_given) - self._price
        return gain * self._counter.n // max(int(table.sum()), 1)


def _evidence(tables: Sequence[np.ndarray], prior: float) -> list[int]:
    return np.rint(UNITS * log_evidence(tables, prior)).astype(np.int64).tolist()
