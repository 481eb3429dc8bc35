"""What `strict` asks of a triple besides its rule: that the data could have shown otherwise."""

import numpy as np

from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.run import Run
from dbmine.stats import tuning
from dbmine.stats.association import ratio
from dbmine.stats.chi2 import critical_values


def has_power(run: Run, links: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Say whether conditional tests of this `variance` would find the `links` (EDGE records).

    That is, if nothing explained them. A link's χ² shrinks with the variance that the given items
    leave, to none if one of them copies an end.
    """
    n, n_a, n_c = (count.astype(np.float64) for count in run.margins(links["a"], links["b"]))
    kept = ratio(variance, n_a * (n - n_a) * n_c * (n - n_c) / n**3)
    chi2 = links["chi2"] * np.minimum(kept, 1)
    return (chi2 >= tuning.LEAST_POWER) & (kept >= tuning.LEAST_VARIANCE_KEPT)


def unlike_a_chain(run: Run, graph: PairGraph, paths: np.ndarray) -> np.ndarray:
    """Mask the paths whose ends are plainly more independent than a chain would leave them."""
    chain = chain_phi(graph, paths["ab"], paths["bc"])
    by_chance = tuning.INSIGNIFICANT_Z / run.margins(paths["a"], paths["c"])[0] ** 0.5
    most = np.maximum(chain_share(run) * chain, by_chance)
    return (chain >= least_chain_phi(run)) & (np.abs(paths["strength_ac"]) < most)


def like_a_chain(run: Run, graph: PairGraph, chains: np.ndarray) -> np.ndarray:
    """Mask the CCC triples whose ends, given the middle, are as independent as in a chain.

    In the others the middle only brings a weak link below the least φ, as a common effect of the
    ends would do too.
    """
    return chains["chi2"] <= most_left_by_chain(run, graph, chains)


def most_left_by_chain(run: Run, graph: PairGraph, chains: np.ndarray) -> np.ndarray:
    """Return the χ² given the middle that is insignificant, or small beside what a chain gives."""
    n = run.margins(chains["a"], chains["c"])[0]
    slight = chain_share(run) * chain_phi(graph, chains["ab"], chains["bc"])
    return np.maximum(critical_values(run.cutoffs.alpha_conditional, chains["df"]), n * slight**2)


def chain_phi(graph: PairGraph, ab: np.ndarray, bc: np.ndarray) -> np.ndarray:
    """Return the |φ| that a chain along the edges ab and bc would give its ends: their product."""
    return np.abs(graph.strength[ab] * graph.strength[bc])


def telling_phi(run: Run) -> float:
    """Return the `chain_phi` from which a chain would plainly show in a sample of this size."""
    return tuning.TELLING_Z / run.items.n**0.5


def least_chain_phi(run: Run) -> float:
    """Return the least `chain_phi` of a path that counts, as adjusting leaves weak false legs."""
    return telling_phi(run) if run.adjusted else 0.0


def chain_share(run: Run) -> float:
    """Return the share of `chain_phi` that a path's ends may have, and yet be independent."""
    return tuning.CHAIN_SHARE_BY_SIZE if run.counter.by_size else tuning.CHAIN_SHARE
