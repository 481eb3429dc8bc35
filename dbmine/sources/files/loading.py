"""Loads files of any one format as a relation in DuckDB."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from dbmine.engines.base import Engine, Kind
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError, RunError, listing
from dbmine.journal import Journal, progress
from dbmine.options import Options
from dbmine.sources.files import formats, locating
from dbmine.sources.files.locating import as_given, warn_of_gaps
from dbmine.sources.files.parquet import read_parquet
from dbmine.sources.files.spooled import SpooledSource
from dbmine.sources.files.spooling.fill_down import KeyFiller, filled_sql
from dbmine.sources.source import Source, fold
from dbmine.sources.spelling.names import CUSTOMER, QUANTITY, STORE, TIME

if TYPE_CHECKING:
    from dbmine.sources.files.spooling.spool import Spool


def read_files(
    engine: DuckDBEngine, name: str, found: Mapping[Path, str], options: Options, journal: Journal
) -> Source:
    """Return the files' rows as one source, with their columns matched by name.

    `found` gives the format of each file, and `name` is the source as the user wrote it.
    """
    files, kinds = [*found], {format: file for file, format in found.items()}
    if len(kinds) > 1 or kinds.keys() & {formats.DUCKDB, formats.SQLITE}:
        raise InputError(
            f"{name} mixes files that cannot be read together, such as "
            f"{listing(map(str, kinds.values()))}. Narrow it with a glob, as in '*.csv'."
        )
    partitions = locating.partitions(files, name)
    if formats.PARQUET in kinds and not options.fill_down:
        return read_parquet(engine, name, files, any(partitions), journal)
    by_file = dict(zip(files, partitions, strict=True))
    loader = _Loader(engine, name, found[files[0]], by_file, options)
    return loader.load(loader.wants, journal)


@dataclass(frozen=True)
class _Loader:
    """Reads files from top to bottom into the scratch folder, and makes a source of them."""

    engine: DuckDBEngine
    name: str
    format: str
    # Each file, with the values that its folders give it.
    files: Mapping[Path, Mapping[str, str | None]]
    options: Options

    @property
    def is_text(self) -> bool:
        """Whether the files hold only text. Parquet is loaded this way only for `--fill-down`."""
        return self.format != formats.PARQUET

    def wants(self, column: str) -> bool:
        """Tell whether a run is likely to read a column, for an option or to give advice on it."""
        options = self.options
        if options.query or options.layout in (None, "wide", "lines") or not self.is_text:
            return True
        advised = any(role.names(column) for role in (QUANTITY, CUSTOMER, STORE, TIME))
        return advised or fold(column) in map(fold, options.named_columns)

    def load(self, wants: Callable[[str], bool], journal: Journal) -> Source:
        """Read the columns for which `wants` is true, and return the files as a source.

        The source reads the files again if a later run needs another column.
        """
        from dbmine.sources.files.spooling.spool import LIST

        engine, kept = self.engine, self._spooled(wants, journal)
        # Each query would read the stored files' footers again, which grow with the columns.
        engine.execute("tune", "SET parquet_metadata_cache = true")
        stored, first = (_united(engine, files) for files in (kept.files, kept.first_files))
        present = engine.columns(stored)
        values = {name: x for name, x in kept.columns.values() if x in present and wants(name)}
        if self.options.query:
            values |= _as_whole_numbers(engine, stored, values)

        def select(names: Iterable[str]) -> str:
            named = ", ".join(f"{values[x]} AS {engine.quote(x)}" for x in dict.fromkeys(names))
            return f"(SELECT {named or 'NULL'} FROM {stored})"

        relation = select(values)
        read = engine.columns(relation)
        columns = {
            name: read.get(name) or (Kind.LIST if kept.types[number] == LIST else Kind.TEXT)
            for name, number in kept.columns.values()
            if name in values or not wants(name)
        }
        unread = frozenset(columns.keys() - values.keys())
        sampled = engine.columns(first) if unread else {}
        every = (
            f"{x if x in sampled else 'NULL'} AS {engine.quote(name)}"
            for name, x in kept.columns.values()
        )
        stamps = self._stamps()
        given = as_given(engine, self.name, [*self.files])
        source = SpooledSource(
            engine,
            relation,
            columns,
            self.name,
            (kept.reader_sql or "source").replace("{files}", given),
            tuple(self.files),
            kept.is_lines,
            format=self.format,
            is_text=self.is_text,
            unread=unread,
            first_rows=f"(SELECT {', '.join(every)} FROM {first})" if unread else None,
            read_all=cache(lambda: self._read_again(stamps)),
            select=select if self.is_text and not self.options.query else None,
        )
        if self.options.fill_down:
            return replace(
                source, own_table=filled_sql(source, self.options.basket, self.options.na)
            )
        return source

    def _stamps(self) -> list[tuple[int, int]]:
        found = (path.stat() for path in self.files if path.exists())
        return [(each.st_size, each.st_mtime_ns) for each in found]

    def _read_again(self, stamps: list[tuple[int, int]]) -> Source:
        if self._stamps() != stamps:
            raise InputError(
                f"{self.name} has changed since it was opened, and this run names a column that "
                "was not read then. Open it again, or give that option to dbmine.open."
            )
        # What there is to say about the files was said the first time.
        return self.load(lambda _: True, Journal())

    def _spooled(self, wants: Callable[[str], bool], journal: Journal) -> "Spool":
        # Imported here, so that a run on Parquet starts without Arrow's CSV and Parquet modules.
        from dbmine.sources.files.readers import delimited, json_rows, parquet_rows, workbook
        from dbmine.sources.files.spooling import file_rows, spool

        name, options = self.name, self.options
        readers: dict[str, Callable[[file_rows.FileRows], None]] = {
            formats.TEXT: partial(delimited.read_delimited, options=options),
            formats.JSON: partial(
                json_rows.read_json, options=options, is_alone=len(self.files) == 1
            ),
            formats.PARQUET: parquet_rows.read_parquet_rows,
            formats.WORKBOOK: partial(workbook.read_workbook, options=options),
        }
        # `--na` and a query need to see a key's text.
        as_text = options.query or any(text.strip().isdecimal() for text in options.na)
        threads = self.engine.fetch("count threads", "SELECT current_setting('threads')")[0][0]
        headers, filled = [], 0
        try:
            folder = Path(tempfile.mkdtemp(dir=self.engine.scratch))
            kept = spool.Spool(folder, wants, () if as_text else options.basket)
            for done, (path, partition) in enumerate(self.files.items()):
                progress("Reading files", done, len(self.files))
                filler = KeyFiller(path, options.basket, options.na) if options.fill_down else None
                file = file_rows.FileRows(path, kept, journal, partition, filler, threads.as_py())
                readers[self.format](file)
                headers.append(file.columns)
                filled += file.filler.filled if file.filler else 0
                for reason, count in file.dropped.items():
                    journal.dropped(reason, count)
            kept.close()
        except OSError as error:
            advice = "Free space, or set --temp-dir."
            raise RunError(f"Cannot stage {name}: {error}. {advice}") from error
        if not kept.rows:
            raise InputError(f"{name} has no rows of data. Check the export that wrote it.")
        in_all = set.intersection(*filter(None, headers))
        gaps = [written for key, (written, _) in kept.columns.items() if key not in in_all]
        warn_of_gaps(journal, name, gaps)
        if options.fill_down:
            journal.note(f"Rows that take their basket key from above: {filled:,}.")
        return kept


def _united(engine: DuckDBEngine, files: list[Path]) -> str:
    return f"read_parquet({engine.paths(files)}{', union_by_name = true' * (len(files) > 1)})"


def _as_whole_numbers(engine: Engine, stored: str, columns: Mapping[str, str]) -> dict[str, str]:
    """Return casts to BIGINT, by name, of the columns whose text that would not change.

    `columns` maps the users' names to those in the relation `stored`.
    """
    checks = ", ".join(engine.render("sources/is_whole_number", value=x) for x in columns.values())
    whole = engine.fetch("find whole numbers", f"SELECT {checks} FROM {stored}").columns
    found = zip(columns.items(), whole, strict=True)
    return {name: f"CAST({each} AS BIGINT)" for (name, each), check in found if check[0].as_py()}
