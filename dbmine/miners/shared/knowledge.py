"""What the user knows of causes: `--root`, `--leaf` and `--tier`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.errors import UsageError
from dbmine.options import MiningOptions


@dataclass(frozen=True)
class Knowledge:
    """By item or column: whether it has no cause, whether it causes nothing, and its tier."""

    roots: np.ndarray
    leaves: np.ndarray
    # NaN for what is in no tier.
    tiers: np.ndarray

    @classmethod
    def of(
        cls, options: MiningOptions, select: Callable[[Sequence[str]], np.ndarray]
    ) -> "Knowledge":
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
        return cls(roots, leaves, tiers)

    def __bool__(self) -> bool:
        return bool(self.roots.any() or self.leaves.any() or not np.isnan(self.tiers).all())

    def forbids(self, cause: np.ndarray | int, effect: np.ndarray | int) -> np.ndarray:
        """Say of each arrow from `cause` to `effect` whether the user has ruled it out."""
        return self.roots[effect] | self.leaves[cause] | (self.tiers[cause] > self.tiers[effect])

    def reason(self, cause: int, effect: int) -> str:
        """Name the option that rules out a forbidden arrow: `root`, `leaf` or `tier`."""
        return "root" if self.roots[effect] else "leaf" if self.leaves[cause] else "tier"
