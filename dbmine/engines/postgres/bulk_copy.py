"""Arrow rows to and from PostgreSQL in bulk, through COPY."""

from collections.abc import Iterable, Iterator
from typing import Any

import psycopg
import pyarrow as pa
import pyarrow.csv
from psycopg.postgres import types

from dbmine.engines.publishing import LABELS, SQL_TYPES

# A `numeric` stays text, as no Arrow type holds all its values.
_ARROW_TYPES = {
    "bool": pa.bool_(),
    **dict.fromkeys(("int2", "int4", "int8"), pa.int64()),
    **dict.fromkeys(("float4", "float8"), pa.float64()),
}
_BATCH_BYTES = 2**24


def definition(fields: Iterable[pa.Field]) -> str:
    """Return the columns of an uploaded table as the list that CREATE TABLE takes."""
    return ", ".join(f'"{each.name}" {SQL_TYPES[each.type]}' for each in fields)


def schema_of(columns: Iterable[psycopg.Column]) -> pa.Schema:
    """Return the Arrow schema in which a query's columns arrive: flags, numbers, or else text."""
    by_oid = {types[name].oid: kind for name, kind in _ARROW_TYPES.items()}
    return pa.schema([(each.name, by_oid.get(each.type_code, pa.string())) for each in columns])


def copy_out(cursor: psycopg.Cursor[Any], sql: str, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    """Run a query through COPY, and yield its rows as batches of `schema`."""
    text = bytearray()
    with cursor.copy(f"COPY ({sql}) TO STDOUT (FORMAT csv)".encode()) as copy:
        # Each piece is one whole row.
        for row in copy:
            text += row
            if len(text) >= _BATCH_BYTES:
                yield from _parsed(text, schema)
                text = bytearray()
    if text:
        yield from _parsed(text, schema)


def copy_in(cursor: psycopg.Cursor[Any], table: str, reader: pa.RecordBatchReader) -> None:
    """Append rows to `table`, which is given with its list of columns."""
    with cursor.copy(f"COPY {table} FROM STDIN (FORMAT csv)".encode()) as copy:
        for batch in reader:
            columns = [_as_array_text(x) if x.type == LABELS else x for x in batch.columns]
            text = pa.BufferOutputStream()
            plain = pa.record_batch(columns, batch.schema.names)
            pyarrow.csv.write_csv(plain, text, pyarrow.csv.WriteOptions(include_header=False))
            copy.write(text.getvalue().to_pybytes())


def _parsed(text: bytearray, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    # By number, because a query's columns may share a name.
    numbered = {str(place): each.type for place, each in enumerate(schema)}
    table = pyarrow.csv.read_csv(
        # Arrow would take a first label that starts with U+FEFF for a byte-order mark.
        pa.BufferReader(b"\n" + text),
        pyarrow.csv.ReadOptions(column_names=list(numbered), skip_rows=1, block_size=len(text) + 2),
        pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=numbered,
            null_values=[""],
            true_values=["t"],
            false_values=["f"],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
    return iter(table.rename_columns(schema.names).to_batches())


def _as_array_text(lists: pa.Array) -> pa.Array:
    """Return lists of labels as PostgreSQL writes a `text[]`."""

    def element(label: str) -> str:
        return '"' + label.replace("\\", "\\\\").replace('"', '\\"') + '"'

    return pa.array(["{" + ",".join(map(element, each)) + "}" for each in lists.to_pylist()])
