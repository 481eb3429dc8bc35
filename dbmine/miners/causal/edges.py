"""C-edges and U-edges: the pairs that are dependent, and those that are independent."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa

from dbmine.counting.items.associations import Associations, Tests
from dbmine.counting.items.catalogue import least_count
from dbmine.counting.items.counter import PairCounts
from dbmine.counting.requests.staircase import Staircase
from dbmine.miners.shared.blocks import Store, records, slices
from dbmine.miners.shared.graph import EDGE, Graph
from dbmine.miners.shared.pair_rows import add_pair_rows
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.sweep import PairJudge
from dbmine.output.rows import Rows
from dbmine.stats import association, bounds, replication
from dbmine.stats.association import Association
from dbmine.stats.chi2 import critical_value, p_value
from dbmine.stats.corrections import fdr_level

_JUDGED = np.dtype([*EDGE.descr, ("independent", "?")])


class Edges(PairJudge):
    """Tests every testable pair, and keeps those that are or may become edges."""

    def __init__(self, run: Run) -> None:
        self._run = run
        items, cutoffs = run.items, run.cutoffs
        self._min_pair_count = least_count(run.options.min_pair_support, items.n)
        counts = items.counts[: len(items)]
        partner = bounds.least_testable_partner(items.n, counts, cutoffs.min_expected)
        self.reach = bounds.reach(counts, np.maximum(partner, self._min_pair_count))
        if items.has_blanks:
            self.reach = np.full(len(counts), len(counts))
        self.by_class = run.adjusted and not items.has_blanks
        self.tested = 0
        self._pair_count = max(1, items.distinct_pairs())
        self._judged = Store(run.resources)
        # Under FDR the level is known only once all pairs are in, and is at most alpha.
        bonferroni = cutoffs.correction == "bonferroni"
        self._highest_level = cutoffs.alpha / (self._pair_count if bonferroni else 1)

    def judge(self, block: PairCounts) -> None:
        own = block.pairs.between(0, self.reach)
        if not len(own):
            return
        for tested, judged in self._judge(block, own):
            self.tested += tested
            self._judged.add(judged)

    def test_one(self, a: int, b: int) -> tuple[str | None, float, float] | None:
        """A pair's edge, if any, with its strength and χ²; None if it is untestable."""
        (block,) = self._run.counter.sweep(Staircase.one(a, b), self.by_class)
        ((_, judged),) = self._judge(block, block.pairs, undecided=True)
        if not len(judged):
            return None
        edge = "C" if self._dependent(judged)[0] else "U" if judged["independent"][0] else None
        return edge, float(judged["strength"][0]), float(judged["chi2"][0])

    @cached_property
    def level(self) -> float:
        """The p below which a pair is dependent, after the correction for testing many."""
        cutoffs, level = self._run.cutoffs, self._highest_level
        if cutoffs.correction == "fdr":
            least = critical_value(level, 1)
            chi2 = [block["chi2"][block["chi2"] > least] for block in self._primary()]
            level = fdr_level(p_value(np.concatenate([[], *chi2]), 1), self._pair_count, level)
        self._run.thresholds["dependent_p"] = level
        return level

    @cached_property
    def graph(self) -> Graph:
        """The C-edges, without majority values."""
        blocks = (_plain(block[self._dependent(block)]) for block in self._primary())
        run = self._run
        return Graph.gather(blocks, len(run.items), run.resources, "--min-support, --min-phi")

    def margins(self, edges: np.ndarray) -> np.ndarray:
        """By how many standard errors C-edges clear both the level and the least φ."""
        at_least_phi = edges["chi2"] * (self._run.cutoffs.min_phi / edges["strength"]) ** 2
        cutoff = np.maximum(critical_value(self.level, 1), at_least_phi)
        return replication.margin(edges["chi2"], cutoff)

    def independent(self) -> Iterator[np.ndarray]:
        """Blocks of U-edges, without majority values."""
        for block in self._primary():
            yield _plain(block[block["independent"] & ~self._dependent(block)])

    def rows(self) -> Rows:
        """The table `pairs`."""
        rows = self._run.rows("pairs")
        for block in self._judged:
            dependent = self._dependent(block)
            wanted = dependent | block["independent"]
            wanted &= self._run.wanted(block["a"], block["b"], rarer=False)
            edge = pa.array(["U", "C"]).take(dependent[wanted].astype(np.int8))
            add_pair_rows(self._run, rows, block[wanted], edge)
        return rows

    def _primary(self) -> Iterator[np.ndarray]:
        items = self._run.items
        for block in self._judged:
            yield block[items.primary(block["a"], block["b"])] if items.majority.any() else block

    def _dependent(self, judged: np.ndarray) -> np.ndarray:
        strong = np.abs(judged["strength"]) >= self._run.cutoffs.min_phi
        return strong & (judged["chi2"] > critical_value(self.level, 1))

    def _judge(
        self, block: PairCounts, pairs: Staircase, *, undecided: bool = False
    ) -> Iterator[tuple[int, np.ndarray]]:
        """`_test` on each run of some of the block's pairs."""
        run = self._run
        margins = run.counter.margins(self.by_class)

        def work(numbers: slice, tests: Tests | None = None) -> tuple[int, np.ndarray]:
            a, b = pairs.pairs(np.arange(numbers.start, numbers.stop))
            place, test = block.pairs.numbers(a, b), tests.given(()) if tests else None
            if self.by_class:
                test = block.among_like(place, run.counter.classes, *margins)
            return self._test(a, b, block.totals(place), test, undecided)

        if self.by_class or not run.adjusted:
            return run.map(work, slices(len(pairs), block.counts.shape[1]))
        # Each pair has its own baskets, those that answered it, so the sweep's strata cannot serve.
        return self._with_blanks(pairs, work)

    def _with_blanks(
        self, pairs: Staircase, work: Callable[[slice, Tests], tuple[int, np.ndarray]]
    ) -> Iterator[tuple[int, np.ndarray]]:
        step = self._run.batch_rows(4, by_class=True)
        for start in range(0, len(pairs), step):
            stop = min(start + step, len(pairs))
            sets = np.column_stack(pairs.pairs(np.arange(start, stop)))
            tests = Associations(self._run.counter, sets, [()], spreads=True).block(slice(None))
            yield work(slice(start, stop), tests)

    def _test(
        self,
        a: np.ndarray,
        b: np.ndarray,
        n_ab: np.ndarray,
        among_like: Association | None,
        undecided: bool,
    ) -> tuple[int, np.ndarray]:
        """The number of testable pairs among these, and those that may be edges or all."""
        cutoffs, (n, n_a, n_b) = self._run.cutoffs, self._run.margins(a, b)
        expected = association.least_expected(n, n_a, n_b)
        testable = (expected > 0) & (expected >= cutoffs.min_expected)
        testable &= self._run.items.related(a, b) & (n_ab >= self._min_pair_count)
        if among_like:
            strength, chi2 = among_like.phi, among_like.chi2
            excess, expected = among_like.excess[:, 0], among_like.expected[:, 0]
            testable &= (among_like.df > 0) & (expected >= cutoffs.min_expected)
        else:
            strength = association.phi(n, n_a, n_b, n_ab)
            chi2, excess = n * strength**2, n_ab - n_a * (n_b / np.maximum(n, 1))
        independent = chi2 < critical_value(cutoffs.alpha_independent, 1)
        independent |= cutoffs.negligible(n, np.abs(strength), np.abs(excess), expected)
        keep = testable & (
            undecided | independent | (chi2 > critical_value(self._highest_level, 1))
        )
        judged = records(
            _JUDGED,
            a=a[keep],
            b=b[keep],
            n_ab=n_ab[keep],
            strength=strength[keep],
            chi2=chi2[keep],
            independent=independent[keep],
        )
        return int(testable.sum()), judged


def _plain(judged: np.ndarray) -> np.ndarray:
    return records(EDGE, **{name: judged[name] for name in EDGE.names or ()})
