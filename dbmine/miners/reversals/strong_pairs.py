"""The pairs with |φ| ≥ θ, searched only where the items' supports allow one."""

from collections.abc import Iterator

import numpy as np

from dbmine.counting.items.counter import PairCounts
from dbmine.miners.shared.batching import Store, records, slices
from dbmine.miners.shared.graph import EDGE, PairGraph
from dbmine.miners.shared.own_support import OwnSupport
from dbmine.miners.shared.pair_rows import add_pair_rows
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.sweep import PairJudge
from dbmine.output.rows import Rows
from dbmine.stats import bounds

# A φ that equals θ on paper may fall a rounding error short of it.
ROUNDING = 1e-12


class StrongPairs(PairJudge):
    """Keeps the pairs with |φ| ≥ θ, by Zhou et al.'s bidirectional search."""

    def __init__(self, run: Run) -> None:
        self._run = run
        # One of the published searches keeps every pair, to look the weak ones up later.
        self._theta = theta = 0 if run.options.algorithm == "save-and-lookup" else run.theta
        run.thresholds["theta"] = run.theta
        self._found = Store(run.resources)
        n, counts = run.items.n, run.items.counts[: len(run.items)]
        self.reach = self._reach_if_apart = np.full(len(counts), len(counts))
        # The bounds come from supports, which differ from pair to pair where there are blanks.
        if theta and not run.items.has_blanks:
            positive = bounds.least_positive_partner(n, counts, theta)
            negative = bounds.least_negative_partner(n, counts, theta)
            self.reach = bounds.reach(counts, np.minimum(positive, negative))
            self._reach_if_apart = bounds.reach(counts, negative)

    def judge(self, block: PairCounts) -> None:
        # Most pairs of rare items never meet, and those can only be strong if they are common.
        apart = block.pairs.between(0, self._reach_if_apart)

        def that_meet(rows: slice) -> np.ndarray:
            n_ab = block.totals(rows)
            numbers = np.flatnonzero(n_ab)
            return self._strong(*block.pairs.pairs(numbers + rows.start), n_ab[numbers])

        def that_never_meet(rows: slice) -> np.ndarray:
            a, b = apart.pairs(np.arange(rows.start, rows.stop))
            n_ab = block.totals(block.pairs.numbers(a, b))
            return self._strong(a[n_ab == 0], b[n_ab == 0], n_ab[n_ab == 0])

        for work, count in ((that_meet, len(block.pairs)), (that_never_meet, len(apart))):
            for edges in self._run.map(work, slices(count)):
                self._run.strong_pairs += len(edges)
                self._found.add(edges)

    def graph(self) -> PairGraph:
        """Return the graph of the strong pairs in which neither item is a majority value.

        If the run chooses the support of reversals, it has only the items that reach it.
        """
        run, blocks = self._run, self._primary()
        if own := run.own_support("confounders"):
            least = run.thresholds["reversal_min_count"] = self._choose_support(own)
            blocks = (each[run.items.counts[each["b"]] >= least] for each in blocks)
        return PairGraph.gather(blocks, len(run.items), run.resources, "--theta, --min-support")

    def rows(self) -> Rows:
        """Return the table `pairs` as `--theta` asks for it: the strong pairs."""
        rows = self._run.rows("pairs")
        for edges in self._found:
            add_pair_rows(self._run, rows, edges, None)
        return rows

    def _primary(self) -> Iterator[np.ndarray]:
        return (each[self._run.items.primary(each["a"], each["b"])] for each in self._found)

    def _choose_support(self, own: OwnSupport) -> int:
        """Return the least count of an item at which the strong pairs are few enough to try."""
        items = self._run.items
        by_rarer = np.zeros(len(items.counts), np.int64)
        for edges in self._primary():
            by_rarer += np.bincount(edges["b"], minlength=len(by_rarer))
        # A pair is tried against the items once, and against each many-valued column.
        tries = 1 + len(items.many_valued_columns)
        return own.least_count(
            lambda count: tries * int(by_rarer[items.counts >= count].sum()), items.commonest_count
        )

    def _strong(self, a: np.ndarray, b: np.ndarray, n_ab: np.ndarray) -> np.ndarray:
        """Return EDGE records for those of some counted pairs that are strong."""
        phi = self._run.phi(a, b, n_ab, ever=True)
        keep = (np.abs(phi) >= self._theta - ROUNDING) & self._run.items.related(a, b)
        phi = phi[keep]
        chi2 = self._run.margins(a[keep], b[keep], ever=True)[0] * phi**2
        return records(EDGE, a=a[keep], b=b[keep], n_ab=n_ab[keep], strength=phi, chi2=chi2)
