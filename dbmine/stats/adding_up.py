"""Whether two items that each go with a third add up, as causes do, or are alternatives."""

import numpy as np
import scipy


def lead_of_causes(without: np.ndarray, with_it: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compare two models of how often an item b occurs in the baskets that hold both a and c.

    Two causes each get their chance to bring b, so that its rate is at least a noisy OR's:
    1 − p₁₁ ≤ (1 − p₁₀)(1 − p₀₁) / (1 − p₀₀). Two alternatives only show that one need was there,
    so the second adds nothing: p₁₁ = max(p₁₀, p₀₁).

    `without` and `with_it` count the baskets without b and with it, by [row, cell]; the cells are
    neither, only a, only c and both. Returns by row the first model's lead in binomial
    log-likelihood, and its standard error. The lead is 0 where no basket has both.

    >>> with_it = np.array([[500, 400, 400, 62], [500, 400, 400, 40]])
    >>> lead, _ = lead_of_causes(np.array([10_000, 1_000, 1_000, 100]) - with_it, with_it)
    >>> lead.round(1)
    array([  9.8, -10. ])
    """
    # Half a basket in each cell keeps the rates off 0 and 1.
    neither, only_a, only_c, seen = ((with_it + 0.5) / (without + with_it + 1)).T
    stronger, weaker = np.maximum(only_a, only_c), np.minimum(only_a, only_c)
    noisy_or = 1 - (1 - stronger) * np.minimum((1 - weaker) / (1 - neither), 1)
    # Causes may also need each other, which gives more than a noisy OR.
    added = np.maximum(noisy_or, seen)
    hits, misses = with_it[:, 3], without[:, 3]
    lead = hits * np.log(added / stronger) + misses * np.log((1 - added) / (1 - stronger))
    gap = scipy.special.logit(added) - scipy.special.logit(stronger)
    return lead, np.abs(gap) * np.sqrt((hits + misses) * seen * (1 - seen))
