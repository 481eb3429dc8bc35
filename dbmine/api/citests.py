"""`ChiSq` and `GSq`: conditional independence tests as callables, for search algorithms."""

import sys
import weakref
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, Self

import numpy as np
import pyarrow as pa

from dbmine.api.baskets import open as open_baskets
from dbmine.api.testing import cell_counter
from dbmine.errors import InputError, UsageError, near_matches
from dbmine.miners.columns.category_test import CategoryTest

Variable = int | str


class _Test:
    """A test that stages the columns once. Each call is then one GROUP BY, and is remembered."""

    method: str

    def __init__(self, data: Any, **options: Any) -> None:
        """Stage the columns of `data`, a 2-D NumPy array or any source of `dbmine.open`.

        `options` are those of `dbmine.open`. Each value of a column is a category of its own.
        """
        if isinstance(data, np.ndarray):
            if data.ndim != 2:
                raise InputError(f"The array must have 2 dimensions, not {data.ndim}.")
            data = pa.table({str(i): pa.array(x, from_pandas=True) for i, x in enumerate(data.T)})
        with ExitStack() as stack:
            baskets = stack.enter_context(open_baskets(data, **options))
            job = stack.enter_context(baskets.job("test", {"method": self.method}))
            counter = cell_counter(job)
            self._close = weakref.finalize(self, stack.pop_all().close)
        self._test = CategoryTest(counter, self.method, job.options.df, job.journal)
        # The columns of `adjust_for` are staged first, and are held fixed in every test.
        self._held = len(job.options.adjust_for)
        self.columns = counter.names[self._held :]
        self._known: dict[tuple[int, ...], float] = {}
        if "causallearn" in sys.modules:
            self.register()

    def __call__(self, x: Variable, y: Variable, given: Iterable[Variable] | None = None) -> float:
        """Return the p-value of the hypothesis that columns x and y are independent given others.

        Columns are named, or numbered from 0. Where there is nothing to test, the p-value is 1.
        """
        pair = sorted(map(self._place, (x, y)))
        strata = tuple(sorted(set(map(self._place, () if given is None else given))))
        if len({*pair, *strata}) < 2 + len(strata):
            raise UsageError("A test needs different columns as x, y and given.")
        if (key := (*pair, *strata)) not in self._known:
            question = (*(place + self._held for place in key), *range(self._held))
            self._known[key] = float(np.nan_to_num(self._test([question]).p[0], nan=1.0))
        return self._known[key]

    def __deepcopy__(self, memo: object) -> Self:
        # causal-learn copies its graph, and the test with it.
        return self

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Remove the staged table."""
        self._close()

    @property
    def placeholder(self) -> np.ndarray:
        """An array with the right number of columns, for callers that ask for the data."""
        return np.zeros((len(self.columns),) * 2)

    def register(self) -> Self:
        """Make this object valid as causal-learn's `indep_test`, and return it.

        That is done already if causal-learn was imported first.
        """
        from causallearn.utils.cit import CIT_Base, register_ci_test

        # causal-learn looks its argument up, and calls the class that it finds for the test.
        register_ci_test(self, type("Adapter", (CIT_Base,), {"__new__": lambda *_, **__: self}))
        return self

    def _place(self, column: Variable) -> int:
        if isinstance(column, str):
            if column not in self.columns:
                hint = near_matches(column, self.columns)
                raise InputError(f"There is no column {column!r}. {hint}")
            return self.columns.index(column)
        if not 0 <= column < len(self.columns):
            raise InputError(f"There is no column {column}: there are {len(self.columns)}, from 0.")
        return int(column)


class ChiSq(_Test):
    """Pearson's test of conditional independence, χ² = Σ (O − E)² / E, as a callable.

    The statistic and its degrees of freedom are summed over the strata of the given columns. The
    p-value can be trusted where most cells expect 5 rows or more. Here z causes both x and y:

    >>> import dbmine, numpy as np
    >>> cells = [(x, y, z) for z in (0, 1) for x in (z, z, z, 1 - z) for y in (z, z, z, 1 - z)]
    >>> with dbmine.ChiSq(np.array(cells * 5)) as test:
    ...     round(test(0, 1), 4), round(test(0, 1, [2]), 4)
    (0.0016, 1.0)
    """

    method = "chi2"


class GSq(_Test):
    """The likelihood-ratio test of conditional independence, G² = 2 Σ O ln(O / E), as a callable.

    It is called like `ChiSq`, and is valid under the same conditions.

    >>> import dbmine, pyarrow as pa
    >>> cells = {"offer": [1, 1, 0, 0], "bought": [1, 0, 1, 0], "n": [30, 20, 15, 35]}
    >>> with dbmine.GSq(pa.table(cells), weight="n") as test:
    ...     round(test("offer", "bought"), 4)
    0.0024
    """

    method = "g2"
