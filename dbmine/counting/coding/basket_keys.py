"""The baskets of the long layout: one for each key, with its number and its attributes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from dbmine.counting.coding.coded import numbered, row_count, together
from dbmine.engines.base import Engine
from dbmine.errors import InputError
from dbmine.journal import tracked
from dbmine.sources.layouts.contexts import context_sql
from dbmine.sources.layouts.relations import LongRows


@dataclass(frozen=True)
class BasketPart:
    """Some baskets, and all the source rows that are theirs."""

    baskets: str
    rows: str
    # SQL for the basket number of a row of `source_rows`, and any join that it needs.
    number: str
    join: str = ""


def keyed_parts(
    engine: Engine,
    layout: LongRows,
    rows: str,
    count: int,
    *,
    adjust_for: Sequence[str],
    weight: str | None,
    by_quantity: bool,
) -> list[BasketPart]:
    """Number the basket keys of `count` source `rows`, in parts that the engine can join in memory.

    `adjust_for` and `weight` name the user's columns, which must not vary within a basket. With
    `by_quantity`, a basket in which nothing was bought is left out.
    """
    # The columns that must have one value in a basket, and the options that name them.
    constant = {x: f"--adjust-for {y}" for x, y in zip(layout.contexts, adjust_for, strict=True)}
    if "weight" in layout.attributes:
        constant["weight"] = f"--weight {weight}"
    keys = ", ".join(layout.keys)
    kept = "".join(f", min({x}) AS {x}, max({x}) AS other_{x}" for x in constant)
    if layout.contexts:
        kept += f", {context_sql(engine, (f'min({x})' for x in layout.contexts))} AS context"
    kept += ", min(day) AS day" * ("day" in layout.attributes)
    having = " HAVING max(bought) = 1" * by_quantity
    grouped = partial(
        engine.render, "coding/keyed_baskets", keys=keys, attributes=kept, having=having
    )
    parts = []
    if layout.numbered:
        ranges = engine.key_ranges(rows, "key0", count) if layout.is_key_stored else [rows]
        for own in tracked("Numbering baskets", ranges):
            table = engine.create("baskets", grouped(rows=own))
            baskets = f"(SELECT CAST(key0 AS BIGINT) AS basket, keyed.* FROM {table} AS keyed)"
            parts.append(BasketPart(baskets, own, "CAST(source_rows.key0 AS BIGINT)"))
    else:
        same_key = " AND ".join(f"baskets.{key} = source_rows.{key}" for key in layout.keys)
        split, first = engine.split(rows, layout.keys, engine.shards_for(count)), 0
        for own in tracked("Numbering baskets", split):
            baskets = numbered(engine, f"({grouped(rows=own)})", first)
            first += row_count(engine, baskets)
            join = f"JOIN {baskets} AS baskets ON {same_key}"
            parts.append(BasketPart(baskets, own, "baskets.basket", join))
    _require_one_value(engine, together([part.baskets for part in parts]), keys, constant)
    return parts


def _require_one_value(
    engine: Engine, baskets: str, keys: str, constant: Mapping[str, str]
) -> None:
    for column, named in constant.items():
        wrong = f"{column} <> other_{column}" + " OR weight IS NULL" * (column == "weight")
        parts = {"baskets": baskets, "keys": keys, "column": column, "wrong": wrong}
        found = engine.fetch(f"check the {column}", engine.render("coding/find_varying", **parts))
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
