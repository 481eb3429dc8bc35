"""A Parquet file read from top to bottom, for `--fill-down`. Otherwise DuckDB reads it in place."""

import pyarrow as pa
import pyarrow.parquet as pq

from dbmine.errors import InputError
from dbmine.sources.files.spooling.file_rows import FileRows


def read_parquet_rows(file: FileRows) -> None:
    """Add the rows of a Parquet file to `file`, in their order."""
    try:
        with file.path.open("rb") as stream:
            for batch in pq.ParquetFile(stream).iter_batches():
                file.add(dict(zip(batch.schema.names, map(_plain, batch.columns), strict=True)))
    except pa.ArrowException as error:
        raise InputError(
            f"{file.path} is truncated or corrupt ({error}). Copy it again."
        ) from error
    file.spool.reader_sql = "read_parquet({files})"


def _plain(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    texts = (pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary())
    return values.cast(pa.string()) if values.type in texts else values
