"""Results read back from where a run wrote them."""

import json
import os
import tempfile
import typing
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, cast

import pyarrow as pa

from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError, RunError, listing
from dbmine.output.destinations import PREFIX, RUN_TABLE, file_name
from dbmine.output.results import Results, Summary
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.output.upgrades import first_columns, upgraded
from dbmine.resources import Resources
from dbmine.sources.opening import open_database
from dbmine.stores import is_address, located
from dbmine.version import FORMAT_VERSION


def read_results(location: Any, *, schema: str | None = None) -> Results:
    """Read back the results that a run wrote, with this release or an earlier one.

    `location` is a folder, a DuckDB or SQLite file, an address or a connection. `schema` is the one
    that `--into` named. Raises `InputError` if no whole results are there.

    >>> import dbmine, tempfile
    >>> with dbmine.open([["tea", "jam"], ["tea"]]) as baskets:
    ...     results = baskets.mine()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results.write(f"{folder}/results.duckdb")
    ...     dbmine.read_results(f"{folder}/results.duckdb").items["item"].to_pylist()
    ['tea', 'jam']
    """
    resources = Resources.settle()
    if is_address(location):
        with tempfile.TemporaryDirectory(prefix="dbmine-", dir=resources.temp_dir) as folder:
            return read_results(_downloaded(location, Path(folder)), schema=schema)
    if isinstance(location, str | os.PathLike) and os.path.isdir(location):  # noqa: PTH112
        return _in_folder(Path(location), resources)
    database, files = open_database(location, resources)
    with closing(database), database.run():

        def table(name: str) -> pa.Table:
            return database.read_table(database.table(f"{schema}.{name}" if schema else name))

        return _results(table, resources, files)


def _in_folder(folder: Path, resources: Resources) -> Results:
    if not (folder / file_name(RUN_TABLE)).exists():
        raise InputError(f"{folder} has no results. Write some with: dbmine mine ... -o {folder}")
    with closing(DuckDBEngine.start(resources)) as engine:

        def parquet(name: str) -> pa.Table:
            file = engine.paths([folder / file_name(name)])
            return engine.fetch("read results", f"FROM read_parquet({file}, hive_partitioning = 0)")

        return _results(parquet, resources, tuple(folder.glob("*.parquet")))


def _downloaded(address: str, folder: Path) -> Path:
    """Copy the results at an object store's `address` into `folder`, and return their path."""
    location = located(address)
    if location.key and location.found():
        location.download(folder / "results")
        return folder / "results"
    marker = location / file_name(RUN_TABLE)
    if not marker.found():
        location.require_bucket()
        raise InputError(f"{address} has no {marker.name}, so no whole results. Mine again.")
    marker.download(folder / marker.name)
    names = {file_name(PREFIX + name) for name in TABLES}
    for stored in (each.location for each in location.objects(recursive=False)):
        if stored.name in names:
            stored.download(folder / stored.name)
    marker.download(folder / "again")
    if (folder / "again").read_bytes() != (folder / marker.name).read_bytes():
        raise RunError(f"A run replaced the results in {address} while they were read. Try again.")
    return folder


def _results(
    read: Callable[[str], pa.Table], resources: Resources, files: tuple[Path, ...]
) -> Results:
    try:
        run = read(RUN_TABLE)
    except InputError as error:
        raise InputError(f"There are no dbmine results here. {error}") from error
    _require_columns(RUN_TABLE, run, first_columns("run", run.schema))
    runs = run.to_pylist()
    if len(runs) != 1:
        raise InputError(
            f"{RUN_TABLE} has {len(runs)} rows, so the results are not whole. Mine again."
        )
    if runs[0]["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"These results are from dbmine {runs[0]['version']}. Upgrade to read them."
        )
    summary = {
        name: _value(runs[0].get(name), kind)
        for name, kind in typing.get_type_hints(Summary).items()
    }
    rows = {}
    for name in summary["rows"]:
        spec, stored = TABLES[name], read(PREFIX + name)
        _require_columns(PREFIX + name, stored, first_columns(name, spec.schema))
        stored = _with_lists(upgraded(stored, spec.schema), spec.schema)
        rows[name] = Rows.of(spec, stored, resources)
    return Results(rows, cast(Summary, summary), resources, files)


def _with_lists(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    """Parse the list columns that a database without arrays has stored as JSON."""
    for field in schema:
        if pa.types.is_list(field.type) and pa.types.is_string(rows[field.name].type):
            lists = pa.array(map(json.loads, rows[field.name].to_pylist()), field.type)
            rows = rows.set_column(rows.column_names.index(field.name), field, lists)
    return rows


def _value(stored: Any, kind: type) -> Any:
    """Decode one field of the summary. One that an earlier format lacks is empty, or zero."""
    if stored is None:
        return kind()
    return json.loads(stored) if typing.get_origin(kind) else stored


def _require_columns(table: str, stored: pa.Table, required: list[str]) -> None:
    if missing := [name for name in required if name not in stored.column_names]:
        raise InputError(f"{table} is not a dbmine result: it lacks {listing(missing)}.")
