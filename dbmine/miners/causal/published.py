"""The rules as the papers give them. Each takes paths a – b – c whose two legs are C-edges."""

import numpy as np

from dbmine.miners.shared.cutoffs import Count, Cutoffs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.stats.association import Association


def ccc(cutoffs: Cutoffs, n: Count, a_c_given_b: Association) -> np.ndarray:
    """Mask the paths that pass Silverstein et al.'s CCC rule, given that a – c is a C-edge too.

    If a and c are independent given b, then b lies between them or causes both.
    """
    return cutoffs.independent_given(n, a_c_given_b)


def ccu(cutoffs: Cutoffs, level: float, a_c_given_b: Association) -> np.ndarray:
    """Mask the paths that pass Silverstein et al.'s CCU rule, given that a – c is a U-edge.

    If a and c are dependent given b, at the corrected `level`, then a → b ← c.
    """
    return cutoffs.dependent_given(a_c_given_b, level)


def lcd(knowledge: Knowledge, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Mask the CCC triples in which Cooper's LCD rule gives b → c.

    It does if b cannot cause a, because a alone has no cause or because a comes before b.
    """
    roots, tiers = knowledge.roots, knowledge.tiers
    return ~roots[b] & ((roots[a] & ~roots[c]) | (tiers[a] < tiers[b]))
