"""What is mined on Spark: a frame, a table of its catalog, a query, or files."""

import glob
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from dbmine.engines.duckdb import DuckDBEngine
from dbmine.engines.spark import SparkEngine, is_path
from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.resources import Resources
from dbmine.sources import databases
from dbmine.sources.lake import folders, sinks, snapshots
from dbmine.sources.source import Source
from dbmine.stores import is_address, located

_PARQUET_IN_QUERY = re.compile(r"(?i)\bparquet\s*\.\s*`([^`]+)`")


def open_on_spark(
    engine: Any,
    given: Any,
    address: str | None,
    options: Options,
    resources: Resources,
    journal: Journal,
) -> Source:
    """Return the source for a Spark frame, or for `--table` or `--query` in a Spark session.

    The folder of a Delta or Iceberg table, which Spark would read as plain Parquet, is counted here
    if this machine can reach it, and refused otherwise.
    """
    if type(given).__name__ == "DataFrame":
        return databases.in_engine(engine, "the Spark frame", "source", engine.view(given))
    for path in _PARQUET_IN_QUERY.findall(options.query or ""):
        if found := _table_around(engine, path):
            raise folders.part_of("The query", *found)
        _warn_of_sink(engine, path, journal)
    path = options.table
    if path is None or not is_path(path):
        return databases.counted_in(engine, address, options)
    if not (found := _table_around(engine, path)):
        _warn_of_sink(engine, path, journal)
        name = f"{path} in {address}" if address else path
        return databases.in_engine(engine, name, engine.table(path), engine.files(path))
    format, folder = found
    if folder != path.rstrip("/") or (glob.has_magic(path) and not Path(path).exists()):
        raise folders.part_of(path, format, folder)
    if not (is_address(path) or Path(path).exists()):
        raise InputError(
            f"{path} is a {format.name} table, and as plain Parquet it would include deleted "
            "rows. Give --table its name in Spark's catalog."
        )
    local = DuckDBEngine.start(resources)
    try:
        place = located(path) if is_address(path) else Path(path)
        source = snapshots.read_table(local, path, place, format, journal)
    except BaseException:
        local.close()
        raise
    journal.note(
        f"To count this {format.name} table on Spark, give --table its name in Spark's catalog."
    )
    assert source.feed
    source.feed.database = engine
    return replace(source, in_database=True)


def _table_around(engine: SparkEngine, path: str) -> tuple[folders.TableFormat, str] | None:
    """Return the format and folder of the table that a path is or lies in, if there is one."""
    path = path.rstrip("/")
    if local := glob.glob(path):  # noqa: PTH207
        if format := folders.format_of(Path(path)):
            return format, path
        if not Path(path).is_file():
            inside = (x for each in local for x in (Path(each), *Path(each).rglob("*.parquet")))
            folders.refuse_parts(path, inside)
        return None
    # Only the workers may see the files. No folder's name rules out that it is a table's own.
    for folder in [path, *_others(engine, path)]:
        for format in folders.FORMATS:
            if engine.holds(f"{folder}/{format.sign}", f"*{{{','.join(format.endings)}}}"):
                return format, folder
    return None


def _warn_of_sink(engine: SparkEngine, path: str, journal: Journal) -> None:
    """Spark reads a streaming sink's log only if it is given the sink's own folder."""
    path = path.rstrip("/")
    for folder in [*[path] * glob.has_magic(path), *_others(engine, path)]:
        if engine.holds(f"{folder}/{sinks.LOG}", "[0-9]*"):
            journal.warn(
                f"{path} has files of the stream that writes {folder}, and Spark may read some "
                "that the stream has not committed. Name the stream's own folder instead."
            )


def _others(engine: SparkEngine, path: str) -> list[str]:
    """Return the folders above a path or URL, and globs for those between it and its files."""
    scheme, separator, rest = path.rpartition("://")
    parts = rest.split("/")
    above = ["/".join(parts[:end]) for end in range(len(parts) - 1, 0, -1) if parts[end - 1]]
    below = [rest + "/*" * depth for depth in range(1, engine.partition_depth(path) + 1)]
    return [scheme + separator + folder for folder in above + below]
