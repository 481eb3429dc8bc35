"""Results read back from where a run wrote them."""

import json
import os
import typing
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, cast

import pyarrow as pa

from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError, listing
from dbmine.output.destinations import PREFIX, RUN_TABLE
from dbmine.output.results import Results, Summary
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.output.upgrades import first_columns, upgraded
from dbmine.resources import Resources
from dbmine.sources.opening import open_database
from dbmine.version import FORMAT_VERSION


def read_results(location: Any, *, schema: str | None = None) -> Results:
    """The results in a folder, a DuckDB file or a database; `schema` is the one of `--into`."""
    resources = Resources.settle()
    if isinstance(location, str | os.PathLike) and Path(location).is_dir():
        folder = Path(location)
        if not (folder / f"{RUN_TABLE}.parquet").exists():
            raise InputError(
                f"{folder} has no results. Write some with: dbmine mine ... -o {folder}"
            )
        with closing(DuckDBEngine.start(resources)) as engine:

            def parquet(name: str) -> pa.Table:
                stem = name if name == RUN_TABLE else name.removeprefix(PREFIX)
                return engine.fetch(
                    "read results",
                    f"FROM read_parquet({engine.paths([folder / f'{stem}.parquet'])})",
                )

            return _results(parquet, resources, tuple(folder.glob("*.parquet")))
    database, files = open_database(location, resources)
    with closing(database), database.run():

        def table(name: str) -> pa.Table:
            return database.read_table(database.table(f"{schema}.{name}" if schema else name))

        return _results(table, resources, files)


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
        rows[name] = Rows.of(spec, upgraded(stored, spec.schema), resources)
    return Results(rows, cast(Summary, summary), resources, files)


def _value(stored: Any, kind: type) -> Any:
    """A value of the summary. One that an earlier format did not store is empty, or zero."""
    if stored is None:
        return kind()
    return json.loads(stored) if typing.get_origin(kind) else stored


def _require_columns(table: str, stored: pa.Table, required: list[str]) -> None:
    if missing := [name for name in required if name not in stored.column_names]:
        raise InputError(f"{table} is not a dbmine result: it lacks {listing(missing)}.")
