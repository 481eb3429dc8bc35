"""The baskets of the long layout: one for each key, with its number and its traits."""

from collections.abc import Mapping
from dataclasses import dataclass

from dbmine.counting.coding.coded import numbered, row_count, together
from dbmine.engines.base import Engine
from dbmine.errors import InputError
from dbmine.journal import tracked
from dbmine.options import Options
from dbmine.sources.layouts.contexts import context_sql
from dbmine.sources.layouts.relations import LongRows


@dataclass(frozen=True)
class Part:
    """Some baskets, and all the source rows that are theirs."""

    baskets: str
    rows: str
    # The number of the basket of `source_rows`, and any join that it needs.
    number: str
    join: str = ""


def keyed_parts(
    engine: Engine, layout: LongRows, options: Options, rows: str, count: int
) -> list[Part]:
    """Number the keys of so many `rows`, in parts that the engine can join in memory."""
    # The columns that must have one value in a basket, and the options that name them.
    constant = {
        column: f"--adjust-for {name}"
        for column, name in zip(layout.contexts, options.adjust_for, strict=True)
    }
    if "weight" in layout.attributes:
        constant["weight"] = f"--weight {options.weight}"
    keys = ", ".join(layout.keys)
    traits = "".join(f", min({x}) AS {x}, max({x}) AS other_{x}" for x in constant)
    if layout.contexts:
        traits += f", {context_sql(engine, (f'min({x})' for x in layout.contexts))} AS context"
    having = " HAVING max(bought) = 1" if options.quantity else ""

    def grouped(rows: str) -> str:
        return f"SELECT {keys}{traits} FROM {rows} AS source_rows GROUP BY {keys}{having}"

    parts = []
    if layout.numbered:
        table = engine.create("baskets", grouped(rows))
        baskets = f"(SELECT CAST(key0 AS BIGINT) AS basket, keyed.* FROM {table} AS keyed)"
        parts.append(Part(baskets, rows, "CAST(source_rows.key0 AS BIGINT)"))
    else:
        same_key = " AND ".join(f"baskets.{key} = source_rows.{key}" for key in layout.keys)
        split, first = engine.split(rows, layout.keys, engine.shards_for(count)), 0
        for own in tracked("Numbering baskets", split):
            baskets = numbered(engine, f"({grouped(own)})", first)
            first += row_count(engine, baskets)
            join = f"JOIN {baskets} AS baskets ON {same_key}"
            parts.append(Part(baskets, own, "baskets.basket", join))
    _require_one_value(engine, together([part.baskets for part in parts]), keys, constant)
    return parts


def _require_one_value(
    engine: Engine, baskets: str, keys: str, constant: Mapping[str, str]
) -> None:
    for column, named in constant.items():
        wrong = f"{column} <> other_{column}" + " OR weight IS NULL" * (column == "weight")
        found = engine.fetch(
            f"check the {column}",
            f"SELECT {keys}, {column}, other_{column} FROM {baskets} AS baskets "
            f"WHERE {wrong} ORDER BY {keys} LIMIT 1",
        )
        if not len(found):
            continue
        *key, one, other = (each[0].as_py() for each in found.columns)
        basket = ", ".join(map(str, key))
        if one is None:
            raise InputError(
                f"{named} must be a whole number, zero or more, but is missing for the basket "
                f"{basket}. Mend or filter it with --query."
            )
        raise InputError(
            f"{named} varies within the basket {basket}: it is {one!r} and {other!r}. "
            "Use a column with one value for each basket, or add it to --basket."
        )
