"""The benchmarks' inputs. Generated ones are seeded, and kept in build/benchmarks/."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from scripts.benchmarks.mixed_tables import mixed_table
from scripts.benchmarks.truth import read_network
from scripts.complete_journey import write_sales

FOLDER = Path("build/benchmarks")
_BASKETS_IN_PART = 100_000


class MissingData(Exception):
    """A public data set that this machine does not have."""


def public(name: str) -> Path:
    """A file in the folder of public data sets."""
    path = Path(os.environ.get("DBMINE_TEST_DATA", "data")) / name
    if not path.exists():
        raise MissingData(f"needs {name} in DBMINE_TEST_DATA")
    return path


def complete_journey() -> Path:
    """Real sales lines."""
    return kept("sales.parquet", write_sales)


def network_sample(name: str, rows: int, seed: int = 100) -> Path:
    """A wide table of state names."""
    network = read_network(public(f"networks/{name}.bif.gz"))
    return kept(
        f"{name}-{rows}-{seed}.parquet",
        lambda x: pq.write_table(network.sample(rows, seed).table, x),
    )


def dense() -> Path:
    """A million baskets, each with each of 100 items by a chance of 0.3."""

    def parts() -> Iterator[np.ndarray]:
        random = np.random.default_rng(0)
        return (random.random((100, _BASKETS_IN_PART)) < 0.3 for _ in range(10))

    return kept("dense.parquet", lambda path: _write_lines(path, parts()))


def large_shop(million_rows: int) -> Path:
    """About ten lines a basket from 1,000 items of Zipf-like rates; 200 items have two causes."""

    def parts() -> Iterator[np.ndarray]:
        random = np.random.default_rng(0)
        rates = random.permutation(1 / np.arange(20, 1020))
        rates *= 9 / rates.sum()
        causes = random.integers(800, size=(200, 2))
        for _ in range(million_rows):
            appetite = random.lognormal(-0.125, 0.5, _BASKETS_IN_PART)
            lines = random.poisson(appetite * rates.sum())
            basket = np.repeat(np.arange(_BASKETS_IN_PART), lines)
            held = np.zeros((1000, _BASKETS_IN_PART), bool)
            held[random.choice(1000, len(basket), p=rates / rates.sum()), basket] = True
            for effect, pair in enumerate(causes, 800):
                baskets = np.concatenate([np.flatnonzero(held[cause]) for cause in pair])
                held[effect, baskets[random.random(len(baskets)) < 0.35]] = True
            yield held

    return kept(f"shop-{million_rows}m.parquet", lambda path: _write_lines(path, parts()))


def linear_table(million_rows: int) -> Path:
    """Twenty numbers in single precision, from the linear family of `mixed_table` with seed 101."""

    def write(path: Path) -> None:
        schema = pa.schema({f"v{number:02}": pa.float32() for number in range(20)})
        with pq.ParquetWriter(path, schema, use_dictionary=False, compression="none") as writer:
            for part in range(million_rows):
                rows = mixed_table("linear", 101, 1_000_000, part=part).table
                writer.write_table(rows.cast(schema), row_group_size=125_000)

    return kept(f"linear-{million_rows}m.parquet", write)


def _write_lines(path: Path, parts: Iterator[np.ndarray]) -> None:
    schema = pa.schema({"basket": pa.int64(), "item": pa.int32()})
    with pq.ParquetWriter(path, schema) as writer:
        for number, held in enumerate(parts):
            basket, item = np.nonzero(held.T)
            writer.write_table(pa.table([basket + number * _BASKETS_IN_PART, item], schema=schema))


def kept(name: str, write: Callable[[Path], object]) -> Path:
    """A file that is written only the first time."""
    path = FOLDER / name
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        write(path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
    return path
