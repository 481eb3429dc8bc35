"""One count of the pairs, shared by every miner that needs it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from dbmine.counting.items.counter import Counter, PairCounts
from dbmine.counting.requests.staircase import Staircase


class PairJudge(ABC):
    """A miner's share of the pair count: it sees every pass, and keeps the pairs that it needs."""

    # By item: the judge wants its pairs with the rarer items up to this number, exclusive.
    reach: np.ndarray
    by_class = False

    @abstractmethod
    def judge(self, block: PairCounts) -> None:
        """Go through one pass of counts, which may hold pairs beyond `reach`."""


def sweeps(judges: Sequence[PairJudge]) -> list[tuple[Staircase, bool]]:
    """Split the judges' pairs by whether they must be counted by basket class."""
    wanted = Staircase.up_to(np.max([judge.reach for judge in judges], axis=0))
    fine = [judge.reach for judge in judges if judge.by_class]
    if not fine:
        return [(wanted, False)]
    end = np.max(fine, axis=0)
    return [(wanted.between(0, end), True), (wanted.between(end, len(end)), False)]


def sweep(counter: Counter, judges: Sequence[PairJudge], targets: np.ndarray | None = None) -> None:
    """Count the judges' pairs, or only those with an item in `targets`, and show each pass."""
    for pairs, by_class in sweeps(judges):
        for part in _with_targets(pairs, targets):
            for block in counter.sweep(part, by_class):
                for judge in judges:
                    judge.judge(block)


def _with_targets(pairs: Staircase, targets: np.ndarray | None) -> Iterator[Staircase]:
    if targets is None:
        yield pairs
        return
    targets = targets[: len(pairs.low)]
    yield pairs.between(0, np.where(targets, len(targets), 0))
    for target in np.flatnonzero(targets).tolist():
        yield pairs.between(target, np.where(targets, 0, target + 1))
