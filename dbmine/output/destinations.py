"""Where results can be written, and how: a file, a DuckDB database or a folder."""

import json
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from dbmine.engines.database import ResultTable
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import RunError, UsageError
from dbmine.journal import log
from dbmine.masking import mask
from dbmine.output import atomic, graphs, object_store, text_formats
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.output.summary import RUN_SCHEMA
from dbmine.output.upgrades import first_columns
from dbmine.resources import Resources
from dbmine.stores import is_address, located

Destination = str | os.PathLike[str]

PREFIX = "dbmine_"
RUN_TABLE = "dbmine_run"
DATABASE_SUFFIXES = (".duckdb", ".db", ".ddb")
_GRAPHS = {".dot": graphs.dot_chunks, ".graphml": graphs.graphml_chunks}
_ONE_TABLE = (".csv", ".json", ".jsonl", ".parquet")


def check_file(destination: Destination, inputs: Collection[Path]) -> None:
    """Refuse a file that cannot be written, or that is one of the inputs."""
    name = os.fspath(destination)
    _refuse_inside(name, inputs)
    if is_address(name):
        location = located(name)
        if name.endswith("/") or not location.key:
            raise UsageError(f"{name} is a folder, where a file is needed.")
        if location.identity in inputs:
            raise UsageError(f"{name} is the input, which dbmine never overwrites.")
        object_store.check(location.parent)
        return
    path = _local(name)
    if path.is_dir():
        raise UsageError(f"{path} is a folder, where a file is needed.")
    if atomic.descriptor_of(path) is None:
        _check_parent(path)
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        into = " To write into a source database, use --into." * (path.suffix in DATABASE_SUFFIXES)
        raise UsageError(f"{path} is the input, which dbmine never overwrites.{into}")


def check(destination: Destination, tables: Collection[str], inputs: Collection[Path]) -> None:
    """Refuse a destination that these tables cannot go to, before any work is done."""
    suffix = _suffix(destination)
    if not suffix:
        _check_folder(os.fspath(destination), tables, inputs)
        return
    if suffix not in (*_ONE_TABLE, *_GRAPHS, *DATABASE_SUFFIXES):
        raise UsageError(
            f"-o cannot write {suffix} files. Use .csv, .json, .jsonl, .parquet, .duckdb, "
            ".dot, .graphml, or a folder, as in results/."
        )
    if suffix in _GRAPHS and not {"arrows", "links"} & set(tables):
        raise UsageError(f"Only `links` and `arrows` can be written as {suffix}.")
    if suffix in _ONE_TABLE and len(tables) > 1:
        raise UsageError(
            f"A {suffix} file holds one table, and there are {len(tables)}. Write to a .duckdb "
            "file or a folder, or ask for one table."
        )
    check_file(destination, inputs)


def write(
    destination: Destination,
    rows: Mapping[str, Rows],
    summary: Mapping[str, Any],
    resources: Resources,
    *,
    escape_formulas: bool,
) -> None:
    """Write result tables, and their summary where it fits, to a destination past `check`."""
    name, suffix = os.fspath(destination), _suffix(destination)
    if not suffix:
        with _new_folder(name, resources) as folder:
            for table, result in stored_tables(rows, summary).items():
                _write_parquet(folder / file_name(table), result.rows)
        return
    first = next(iter(rows.values()))
    with _local_file(name, resources, kept=suffix in DATABASE_SUFFIXES) as path:
        if suffix in DATABASE_SUFFIXES:
            _write_database(path, stored_tables(rows, summary), resources)
        elif suffix == ".parquet":
            with atomic.new_file(path) as draft:
                _write_parquet(draft, first.reader())
        elif suffix in _GRAPHS:
            edges = rows["arrows" if "arrows" in rows else "links"]
            if {"arrows", "links"} <= rows.keys():
                log.info("The graph has only the arrows. `links` writes undirected links too.")
            atomic.write_file(path, _GRAPHS[suffix](edges.table()))
        else:
            atomic.write_file(path, text_chunks(first, suffix[1:], escape_formulas=escape_formulas))


def write_text(destination: Destination, text: str, resources: Resources) -> None:
    """Write text to a file or object that `check_file` has passed."""
    with _local_file(os.fspath(destination), resources) as path:
        atomic.write_file(path, [text.encode()])


def file_name(table: str) -> str:
    """Return the name of the file in a result folder for a table's name in a database."""
    return f"{table if table == RUN_TABLE else table.removeprefix(PREFIX)}.parquet"


def text_chunks(rows: Rows, format: str, *, escape_formulas: bool) -> Iterable[bytes]:
    """Return a table as pieces of UTF-8 text, in the format `csv`, `json` or `jsonl`."""
    if format == "csv":
        return text_formats.csv_chunks(rows.reader(), escape_formulas=escape_formulas)
    as_text = text_formats.json_chunks if format == "json" else text_formats.json_lines_chunks
    return as_text(rows.reader())


def stored_tables(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> dict[str, ResultTable]:
    """Return the result tables by their names in a database, with the run's summary last.

    The summary is one row, whose lists and dictionaries are JSON text.
    """
    run = {
        name: [json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value]
        for name, value in summary.items()
    }
    readers = {name: table.reader() for name, table in rows.items()}
    return _named(readers | {"run": pa.table(run, RUN_SCHEMA).to_reader()})


def expected_tables(names: Iterable[str]) -> dict[str, ResultTable]:
    """Return what `stored_tables` will for the named tables, but without rows, for early checks."""
    schemas = {name: TABLES[name].schema for name in names if name != "run"} | {"run": RUN_SCHEMA}
    return _named({name: schema.empty_table().to_reader() for name, schema in schemas.items()})


def _named(readers: Mapping[str, pa.RecordBatchReader]) -> dict[str, ResultTable]:
    return {
        PREFIX + x: ResultTable(rows, first_columns(x, rows.schema)) for x, rows in readers.items()
    }


def _suffix(destination: Destination) -> str:
    """Return the suffix of a destination in lower case, or "" if it is a folder."""
    name = os.fspath(destination)
    path = Path(name).expanduser()
    # A bucket's name may have dots.
    is_folder = name.endswith(("/", os.sep)) or (is_address(name) and name.count("/") == 2)
    suffix = path.suffix.lower()
    return "" if is_folder or (path.is_dir() and suffix not in _ONE_TABLE) else suffix


def _local(name: str) -> Path:
    if re.match(r"\w[\w+]+://", name):
        raise UsageError(f"Cannot write to {mask(name)}. Give a local path, s3://, gs:// or az://.")
    return Path(name).expanduser()


@contextmanager
def _local_file(name: str, resources: Resources, *, kept: bool = False) -> Iterator[Path]:
    """Yield the local path to write for a destination. For an address, it is uploaded afterwards.

    With `kept`, that file starts as a copy of the object that it will replace.
    """
    if not is_address(name):
        yield _local(name)
        return
    location = located(name)
    with object_store.new_object(location, resources.temp_dir) as path:
        if kept and location.found():
            location.download(path)
        yield path


def _new_folder(name: str, resources: Resources) -> AbstractContextManager[Path]:
    if is_address(name):
        return object_store.new_objects_in(located(name), file_name(RUN_TABLE), resources.temp_dir)
    return atomic.new_files_in(_local(name))


def _check_folder(name: str, tables: Collection[str], inputs: Collection[Path]) -> None:
    files = {file_name(PREFIX + table): table for table in (*tables, "run")}
    _refuse_inside(f"{name.rstrip('/')}/{file_name(RUN_TABLE)}", inputs)
    if is_address(name):
        folder = located(name)
        object_store.check(folder)
        if folder.key and folder.found():
            raise UsageError(f"{name} is a file, where a folder is needed.")
        beside = [each for each in inputs if each.parent == folder.identity]
        for stored in (each.location for each in folder.objects(recursive=False)):
            if stored.name in files:
                if stored.identity in inputs:
                    raise UsageError(f"{stored} is the input, which dbmine never overwrites.")
                with stored.explained("read"), stored.open() as file:
                    _require_ours(str(stored), file, files[stored.name])
    else:
        path = _local(name)
        if path.exists() and not path.is_dir():
            raise UsageError(f"{path} is a file, where a folder is needed.")
        _check_parent(path)
        beside = [each for each in inputs if each.resolve().parent == path.resolve()]
        for file, table in files.items() if path.exists() else ():
            check_file(path / file, inputs)
            if (path / file).is_file():
                _require_ours(str(path / file), path / file, table)
    # The next run on that folder or glob would read the results as input.
    if sum(each.suffix == ".parquet" for each in beside) > 1:
        raise UsageError(f"The input files are in {name}. Write the results to another folder.")


def _refuse_inside(file: str, inputs: Collection[Path]) -> None:
    """Refuse a file inside an input that is a Delta or Iceberg table, whose clean-up deletes it."""
    around = (located(file).identity if is_address(file) else _local(file).resolve()).parents
    for table in inputs:
        if table in around or (table.is_dir() and table.resolve() in around):
            raise UsageError(f"{table.name} is the input. Write the results outside its folder.")


def _require_ours(name: str, file: Any, table: str) -> None:
    """Refuse to replace a Parquet file that has a result's name but not its columns."""
    import pyarrow.parquet as pq

    try:
        columns = pq.read_schema(file).names
    except pa.ArrowInvalid:
        # It has no rows to lose.
        return
    expected_tables([table])[PREFIX + table].lacking(name, columns)


def _check_parent(path: Path) -> None:
    if not path.parent.is_dir():
        raise UsageError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise RunError(f"Cannot write {path}: permission denied.")


def _write_parquet(path: Path, reader: pa.RecordBatchReader) -> None:
    import pyarrow.parquet as pq

    labels = [each.name for each in reader.schema if pa.types.is_string(each.type)]
    labels += [f"{x.name}.list.element" for x in reader.schema if pa.types.is_list(x.type)]
    # Through Python's file, whose errors say why a write failed.
    with (
        path.open("wb") as file,
        pq.ParquetWriter(file, reader.schema, use_dictionary=labels) as writer,
    ):
        for batch in reader:
            writer.write_batch(batch)


def _write_database(path: Path, tables: Mapping[str, ResultTable], resources: Resources) -> None:
    def publish(file: Path) -> None:
        with closing(DuckDBEngine.start(resources)) as engine:
            engine.attach(file, writable=True)
            engine.publish("main", tables)
            if file != path:
                # Closing would not report a failure to move the log into the file.
                engine.execute("publish", "CHECKPOINT")

    if path.exists() and path.stat().st_size:
        publish(path)
    else:
        with atomic.new_file(path) as draft:
            publish(draft)
