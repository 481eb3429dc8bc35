"""Tables that are already in this process: Arrow, pandas, Polars and DuckDB relations."""

from typing import Any

import duckdb
import pyarrow as pa

from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError, UsageError
from dbmine.sources.source import Source, fold


def read_frame(engine: DuckDBEngine, frame: Any) -> Source:
    """The frame as a relation. One that can be read only once is copied, a batch at a time."""
    package = type(frame).__module__.partition(".")[0].lstrip("_")
    name = f"the {package} {type(frame).__name__}"
    if isinstance(frame, duckdb.DuckDBPyRelation):
        name, frame = "the DuckDB relation", frame.to_arrow_reader()
    elif package == "pandas":
        frame = _from_pandas(frame)
    elif package == "polars":
        frame = frame.lazy().collect().to_arrow()
    elif not hasattr(frame, "__arrow_c_stream__"):
        raise UsageError(
            f"dbmine cannot read a {type(frame).__name__}. Pass a path, a database address or "
            "connection, or an Arrow, pandas, Polars or Spark table."
        )
    if isinstance(frame, pa.Table):
        _require_distinct(name, frame.column_names)
        relation = engine.view(frame)
    else:
        reader = pa.RecordBatchReader.from_stream(frame)
        _require_distinct(name, reader.schema.names)
        relation = engine.load("frame", reader)
    return Source(engine, relation, engine.columns(relation), name, "source")


def _from_pandas(frame: Any) -> pa.Table:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = []
    for _, values in frame.items():
        if hasattr(values, "sparse"):
            values = values.sparse.to_dense()
        try:
            columns.append(pa.array(values, from_pandas=True))
        except pa.ArrowException:
            # A column of mixed types holds labels, which are text anyway.
            columns.append(pa.array(values.map(str).where(values.notna()), from_pandas=True))
    return pa.Table.from_arrays(columns, [str(name) for name in frame.columns])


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
