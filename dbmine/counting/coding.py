"""The first step of staging: baskets get numbers, and labels get integer codes."""

from dataclasses import dataclass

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
from dbmine.sources.contexts import context_sql, say_blank_contexts
from dbmine.sources.labels import clean_labels, grouped_labels, warn_of_lookalikes
from dbmine.sources.layouts import ListRows, LongRows, WideRows, read_layout
from dbmine.sources.recount import item_condition
from dbmine.sources.source import Source
from dbmine.sources.stop_words import stop_words


def code_source(source: Source, options: Options, journal: Journal) -> Coded:
    """Number the source's baskets and code its labels."""
    layout = read_layout(source, options, journal)
    if isinstance(layout, WideRows):
        coded: Coded = code_wide(source.engine, layout)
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
    """Codes the layouts in which items are the values of one column."""

    source: Source
    options: Options
    journal: Journal

    @property
    def engine(self) -> Engine:
        return self.source.engine

    def lists(self, layout: ListRows) -> Coded:
        baskets = numbered(self.engine, layout.rows)
        label = self.engine.render("explode", array="labels")
        rows = f"(SELECT basket, {label} AS label FROM {baskets} AS baskets)"
        return self._coded(rows, baskets, layout.traits, "source_rows.basket")[0]

    def long(self, layout: LongRows) -> Coded:
        keyed = " AND ".join(f"{key} IS NOT NULL" for key in layout.keys)
        keyless = row_count(self.engine, layout.rows, f"NOT ({keyed})")
        self.journal.dropped("no basket key", keyless)
        rows = f"(SELECT * FROM {layout.rows} AS source_rows WHERE {keyed})"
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
        if layout.numbered:
            table = self.engine.create("baskets", grouped)
            baskets = f"(SELECT CAST(key0 AS BIGINT) AS basket, keyed.* FROM {table} AS keyed)"
            number, join = "CAST(source_rows.key0 AS BIGINT)", ""
        else:
            baskets = numbered(self.engine, f"({grouped})")
            same_key = " AND ".join(f"baskets.{key} = source_rows.{key}" for key in layout.keys)
            number, join = "baskets.basket", f"JOIN {baskets} AS baskets ON {same_key}"
        for column, named in constant.items():
            self._require_constant(baskets, keys, column, named)
        coded, itemless = self._coded(rows, baskets, layout.traits, number, join)
        self.journal.dropped("no item (the basket still counts)", itemless)
        return coded

    def _require_constant(self, baskets: str, keys: str, column: str, named: str) -> None:
        varying = self.engine.fetch(
            f"check the {column}",
            f"SELECT {keys}, {column}, other_{column} FROM {baskets} AS baskets "
            f"WHERE {column} <> other_{column} ORDER BY {keys} LIMIT 1",
        )
        if not len(varying):
            return
        *key, one, other = (each[0].as_py() for each in varying.columns)
        raise InputError(
            f"{named} varies within the basket {', '.join(map(str, key))}: it is {one!r} and "
            f"{other!r}. Use a column with one value for each basket, or add it to --basket."
        )

    def _coded(
        self, rows: str, baskets: str, traits: tuple[str, ...], number: str, join: str = ""
    ) -> tuple[Coded, int]:
        """The coded source, and the number of its rows that name no item."""
        engine = self.engine
        columns = ["label", "category"] if self.options.group else ["label"]
        naming = ", ".join(columns)
        table = engine.create("labels", engine.render("stage_labels", rows=rows, naming=naming))
        text = engine.render("as_text", value="label")
        wanted = ", ".join(["label_id", text, "line_count", *columns[1:]])
        stored = engine.fetch("read labels", f"SELECT {wanted} FROM {table}")
        labels = clean_labels(stored[1], self.options)
        if self.options.text:
            ignored = pa.array(stop_words(self.options, self.journal), pa.string())
            labels = pc.if_else(pc.is_in(labels, ignored), None, labels)
        groups = None
        if self.options.group:
            groups = clean_labels(stored[3], self.options)
            labels = grouped_labels(groups, labels)
        encoded = labels.dictionary_encode()
        if groups is not None:
            groups = groups.take(pc.index_in(encoded.dictionary, labels))
        warn_of_lookalikes(encoded.dictionary.to_pylist(), self.journal)
        known = pa.table({"label_id": stored[0], "code": encoded.indices}).drop_null()
        codes = engine.create(
            "label codes",
            engine.render(
                "stage_codes", labels=table, naming=naming, codes=engine.upload("codes", known)
            ),
        )
        same = " AND ".join(f"codes.{column} = source_rows.{column}" for column in columns)
        lines = engine.render(
            "stage_coded_lines", rows=rows, codes=codes, same_label=same, basket=number, join=join
        )
        line_counts = stored[2].to_numpy()
        line_count = int(line_counts[np.asarray(labels.is_valid())].sum())

        def condition(code: int) -> str:
            own = stored.filter(pc.equal(encoded.indices, code))
            spellings = (sorted(each.to_pylist()) for each in (own[1], *own.columns[3:]))
            return item_condition(self.source, self.options, *spellings)

        vocabulary = Vocabulary(encoded.dictionary, None, condition, groups)
        coded = Coded(engine, baskets, traits, f"({lines})", line_count, vocabulary)
        return coded, int(line_counts.sum()) - line_count
