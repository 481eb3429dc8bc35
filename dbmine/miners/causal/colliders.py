"""Common effects among the direct links: the CCU rule, tested only where a direction is wanted.

The paths along two direct links are far fewer than the pairs, so their tests can be corrected for
their own number. And their ends need no U-edge, which two rare items would never get.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from dbmine.counting.items.item_test import Block
from dbmine.journal import progress
from dbmine.miners.causal import checks, edge_paths
from dbmine.miners.causal.edges import Edges
from dbmine.miners.shared.batching import Store, batches, records
from dbmine.miners.shared.graph import EDGE, NO_EDGE, PairGraph, Walk
from dbmine.miners.shared.run import Run
from dbmine.stats import replication, tuning
from dbmine.stats.association import least_expected
from dbmine.stats.chi2 import critical_value, critical_values, p_value
from dbmine.stats.corrections import fdr_level

COLLIDER = np.dtype(
    [
        *[(field, "i4") for field in ("a", "b", "c", "ab", "bc")],
        # The χ² that holding b fixed adds to the test of a and c, and what it must exceed.
        ("chi2", "f8"),
        ("df", "i1"),
        ("cutoff", "f8"),
        # Whether a and c look independent, and the probability that they would again.
        ("apart", "?"),
        ("apart_again", "f8"),
        # By how much a and c fit two causes better than two alternatives, with its standard error.
        # It stays infinite where that is not in question.
        ("lead", "f8"),
        ("lead_error", "f8"),
    ]
)


def published(run: Run, edges: Edges, triples: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield blocks of CCU triples as COLLIDER records, which all pass."""
    limit = critical_value(run.cutoffs.alpha_independent, 1)
    for found in triples:
        yield records(
            COLLIDER,
            **{name: found[name] for name in ("a", "b", "c", "ab", "bc", "chi2", "df")},
            cutoff=critical_values(edges.level, found["df"]),
            apart=True,
            apart_again=replication.stays_below(found["chi2_ac"], limit),
            lead=np.inf,
            lead_error=1,
        )


def among_links(run: Run, edges: Edges, links: np.ndarray) -> Store:
    """Return, as COLLIDER records, the paths along two of `links` that pass or nearly pass."""
    progress("Looking for directions")
    graph, cutoffs = edges.graph, run.cutoffs
    tested = Store(run.resources, _tested(run, graph, links))

    def telling(found: np.ndarray) -> np.ndarray:
        return checks.chain_phi(graph, found["ab"], found["bc"]) >= checks.telling_phi(run)

    family = (found[found["apart"] & telling(found)] for found in tested)
    p = np.concatenate([[], *(p_value(found["chi2"], found["df"]) for found in family)])
    level = max(edges.level, min(fdr_level(p, len(p), cutoffs.alpha), cutoffs.alpha_conditional))
    run.thresholds["common_effect_p"] = level

    def judged(found: np.ndarray) -> np.ndarray:
        found = found.copy()
        # Ends that a chain would leave independent too tell nothing, so there the bar stays high.
        own, high = (critical_values(each, found["df"]) for each in (level, edges.level))
        found["cutoff"] = np.where(telling(found), own, high)
        return found[chance(found, tuning.LEAD_OF_CAUSES) >= tuning.LEAST_PATH_CHANCE]

    return Store(run.resources, map(judged, tested))


def has_pattern(found: np.ndarray) -> np.ndarray:
    """Mask the COLLIDER records whose ends are independent, but dependent given the middle."""
    return found["apart"] & (found["chi2"] > found["cutoff"])


def passes(found: np.ndarray, least_lead: np.ndarray | float) -> np.ndarray:
    """Mask the COLLIDER records that have the pattern, with ends that add up by `least_lead`."""
    return has_pattern(found) & (found["lead"] >= least_lead)


def chance(
    found: np.ndarray, least_lead: np.ndarray | float, least_chi2: np.ndarray | float = 0
) -> np.ndarray:
    """Return the probability that each path would pass in a new sample of the same size.

    It must then reach `least_lead` and `least_chi2`.
    """
    margin = replication.margin(found["chi2"], np.maximum(found["cutoff"], least_chi2))
    adding = (found["lead"] - least_lead) / np.maximum(found["lead_error"], 1e-9)
    again = replication.exceeds_again(margin) * replication.exceeds_again(adding)
    return found["apart_again"] * again


def _tested(run: Run, graph: PairGraph, links: np.ndarray) -> Iterator[np.ndarray]:
    """Test the ends of each candidate path, alone and given the middle. The cut-off is unset."""
    cutoffs = run.cutoffs
    for batch in batches(_candidates(run, graph, links), run.batch_rows(4, by_class=True)):

        def work(rows: slice, tests: Block, batch: np.ndarray = batch) -> np.ndarray:
            found, alone, given = batch[rows], tests.given(()), tests.given((0,))
            # A φ within these bounds is no sign of a chain, however significant it is.
            chain = checks.chain_phi(graph, found["ab"], found["bc"])
            slight = np.minimum(
                checks.chain_share(run) * chain, cutoffs.negligible_phi(run.items.n)
            )
            slight_chi2 = run.items.n * slight**2
            limit = np.maximum(critical_value(cutoffs.alpha_conditional, 1), slight_chi2)
            judged = records(
                COLLIDER,
                **{name: found[name] for name in ("a", "b", "c", "ab", "bc")},
                # What a and c share without b is no sign of a common effect.
                chi2=cutoffs.sound_chi2(given) - alone.chi2,
                df=given.df,
                apart=alone.chi2 < limit,
                apart_again=replication.stays_below(alone.chi2, limit),
                lead=np.inf,
                lead_error=1,
            )
            return judged[
                (alone.df > 0) & (given.df > 0) & (judged["apart_again"] > tuning.LEAST_PATH_CHANCE)
            ]

        run.triple_candidates += len(batch)
        sets = np.column_stack([batch["a"], batch["c"], batch["b"]])
        yield from run.test.by_block(work, sets, [(), (0,)])


def _candidates(run: Run, graph: PairGraph, links: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the paths along two `links` whose ends are no C-edge, but would be one in a chain."""
    n, counts, least = run.items.n, run.items.counts, run.cutoffs.min_expected
    neighbours = graph.neighbours(links)
    edges = np.flatnonzero(links)
    first_legs = np.tile(edges, 2)
    ends = np.concatenate([graph.a[edges], graph.b[edges]])
    middles = np.concatenate([graph.b[edges], graph.a[edges]])
    least_chain = checks.least_chain_phi(run)

    def close(walk: Walk) -> np.ndarray:
        row, c, bc = walk.steps()
        a, b, ab = ends[row], middles[row], first_legs[row]
        chain = checks.chain_phi(graph, ab, bc)
        keep = (a < c) & (chain >= least_chain) & (least_expected(n, counts[a], counts[c]) >= least)
        keep &= run.items.related(a, c) & (graph.find(a, c) == NO_EDGE)
        closing = records(EDGE, a=a[keep], b=c[keep])
        return edge_paths.uncounted(a[keep], b[keep], c[keep], ab[keep], bc[keep], closing)

    weakest = least_chain / np.abs(graph.strength[first_legs])
    return run.map(close, neighbours.walks(middles, neighbours.count(middles, weakest)))
