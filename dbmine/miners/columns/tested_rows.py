"""The rows of the result table `test`, whichever methods tested its pairs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dbmine.output.rows import Rows
from dbmine.stats.chi2 import log10_p_value, p_value
from dbmine.stats.corrections import corrected_log10_p

# Some of the table's columns, and `testable_df`, which is 0 where there was nothing to test.
Tested = Mapping[str, Any]


def add_test_rows(table: Rows, parts: Sequence[Tested], correction: str) -> None:
    """Add each method's rows with their p-values, corrected for the tests of all methods."""
    log10_p = [log10_p_value(part["statistic"], part["testable_df"]) for part in parts]
    corrected = corrected_log10_p(np.concatenate(log10_p), correction)
    ends = np.cumsum([len(each) for each in log10_p])[:-1]
    for part, own, own_corrected in zip(parts, log10_p, np.split(corrected, ends), strict=True):
        columns = {name: part.get(name) for name in table.spec.schema.names}
        columns |= {"p": p_value(part["statistic"], part["testable_df"]), "log10_p": own}
        table.add(columns | {"p_corrected": 10**own_corrected, "log10_p_corrected": own_corrected})
