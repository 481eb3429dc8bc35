"""Columns that say the same thing: the dummies of one variable, copies and functions."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from dbmine.counting.tables.columns import ColumnCounter
from dbmine.miners.columns.pairs import Pairs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.stats import tuning

# With more flags than this, only those near each other or named alike are compared.
_MOST_FLAGS_COMPARED = 64
_STEMS = (re.compile(r"(?s)(.+?)[_=:.\s\[-]"), re.compile(r"(?s)(.+)[_=:.\s\[-]"))


def dummy_sets(counter: ColumnCounter) -> list[list[int]]:
    """The sets of flags that encode one variable each, with or without a dropped level."""
    return _Flags(counter).sets()


class _Flags:
    """Dummies are answered together and never set together, which chance cannot explain."""

    def __init__(self, counter: ColumnCounter) -> None:
        self._counter = counter
        self._flags = [i for i, each in enumerate(counter.readings) if each.kind == "flag"]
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
        for group in stems:
            missing = [self._missing.get(pair, -math.inf) for pair in combinations(group, 2)]
            if free.issuperset(group) and sum(missing) > self._enough:
                found.append(group)
                free -= set(group)
        for first in flags:
            if first in free and self._is_variable(group := self._grown(first, free)):
                found.append(group)
                free -= set(group)
        return sorted(found)

    def _named_alike(self) -> list[list[int]]:
        groups: dict[tuple[int, str], list[int]] = {}
        for kind, stem in enumerate(_STEMS):
            for flag in self._flags:
                if match := stem.match(self._counter.names[flag]):
                    groups.setdefault((kind, match[1]), []).append(flag)
        return [group for group in groups.values() if len(group) > 1]

    def _runs(self, flags: Sequence[int]) -> list[list[int]]:
        """The stretches in which each flag excludes the next."""
        runs = [[flags[0]]]
        for pair in pairwise(flags):
            if pair not in self._missing:
                runs.append([])
            runs[-1].append(pair[1])
        return runs

    def _compare(self, pairs: Sequence[tuple[int, int]]) -> None:
        answered = self._counter.answered
        for (a, b), table in self._counter.tables(list(dict.fromkeys(pairs))):
            counts = table.sum(axis=0)[:2, :2]
            n, only_a, only_b = counts.sum(), counts[0, 1], counts[1, 0]
            if not counts[0, 0] and n == answered[a] == answered[b] and n:
                self._set[a], self._set[b] = only_a / n, only_b / n
                self._missing[a, b] = only_a * only_b / n

    def _grown(self, first: int, free: set[int]) -> list[int]:
        group = [first]
        for flag in self._flags:
            if flag in free and (first, flag) in self._missing:
                missing = sum(self._missing.get((x, flag), -math.inf) for x in group)
                if missing > self._enough:
                    group.append(flag)
        return group

    def _is_variable(self, group: Sequence[int]) -> bool:
        """Two flags that lie apart and leave rows over, as `male` and `pregnant` do, are a link."""
        if len(group) != 2:
            return len(group) > 2
        return group[1] == group[0] + 1 or math.isclose(sum(self._set[x] for x in group), 1)


@dataclass(frozen=True)
class Functions:
    """By column, the one that it is a copy of, or else the coarsest that it is a function of."""

    copies: dict[int, int]
    functions: dict[int, int]

    @classmethod
    def find(
        cls, counter: ColumnCounter, columns: Sequence[int], pairs: Pairs, knowledge: Knowledge
    ) -> "Functions":
        """Of copies, the original is the one that may be a cause soonest, or else the leftmost."""
        fixes = pairs.fixes & (pairs.z > tuning.FUNCTION_Z)
        tiers = np.nan_to_num(knowledge.tiers, nan=np.inf)
        ranked = sorted(
            columns, key=lambda x: (not knowledge.roots[x], tiers[x], knowledge.leaves[x], x)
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
        return cls(copies, functions)
