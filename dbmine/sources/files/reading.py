"""From files of any format to one relation in DuckDB."""

import glob
from collections.abc import Mapping
from pathlib import Path

from dbmine.engines.base import Engine
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import DbmineError, InputError, RunError, listing
from dbmine.journal import Journal, progress
from dbmine.options import Options
from dbmine.sources.files import paths
from dbmine.sources.source import Source

_WHOLE_NUMBER = "0|-?[1-9][0-9]{0,17}"


def read_files(
    engine: DuckDBEngine, name: str, files: list[Path], options: Options, journal: Journal
) -> Source:
    """The files' rows, their columns matched by name."""
    formats = {paths.format_of(file): file for file in files}
    if len(formats) > 1 or paths.DUCKDB in formats:
        raise InputError(
            f"{name} mixes files that cannot be read together, such as "
            f"{listing(map(str, formats.values()))}. Narrow it with a glob, as in '*.csv'."
        )
    partitions = paths.partitions(files, name)
    if paths.PARQUET in formats:
        return _read_parquet(engine, name, files, any(partitions), journal)
    return _read_text(engine, name, dict(zip(files, partitions, strict=True)), options, journal)


def _read_parquet(
    engine: DuckDBEngine, name: str, files: list[Path], partitioned: bool, journal: Journal
) -> Source:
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
        _warn_of_gaps(journal, name, schemas[0].to_pylist())
    own_table = f"read_parquet({_as_given(engine, name, files)}{settings})"
    return Source(engine, relation, columns, name, own_table, tuple(files))


def _read_text(
    engine: DuckDBEngine,
    name: str,
    files: Mapping[Path, Mapping[str, str | None]],
    options: Options,
    journal: Journal,
) -> Source:
    # Imported here, so that a run on Parquet starts without Arrow's CSV and Parquet modules.
    from dbmine.sources.files import delimited, json_lines, rows, spool, workbook

    readers = {
        paths.TEXT: delimited.read_delimited,
        paths.JSON_LINES: json_lines.read_json_lines,
        paths.WORKBOOK: workbook.read_workbook,
    }
    assert engine.scratch is not None
    kept = spool.Spool(engine.scratch)
    headers = []
    try:
        for done, (path, partition) in enumerate(files.items()):
            progress("Reading files", done, len(files))
            file = rows.FileRows(path, kept, journal, partition)
            readers[paths.format_of(path)](file, options)
            headers.append(file.columns)
            for reason, count in file.dropped.items():
                journal.dropped(reason, count)
        kept.close()
    except OSError as error:
        raise RunError(f"Cannot stage {name}: {error}. Free space, or set --temp-dir.") from error
    if not kept.rows:
        raise InputError(f"{name} has no rows of data. Check the export that wrote it.")
    in_all = set.intersection(*filter(None, headers))
    _warn_of_gaps(journal, name, [x for key, (x, _) in kept.columns.items() if key not in in_all])

    stored = f"read_parquet({engine.paths(kept.files)}, union_by_name = true)"
    present = engine.columns(stored)
    values = {written: number for written, number in kept.columns.values() if number in present}
    if options.query:
        values |= _as_whole_numbers(engine, stored, values)
    named = ", ".join(f"{value} AS {engine.quote(written)}" for written, value in values.items())
    relation = f"(SELECT {named} FROM {stored})"
    own_table = (kept.reader_sql or "source").replace("{files}", _as_given(engine, name, [*files]))
    columns = engine.columns(relation)
    return Source(engine, relation, columns, name, own_table, tuple(files), kept.is_lines)


def _as_whole_numbers(engine: Engine, stored: str, columns: Mapping[str, str]) -> dict[str, str]:
    """Casts of the columns that a query may treat as numbers with no change to their text."""
    checks = ", ".join(
        f"bool_and(regexp_full_match(CAST({each} AS TEXT), '{_WHOLE_NUMBER}'))"
        for each in columns.values()
    )
    whole = engine.fetch("find whole numbers", f"SELECT {checks} FROM {stored}").columns
    found = zip(columns.items(), whole, strict=True)
    return {name: f"CAST({each} AS BIGINT)" for (name, each), check in found if check[0].as_py()}


def _warn_of_gaps(journal: Journal, name: str, columns: list[str]) -> None:
    if columns:
        journal.warn(f"Some files of {name} lack {listing(columns)}; there it is read as missing.")


def _as_given(engine: Engine, name: str, files: list[Path]) -> str:
    if files == [Path(name)]:
        return engine.literal(glob.escape(name))
    if Path(name).is_dir():
        return engine.literal(f"{glob.escape(name.rstrip('/'))}/**/*{files[0].suffix}")
    return engine.literal(name)
