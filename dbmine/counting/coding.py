"""The first step of staging: baskets get numbers, and labels get integer codes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.counting.items import Vocabulary
from dbmine.engines.base import Engine
from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.labels import clean_labels, warn_of_lookalikes
from dbmine.sources.layouts import ListRows, LongRows, WideRows, read_layout
from dbmine.sources.recount import item_condition
from dbmine.sources.source import Source
from dbmine.sources.stop_words import stop_words

# More aggregates in one query slow every engine's planner down.
_ITEMS_PACKED_AT_ONCE = 64
_SAMPLED_IN_SHARD = 1000


@dataclass(frozen=True)
class Coded:
    """A source in integers."""

    engine: Engine
    # (basket, *traits): a row for each basket.
    baskets: str
    traits: tuple[str, ...]
    # (basket, code): a row for each item of a basket, perhaps repeated.
    lines: str
    # At least as many as `lines` has.
    line_count: int
    vocabulary: Vocabulary

    def shards(self, basket_rows: int) -> list[Self]:
        """The source in ranges of baskets, each small enough for the engine to join in memory."""
        count = -(-self.line_count // self.engine.shard_lines)
        if count <= 1:
            return [self]
        step = max(1, basket_rows // (_SAMPLED_IN_SHARD * count))
        sql = self.engine.render("sample_baskets", baskets=self.baskets, step=step)
        sample = np.sort(self.engine.fetch("sample baskets", sql)[0].to_numpy())
        cuts = np.unique(sample[np.arange(1, count) * len(sample) // count]).tolist()
        lows = ["1 = 1", *(f"basket >= {cut}" for cut in cuts)]
        highs = [*(f"basket < {cut}" for cut in cuts), "1 = 1"]
        return [
            replace(
                self,
                baskets=f"(SELECT * FROM {self.baskets} AS baskets WHERE {low} AND {high})",
                lines=f"(SELECT * FROM {self.lines} AS lines WHERE {low} AND {high})",
            )
            for low, high in zip(lows, highs, strict=True)
        ]

    def distinct_lines(self) -> str:
        """`lines` without repeats."""
        sql = f"SELECT DISTINCT basket, code FROM {self.lines} AS lines"
        return self.engine.create("distinct lines", sql)

    def pack(self, first_basket: int) -> str:
        """(code, word, bits): 64 baskets to a word, counted from `first_basket`."""
        basket = f"(basket - ({first_basket}))"
        bit = self.engine.render("bit", basket=basket)
        return self.engine.create("packed", self._packing(basket, bit))

    def _packing(self, basket: str, bit: str) -> str:
        return self.engine.render(
            "pack_lines", lines=self.lines, basket=basket, bit=bit, grain="code"
        )


@dataclass(frozen=True)
class CodedColumns(Coded):
    """A wide table. It has no repeats, and it packs straight from its columns."""

    # For each code, the condition on a row of `baskets` that it has the item.
    conditions: list[str]

    def distinct_lines(self) -> str:
        return self.lines

    def _packing(self, basket: str, bit: str) -> str:
        render = self.engine.render
        parts = []
        for start in range(0, len(self.conditions), _ITEMS_PACKED_AT_ONCE):
            codes = range(start, min(start + _ITEMS_PACKED_AT_ONCE, len(self.conditions)))
            item_bits = ", ".join(
                f"bit_or(CASE WHEN {self.conditions[code]} THEN own_bit ELSE 0 END) AS bits{code}"
                for code in codes
            )
            packed = render(
                "pack_columns", rows=self.baskets, basket=basket, bit=bit, item_bits=item_bits
            )
            parts.append(
                render(
                    "unpivot_words",
                    packed=packed,
                    codes=render("array", values=", ".join(map(str, codes))),
                    bits=render("array", values=", ".join(f"bits{code}" for code in codes)),
                )
            )
        return f"SELECT * FROM ({' UNION ALL '.join(parts)}) AS words WHERE bits <> 0"


def code_source(source: Source, options: Options, journal: Journal) -> Coded:
    """Number the source's baskets and code its labels."""
    layout = read_layout(source, options, journal)
    if isinstance(layout, WideRows):
        return _code_wide(source.engine, layout)
    coder = _LabelCoder(source, options, journal)
    if isinstance(layout, LongRows):
        return coder.long(layout)
    assert isinstance(layout, ListRows)
    return coder.lists(layout)


def _numbered(engine: Engine, rows: str) -> str:
    table = engine.create("baskets", engine.render("number_rows", rows=rows))
    return engine.render("numbered_rows", table=table)


def _row_count(engine: Engine, relation: str, condition: str = "1 = 1") -> int:
    sql = f"SELECT count(*) FROM {relation} AS counted WHERE {condition}"
    return engine.fetch("count rows", sql)[0][0].as_py()


def _code_wide(engine: Engine, layout: WideRows) -> Coded:
    baskets = _numbered(engine, layout.rows)
    labels: list[str] = []
    columns: list[str | None] = []
    conditions, codes = [], []
    for i, reading in enumerate(layout.readings):
        codes.append(f"CAST(cell{i} AS INTEGER) + {len(labels)}")
        labels += reading.labels
        columns += [None if reading.kind == "flag" else reading.column] * len(reading.labels)
        conditions += [f"cell{i} = {value}" for value in range(len(reading.labels))]
    own_conditions = [each for reading in layout.readings for each in reading.conditions]
    code = engine.render("explode", array=engine.render("array", values=", ".join(codes)))
    cells = f"(SELECT basket, {code} AS code FROM {baskets} AS baskets)"
    return CodedColumns(
        engine,
        baskets,
        layout.traits,
        f"(SELECT * FROM {cells} AS cells WHERE code IS NOT NULL)",
        _row_count(engine, baskets) * len(codes),
        Vocabulary(pa.array(labels, pa.string()), columns, own_conditions.__getitem__),
        conditions,
    )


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
        baskets = _numbered(self.engine, layout.rows)
        label = self.engine.render("explode", array="labels")
        rows = f"(SELECT basket, {label} AS label FROM {baskets} AS baskets)"
        return self._coded(rows, baskets, layout.traits, "source_rows.basket")[0]

    def long(self, layout: LongRows) -> Coded:
        keyed = " AND ".join(f"{key} IS NOT NULL" for key in layout.keys)
        keyless = _row_count(self.engine, layout.rows, f"NOT ({keyed})")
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
            baskets = _numbered(self.engine, f"({grouped})")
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
