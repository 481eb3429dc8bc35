"""Sums of products within strata, of values that are looked up by the columns' codes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from dbmine.counting.effort import Effort
from dbmine.counting.tables.coded_rows import CONTEXT, CodedRows
from dbmine.journal import progress

# Values are rounded to whole numbers of this part, so that sums are exact in any order.
_PARTS = 512
# A longer union slows every engine's planner down.
_MOST_IN_UNION = 16


@dataclass(frozen=True)
class MomentRequest:
    """Two variables, x and y, to be summed within strata, over the rows without a blank.

    Each variable is a sum over some columns, of a term for each of the column's values.
    """

    x: Mapping[int, np.ndarray]
    y: Mapping[int, np.ndarray]
    # By column, into how many runs of codes it is cut. A stratum is a context and a run of each.
    cuts: Mapping[int, int]
    # The columns whose codes are summed as well.
    regressors: Sequence[int]

    @property
    def width(self) -> int:
        """The number of values whose products are summed: 1, the regressors, x and y."""
        return len(self.regressors) + 3

    @property
    def words(self) -> int:
        """The sums for each stratum: one for each pair of values, and Σ(xy)²."""
        return math.comb(self.width + 1, 2) + 1


# The place of a request, and a range of its strata.
_Part = tuple[int, range]


class MomentCounter:
    """Answers `MomentRequest`s on some `columns`, from all rows or about `most_rows` of them."""

    def __init__(
        self,
        rows: CodedRows,
        n: int,
        columns: Sequence[int],
        most_rows: int,
        budget: int,
        effort: Effort,
    ) -> None:
        # The baskets that the sums are over, near enough.
        self.n = n
        self._budget, self._effort = budget, effort
        if rows.rows > most_rows:
            step = -(-n // most_rows)
            rows, self.n = _sample(rows, columns, step), n // step
        self._rows = rows

    def sums(self, requests: Sequence[MomentRequest]) -> Iterator[tuple[np.ndarray, float]]:
        """Yield for each request its sums by [occupied stratum, value, value], and Σ(xy)²."""
        found: list[np.ndarray] = []
        for batch in self._batches(requests):
            progress("Testing links between columns", batch[0][0], len(requests))
            own = self._fetch(requests, batch)
            for place, strata in batch:
                found.append(own.pop(0))
                if strata.stop == self._strata(requests[place]):
                    yield _moments(np.concatenate(found), requests[place].width)
                    found = []

    def _fetch(self, requests: Sequence[MomentRequest], batch: Sequence[_Part]) -> list[np.ndarray]:
        """Run one pass, and return the sums of each part by [occupied stratum, sum]."""
        words = max(requests[place].words for place, _ in batch)
        queries = (self._sql(requests[place], place, strata, words) for place, strata in batch)
        sql = "\nUNION ALL\n".join(f"SELECT * FROM (\n{x}\n) AS sums" for x in queries)
        table = self._rows.engine.fetch("sum moments", sql)
        self._effort.add_pass(sum(len(x) * requests[place].words for place, x in batch))
        test, stratum, *sums = (column.to_numpy() for column in table.columns)
        order = np.argsort(stratum)
        own = ((order[test[order] == place], requests[place].words) for place, _ in batch)
        return [np.column_stack([x[rows] for x in sums[:count]]) for rows, count in own]

    def _strata(self, request: MomentRequest) -> int:
        return self._rows.widths[CONTEXT] * math.prod(request.cuts.values())

    def _batches(self, requests: Sequence[MomentRequest]) -> Iterator[list[_Part]]:
        """Yield passes that fit the budget. A request that does not is cut by its strata."""
        batch: list[_Part] = []
        # In a union, every row is as wide as the widest.
        rows = widest = 0
        for place, request in enumerate(requests):
            count, step = self._strata(request), max(self._budget // request.words, 1)
            for start in range(0, count, step):
                strata = range(start, min(start + step, count))
                words = (rows + len(strata)) * max(widest, request.words)
                if batch and (words > self._budget or len(batch) == _MOST_IN_UNION):
                    yield batch
                    batch, rows, widest = [], 0, 0
                batch.append((place, strata))
                rows, widest = rows + len(strata), max(widest, request.words)
        if batch:
            yield batch

    def _sql(self, request: MomentRequest, place: int, strata: range, words: int) -> str:
        rows, render = self._rows, self._rows.engine.render

        def looked_up(column: int, values: np.ndarray) -> str:
            listed = ",".join(map(str, np.rint(values).astype(np.int64)))
            return render("element", values=listed, place=rows.code(column))

        stratum, step = [rows.code(CONTEXT)], rows.widths[CONTEXT]
        for column, runs in request.cuts.items():
            codes = len(rows.columns[column].values)
            if runs > 1:
                stratum.append(looked_up(column, np.arange(codes) * runs // codes * step))
                step *= runs
        values = {f"z{i}": rows.code(column) for i, column in enumerate(request.regressors)}
        for name, terms in (("x", request.x), ("y", request.y)):
            values[name] = "\n            + ".join(
                looked_up(x, _PARTS * v) for x, v in terms.items()
            )
        pairs = combinations_with_replacement(["", *(f" * {name}" for name in values)], 2)
        sums = [*(f"sum(n{a}{b})" for a, b in pairs), "sum(n * x * x * y * y)"]
        sums += ["0"] * (words - len(sums))
        complete = [
            f"{rows.code(x)} < {len(rows.columns[x].values)}"
            for x in {**request.x, **request.y}
            if rows.columns[x].blanks
        ]
        return render(
            "tables/sum_moments",
            rows=rows.table,
            test=place,
            stratum=" + ".join(stratum),
            values=",\n        ".join(
                f"{render('as_number', value=x)} AS {name}" for name, x in values.items()
            ),
            complete=" AND ".join(complete) or "1 = 1",
            first=strata[0],
            last=strata[-1],
            sums=", ".join(f"{each} AS s{i}" for i, each in enumerate(sums)),
        )


def _moments(sums: np.ndarray, width: int) -> tuple[np.ndarray, float]:
    """Unfold the rows of sum_moments.sql into symmetric matrices, in the variables' own units."""
    moments = np.empty((len(sums), width, width))
    i, j = np.triu_indices(width)
    moments[:, i, j] = moments[:, j, i] = sums[:, :-1]
    scale = np.r_[np.ones(width - 2), _PARTS, _PARTS]
    return moments / np.outer(scale, scale), float(sums[:, -1].sum()) / _PARTS**4


def _sample(rows: CodedRows, columns: Sequence[int], step: int) -> CodedRows:
    """Stage about one in `step` of the rows, with only `columns` and the context."""
    kept = {f"v{x % len(rows.widths)}": rows.code(x) for x in (*columns, CONTEXT)}
    factors = (pow(48271, power, 2**31 - 1) for power in range(2, len(kept) + 2))
    sql = rows.engine.render(
        "tables/sample_coded_rows",
        rows=rows.table,
        codes=", ".join(f"{code} AS {name}" for name, code in kept.items()),
        names=", ".join(kept),
        weighted_sum=" + ".join(f"CAST({x} AS BIGINT) * {next(factors)}" for x in kept),
        step=step,
    )
    return replace(rows, table=rows.engine.create("sample", sql), weighted=True, fields=None)
