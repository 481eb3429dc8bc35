"""Turns what the user passes (a path, address, frame or connection) into an open `Source`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from dbmine.engines.base import Engine
from dbmine.engines.database import Database
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import DbmineError, InputError, UsageError, listing
from dbmine.extras import extra
from dbmine.journal import Journal
from dbmine.masking import mask
from dbmine.options import Options
from dbmine.resources import Resources
from dbmine.sources import databases
from dbmine.sources.connecting import connect
from dbmine.sources.files import formats, locating
from dbmine.sources.files.loading import read_files
from dbmine.sources.frames import read_frame
from dbmine.sources.lake import folders, objects, sinks, snapshots
from dbmine.sources.source import Source
from dbmine.stores import is_address, located

ADatabase = TypeVar("ADatabase", bound=Database)


def open_source(given: Any, options: Options, resources: Resources, journal: Journal) -> Source:
    """Open the source, and apply `--table`, `--query` and `--engine`."""
    given = _plain(given)
    database = connect(given, resources)
    if database is None:
        with _closed_on_error(DuckDBEngine.start(resources)) as engine:
            source = _open_locally(engine, given, options, journal)
    else:
        with _closed_on_error(database):
            source = _open_in(database, given, options, resources, journal)
    if source.feed or source.remote:
        journal.note(f"Copying the needed columns of {source.name}, to count them here in DuckDB.")
    return source


def open_database(given: Any, resources: Resources) -> tuple[Database, tuple[Path, ...]]:
    """Open a server, a connection, or a DuckDB or SQLite file, to read stored results from.

    Returns the database, and its file if it is one.
    """
    given = _plain(given)
    if database := connect(given, resources):
        return database, ()
    with _closed_on_error(DuckDBEngine.start(resources)) as local:
        assert local.scratch is not None
        file, *others = locating.find_files(os.fspath(given), local.scratch)
        format = None if others else formats.format_of(file)
        if format == formats.SQLITE:
            local.close()
            return _sqlite(file), (file,)
        if format != formats.DUCKDB:
            raise InputError(f"{given} is not a DuckDB or SQLite file, or a folder of results.")
        local.attach(file)
        return local, (file,)


def _plain(given: Any) -> Any:
    """Return the path for SQLAlchemy's address of a SQLite file, and anything else unchanged."""
    return given.removeprefix("sqlite:///") if isinstance(given, str) else given


def _open_in(
    database: Any, given: Any, options: Options, resources: Resources, journal: Journal
) -> Source:
    address = mask(given) if isinstance(given, str) else None
    if not isinstance(database, Engine):
        with _closed_on_error(DuckDBEngine.start(resources)) as local:
            return databases.copied_from(database, local, address, options)
    if database.name == "spark":
        from dbmine.sources.on_spark import open_on_spark

        source = open_on_spark(database, given, address, options, resources, journal)
        if type(given).__name__ == "DataFrame":
            source = _queried(source, options.query)
    else:
        source = databases.counted_in(database, address, options)
    if options.engine == "duckdb" and not isinstance(source.engine, DuckDBEngine):
        return replace(source, engine=DuckDBEngine.start(resources), remote=database)
    return source


def _open_locally(engine: DuckDBEngine, given: Any, options: Options, journal: Journal) -> Source:
    if isinstance(given, str | os.PathLike):
        name = os.fspath(given)
        source = (_open_stored if is_address(name) else _open_path)(engine, name, options, journal)
    else:
        source = snapshots.read_object(engine, given, journal) or read_frame(engine, given)
    if source.in_database:
        # A copy of a database takes no results.
        return replace(source, in_database=not is_address(given))
    if options.table:
        raise UsageError(f"--table is for a database, which {source.name} is not. Leave it out.")
    return _queried(source, options.query)


def _open_path(engine: DuckDBEngine, name: str, options: Options, journal: Journal) -> Source:
    assert engine.scratch is not None
    path = Path(name).expanduser()
    if format := folders.format_of(path):
        return replace(snapshots.read_table(engine, name, path, format, journal), files=(path,))
    files = locating.find_files(name, engine.scratch)
    if files != [path] and name != "-":
        folders.refuse_parts(name, files)
        files = sinks.committed(name, files, sinks.folders_around(files), journal)
    return _open_files(engine, name, files, options, journal)


def _open_stored(engine: DuckDBEngine, name: str, options: Options, journal: Journal) -> Source:
    assert engine.scratch is not None
    location = located(name)
    if format := objects.table_format(location):
        source = snapshots.read_table(engine, name, location, format, journal)
        return replace(source, files=(location.identity,))
    root, found = objects.find_objects(name, location, journal)
    if objects.are_parquet(found) and not options.fill_down:
        with extra("cloud"):
            from dbmine.sources.lake.stored_parquet import read_stored_parquet
        source = read_stored_parquet(engine, name, root, found, journal)
    else:
        files = objects.download(root, found, engine.scratch)
        try:
            source = _open_files(engine, name, files, options, journal)
        except DbmineError as error:
            message = str(error).replace(str(engine.scratch / locating.DOWNLOADS), str(root))
            raise type(error)(message) from None
    return replace(source, files=tuple(each.location.identity for each in found))


def _open_files(
    engine: DuckDBEngine, name: str, files: list[Path], options: Options, journal: Journal
) -> Source:
    found = {file: formats.format_of(file) for file in files}
    if [*found.values()] == [formats.SQLITE]:
        with _closed_on_error(_sqlite(files[0])) as database:
            database.show_sql = engine.show_sql
            source = databases.copied_from(database, engine, name, options)
    elif [*found.values()] == [formats.DUCKDB]:
        engine.attach(files[0])
        source = databases.counted_in(engine, name, options)
    else:
        return read_files(engine, name, found, options, journal)
    return replace(source, files=tuple(files))


def _sqlite(file: Path) -> Any:
    from dbmine.engines.dbapi.drivers import SqliteFile

    return SqliteFile(file)


def _queried(source: Source, query: str | None) -> Source:
    """Return the rows of `--query`, which sees the file or frame under the name `source`."""
    if not query:
        return source
    query = databases.subquery(query)
    relation, own_table = (
        source.engine.render("sources/queried", relation=table, query=query)
        for table in (source.relation, source.own_table)
    )
    try:
        columns = source.engine.columns(relation)
    except InputError as error:
        hint = " Text must be cast to compare it, as in CAST(price AS DOUBLE)."
        raise InputError(
            f"--query failed. {error} It sees {source.name} as `source`, with the columns "
            f"{listing(source.columns)}.{hint * ('VARCHAR' in str(error))}"
        ) from error
    own_table = query if source.own_table == "source" else own_table
    queried = replace(source, relation=relation, own_table=own_table, columns=columns)
    return replace(queried, is_queried=True, volatile=True, may_collate=True, aliases={})


@contextmanager
def _closed_on_error(database: ADatabase) -> Iterator[ADatabase]:
    try:
        yield database
    except BaseException:
        database.close()
        raise
