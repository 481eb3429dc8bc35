"""The first step of staging: baskets get numbers, and labels get integer codes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.counting.coded import Coded, numbered, row_count
from dbmine.counting.items import Vocabulary
from dbmine.counting.wide import code_wide
from dbmine.engines.base import Engine
from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.inspection.smells import Outcome, warn_of_smells
from dbmine.sources.layouts.cells import refuse_objects
from dbmine.sources.layouts.contexts import context_sql, say_blank_contexts
from dbmine.sources.layouts.recount import item_condition
from dbmine.sources.layouts.relations import ListRows, LongRows, WideRows, read_layout
from dbmine.sources.layouts.stop_words import stop_words
from dbmine.sources.source import Source
from dbmine.sources.spelling.labels import (
    clean_labels,
    excluded,
    grouped_labels,
    warn_of_lookalikes,
)


def code_source(source: Source, options: Options, journal: Journal) -> Coded:
    """Number the source's baskets and code its labels."""
    layout = read_layout(source, options, journal)
    if isinstance(layout, WideRows):
        coded: Coded = code_wide(source.engine, layout, presence=options.presence)
    elif isinstance(layout, LongRows):
        coded = _LabelCoder(source, options, journal).long(layout)
    else:
        assert isinstance(layout, ListRows)
        coded = _LabelCoder(source, options, journal).lists(layout)
    if options.adjust_for:
        weight = "weight" if "weight" in coded.traits else "1"
        say_blank_contexts(source.engine, coded.baskets, weight, options, journal)
    return coded


@dataclass(frozen=True)
class _LabelCoder:
    """Codes the layouts in which items are labels in cells."""

    source: Source
    options: Options
    journal: Journal

    @property
    def engine(self) -> Engine:
        return self.source.engine

    def lists(self, layout: ListRows) -> Coded:
        baskets = numbered(self.engine, layout.rows)
        rows = self._exploded(baskets, ["basket"])
        coded, outcome = self._coded(layout, rows, baskets, "source_rows.basket")
        warn_of_smells(outcome, self.journal)
        return coded

    def long(self, layout: LongRows) -> Coded:
        keyed = " AND ".join(f"{key} IS NOT NULL" for key in layout.keys)
        bought = "bought = 1" if self.options.quantity else "1 = 1"
        tallies = self.engine.fetch(
            "count rows",
            f"SELECT count(*), count(CASE WHEN {keyed} THEN 1 END), "
            f"count(CASE WHEN {keyed} AND {bought} THEN 1 END) FROM {layout.rows} AS counted",
        )
        total, with_key, counting = (column[0].as_py() for column in tallies.columns)
        self.journal.dropped("no basket key", total - with_key)
        self.journal.dropped("no quantity above zero", with_key - counting)
        baskets = self._baskets(
            layout, f"(SELECT * FROM {layout.rows} AS source_rows WHERE {keyed})"
        )
        rows = f"(SELECT * FROM {layout.rows} AS source_rows WHERE {keyed} AND {bought})"
        if layout.cells.is_array:
            rows = self._exploded(rows, [*layout.keys, *self._naming[1:]])
        number, join = "CAST(source_rows.key0 AS BIGINT)", ""
        if not layout.numbered:
            same_key = " AND ".join(f"baskets.{key} = source_rows.{key}" for key in layout.keys)
            number, join = "baskets.basket", f"JOIN {baskets} AS baskets ON {same_key}"
        coded, outcome = self._coded(layout, rows, baskets, number, join)
        itemless = 0 if layout.cells.is_array else outcome.itemless
        self.journal.dropped("no item (the basket still counts)", itemless)
        outcome = replace(outcome, rows=total, keyless=total - with_key, itemless=itemless)
        warn_of_smells(outcome, self.journal)
        return coded

    @property
    def _naming(self) -> list[str]:
        return ["label", "category"] if self.options.group else ["label"]

    def _exploded(self, rows: str, kept: list[str]) -> str:
        label = self.engine.render("explode", array="labels")
        return f"(SELECT {', '.join(kept)}, {label} AS label FROM {rows} AS listed)"

    def _baskets(self, layout: LongRows, rows: str) -> str:
        """A row for each key, with its number and traits."""
        keys = ", ".join(layout.keys)
        # The columns that must have one value in a basket, and the options that name them.
        constant = {
            column: f"--adjust-for {name}"
            for column, name in zip(layout.contexts, self.options.adjust_for, strict=True)
        }
        if "weight" in layout.traits:
            constant["weight"] = f"--weight {self.options.weight}"
        traits = "".join(f", min({x}) AS {x}, max({x}) AS other_{x}" for x in constant)
        if layout.contexts:
            context = context_sql(self.engine, (f"min({x})" for x in layout.contexts))
            traits += f", {context} AS context"
        grouped = f"SELECT {keys}{traits} FROM {rows} AS source_rows GROUP BY {keys}"
        if self.options.quantity:
            grouped += " HAVING max(bought) = 1"
        if layout.numbered:
            table = self.engine.create("baskets", grouped)
            baskets = f"(SELECT CAST(key0 AS BIGINT) AS basket, keyed.* FROM {table} AS keyed)"
        else:
            baskets = numbered(self.engine, f"({grouped})")
        self._require_one_value(baskets, keys, constant)
        return baskets

    def _require_one_value(self, baskets: str, keys: str, constant: Mapping[str, str]) -> None:
        for column, named in constant.items():
            wrong = f"{column} <> other_{column}" + " OR weight IS NULL" * (column == "weight")
            found = self.engine.fetch(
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

    def _coded(
        self, layout: LongRows | ListRows, rows: str, baskets: str, number: str, join: str = ""
    ) -> tuple[Coded, Outcome]:
        """The coded source, and what its labels came to."""
        engine, naming = self.engine, ", ".join(self._naming)
        table = engine.create("labels", engine.render("stage_labels", rows=rows, naming=naming))
        text = engine.render("as_text", value="label")
        wanted = ", ".join(["label_id", text, "line_count", *self._naming[1:]])
        stored = engine.fetch("read labels", f"SELECT {wanted} FROM {table}")
        line_counts = stored[2].to_numpy()
        items = self._items(layout, stored[1])
        groups = clean_labels(stored[3], self.options) if self.options.group else None
        labels = items if groups is None else grouped_labels(groups, items)
        left_out = excluded(self.options, self.journal, labels, items)
        self.journal.dropped(
            "an excluded item (the basket still counts)", int(line_counts[left_out].sum())
        )
        encoded = pc.if_else(left_out, None, labels).dictionary_encode()
        first = pc.index_in(encoded.dictionary, labels)
        warn_of_lookalikes(
            encoded.dictionary.to_pylist(), self.journal, numbers=len(self.options.item) > 1
        )

        known = pa.table({"label_id": stored[0], "code": encoded.indices}).drop_null()
        uploaded = engine.upload("codes", known)
        codes = engine.create(
            "label codes", engine.render("stage_codes", labels=table, naming=naming, codes=uploaded)
        )
        same = " AND ".join(f"codes.{column} = source_rows.{column}" for column in self._naming)
        lines = engine.render(
            "stage_coded_lines", rows=rows, codes=codes, same_label=same, basket=number, join=join
        )

        def condition(code: int) -> str:
            own = stored.filter(pc.equal(encoded.indices, code))
            spellings = (sorted(each.to_pylist()) for each in (own[1], *own.columns[3:]))
            return item_condition(self.source, self.options, layout.cells, *spellings)

        counted = line_counts[np.asarray(encoded.is_valid())]
        counts = np.bincount(known["code"].to_numpy(), counted, len(first)).astype(np.int64)
        vocabulary = Vocabulary(
            encoded.dictionary, None, condition, None if groups is None else groups.take(first)
        )
        coded = Coded(engine, baskets, layout.traits, f"({lines})", int(counts.sum()), vocabulary)
        outcome = Outcome(
            self.options,
            items.take(first),
            counts,
            row_count(engine, baskets),
            partial(_lone_share, coded),
            itemless=int(line_counts[np.asarray(labels.is_null())].sum()),
            blank=self.journal.rows_dropped.get("blank", 0),
            ordered=bool(self.source.files) and not self.source.in_database,
        )
        return coded, outcome

    def _items(self, layout: LongRows | ListRows, stored: pa.ChunkedArray) -> pa.Array:
        """The item for each stored label, and NULL for one that names none."""
        items = clean_labels(layout.cells.unquoted(stored), self.options)
        if self.options.items:
            refuse_objects(self.source, self.options, self.options.items, stored)
        if not self.options.text:
            return items
        ignored = pa.array(stop_words(self.options, self.journal), pa.string())
        return pc.if_else(pc.is_in(items, ignored), None, items)


def _lone_share(coded: Coded) -> float:
    sizes = f"SELECT count(*) AS size FROM {coded.lines} AS lines GROUP BY basket"
    sql = f"SELECT count(CASE WHEN size = 1 THEN 1 END), count(*) FROM ({sizes}) AS sizes"
    lone, filled = (each[0].as_py() for each in coded.engine.fetch("count sizes", sql).columns)
    return lone / filled
