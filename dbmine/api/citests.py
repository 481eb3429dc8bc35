"""`ChiSq` and `GSq`: conditional independence tests as callables, for search algorithms."""

import sys
import weakref
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, Self

import numpy as np
import pyarrow as pa

from dbmine.api.baskets import open as open_baskets
from dbmine.errors import InputError, UsageError, near_matches
from dbmine.miners.columns.independence import test_pairs
from dbmine.stats.chi2 import p_value

Variable = int | str


class _Test:
    """Stages the columns once. Each call is then one GROUP BY, and its answer is remembered."""

    method: str

    def __init__(self, data: Any, **options: Any) -> None:
        """`data` is a 2-D NumPy array or any source; `options` are those of `dbmine.open`."""
        if isinstance(data, np.ndarray):
            if data.ndim != 2:
                raise InputError(f"The array must have 2 dimensions, not {data.ndim}.")
            data = pa.table({str(i): pa.array(x, from_pandas=True) for i, x in enumerate(data.T)})
        with ExitStack() as stack:
            baskets = stack.enter_context(open_baskets(data, **options))
            self._job = stack.enter_context(baskets.job("test", {"method": self.method}))
            self._counter = self._job.table_counter((), every=True, all_required=True)
            self._close = weakref.finalize(self, stack.pop_all().close)
        self.columns = self._counter.variables.names
        self._known: dict[tuple[int, int, tuple[int, ...]], float] = {}
        if "causallearn" in sys.modules:
            self.register()

    def __call__(self, x: Variable, y: Variable, given: Iterable[Variable] | None = None) -> float:
        """The p-value of x and y given some columns, by place or name; 1 where df is 0."""
        pair = sorted(map(self._place, (x, y)))
        strata = tuple(sorted(set(map(self._place, () if given is None else given))))
        if len({*pair, *strata}) < 2 + len(strata):
            raise UsageError("A test needs different columns as x, y and given.")
        key = (pair[0], pair[1], strata)
        if key not in self._known:
            job = self._job
            outcome = test_pairs(self._counter, [key[:2]], strata, job.options, job.journal)
            p = p_value(outcome.statistic, outcome.testable_df)
            self._known[key] = float(np.nan_to_num(p, nan=1.0)[0])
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
        """Make this object valid as causal-learn's `indep_test`.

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
    """Pearson's χ²: `ChiSq(data)(0, 2, [1])` is the p-value of columns 0 and 2 given 1."""

    method = "chi2"


class GSq(_Test):
    """The likelihood-ratio G², called like `ChiSq`."""

    method = "g2"
