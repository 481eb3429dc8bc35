"""C-edges and U-edges: the pairs that are dependent, and those that are independent."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dbmine.counting.items.catalogue import least_count
from dbmine.counting.items.counter import PairCounts
from dbmine.counting.requests.staircase import Staircase
from dbmine.miners.shared.batching import BLOCK, Store, batches, records, slices
from dbmine.miners.shared.graph import EDGE, PairGraph
from dbmine.miners.shared.pair_rows import add_pair_rows
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.sweep import PairJudge
from dbmine.output.rows import Rows
from dbmine.stats import association, bounds, replication
from dbmine.stats.association import Association
from dbmine.stats.chi2 import critical_value, p_value
from dbmine.stats.corrections import fdr_level

_JUDGED = np.dtype([*EDGE.descr, ("independent", "?")])
# The search for links keeps for each C-edge its explainers, margins, walks and arrowheads.
_SEARCHING_BYTES = 200


@dataclass(frozen=True)
class Edges:
    """The C- and U-edges among items. A two-valued column takes part through its rarer value."""

    # The C-edges, and for each the probability that a new sample would have it too.
    graph: PairGraph
    chance: np.ndarray
    # The p below which a pair is dependent.
    level: float
    # Yields the U-edges, as blocks of EDGE records.
    independent: Callable[[], Iterator[np.ndarray]]


class PairTests(PairJudge):
    """Tests every testable pair of the sweep, and keeps those that are or may become edges."""

    def __init__(self, run: Run) -> None:
        self._run = run
        items, cutoffs = run.items, run.cutoffs
        self._min_pair_count = least_count(run.options.min_pair_support, items.n)
        counts = items.counts[: len(items)]
        partner = bounds.least_testable_partner(items.n, counts, cutoffs.min_expected)
        self.reach = bounds.reach(counts, np.maximum(partner, self._min_pair_count))
        if items.has_blanks or run.counter.dated:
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
        """Count and test a pair. Returns its edge (C, U or None), φ and χ²; None if untestable."""
        (block,) = self._run.counter.sweep(Staircase.one(a, b), self.by_class)
        ((_, judged),) = self._judge(block, block.pairs, undecided=True)
        if not len(judged):
            return None
        dependent = self._dependent(judged, self.level())[0]
        edge = "C" if dependent else "U" if judged["independent"][0] else None
        return edge, float(judged["strength"][0]), float(judged["chi2"][0])

    def level(self) -> float:
        """Return the p below which a pair is dependent, once all pairs have been judged."""
        cutoffs, level = self._run.cutoffs, self._highest_level
        if cutoffs.correction == "fdr":
            least = critical_value(level, 1)
            chi2 = [block["chi2"][block["chi2"] > least] for block in self._primary()]
            level = fdr_level(p_value(np.concatenate([[], *chi2]), 1), self._pair_count, level)
        self._run.thresholds["dependent_p"] = level
        return level

    def edges(self) -> Edges:
        """Return the C- and U-edges, once all pairs have been judged."""
        run, level = self._run, self.level()
        advice = "--min-support, --min-phi"
        graph = PairGraph.gather(
            self.dependent(), len(run.items), run.resources, advice, _SEARCHING_BYTES
        )
        # A C-edge has to clear both the level and the least φ.
        chi2 = graph.edges["chi2"]
        at_least_phi = chi2 * (run.cutoffs.min_phi / graph.strength) ** 2
        margins = replication.margin(chi2, np.maximum(critical_value(level, 1), at_least_phi))

        def independent() -> Iterator[np.ndarray]:
            for block in self._primary():
                yield _plain(block[block["independent"] & ~self._dependent(block, level)])

        return Edges(graph, replication.exceeds_again(margins), level, independent)

    def dependent(self) -> Iterator[np.ndarray]:
        """Yield the C-edges, as blocks of EDGE records."""
        level = self.level()
        return (_plain(block[self._dependent(block, level)]) for block in self._primary())

    def rows(self) -> Rows:
        """Return the table `pairs`, once all pairs have been judged."""
        rows, level = self._run.rows("pairs"), self.level()
        for block in batches(self._judged, BLOCK):
            dependent = self._dependent(block, level)
            wanted = dependent | block["independent"]
            wanted &= self._run.wanted(block["a"], block["b"], rarer=False)
            edge = pa.array(["U", "C"]).take(dependent[wanted].astype(np.int8))
            add_pair_rows(self._run, rows, block[wanted], edge)
        return rows

    def _primary(self) -> Iterator[np.ndarray]:
        """Yield the judged pairs in which neither item is a majority value."""
        items = self._run.items
        for block in self._judged:
            yield block[items.primary(block["a"], block["b"])] if items.majority.any() else block

    def _dependent(self, judged: np.ndarray, level: float) -> np.ndarray:
        strong = np.abs(judged["strength"]) >= self._run.cutoffs.min_phi
        return strong & (judged["chi2"] > critical_value(level, 1))

    def _judge(
        self, block: PairCounts, pairs: Staircase, *, undecided: bool = False
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the outcome of `_test` for each run of `pairs`, which are among the block's."""
        run = self._run
        margins = run.counter.margins(self.by_class)

        def work(numbers: slice) -> tuple[int, np.ndarray]:
            a, b = pairs.pairs(np.arange(numbers.start, numbers.stop))
            place, test = block.pairs.numbers(a, b), None
            if self.by_class:
                test = block.among_like(place, run.counter.classes, *margins)
            elif run.adjusted:
                # With blanks each pair has its own baskets, so the sweep's classes cannot serve.
                test = run.test(np.column_stack([a, b])).sums
            return self._test(a, b, block.totals(place), test, undecided)

        if self.by_class or not run.adjusted:
            return run.map(work, slices(len(pairs), block.counts.shape[1]))
        step = run.batch_rows(4, by_class=True)
        return (work(slice(x, min(x + step, len(pairs)))) for x in range(0, len(pairs), step))

    def _test(
        self,
        a: np.ndarray,
        b: np.ndarray,
        n_ab: np.ndarray,
        among_like: Association | None,
        undecided: bool,
    ) -> tuple[int, np.ndarray]:
        """Return how many of the pairs are testable, and the records of the possible edges.

        `among_like` is their stratified test, if the run is adjusted. With `undecided`, the records
        of all testable pairs come back.
        """
        cutoffs, (n, n_a, n_b) = self._run.cutoffs, self._run.margins(a, b)
        expected = association.least_expected(n, n_a, n_b)
        testable = (expected > 0) & (expected >= cutoffs.min_expected)
        testable &= self._run.items.related(a, b) & (n_ab >= self._min_pair_count)
        if self._run.counter.dated:
            testable &= ~self._run.successive(a, b)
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
