"""The `Score` for categories: Heckerman, Geiger and Chickering's BDeu."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from dbmine.counting.tables.coded_rows import Columns
from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.miners.columns.protocols import UNITS, Family
from dbmine.miners.shared.batching import BLOCK
from dbmine.stats import tuning
from dbmine.stats.families import log_evidence

_MOST_FAMILY_CELLS = 2**20


def likeliest_prior(counter: ColumnCounter, partners: Mapping[int, Sequence[int]]) -> float:
    """Choose the prior under which the columns are likeliest, each given its surest partners.

    Near-certain rules want a small prior. With it, the soft links of a survey are lost.
    """
    trials = [(*own[: tuning.TRIAL_PARENTS], x) for x, own in partners.items() if own]
    evidence = np.zeros(len(tuning.PRIORS), np.int64)
    for _, family in counter.answered_tables([x for x in trials if _scorable(counter, x)]):
        weighed = [_evidence([family, family.sum(axis=-1)], prior) for prior in tuning.PRIORS]
        evidence += [joint - parents for joint, parents in weighed]
    return float(tuning.PRIORS[evidence.argmax()])


class BDeu:
    """BDeu with the equivalent sample size `prior`, less ln(`columns`) for each parent."""

    def __init__(self, counter: ColumnCounter, prior: float, columns: int) -> None:
        self.n = counter.n
        self._counter, self._prior = counter, prior
        self._price = round(UNITS * math.log(max(columns, 2)))
        # By sorted columns without blanks, the evidence of their table.
        self._evidence: dict[Columns, int] = {}
        # By (child, earlier parents, parent), the gain from that parent, for families with blanks.
        self._steps: dict[tuple[int, Columns, int], int] = {}
        self._blank = {x for x, answered in enumerate(counter.answered) if answered < counter.n}

    def allows(self, child: int, parents: Columns) -> bool:
        """Say whether the family's table has few enough cells for the number of rows."""
        return _scorable(self._counter, (child, *parents))

    def gains(self, families: Sequence[Family]) -> list[int]:
        """Count the families together, and return what each child gains from its parents."""
        self._count([x for x in families if x[1]])
        return [self._gain(*family) if family[1] else 0 for family in families]

    def _gain(self, child: int, parents: Columns) -> int:
        if self._has_blanks(child, parents):
            return sum(self._steps[step] for step in self._steps_of(child, parents))
        evidence = self._evidence
        joint = evidence[tuple(sorted((child, *parents)))] - evidence[parents]
        return joint - evidence[child,] + evidence[()] - self._price * len(parents)

    def _has_blanks(self, child: int, parents: Columns) -> bool:
        return child in self._blank or not self._blank.isdisjoint(parents)

    def _steps_of(self, child: int, parents: Columns) -> Iterable[tuple[int, Columns, int]]:
        """Yield (child, earlier parents, parent) as the parents join, the most answered first."""
        order = sorted(parents, key=lambda x: -self._counter.answered[x])
        return ((child, tuple(sorted(order[:i])), parent) for i, parent in enumerate(order))

    def _count(self, families: Sequence[Family]) -> None:
        """Find the evidence and the steps that the families need and that are not known yet."""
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
        for columns, table in self._counter.answered_tables(list(steps)):
            self._steps[columns[-1], columns[:-2], columns[-2]] = self._step(table)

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
                self._evidence |= zip(block, _evidence([*block.values()], self._prior), strict=True)
                block, cells = {}, 0

    def _step(self, table: np.ndarray) -> int:
        """Return what a table's last column gains from the one before, as if all had answered.

        Both sides of the comparison are on the same rows, so skipping together gains nothing.
        """
        parents = table.sum(axis=-1)
        tables = [table, parents, table.sum(axis=-2), parents.sum(axis=-1)]
        family, given, smaller_family, fewer_given = _evidence(tables, self._prior)
        gain = family - given - (smaller_family - fewer_given) - self._price
        return gain * self._counter.n // max(int(table.sum()), 1)


def _scorable(counter: ColumnCounter, family: Columns) -> bool:
    return counter.size(family) <= min(
        counter.n // tuning.LEAST_BASKETS_IN_CELL, _MOST_FAMILY_CELLS
    )


def _evidence(tables: Sequence[np.ndarray], prior: float) -> list[int]:
    return np.rint(UNITS * log_evidence(tables, prior)).astype(np.int64).tolist()
