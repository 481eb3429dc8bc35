"""The rules as the papers give them. Each takes paths a – b – c whose two legs are C-edges."""

import numpy as np

from dbmine.miners.shared.cutoffs import Count, Cutoffs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.stats.association import Association


def ccc(cutoffs: Cutoffs, n: Count, a_c_given_b: Association) -> np.ndarray:
    """Silverstein et al.'s CCC rule, where a and c are a C-edge too.

    If they are independent given b, then b lies between them or causes both.
    """
    return cutoffs.independent_given(n, a_c_given_b)


def ccu(cutoffs: Cutoffs, level: float, a_c_given_b: Association) -> np.ndarray:
    """Their CCU rule, where a and c are a U-edge.

    If they are dependent given b, then a → b ← c.
    """
    return cutoffs.dependent_given(a_c_given_b, level)


def lcd(knowledge: Knowledge, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Cooper's LCD rule, where the CCC rule holds.

    If b cannot cause a, because a alone has no cause or because it comes before b, then b → c.
    """
    roots, tiers = knowledge.roots, knowledge.tiers
    return ~roots[b] & ((roots[a] & ~roots[c]) | (tiers[a] < tiers[b]))
