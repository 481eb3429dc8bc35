"""Parquet files as one relation, which DuckDB reads in place."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import DbmineError, InputError
from dbmine.journal import Journal
from dbmine.sources.files import locating
from dbmine.sources.source import Source


def read_parquet(
    engine: DuckDBEngine, name: str, files: list[Path], partitioned: bool, journal: Journal
) -> Source:
    """Return local Parquet files as a source. If `partitioned`, their folders give columns too."""
    for file in files:
        with file.open("rb") as stream:
            stream.seek(max(0, file.stat().st_size - 4))
            if stream.read() != b"PAR1":
                raise InputError(f"{file} is truncated, or is not Parquet. Copy it again.")
    source = scan_parquet(
        engine,
        name,
        [str(file.absolute()) for file in files],
        locating.partitions(files, name) if partitioned else [{}] * len(files),
        locating.as_given(engine, name, files),
        journal,
    )
    return replace(source, files=tuple(files))


def scan_parquet(
    engine: DuckDBEngine,
    name: str,
    files: Sequence[str],
    partitions: Sequence[Mapping[str, str | None]],
    as_given: str,
    journal: Journal,
) -> Source:
    """Return Parquet files that DuckDB can reach, here or in a store, as a source.

    `partitions` has the values of each file's folders, and `as_given` is SQL that names the files
    as the user would.
    """
    listed, settings = engine.paths(files), ", union_by_name = true" * (len(files) > 1)
    keys = list(dict.fromkeys(key for each in partitions for key in each))
    # DuckDB takes every `a=b` of a path for a partition, and needs the same ones in each.
    plain = all(
        sum("=" in part for part in file.split("/")) == len(own) == len(keys)
        for file, own in zip(files, partitions, strict=True)
    )
    if keys and plain:
        settings += ", hive_partitioning = true, hive_types_autocast = false"
    elif any("=" in file for file in files):
        settings += ", hive_partitioning = false"
    relation, own_table = (f"read_parquet({each}{settings})" for each in (listed, as_given))
    try:
        columns = engine.columns(relation)
    except DbmineError as error:
        raise InputError(f"{name} is corrupt. {error}") from error
    gaps = [key for key in keys if key not in columns and not all(key in x for x in partitions)]
    if keys and not plain:
        relation = _with_partitions(engine, settings, files, partitions, keys, [*columns])
        own_table = relation
        columns = engine.columns(relation)
    if len(files) > 1:
        sql = engine.render("sources/partial_columns", files=listed, count=len(files))
        schemas = engine.fetch("compare the files", sql)
        locating.warn_of_gaps(journal, name, schemas[0].to_pylist() + gaps)
    return Source(engine, relation, columns, name, own_table)


def _with_partitions(
    engine: DuckDBEngine,
    settings: str,
    files: Sequence[str],
    partitions: Sequence[Mapping[str, str | None]],
    keys: Sequence[str],
    stored: Sequence[str],
) -> str:
    """Return a relation of the files' rows, with a column for each of the partition `keys`.

    A folder's value wins over a `stored` column of the same name.
    """
    rows = []
    for file, own in zip(files, partitions, strict=True):
        values = (file, *map(own.get, keys))
        rows.append(f"({', '.join('NULL' if x is None else engine.literal(x) for x in values)})")
    by_case = {column.lower(): engine.quote(column) for column in stored}
    columns, replaced = [], ["dbmine_file_name"]
    for key in keys:
        value = f"CAST(folders.{engine.quote(key)} AS TEXT)"
        if twin := by_case.get(key.lower()):
            value = f"coalesce({value}, CAST(files.{twin} AS TEXT))"
            replaced.append(twin)
        columns.append(f"{value} AS {engine.quote(key)}")
    kept = f"files.* EXCLUDE ({', '.join(replaced)}), " * (len(replaced) <= len(stored))
    return engine.render(
        "sources/with_partitions",
        columns=kept + ", ".join(columns),
        files=engine.paths(files),
        settings=settings,
        folders=", ".join(rows),
        keys=", ".join(map(engine.quote, keys)),
    )
