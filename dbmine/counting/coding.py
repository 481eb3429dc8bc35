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
from dbmine.sources.labels import clean_labels, warn_of_lookalikes
from dbmine.sources.layouts import ListRows, LongRows, WideRows, read_layout
from dbmine.sources.recount import item_condition
from dbmine.sources.source import Source
from dbmine.sources.stop_words import stop_words


def code_source(source: Source, options: Options, journal: Journal) -> Coded:
    """Number the source's baskets and code its labels."""
    layout = read_layout(source, options, journal)
    if isinstance(layout, WideRows):
        return code_wide(source.engine, layout)
    coder = _LabelCoder(source, options, journal)
    if isinstance(layout, LongRows):
        return coder.long(layout)
    assert isinstance(layout, ListRows)
    return coder.lists(layout)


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
        traits = "".join(f", min({t}) AS {t}, max({t}) AS other_{t}" for t in layout.traits)
        grouped = f"SELECT {keys}{traits} FROM {rows} AS source_rows GROUP BY {keys}"
        if layout.numbered:
            table = self.engine.create("baskets", grouped)
            baskets = f"(SELECT CAST(key0 AS BIGINT) AS basket, keyed.* FROM {table} AS keyed)"
            number, join = "CAST(source_rows.key0 AS BIGINT)", ""
        else:
            baskets = numbered(self.engine, f"({grouped})")
            same_key = " AND ".join(f"baskets.{key} = source_rows.{key}" for key in layout.keys)
            number, join = "baskets.basket", f"JOIN {baskets} AS baskets ON {same_key}"
        for trait in layout.traits:
            self._require_constant(baskets, keys, trait)
        coded, itemless = self._coded(rows, baskets, layout.traits, number, join)
        self.journal.dropped("no item (the basket still counts)", itemless)
        return coded

    def _require_constant(self, baskets: str, keys: str, trait: str) -> None:
        varying = self.engine.fetch(
            f"check the {trait}",
            f"SELECT {keys}, {trait}, other_{trait} FROM {baskets} AS baskets "
            f"WHERE {trait} <> other_{trait} ORDER BY {keys} LIMIT 1",
        )
        if not len(varying):
            return
        *key, one, other = (column[0].as_py() for column in varying.columns)
        named = f"--weight {self.options.weight}"
        if trait == "context":
            values = zip(
                self.options.adjust_for, one.split("\x1f"), other.split("\x1f"), strict=False
            )
            column, one, other = next(each for each in values if each[1] != each[2])
            named = f"--adjust-for {column}"
        raise InputError(
            f"{named} varies within the basket {', '.join(map(str, key))}: it is {one!r} and "
            f"{other!r}. Use a column with one value for each basket, or add it to --basket."
        )

    def _coded(
        self, rows: str, baskets: str, traits: tuple[str, ...], number: str, join: str = ""
    ) -> tuple[Coded, int]:
        """The coded source, and the number of its rows that name no item."""
        engine = self.engine
        table = engine.create("labels", engine.render("stage_labels", rows=rows))
        text = engine.render("as_text", value="label")
        stored = engine.fetch("read labels", f"SELECT label_id, {text}, line_count FROM {table}")
        labels = clean_labels(stored[1], self.options)
        if self.options.text:
            ignored = pa.array(stop_words(self.options, self.journal), pa.string())
            labels = pc.if_else(pc.is_in(labels, ignored), None, labels)
        encoded = labels.dictionary_encode()
        warn_of_lookalikes(encoded.dictionary.to_pylist(), self.journal)
        known = pa.table({"label_id": stored[0], "code": encoded.indices}).drop_null()
        codes = engine.create(
            "label codes",
            engine.render("stage_codes", labels=table, codes=engine.upload("codes", known)),
        )
        lines = engine.render("stage_coded_lines", rows=rows, codes=codes, basket=number, join=join)
        line_counts = stored[2].to_numpy()
        line_count = int(line_counts[np.asarray(labels.is_valid())].sum())

        def condition(code: int) -> str:
            spellings = stored[1].filter(pc.equal(encoded.indices, code)).to_pylist()
            return item_condition(self.source, self.options, spellings)

        vocabulary = Vocabulary(encoded.dictionary, None, condition)
        coded = Coded(engine, baskets, traits, f"({lines})", line_count, vocabulary)
        return coded, int(line_counts.sum()) - line_count
