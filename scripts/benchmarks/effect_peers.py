"""An effect as statsmodels and DoWhy give it. Both are told the true common causes."""

import logging
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pandas import DataFrame

_SPLINE_DF = 5


class Figure(NamedTuple):
    """An effect with its 95% interval."""

    effect: float
    low: float
    high: float

    def holds(self, truth: float) -> bool:
        """Whether the interval has the truth in it."""
        return self.low <= truth <= self.high


def by_statsmodels(frame: "DataFrame", outcome: str, cause: str, given: Sequence[str]) -> Figure:
    """Least squares on a flag, with a natural spline for each number and robust errors."""
    import statsmodels.formula.api as smf

    terms = [
        f"cr({x}, df={_SPLINE_DF}, constraints='center')"
        if frame[x].dtype.kind in "if" and frame[x].nunique() > 2 * _SPLINE_DF
        else f"C({x})"
        for x in given
    ]
    numbers = frame.astype({outcome: float, cause: float})
    with warnings.catch_warnings(action="ignore"):
        fit = smf.ols(f"{outcome} ~ {' + '.join([cause, *terms])}", numbers).fit(cov_type="HC1")
        return Figure(fit.params[cause], *fit.conf_int().loc[cause])


def by_dowhy(frame: "DataFrame", outcome: str, cause: str, given: Sequence[str]) -> Figure:
    """DoWhy's back-door estimate by linear regression."""
    from dowhy import CausalModel

    logging.getLogger("dowhy").setLevel(logging.ERROR)
    rows = frame[[outcome, cause, *given]].astype({outcome: float, cause: float})
    with warnings.catch_warnings(action="ignore"):
        model = CausalModel(rows, cause, outcome, common_causes=list(given), effect_modifiers=[])
        estimand = model.identify_effect(proceed_when_unidentifiable=True)
        found = model.estimate_effect(estimand, method_name="backdoor.linear_regression")
        return Figure(found.value, *found.get_confidence_intervals().ravel())


PEERS = {"statsmodels": by_statsmodels, "DoWhy": by_dowhy}
