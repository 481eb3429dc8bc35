"""Where results can be written, and how: a file, a DuckDB database or a folder."""

import json
import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import pyarrow as pa

from dbmine.engines.database import ResultTable
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import RunError, UsageError
from dbmine.output import atomic, graphs, text_formats
from dbmine.output.rows import Rows
from dbmine.output.upgrades import first_columns
from dbmine.resources import Resources

PREFIX = "dbmine_"
RUN_TABLE = "dbmine_run"
DATABASE_SUFFIXES = (".duckdb", ".db", ".ddb")
_GRAPHS = {".dot": graphs.dot_chunks, ".graphml": graphs.graphml_chunks}
_ONE_TABLE = (".csv", ".json", ".jsonl", ".parquet")


def check_file(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a file that cannot be written, or that is one of the inputs."""
    if path.is_dir():
        raise UsageError(f"{path} is a folder, where a file is needed.")
    _check_parent(path)
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        into = " To write into a source database, use --into." * (path.suffix in DATABASE_SUFFIXES)
        raise UsageError(f"{path} is the input, which dbmine never overwrites.{into}")


def check(
    destination: str | os.PathLike[str], tables: Collection[str], inputs: Collection[Path]
) -> None:
    """Refuse a destination that these tables cannot go to, before any work is done."""
    path = Path(destination).expanduser()
    suffix = _suffix(destination)
    if not suffix:
        if path.exists() and not path.is_dir():
            raise UsageError(f"{path} is a file, where a folder is needed.")
        _check_parent(path)
        for name in (*tables, RUN_TABLE) if path.exists() else ():
            check_file(path / f"{name}.parquet", inputs)
        # The next run on that folder or glob would read the results as input.
        if sum(x.suffix == ".parquet" and x.resolve().parent == path.resolve() for x in inputs) > 1:
            raise UsageError(f"The input files are in {path}. Write the results to another folder.")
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
    check_file(path, inputs)


def write(
    destination: str | os.PathLike[str],
    rows: Mapping[str, Rows],
    summary: Mapping[str, Any],
    resources: Resources,
    *,
    escape_formulas: bool,
) -> None:
    """Write to a destination that `check` has passed."""
    path, suffix = Path(destination).expanduser(), _suffix(destination)
    first = next(iter(rows.values()))
    if not suffix:
        with atomic.new_files_in(path) as folder:
            for name, table in stored_tables(rows, summary).items():
                stem = name if name == RUN_TABLE else name.removeprefix(PREFIX)
                _write_parquet(folder / f"{stem}.parquet", table.rows)
    elif suffix in DATABASE_SUFFIXES:
        _write_database(path, stored_tables(rows, summary), resources)
    elif suffix == ".parquet":
        with atomic.new_file(path) as draft:
            _write_parquet(draft, first.reader())
    elif suffix in _GRAPHS:
        edges = rows["arrows" if "arrows" in rows else "links"]
        atomic.write_file(path, _GRAPHS[suffix](edges.table()))
    else:
        atomic.write_file(path, text_chunks(first, suffix[1:], escape_formulas=escape_formulas))


def text_chunks(rows: Rows, format: str, *, escape_formulas: bool) -> Iterable[bytes]:
    """A table as `csv`, `json` or `jsonl`."""
    if format == "csv":
        return text_formats.csv_chunks(rows.reader(), escape_formulas=escape_formulas)
    as_text = text_formats.json_chunks if format == "json" else text_formats.json_lines_chunks
    return as_text(rows.reader())


def stored_tables(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> dict[str, ResultTable]:
    """The tables by their names in a database. The run's comes last, its lists as JSON."""
    run = {
        name: [json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value]
        for name, value in summary.items()
    }
    readers = {name: table.reader() for name, table in rows.items()}
    return {
        PREFIX + name: ResultTable(reader, first_columns(name, reader.schema))
        for name, reader in (readers | {"run": pa.table(run).to_reader()}).items()
    }


def _suffix(destination: str | os.PathLike[str]) -> str:
    """The file's suffix, or nothing for a folder."""
    path = Path(destination).expanduser()
    is_folder = os.fspath(destination).endswith(("/", os.sep))
    suffix = path.suffix.lower()
    return "" if is_folder or (path.is_dir() and suffix not in _ONE_TABLE) else suffix


def _check_parent(path: Path) -> None:
    if not path.parent.is_dir():
        raise UsageError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise RunError(f"Cannot write {path}: permission denied.")


def _write_parquet(path: Path, reader: pa.RecordBatchReader) -> None:
    import pyarrow.parquet as pq

    labels = [each.name for each in reader.schema if pa.types.is_string(each.type)]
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
