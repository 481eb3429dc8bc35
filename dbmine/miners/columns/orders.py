"""An order of the columns, in which each takes its best known parents from those before it.

Sets of columns are the bits of an integer.
"""

from bisect import bisect
from collections.abc import Iterable, Sequence
from functools import lru_cache

# Above any score, so that no gain pays for breaking the tiers.
_BROKEN_TIER = 10**24


@lru_cache(2**14)
def members(columns: int) -> tuple[int, ...]:
    """Return the columns of a set, in ascending order."""
    found = []
    while columns:
        lowest = columns & -columns
        found.append(lowest.bit_length() - 1)
        columns ^= lowest
    return tuple(found)


def as_set(columns: Iterable[int]) -> int:
    """Return the set of some different columns, as the bits of an integer."""
    return sum(1 << column for column in columns)


class Families:
    """The parent sets of one column that have been scored."""

    def __init__(self, later: int) -> None:
        self.scores = {0: 0}
        # By set of predecessors that was asked about: the best score, and its parents.
        self.answers: dict[int, tuple[int, int]] = {}
        # The columns that must not come before this one.
        self.later = later
        # (-score, parents) of the sets that beat their subsets, the best first.
        self._ranked = [(0, 0)]
        # By parent's bit, a bit for each place in `_ranked` whose set has that parent.
        self._places: dict[int, int] = {}

    def add(self, parents: int, score: int) -> bool:
        """Record a parent set's score, and say whether it beats those of all its known subsets."""
        self.scores[parents] = score
        if score <= -self._first_among(parents)[0]:
            return False
        place = bisect(self._ranked, (-score, parents))
        self._ranked.insert(place, (-score, parents))
        higher = (1 << place) - 1
        for parent in members(parents):
            self._places.setdefault(1 << parent, 0)
        for bit, places in self._places.items():
            own = bool(parents & bit) << place
            self._places[bit] = (places & ~higher) << 1 | own | places & higher
        self.answers.clear()
        return True

    def best(self, before: int) -> tuple[int, int]:
        """Return the best known score with parents among `before`, and those parents."""
        if (answer := self.answers.get(before)) is None:
            loss, parents = self._first_among(before)
            loss += _BROKEN_TIER * (before & self.later).bit_count()
            answer = self.answers[before] = (-loss, parents)
        return answer

    def _first_among(self, allowed: int) -> tuple[int, int]:
        barred = 0
        for bit, places in self._places.items():
            if not allowed & bit:
                barred |= places
        return self._ranked[(~barred & barred + 1).bit_length() - 1]


class Order:
    """An order of columns, with the moves that raise the sum of their families' scores."""

    def __init__(self, columns: Sequence[int], families: dict[int, Families]) -> None:
        self.families = families
        self.place = _places(columns)
        # By column: those whose order with it can change a score, and which of those come first.
        self.related: dict[int, list[int]] = {column: [] for column in columns}
        self.before = dict.fromkeys(columns, 0)
        self._moves: list[tuple[int, float]] = []

    def relate(self, a: int, b: int) -> None:
        """Keep track, from now on, of whether a or b comes first."""
        if b not in self.related[a]:
            self.related[a].append(b)
            self.related[b].append(a)
            first, second = sorted((a, b), key=self._rank)
            self.before[second] |= 1 << first

    def columns(self) -> list[int]:
        """Return the columns from first to last."""
        return sorted(self.place, key=self._rank)

    def parents(self, column: int) -> int:
        """Return the set of the column's best known parents among those before it."""
        return self.families[column].best(self.before[column])[1]

    def score(self) -> int:
        """Return the sum of the columns' scores, each with its best parents in this order."""
        return sum(self.families[x].best(before)[0] for x, before in self.before.items())

    def settle(self, columns: Iterable[int]) -> int:
        """Move each column to its best place, and then those that this affects; return the gain.

        This is the step of Andrews et al.'s BOSS.
        """
        waiting, total = dict.fromkeys(columns), 0
        while waiting:
            column = next(iter(waiting))
            del waiting[column]
            if (place := self._better_place(column)) is not None:
                gain, changed = self._move(column, place)
                total += gain
                waiting |= dict.fromkeys(changed)
        return total

    def tuck(self, parent: int, child: int) -> None:
        """Turn an edge round and settle; undo it if that loses.

        The child's ancestors between the two go along with it, as in Lam et al.'s GRaSP.
        """
        self._moves = []
        start = self._rank(parent)
        moved, unseen = {child}, [child]
        while unseen:
            found = {x for x in members(self.parents(unseen.pop())) if self._rank(x) > start}
            unseen += found - moved
            moved |= found
        places = (self.place[x] for column in (*moved, parent) for x in self.related[column])
        low = max((x for x in places if x < start[0]), default=start[0] - 1)
        step = (start[0] - low) / (len(moved) + 1)
        total, affected = 0, []
        for i, column in enumerate(sorted(moved, key=self._rank), 1):
            gain, changed = self._move(column, low + i * step)
            total += gain
            affected += changed
        # The two ends go last, or the first move would often undo the tuck.
        ends = (parent, child)
        total += self.settle([*(x for x in affected if x not in ends), *ends])
        if total < 0:
            for column, place in self._moves[::-1]:
                self._move(column, place)

    def arrange(self, columns: Sequence[int]) -> None:
        """Put the columns in this order."""
        place = self.place = _places(columns)
        for column, others in self.related.items():
            self.before[column] = as_set(x for x in others if place[x] < place[column])

    def renumber(self) -> None:
        """Spread the places out, since moves halve the gaps between them."""
        self.place = _places(self.columns())
        self._moves = []

    def _rank(self, column: int) -> tuple[float, int]:
        return self.place[column], column

    def _better_place(self, column: int) -> float | None:
        """Return the place where the column would raise the score most, or None if it is there."""
        families, before, place = self.families, self.before, self.place
        others = sorted(self.related[column], key=place.__getitem__)
        own, bit = families[column].best, 1 << column
        now = before[column]
        passed, total = 0, 0
        best = current = own(0)[0]
        best_gap = 0
        for gap, other in enumerate(others, 1):
            theirs, their_before = families[other].best, before[other]
            total += theirs(their_before & ~bit)[0] - theirs(their_before | bit)[0]
            passed |= 1 << other
            score = total + own(passed)[0]
            if passed == now:
                current = score
            if score > best and (gap == len(others) or place[other] < place[others[gap]]):
                best, best_gap = score, gap
        if best <= current:
            return None
        low = place[others[best_gap - 1]] if best_gap else place[others[0]] - 2
        high = place[others[best_gap]] if best_gap < len(others) else low + 2
        # Off centre, and by a share of its own, so that two columns seldom get one place.
        return low + (high - low) * (0.4 + 0.2 * (column * 0.6180339887 % 1))

    def _move(self, column: int, place: float) -> tuple[int, list[int]]:
        """Move a column to `place`. Return the gain, and the columns of families that changed."""
        self._moves.append((column, self.place[column]))
        self.place[column] = place
        before, bit = self.before, 1 << column
        updates = {column: 0}
        for other in self.related[column]:
            if (self.place[other], other) < (place, column):
                updates[column] |= 1 << other
                if before[other] & bit:
                    updates[other] = before[other] ^ bit
            elif not before[other] & bit:
                updates[other] = before[other] | bit
        gain = changed = 0
        for other, now in updates.items():
            old, new = self.families[other].best(before[other]), self.families[other].best(now)
            before[other] = now
            gain += new[0] - old[0]
            if new[1] != old[1]:
                changed |= new[1] | old[1] | 1 << other
        return gain, list(members(changed))


def _places(columns: Sequence[int]) -> dict[int, float]:
    return {column: float(place) for place, column in enumerate(columns)}
