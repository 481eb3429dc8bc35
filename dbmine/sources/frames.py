"""Tables that are already in this process: Arrow, pandas, Polars, DuckDB relations and lists."""

import itertools
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError, UsageError
from dbmine.sources.source import LINE_ITEMS, Source, fold

_COLLECTIONS = (list, tuple, Set, np.ndarray)
_BASKETS_IN_BATCH = 100_000


def read_frame(engine: DuckDBEngine, frame: Any) -> Source:
    """Return a frame, an Arrow stream or a list of baskets as a source in `engine`.

    A stream can be read only once, so it is copied into the engine, a batch at a time.
    """
    package = type(frame).__module__.partition(".")[0].lstrip("_")
    name = f"the {package} {type(frame).__name__}"
    if isinstance(frame, duckdb.DuckDBPyRelation):
        name, frame = "the DuckDB relation", frame.to_arrow_reader()
    elif package == "pandas" and type(frame).__name__ in ("Series", "DataFrame"):
        frame = _from_pandas(frame)
    elif package == "polars":
        if type(frame).__name__ == "Series":
            frame = frame.to_frame(frame.name or LINE_ITEMS)
        frame = frame.lazy().collect().to_arrow()
    elif isinstance(frame, pa.Array | pa.ChunkedArray):
        frame = pa.table({LINE_ITEMS: frame})
    elif not hasattr(frame, "__arrow_c_stream__"):
        relation = engine.view(pa.table({LINE_ITEMS: _baskets(frame)}))
        name = f"the {type(frame).__name__} of baskets"
        return Source(engine, relation, engine.columns(relation), name, "source", is_lines=True)
    if isinstance(frame, pa.Table):
        _require_distinct(name, frame.column_names)
        relation = engine.view(frame)
    else:
        reader = pa.RecordBatchReader.from_stream(frame)
        _require_distinct(name, reader.schema.names)
        relation = engine.load("frame", reader)
    return Source(engine, relation, engine.columns(relation), name, "source")


def _from_pandas(frame: Any) -> pa.Table:
    if frame.ndim == 1:
        frame = frame.to_frame(LINE_ITEMS if frame.name is None else frame.name)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = [_from_series(values) for _, values in frame.items()]
    return pa.Table.from_arrays(columns, [str(name) for name in frame.columns])


def _from_series(values: Any) -> pa.Array:
    if hasattr(values, "sparse"):
        values = values.sparse.to_dense()
    if values.dtype.name == "category":
        codes = values.cat.codes.to_numpy()
        return _from_series(values.cat.categories.to_series()).take(pa.array(codes, mask=codes < 0))
    with suppress(pa.ArrowException, OverflowError):
        array = pa.array(values, from_pandas=True)
        # Arrow would keep an interval as two numbers and a period as one.
        if not getattr(array.type, "extension_name", "").startswith("pandas."):
            return array
    cells = [
        cell if present else None for cell, present in zip(values, values.notna(), strict=True)
    ]
    if any(isinstance(cell, _COLLECTIONS) for cell in cells):
        return _lists(x if x is None or isinstance(x, _COLLECTIONS) else [x] for x in cells)
    # A column of mixed types holds labels, which are text anyway.
    return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())


def _baskets(given: Any) -> pa.ChunkedArray:
    """Return an iterable of lists, tuples or sets of items as a column of lists of text.

    The iterable is read once, a batch at a time. Anything else raises UsageError.
    """
    problem = f"a {type(given).__name__}"
    batches = []
    if isinstance(given, Iterable) and not isinstance(given, Mapping | bytes):
        if (
            isinstance(given, np.ndarray)
            and given.ndim == 2
            and given.dtype.kind in "biuf"
            and np.isin(given, (0, 1)).all()
        ):
            raise UsageError(
                "An array of flags has no names for its items. Pass it with them, as in "
                "pandas.DataFrame(array, columns=names)."
            )
        baskets = iter(given)
        while batch := list(itertools.islice(baskets, _BASKETS_IN_BATCH)):
            if odd := [x for x in batch if x is not None and not isinstance(x, _COLLECTIONS)]:
                problem += f" of {type(odd[0]).__name__}"
                break
            batches.append(_lists(batch))
        else:
            if not batches:
                raise InputError(f"The {type(given).__name__} has no baskets.")
            return pa.chunked_array(batches)
    raise UsageError(
        f"dbmine cannot read {problem}. Pass a path, a database address or connection, an Arrow, "
        "pandas, Polars or Spark table, or a list of baskets, each a list of items."
    )


def _lists(baskets: Iterable[Any]) -> pa.Array:
    labels = [[] if basket is None else list(map(_label, basket)) for basket in baskets]
    return pa.array(labels, pa.list_(pa.string()))


def _label(item: Any) -> str | None:
    if isinstance(item, str):
        return item
    if isinstance(item, bytes):
        return item.decode(errors="backslashreplace")
    if item is None or type(item).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(item, float | np.floating):
        # NaN pads the rows that come from a frame, and turns the numbers beside it into floats.
        return None if np.isnan(item) else str(item).removesuffix(".0")
    return str(item)


def _require_distinct(name: str, columns: list[str]) -> None:
    if not columns:
        raise InputError(f"{name.capitalize()} has no columns.")
    seen: dict[str, str] = {}
    for column in columns:
        if fold(column) in seen:
            raise InputError(
                f"In {name}, SQL cannot tell the columns {seen[fold(column)]!r} and {column!r} "
                "apart. Rename one."
            )
        seen[fold(column)] = column
