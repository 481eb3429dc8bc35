"""Columns that say the same thing: the dummies of one variable, copies and functions."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.miners.columns.partners import Pairs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.stats import tuning

# With more flags than this, only those near each other or named alike are compared.
_MOST_FLAGS_COMPARED = 64
_STEMS = (re.compile(r"(?s)(.+?)[_=:.\s\[-]"), re.compile(r"(?s)(.+)[_=:.\s\[-]"))


def dummy_sets(counter: ColumnCounter) -> list[list[int]]:
    """Find the sets of flags that encode one variable each, with or without a dropped level."""
    return _Flags(counter).sets()


class _Flags:
    """The search for dummies: flags answered together, and never set together, beyond chance."""

    def __init__(self, counter: ColumnCounter) -> None:
        self._counter = counter
        self._flags = [i for i, each in enumerate(counter.readings) if each.kind == "flag"]
        # By flag, the share of the rows in which it is set.
        self._set: dict[int, float] = {}
        # By exclusive pair, the baskets that chance would give both.
        self._missing: dict[tuple[int, int], float] = {}
        self._enough = math.log(max(math.comb(len(self._flags), 2), 1) / tuning.DUMMIES_BY_CHANCE)

    def sets(self) -> list[list[int]]:
        flags, stems = self._flags, self._named_alike()
        if len(flags) <= _MOST_FLAGS_COMPARED:
            self._compare(list(combinations(flags, 2)))
        else:
            self._compare([pair for chain in (flags, *stems) for pair in pairwise(chain)])
            runs = self._runs(flags) + [x for x in stems if self._runs(x) == [x]]
            self._compare([pair for run in runs for pair in combinations(run, 2)])
        found: list[list[int]] = []
        free = set(flags)
        # Flags that are named alike are judged as a whole, so that rare levels stay in.
        for dummies in stems:
            missing = [self._missing.get(pair, -math.inf) for pair in combinations(dummies, 2)]
            if free.issuperset(dummies) and sum(missing) > self._enough:
                found.append(dummies)
                free -= set(dummies)
        for first in flags:
            if first in free and self._is_variable(dummies := self._grown(first, free)):
                found.append(dummies)
                free -= set(dummies)
        return sorted(found)

    def _named_alike(self) -> list[list[int]]:
        by_stem: dict[tuple[int, str], list[int]] = {}
        for kind, stem in enumerate(_STEMS):
            for flag in self._flags:
                if match := stem.match(self._counter.names[flag]):
                    by_stem.setdefault((kind, match[1]), []).append(flag)
        return [dummies for dummies in by_stem.values() if len(dummies) > 1]

    def _runs(self, flags: Sequence[int]) -> list[list[int]]:
        """Split `flags` into the stretches in which each excludes the next."""
        runs = [[flags[0]]]
        for pair in pairwise(flags):
            if pair not in self._missing:
                runs.append([])
            runs[-1].append(pair[1])
        return runs

    def _compare(self, pairs: Sequence[tuple[int, int]]) -> None:
        """Count the pairs of flags, and record those that exclude each other."""
        answered = self._counter.answered
        for (a, b), table in self._counter.tables(list(dict.fromkeys(pairs))):
            counts = table.sum(axis=0)[:2, :2]
            n, only_a, only_b = counts.sum(), counts[0, 1], counts[1, 0]
            if not counts[0, 0] and n == answered[a] == answered[b] and n:
                self._set[a], self._set[b] = only_a / n, only_b / n
                self._missing[a, b] = only_a * only_b / n

    def _grown(self, first: int, free: set[int]) -> list[int]:
        """Return `first` with each `free` flag that clearly excludes all those taken before."""
        dummies = [first]
        for flag in self._flags:
            if flag in free and (first, flag) in self._missing:
                missing = sum(self._missing.get((x, flag), -math.inf) for x in dummies)
                if missing > self._enough:
                    dummies.append(flag)
        return dummies

    def _is_variable(self, dummies: Sequence[int]) -> bool:
        """Say whether exclusive flags encode one variable.

        Two that are not side by side and leave rows over, as `male` and `pregnant` do, are a link.
        """
        if len(dummies) != 2:
            return len(dummies) > 2
        return dummies[1] == dummies[0] + 1 or math.isclose(sum(self._set[x] for x in dummies), 1)


@dataclass(frozen=True)
class Functions:
    """The columns whose values follow from those of one other column."""

    # By column, the one that it is a copy of.
    copies: dict[int, int]
    # By column that is no copy, the coarsest one that it is a function of.
    functions: dict[int, int]
    # By number, another one that it nearly repeats.
    near_copies: dict[int, int]

    @classmethod
    def find(
        cls,
        counter: ColumnCounter,
        columns: Mapping[int, list[int]],
        pairs: Pairs,
        knowledge: Knowledge,
    ) -> "Functions":
        """Find the copies and functions among some variables, which `columns` maps to their own.

        Of copies, the original is the one that may be a cause soonest, or else the leftmost.
        """
        among = np.isin(np.arange(len(pairs.z)), [*columns])
        fixes = pairs.fixes & (pairs.z > tuning.FUNCTION_Z) & among & among[:, None]
        tiers = np.nan_to_num(knowledge.tiers, nan=np.inf)
        ranked = sorted(
            columns,
            key=lambda x: (not knowledge.roots[x], tiers[x], knowledge.leaves[x], columns[x]),
        )
        rank = {column: place for place, column in enumerate(ranked)}
        copies, functions = {}, {}
        for column in columns:
            same = np.flatnonzero(fixes[column] & fixes[:, column]).tolist()
            if (original := min([column, *same], key=rank.__getitem__)) != column:
                copies[column] = original
        for column in columns:
            finer = np.flatnonzero(fixes[:, column] & ~fixes[column]).tolist()
            if column not in copies and (finer := [x for x in finer if x not in copies]):
                functions[column] = min(finer, key=lambda x: len(counter.values[x]))
        near: dict[int, int] = {}
        originals = [x for x in ranked if x not in copies and x not in functions]
        for place, column in enumerate(originals):
            if earlier := [x for x in originals[:place] if pairs.nearly[x, column]]:
                near[column] = near.get(earlier[0], earlier[0])
        return cls(copies, functions, near)
