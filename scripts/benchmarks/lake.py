"""`mine` from S3, Delta, Iceberg and MariaDB, beside the same rows in a local Parquet file."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from scripts.benchmarks import data
from scripts.benchmarks.comparing import (
    Row,
    dbmine_command,
    judged,
    same_results,
    within_a_gigabyte,
)
from scripts.benchmarks.measure import Cost, measure
from tests import daemons

_RESULTS = data.FOLDER / "lake"
_LOCAL = "local file"
_MOST_TIME_FROM_S3 = 1.5


def lake(million_rows: int = 50) -> Iterator[Row]:
    file = data.large_shop(million_rows)
    with _folder() as folder, daemons.seaweedfs() as store, _pointed_at(store.port):
        sources = {
            _LOCAL: [file],
            "S3 on loopback": [store.put(file.name, file.read_bytes())],
            "Delta": [_as_delta(file, folder / "delta")],
            "Iceberg": [_as_iceberg(file, folder / "iceberg")],
        }
        costs = _measured(sources)
    local, s3, *others = sources
    yield _row(million_rows, local, costs)
    yield _row(million_rows, s3, costs, _MOST_TIME_FROM_S3)
    yield from (_row(million_rows, name, costs) for name in others)


def mariadb(million_rows: int = 10) -> Iterator[Row]:
    if not daemons.program("mariadbd"):
        raise data.MissingData("needs MariaDB's server")
    file = data.large_shop(million_rows)
    with _folder() as folder, daemons.mariadb() as server:
        pyarrow.csv.write_csv(pq.read_table(file), folder / "sales.csv")
        server.query("CREATE TABLE sales (basket BIGINT, item INT)")
        server.query(
            f"LOAD DATA INFILE '{folder}/sales.csv' INTO TABLE sales "
            "FIELDS TERMINATED BY ',' IGNORE 1 LINES"
        )
        costs = _measured({_LOCAL: [file], "MariaDB": [server.address, "--table", "sales"]})
    yield _row(million_rows, "MariaDB", costs)


def _measured(sources: dict[str, list[object]]) -> dict[str, Cost]:
    shutil.rmtree(_RESULTS, ignore_errors=True)
    _RESULTS.mkdir()
    options = ("--basket", "basket", "--item", "item", "--memory", "1GB")
    commands = (
        dbmine_command("mine", *x, *options, output=_RESULTS / name) for name, x in sources.items()
    )
    return dict(zip(sources, measure(*commands), strict=True))


def _row(
    million_rows: int, name: str, costs: dict[str, Cost], most_time: float | None = None
) -> Row:
    cost, local = costs[name], costs[_LOCAL]
    ratio = cost.seconds / local.seconds
    target = within_a_gigabyte(cost)
    if most_time:
        target += "; " + judged(f"{most_time}× the time", ratio <= most_time)
    work = f"`mine`, {million_rows} million rows, `--memory 1GB`: {name}"
    if name == _LOCAL:
        return work, cost, "", "", target, ""
    answers = same_results(_RESULTS / name, _RESULTS / _LOCAL)
    return work, cost, f"{_LOCAL}: {local}", f"{ratio:.2f}× the time", target, answers


def _as_delta(file: Path, folder: Path) -> Path:
    from deltalake import write_deltalake

    with pq.ParquetFile(file) as rows:
        batches = pa.RecordBatchReader.from_batches(rows.schema_arrow, rows.iter_batches())
        write_deltalake(folder, batches)
    return folder


def _as_iceberg(file: Path, folder: Path) -> Path:
    from pyiceberg.catalog.sql import SqlCatalog

    rows = pq.read_table(file)
    catalog = SqlCatalog("benchmark", uri="sqlite://", warehouse=folder.as_uri())
    catalog.create_namespace("shop")
    catalog.create_table("shop.sales", rows.schema, folder.as_uri()).append(rows)
    return folder


@contextmanager
def _folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=data.FOLDER) as name:
        yield Path(name).absolute()


@contextmanager
def _pointed_at(port: int) -> Iterator[None]:
    """Whatever the user's own keys, the stores' clients ask only this port."""
    before = dict(os.environ)
    for name in [x for x in before if x.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(daemons.cloud_environment(port))
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
