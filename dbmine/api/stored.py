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
from dbmine.errors import InputError
from dbmine.output.destinations import PREFIX, RUN_TABLE
from dbmine.output.results import Results, Summary
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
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
        runs = read(RUN_TABLE).to_pylist()
    except InputError as error:
        raise InputError(f"There are no dbmine results here. {error}") from error
    if len(runs) != 1:
        raise InputError(
            f"{RUN_TABLE} has {len(runs)} rows, so the results are not whole. Mine again."
        )
    if runs[0]["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"These results are from dbmine {runs[0]['version']}. Upgrade to read them."
        )
    summary = {
        name: json.loads(runs[0][name]) if typing.get_origin(kind) else runs[0][name]
        for name, kind in typing.get_type_hints(Summary).items()
    }
    rows = {name: Rows.of(TABLES[name], read(PREFIX + name), resources) for name in summary["rows"]}
    return Results(rows, cast(Summary, summary), resources, files)
