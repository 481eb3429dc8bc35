"""What `strict` asks of a triple besides its rule: that the data could have shown otherwise."""

from collections.abc import Iterable, Iterator

import numpy as np

from dbmine.miners.shared.graph import Graph
from dbmine.miners.shared.run import Run
from dbmine.stats import tuning
from dbmine.stats.association import ratio


def with_power(run: Run, graph: Graph, chains: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The CCC triples whose test would have found the link, were it direct."""
    for block in chains:
        links = graph.edges[graph.find(block["a"], block["c"])]
        yield block[has_power(run, links, block["variance"])]


def has_power(run: Run, links: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Whether conditional tests of this variance would find the links, if nothing explained them.

    A link's χ² shrinks with the variance that the given items leave, to none if one copies an end.
    """
    n, n_a, n_c = (count.astype(np.float64) for count in run.margins(links["a"], links["b"]))
    kept = ratio(variance, n_a * (n - n_a) * n_c * (n - n_c) / n**3)
    chi2 = links["chi2"] * np.minimum(kept, 1)
    return (chi2 >= tuning.LEAST_POWER) & (kept >= tuning.LEAST_VARIANCE_KEPT)


def unlike_a_chain(run: Run, graph: Graph, paths: np.ndarray) -> np.ndarray:
    """Whether the ends of CCU paths are plainly more independent than a chain would leave them."""
    chain = chain_phi(graph, paths["ab"], paths["bc"])
    by_chance = tuning.INSIGNIFICANT_Z / run.margins(paths["a"], paths["c"])[0] ** 0.5
    most = np.maximum(chain_share(run) * chain, by_chance)
    return (chain >= least_chain_phi(run)) & (np.abs(paths["strength_ac"]) < most)


def chain_phi(graph: Graph, ab: np.ndarray, bc: np.ndarray) -> np.ndarray:
    """The |φ| that a chain along two edges would give its ends."""
    return np.abs(graph.strength[ab] * graph.strength[bc])


def telling_phi(run: Run) -> float:
    """The product of the legs from which a chain would plainly show in its ends."""
    return tuning.TELLING_Z / run.items.n**0.5


def least_chain_phi(run: Run) -> float:
    """The least product for a path to count. Weak legs are what adjusting leaves behind."""
    return telling_phi(run) if run.adjusted else 0.0


def chain_share(run: Run) -> float:
    """The share of a chain's φ that its ends may have, and yet count as independent."""
    return tuning.CHAIN_SHARE_BY_SIZE if run.counter.by_size else tuning.CHAIN_SHARE
