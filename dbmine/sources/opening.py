"""From what the user passes, a path, address, frame or connection, to an open source."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import duckdb

from dbmine.engines.base import Engine
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError, UsageError, listing
from dbmine.journal import Journal
from dbmine.masking import mask, remember_secrets
from dbmine.options import Options
from dbmine.resources import Resources
from dbmine.sources.files import formats, paths
from dbmine.sources.files.reading import read_files
from dbmine.sources.frames import read_frame
from dbmine.sources.source import Source

AnEngine = TypeVar("AnEngine", bound=Engine)

_POSTGRES = re.compile(r"postgres(ql)?(\+\w+)?://|(host|dbname|user|service|password)=\S+ \w+=")


def open_source(given: Any, options: Options, resources: Resources, journal: Journal) -> Source:
    """Open the source, and apply `--table`, `--query` and `--engine`."""
    engine = _database(given, resources)
    if engine is None:
        return _open_locally(given, options, resources, journal)
    engine.show_sql = resources.show_sql
    with _closed_on_error(engine):
        if type(given).__name__ == "DataFrame":
            source = _queried(
                _relation(engine, "the Spark frame", "source", engine.view(given)), options
            )
        else:
            source = _in_database(engine, mask(given) if isinstance(given, str) else None, options)
        if options.engine == "duckdb" and not isinstance(engine, DuckDBEngine):
            with _closed_on_error(DuckDBEngine.start(resources)) as local:
                return replace(source, engine=local, remote=engine)
        return source


def open_database(given: Any, resources: Resources) -> tuple[Engine, tuple[Path, ...]]:
    """The engine for a server, a connection or a DuckDB file, with that file."""
    if engine := _database(given, resources):
        return engine, ()
    with _closed_on_error(DuckDBEngine.start(resources)) as local:
        assert local.scratch is not None
        file, *others = paths.find_files(os.fspath(given), local.scratch)
        if others or formats.format_of(file) != formats.DUCKDB:
            raise InputError(f"{given} is not a DuckDB file or a folder of results.")
        local.attach(file)
        return local, (file,)


def _database(given: Any, resources: Resources) -> Engine | None:
    """The engine for a server's address, or for a connection, session or Spark frame."""
    package, address = type(given).__module__.partition(".")[0], ""
    if isinstance(given, str):
        address = given
        remember_secrets(address)
    if isinstance(given, duckdb.DuckDBPyConnection):
        return DuckDBEngine(given)
    if package == "psycopg" or _POSTGRES.match(address):
        with _extra("postgres"):
            from dbmine.engines.postgres import PostgresEngine
        return PostgresEngine.connect(address) if address else PostgresEngine(given)
    if package == "pyspark" or address.startswith(("sc://", "spark:")):
        with _extra("spark"):
            from dbmine.engines.spark import SparkEngine
        if address:
            return SparkEngine.start(address, resources)
        return SparkEngine(given.sparkSession if type(given).__name__ == "DataFrame" else given)
    if re.match(r"\w[\w+]+://", address):
        raise UsageError(
            f"{mask(address)} is not a source that dbmine reads. "
            "Give a local path, postgresql://..., sc://... or spark:MASTER."
        )
    return None


def _open_locally(given: Any, options: Options, resources: Resources, journal: Journal) -> Source:
    with _closed_on_error(DuckDBEngine.start(resources)) as engine:
        if isinstance(given, str | os.PathLike):
            assert engine.scratch is not None
            name = os.fspath(given)
            files = paths.find_files(name, engine.scratch)
            if len(files) == 1 and formats.format_of(files[0]) == formats.DUCKDB:
                engine.attach(files[0])
                return replace(_in_database(engine, name, options), files=tuple(files))
            source = read_files(engine, name, files, options, journal)
        else:
            source = read_frame(engine, given)
        if options.table:
            raise UsageError(
                f"--table is for a database, which {source.name} is not. Leave it out."
            )
        return _queried(source, options)


def _in_database(engine: Engine, address: str | None, options: Options) -> Source:
    where = f" in {address}" if address else ""
    if options.query:
        query = _subquery(options.query)
        return replace(_relation(engine, f"the query{where}", query, query), volatile=True)
    name = options.table
    if name is None:
        tables = [each for each in engine.tables() if not each.startswith("dbmine_")]
        if len(tables) != 1:
            known = f"There are: {listing(tables)}." if tables else "It has no tables."
            raise UsageError(f"Say what to mine{where} with --table or --query. {known}")
        name = tables[0]
    table = engine.table(name)
    source = _relation(engine, f"{name}{where}", table, table)
    return replace(source, volatile=not engine.is_steady(table))


def _relation(engine: Engine, name: str, own_table: str, relation: str) -> Source:
    columns = engine.columns(relation)
    return Source(engine, relation, columns, name, own_table, in_database=True, volatile=True)


def _queried(source: Source, options: Options) -> Source:
    """The rows of `--query`, which sees a file or frame as `source`."""
    if not options.query:
        return source
    query = _subquery(options.query)
    relation, own_table = (
        f"(WITH source AS (SELECT * FROM {table}) SELECT * FROM {query} AS queried)"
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
    return replace(source, relation=relation, own_table=own_table, columns=columns, volatile=True)


def _subquery(query: str) -> str:
    # The line end keeps a closing comment from swallowing the parenthesis.
    return f"({query.strip().rstrip(';')}\n)"


@contextmanager
def _closed_on_error(engine: AnEngine) -> Iterator[AnEngine]:
    try:
        yield engine
    except BaseException:
        engine.close()
        raise


@contextmanager
def _extra(name: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise UsageError(
            f"This source needs dbmine's `{name}` extra ({error}). "
            f"In the project's folder, run: pip install '.[{name}]'"
        ) from error
