"""Splitting rows by their key, so that no later step reads them all for one part.

Rows that are stored in the order of the key are read in ranges. Others are copied once, by a hash.
"""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from dbmine.engines.duckdb.statements import DuckDBConnection

_PART = "dbmine_part"
# Each open file holds a row group in memory. More parts than this take a second split.
_MOST_FILES = 32
_ROW_GROUP = 32_768
# Parquet would round a HUGEINT or an INTERVAL, so other types go through it as text.
_KEPT_BY_PARQUET = re.compile(r"(VARCHAR|BOOLEAN|U?(TINY|SMALL|BIG)INT|U?INTEGER|DATE|UUID)(\[\])?")
# The order of the keys is judged from this many blocks of adjacent rows in each part.
_BLOCKS_IN_PART = 32
# A range may reach into blocks that have this many times an even share of the rows.
_MOST_READ = 1.25


def by_ranges(engine: DuckDBConnection, rows: str, key: str, count: int) -> list[str]:
    """Cut `count` rows into shards by ranges of the integer `key`, or else return them whole.

    DuckDB skips the row groups whose keys lie outside a range. So it is enough that adjacent rows
    have near keys, as in files that are each sorted but are read in any order.
    """
    if (parts := engine.shards_for(count)) == 1:
        return [rows]
    block = max(1, count // (parts * _BLOCKS_IN_PART))
    sql = engine.render("coding/key_blocks", rows=rows, key=key, block=block)
    least, greatest, sizes = (x.to_numpy() for x in engine.fetch("find key ranges", sql).columns)
    cuts = np.unique(least[np.arange(parts) * len(least) // parts]).tolist()
    ranges = [(low, high - 1) for low, high in pairwise([*cuts, int(greatest.max()) + 1])]
    read = max(sizes[(greatest >= low) & (least <= high)].sum() for low, high in ranges)
    if read > _MOST_READ * count / parts:
        return [rows]
    return [
        f"(SELECT * FROM {rows} AS whole WHERE {key} BETWEEN {low} AND {high})"
        for low, high in ranges
    ]


def in_table(engine: DuckDBConnection, rows: str, keys: Sequence[str], count: int) -> list[str]:
    """Split `rows` into `count` relations, each a filter on one new work table.

    This serves a borrowed connection, which has no scratch folder.
    """
    sql = f"SELECT *, {_part(keys, count)} AS {_PART} FROM {rows} AS whole"
    table = engine.create("parts", sql)
    return [f"(SELECT * EXCLUDE ({_PART}) FROM {table} WHERE {_PART} = {i})" for i in range(count)]


def in_files(
    engine: DuckDBConnection, rows: str, keys: Sequence[str], count: int, folder: Path
) -> list[str]:
    """Split `rows` into `count` relations, each reading its own Parquet files in `folder`."""
    types = {engine.quote(name): str(kind) for name, kind in engine.types(rows).items()}
    stored = ", ".join(
        name if _KEPT_BY_PARQUET.fullmatch(kind) else f"CAST({name} AS VARCHAR) AS {name}"
        for name, kind in types.items()
    )
    restored = ", ".join(f"CAST({name} AS {kind}) AS {name}" for name, kind in types.items())
    nulls = ", ".join(f"NULL AS {name}" for name in types)
    empty = f"(SELECT {restored} FROM (SELECT {nulls}) WHERE false)"

    def spread(rows: str, parts: range, folder: Path) -> list[str]:
        step = math.ceil(len(parts) / _MOST_FILES)
        place = f"({_part(keys, count)} - {parts.start}) // {step}"
        engine.execute(
            "split rows",
            f"COPY (SELECT {stored}, {place} AS {_PART} FROM {rows} AS whole) "
            f"TO {engine.literal(str(folder))} (FORMAT parquet, COMPRESSION lz4, "
            f"ROW_GROUP_SIZE {_ROW_GROUP}, PARTITION_BY ({_PART}))",
        )
        found = []
        for number, start in enumerate(range(0, len(parts), step)):
            own = folder / f"{_PART}={number}"
            if not (files := sorted(own.glob("*"))):
                found += [empty] * len(parts[start:][:step])
                continue
            read = f"read_parquet({engine.paths(files)}, hive_partitioning = false)"
            part = f"(SELECT {restored} FROM {read})"
            if step == 1:
                found.append(part)
                continue
            found += spread(part, parts[start:][:step], own / "parts")
            for file in files:
                file.unlink()
        return found

    return spread(rows, range(count), folder)


def _part(keys: Sequence[str], count: int) -> str:
    """Return SQL for the number, from 0 to `count` - 1, of the part that a row's keys belong to."""
    # Hashed twice, or a part's keys would crowd into a few buckets of DuckDB's own hash tables.
    return f"CAST(hash(hash({', '.join(keys)})) % {count} AS INTEGER)"
