"""From files of any format to one relation in DuckDB."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from dbmine.engines.base import Engine
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError, RunError, listing
from dbmine.journal import Journal, progress
from dbmine.options import Options
from dbmine.sources.files import formats, paths
from dbmine.sources.files.fill_down import FilledSource, KeyFiller, filled_sql
from dbmine.sources.files.parquet import read_parquet
from dbmine.sources.files.paths import as_given, warn_of_gaps
from dbmine.sources.source import Source

_WHOLE_NUMBER = "0|-?[1-9][0-9]{0,17}"


def read_files(
    engine: DuckDBEngine, name: str, found: Mapping[Path, str], options: Options, journal: Journal
) -> Source:
    """The files' rows, their columns matched by name. `found` has each file's format."""
    files, kinds = [*found], {format: file for file, format in found.items()}
    if len(kinds) > 1 or kinds.keys() & {formats.DUCKDB, formats.SQLITE}:
        raise InputError(
            f"{name} mixes files that cannot be read together, such as "
            f"{listing(map(str, kinds.values()))}. Narrow it with a glob, as in '*.csv'."
        )
    partitions = paths.partitions(files, name)
    if formats.PARQUET in kinds and not options.fill_down:
        return read_parquet(engine, name, files, any(partitions), journal)
    by_file = dict(zip(files, partitions, strict=True))
    return _read_text(engine, name, found[files[0]], by_file, options, journal)


def _read_text(
    engine: DuckDBEngine,
    name: str,
    format: str,
    files: Mapping[Path, Mapping[str, str | None]],
    options: Options,
    journal: Journal,
) -> Source:
    # Imported here, so that a run on Parquet starts without Arrow's CSV and Parquet modules.
    from dbmine.sources.files import delimited, json_lines, parquet_rows, rows, spool, workbook

    readers = {
        formats.TEXT: delimited.read_delimited,
        formats.JSON_LINES: json_lines.read_json_lines,
        formats.PARQUET: parquet_rows.read_parquet_rows,
        formats.WORKBOOK: workbook.read_workbook,
    }
    assert engine.scratch is not None
    kept = spool.Spool(engine.scratch)
    headers, filled = [], 0
    try:
        for done, (path, partition) in enumerate(files.items()):
            progress("Reading files", done, len(files))
            filler = KeyFiller(path, options) if options.fill_down else None
            file = rows.FileRows(path, kept, journal, partition, filler)
            readers[format](file, options)
            headers.append(file.columns)
            filled += filler.filled if filler else 0
            for reason, count in file.dropped.items():
                journal.dropped(reason, count)
        kept.close()
    except OSError as error:
        raise RunError(f"Cannot stage {name}: {error}. Free space, or set --temp-dir.") from error
    if not kept.rows:
        raise InputError(f"{name} has no rows of data. Check the export that wrote it.")
    in_all = set.intersection(*filter(None, headers))
    warn_of_gaps(journal, name, [x for key, (x, _) in kept.columns.items() if key not in in_all])

    stored = f"read_parquet({engine.paths(kept.files)}, union_by_name = true)"
    present = engine.columns(stored)
    values = {written: number for written, number in kept.columns.values() if number in present}
    if options.query:
        values |= _as_whole_numbers(engine, stored, values)
    named = ", ".join(f"{value} AS {engine.quote(written)}" for written, value in values.items())
    relation = f"(SELECT {named} FROM {stored})"
    own_table = (kept.reader_sql or "source").replace("{files}", as_given(engine, name, [*files]))
    columns = engine.columns(relation)
    kind = FilledSource if options.fill_down else Source
    source = kind(engine, relation, columns, name, own_table, tuple(files), kept.is_lines)
    if not options.fill_down:
        return source
    journal.note(f"Rows that take their basket key from above: {filled:,}.")
    return replace(source, own_table=filled_sql(source, options))


def _as_whole_numbers(engine: Engine, stored: str, columns: Mapping[str, str]) -> dict[str, str]:
    """Casts of the columns that a query may treat as numbers with no change to their text."""
    checks = ", ".join(
        f"bool_and(regexp_full_match(CAST({each} AS TEXT), '{_WHOLE_NUMBER}'))"
        for each in columns.values()
    )
    whole = engine.fetch("find whole numbers", f"SELECT {checks} FROM {stored}").columns
    found = zip(columns.items(), whole, strict=True)
    return {name: f"CAST({each} AS BIGINT)" for (name, each), check in found if check[0].as_py()}
