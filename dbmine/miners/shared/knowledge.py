"""What the user knows of causes: `--root`, `--leaf`, `--tier`, `--forbid` and `--require`."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import product

import numpy as np

from dbmine.errors import InputError, UsageError
from dbmine.options import MiningOptions

# (cause, effect), as numbers of items or columns.
Arrow = tuple[int, int]
Select = Callable[[Sequence[str]], np.ndarray]


@dataclass(frozen=True)
class Knowledge:
    """By item or column: whether it has no cause, whether it causes nothing, and its tier."""

    roots: np.ndarray
    leaves: np.ndarray
    # NaN for what is in no tier.
    tiers: np.ndarray
    # The arrows of `--forbid`, and those of `--require`, each of which forbids its reverse.
    forbidden: frozenset[Arrow] = frozenset()
    required: frozenset[Arrow] = frozenset()

    @classmethod
    def of(cls, options: MiningOptions, select: Select) -> "Knowledge":
        """Read the options. `select` turns names into a mask, and refuses an unknown name."""
        roots, leaves = select(options.root), select(options.leaf)
        tiers = np.full(len(roots), np.nan)
        for written in options.tier:
            if not (match := re.fullmatch(r"(?s)\s*(-?\d{1,9})\s*:(.+)", written)):
                raise UsageError(f"--tier takes a number and a name, as in 1:age, not {written!r}.")
            named, tier = select([match[2]]), int(match[1])
            if (np.abs(tiers[named] - tier) > 0).any():
                raise UsageError(f"--tier puts {match[2]!r} in two tiers. Keep one.")
            tiers[named] = tier
        forbidden = (x for written in options.forbid for x in _arrows("forbid", written, select))
        known = cls(roots, leaves, tiers, frozenset(forbidden))
        for written in options.require:
            known = known._requiring(written, _arrows("require", written, select))
        return known

    def __bool__(self) -> bool:
        by_name = self.roots.any() or self.leaves.any() or not np.isnan(self.tiers).all()
        return bool(by_name or self.forbidden or self.required)

    def forbids(self, cause: np.ndarray | int, effect: np.ndarray | int) -> np.ndarray:
        """Say of each arrow from `cause` to `effect` whether the user has ruled it out."""
        found = self.roots[effect] | self.leaves[cause] | (self.tiers[cause] > self.tiers[effect])
        return found | self.denies(cause, effect) if self.forbidden or self.required else found

    def denies(self, cause: np.ndarray | int, effect: np.ndarray | int) -> np.ndarray:
        """Say of each arrow whether `--forbid` names it, or `--require` its reverse."""
        count, reverses = len(self.roots), (arrow[::-1] for arrow in self.required)
        keys = [x * count + y for x, y in (*self.forbidden, *reverses)]
        return np.isin(np.asarray(cause, np.int64) * count + effect, keys)

    def reason(self, cause: int, effect: int) -> str:
        """Name the option that rules out a forbidden arrow, without its dashes."""
        reasons = {
            "require": (effect, cause) in self.required,
            "root": self.roots[effect],
            "leaf": self.leaves[cause],
            "tier": self.tiers[cause] > self.tiers[effect],
        }
        return next((name for name, holds in reasons.items() if holds), "forbid")

    def of_sets(self, sets: Sequence[Sequence[int]]) -> "Knowledge":
        """Return the knowledge by set, where what is known of any member holds for its set."""
        among = np.zeros((len(sets), len(self.roots)), bool)
        for place, members in enumerate(sets):
            among[place, members] = True
        holding = [np.flatnonzero(each).tolist() for each in among.T]
        forbidden, required = (
            frozenset(x for a, b in arrows for x in product(holding[a], holding[b]) if x[0] != x[1])
            for arrows in (self.forbidden, self.required)
        )
        tiers = np.fmin.reduce(np.where(among, self.tiers, np.nan), axis=1)
        return Knowledge(among @ self.roots, among @ self.leaves, tiers, forbidden, required)

    def with_roots(self, assumed: Sequence[int]) -> "Knowledge":
        """Make roots of these too, unless the user has said that one comes after something."""
        late = self.leaves | (self.tiers > np.fmin.reduce(self.tiers))
        late[[effect for _, effect in self.required]] = True
        chosen = np.isin(np.arange(len(late)), assumed)
        return replace(self, roots=self.roots | (chosen & ~late))

    def _requiring(self, written: str, arrows: Sequence[Arrow]) -> "Knowledge":
        """Add required arrows, unless they go against what is known already."""
        for arrow in arrows:
            if self.forbids(*arrow):
                raise UsageError(
                    f"--require {written!r} goes against --{self.reason(*arrow)}. Keep one."
                )
        required = self.required.union(arrows)
        order: TopologicalSorter[int] = TopologicalSorter()
        for cause, effect in required:
            order.add(effect, cause)
        try:
            order.prepare()
        except CycleError:
            raise UsageError(f"--require {written!r} closes a cycle. Leave one out.") from None
        return replace(self, required=required)


def _arrows(option: str, written: str, select: Select) -> list[Arrow]:
    """Return the arrows that `A->B` stands for. A column's name stands for all its values."""
    splits = [(written[: x.start()], written[x.end() :]) for x in re.finditer("->|→", written)]
    splits = [names for names in splits if all(map(str.strip, names))]
    if not splits:
        raise UsageError(
            f"--{option} takes two names, as in 'price->sales', not {written!r}. In a shell, "
            "keep the quotes."
        )
    # A name may hold an arrow itself. The split is then the one at which both sides are names.
    known = []
    for names in splits:
        with suppress(InputError):
            select(names)
            known.append(names)
    if len(known) > 1:
        raise UsageError(f"--{option} {written!r} can be split into two names in several ways.")
    causes, effects = (np.flatnonzero(select([x])).tolist() for x in (known or splits)[0])
    if not set(causes).isdisjoint(effects):
        raise UsageError(f"--{option} {written!r} has the same item or column at both ends.")
    return list(product(causes, effects))
