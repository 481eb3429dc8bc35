"""Parquet files as one relation."""

from pathlib import Path

from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import DbmineError, InputError
from dbmine.journal import Journal
from dbmine.sources.files.paths import as_given, warn_of_gaps
from dbmine.sources.source import Source


def read_parquet(
    engine: DuckDBEngine, name: str, files: list[Path], partitioned: bool, journal: Journal
) -> Source:
    """The files' rows, read where they lie."""
    for file in files:
        with file.open("rb") as stream:
            stream.seek(max(0, file.stat().st_size - 4))
            if stream.read() != b"PAR1":
                raise InputError(f"{file} is truncated, or is not Parquet. Copy it again.")
    settings = ", union_by_name = true" * (len(files) > 1)
    if partitioned:
        settings += ", hive_partitioning = true, hive_types_autocast = false"
    elif any("=" in str(file.absolute()) for file in files):
        settings += ", hive_partitioning = false"
    relation = f"read_parquet({engine.paths(files)}{settings})"
    try:
        columns = engine.columns(relation)
    except DbmineError as error:
        raise InputError(f"{name} is corrupt. {error}") from error
    if len(files) > 1:
        schemas = engine.fetch(
            "compare the files",
            f"SELECT lower(name) FROM parquet_schema({engine.paths(files)}) WHERE type IS NOT NULL "
            f"GROUP BY 1 HAVING count(DISTINCT file_name) < {len(files)} ORDER BY 1",
        )
        warn_of_gaps(journal, name, schemas[0].to_pylist())
    own_table = f"read_parquet({as_given(engine, name, files)}{settings})"
    return Source(engine, relation, columns, name, own_table, tuple(files))
