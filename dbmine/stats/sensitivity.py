"""How strong a missing common cause would have to be (Cinelli and Hazlett, Making Sense of
Sensitivity).

A common cause that explains the shares r_d of the cause's and r_y of the outcome's remaining
variance moves a regression's coefficient by √(r_y·r_d / (1 − r_d)) times `scale`, the ratio of the
outcome's residual standard deviation to the cause's.
"""

import math

_HALVINGS = 50


def robustness(effect: float, scale: float) -> float:
    """Return the share of both remaining variances that a cause must explain to erase `effect`."""
    if not scale:
        return 1.0
    f2 = (effect / scale) ** 2
    return 2 / (1 + math.sqrt(1 + 4 / f2)) if f2 else 0.0


def times_as_strong(effect: float, scale: float, of_cause: float, of_outcome: float) -> float:
    """Return how many times as strong as a known column a missing cause must be to erase `effect`.

    `of_cause` and `of_outcome` are that column's partial R² with each. If it has no tie to one of
    them, no multiple of it is enough, and the result is infinite.
    """
    if not (0 < of_cause < 1 and 0 < of_outcome < 1):
        return math.inf

    def bias(times: float) -> float:
        r_d = times * of_cause / (1 - of_cause)
        shared = r_d * of_cause / (1 - times * of_cause)
        r_y = (math.sqrt(times) + math.sqrt(shared)) ** 2 / (1 - shared)
        return scale * math.sqrt(min(r_y * of_outcome / (1 - of_outcome), 1) * r_d / (1 - r_d))

    # At the upper end the missing cause would fix the cause entirely.
    low, high = 0.0, (1 - of_cause) / of_cause * (1 - 1e-9)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if bias(middle) < abs(effect) else (low, middle)
    return high
