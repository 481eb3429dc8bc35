"""Copying a stream of batches into DuckDB, in constant memory."""

from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from dbmine.engines.duckdb.statements import DuckDBConnection
from dbmine.errors import InputError
from dbmine.journal import progress

# One row group, which one thread reads, so the rows keep their order.
_ROWS_IN_INSERT = 122_880
_BYTES_IN_INSERT = 2**24


def load(engine: DuckDBConnection, purpose: str, batches: Iterable[pa.RecordBatch]) -> str:
    """Copy the batches into a new work table, and return its name.

    A column whose type differs between batches becomes text.
    """
    parts: list[tuple[pa.Schema, str]] = []
    for rows in _gathered(batches):
        table = next((table for schema, table in parts if schema.equals(rows.schema)), None)
        with engine.registered(rows) as registered:
            if table is None:
                parts.append((rows.schema, engine.create(purpose, f"FROM {registered}")))
            else:
                engine.execute(purpose, f"INSERT INTO {table} FROM {registered}")
    if not parts:
        raise InputError("The source has no rows. Check it and any --query.")
    return parts[0][1] if len(parts) == 1 else _united(engine, purpose, parts)


def _gathered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Regroup batches into tables of one chunk and one schema, each large enough for an INSERT."""
    held: list[pa.RecordBatch] = []
    rows = size = 0
    for whole in batches:
        for start in range(0, len(whole) or 1, _ROWS_IN_INSERT):
            batch = whole.slice(start, _ROWS_IN_INSERT)
            full = rows + len(batch) > _ROWS_IN_INSERT or size > _BYTES_IN_INSERT
            if held and (full or not batch.schema.equals(held[0].schema)):
                progress("Copying rows")
                yield pa.Table.from_batches(held).combine_chunks()
                held, rows, size = [], 0, 0
            held.append(batch)
            rows, size = rows + len(batch), size + batch.nbytes
    if held:
        yield pa.Table.from_batches(held).combine_chunks()


def _united(engine: DuckDBConnection, purpose: str, parts: Sequence[tuple[pa.Schema, str]]) -> str:
    """Unite work tables whose columns differ in type into a new one, and return its name."""
    types = [engine.types(table) for _, table in parts]
    values: list[list[str]] = [[] for _ in parts]
    for place, name in enumerate(types[0]):
        column = engine.quote(name)
        own = [
            None if schema.field(place).type in (pa.null(), pa.list_(pa.null())) else str(x[name])
            for (schema, _), x in zip(parts, types, strict=True)
        ]
        known = set(filter(None, own))
        common = "TEXT[]" if known and all(x.endswith("[]") for x in known) else "TEXT"
        common = known.pop() if len(known) == 1 else common
        for kind, selected in zip(own, values, strict=True):
            value = f"CAST({column} AS {common})"
            if kind == "DOUBLE" != common:
                # 2.0 and 2 are one value.
                value = rf"regexp_replace({value}, '\.0$', '')"
            elif kind == "DOUBLE[]" and common == "TEXT[]":
                value = rf"list_transform({value}, lambda x: regexp_replace(x, '\.0$', ''))"
            selected.append(f"{value} AS {column}")
    selects = (
        f"SELECT {', '.join(selected)} FROM {table}"
        for selected, (_, table) in zip(values, parts, strict=True)
    )
    united = engine.create(purpose, " UNION ALL ".join(selects))
    for _, table in parts:
        engine.drop(table)
    return united
