"""The first step of every run: baskets get numbers, and labels get integer codes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.counting.coding.basket_keys import BasketPart, keyed_parts
from dbmine.counting.coding.coded import Coded, fetch_row, numbered, row_count, together
from dbmine.counting.coding.coded_columns import code_wide
from dbmine.counting.coding.vocabulary import Vocabulary
from dbmine.engines.base import Engine
from dbmine.errors import RunError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.resources import Resources, format_size
from dbmine.sources.inspection.advice import field_advice
from dbmine.sources.inspection.key_checks import warn_of_odd_keys
from dbmine.sources.inspection.smells import Outcome, warn_of_smells
from dbmine.sources.layouts.cells import refuse_objects
from dbmine.sources.layouts.contexts import judge_blank_contexts
from dbmine.sources.layouts.recount import item_condition
from dbmine.sources.layouts.relations import ListRows, LongRows, WideRows, read_layout
from dbmine.sources.layouts.stop_words import stop_words
from dbmine.sources.source import Source
from dbmine.sources.spelling.cleaning import (
    clean_labels,
    excluded,
    grouped_labels,
    warn_of_lookalikes,
)
from dbmine.sources.spelling.product_names import commonest_names, distinct_labels

# Labels are kept as stored, cleaned and coded. Meanwhile two hash tables have them too.
_COPIES_KEPT, _COPIES_IN_CODING = 3, 5
# More labels than this are measured before they are fetched.
_FEW_LABELS = 50_000
# A label's number, count and offset.
_BYTES_BESIDE_LABEL = 20


def code_source(
    source: Source, options: Options, journal: Journal, resources: Resources, *, fine: bool = False
) -> Coded:
    """Number the source's baskets and code its labels. `fine` adds a wide table's fine bins."""
    layout = read_layout(source, options, journal)
    if isinstance(layout, WideRows):
        # Where no number has more than a few values, all are held fixed as categories.
        fine = fine and any(each.cuts is not None for each in layout.readings)
        coded: Coded = code_wide(source.engine, layout, presence=options.presence, fine=fine)
    elif isinstance(layout, LongRows):
        coded = _LabelCoder(source, options, journal, resources).long(layout)
    else:
        assert isinstance(layout, ListRows)
        coded = _LabelCoder(source, options, journal, resources).lists(layout)
    compared = judge_blank_contexts(
        source.engine,
        coded.baskets,
        "weight" if "weight" in coded.attributes else "1",
        options.adjust_for,
        journal,
        set_aside=options.tests == "strict" and not isinstance(layout, WideRows),
    )
    return replace(coded, compared=compared, time=layout.time)


@dataclass(frozen=True)
class _LabelCoder:
    """Codes the layouts in which items are labels in cells."""

    source: Source
    options: Options
    journal: Journal
    resources: Resources

    @property
    def engine(self) -> Engine:
        return self.source.engine

    def lists(self, layout: ListRows) -> Coded:
        """Code a source that has a list of labels in each row."""
        baskets = numbered(self.engine, layout.rows)
        part = BasketPart(baskets, self._exploded(baskets, ["basket"]), "source_rows.basket")
        coded, outcome = self._coded(layout, [part])
        warn_of_smells(outcome, self.journal)
        return coded

    def long(self, layout: LongRows) -> Coded:
        """Code a source whose rows have a basket key, and record the rows that do not count."""
        keyed = " AND ".join(f"{key} IS NOT NULL" for key in layout.keys)
        bought = "bought = 1" if self.options.quantity else "1 = 1"
        sql = self.engine.render("coding/count_keyed", rows=layout.rows, keyed=keyed, bought=bought)
        total, with_key, counting = fetch_row(self.engine, "count rows", sql)
        self.engine.expect_lines(with_key)
        self.journal.dropped("no basket key", total - with_key)
        self.journal.dropped("no quantity above zero", with_key - counting)
        rows = layout.rows
        if with_key < total:
            rows = f"(SELECT * FROM {rows} AS source_rows WHERE {keyed})"

        def of_lines(part: BasketPart) -> BasketPart:
            rows = f"(SELECT * FROM {part.rows} AS source_rows WHERE {bought})"
            if layout.cells.is_array:
                rows = self._exploded(rows, [*layout.keys, *self._naming[1:]])
            return replace(part, rows=rows)

        parts = keyed_parts(
            self.engine,
            layout,
            rows,
            with_key,
            adjust_for=self.options.adjust_for,
            weight=self.options.weight,
            by_quantity=bool(self.options.quantity),
        )
        coded, outcome = self._coded(layout, list(map(of_lines, parts)))
        keys = dict(zip(layout.keys, map(self.source.column, self.options.basket), strict=True))
        warn_of_odd_keys(self.source, coded.baskets, keys, self.journal)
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

    def _coded(
        self, layout: LongRows | ListRows, parts: Sequence[BasketPart]
    ) -> tuple[Coded, Outcome]:
        """Clean and code the labels. Returns the coded source, and what `warn_of_smells` checks."""
        engine, naming = self.engine, ", ".join(self._naming)
        rows, baskets = together([x.rows for x in parts]), together([x.baskets for x in parts])
        table = engine.create("labels", engine.render("coding/labels", rows=rows, naming=naming))
        stored = self._stored_labels(table)
        line_counts = stored[2].to_numpy()
        items = self._items(layout, stored[1])
        groups = self._cleaned(stored[3]) if self.options.group else None
        shown, names = self._named(layout, items)
        labels, by_code = (
            x if groups is None else grouped_labels(groups, x) for x in (shown, items)
        )
        left_out = excluded(self.options.exclude_item, self.journal, labels, shown, names, items)
        self.journal.dropped(
            "an excluded item (the basket still counts)", int(line_counts[left_out].sum())
        )
        encoded = pc.if_else(left_out, None, labels).dictionary_encode()
        first = pc.index_in(encoded.dictionary, labels)
        warn_of_lookalikes(by_code.take(first), self.journal)

        known = pa.table({"label_id": stored[0], "code": encoded.indices}).drop_null()
        uploaded = engine.upload("codes", known)
        codes = engine.create(
            "label codes",
            engine.render("coding/label_codes", labels=table, naming=naming, codes=uploaded),
        )
        same = " AND ".join(f"codes.{column} = source_rows.{column}" for column in self._naming)

        def lines(part: BasketPart) -> str:
            own = {"rows": part.rows, "basket": part.number, "join": part.join}
            return f"({engine.render('coding/coded_lines', codes=codes, same_label=same, **own)})"

        def condition(code: int) -> str:
            own = stored.filter(pc.equal(encoded.indices, code))
            spellings = (sorted(each.to_pylist()) for each in (own[1], *own.columns[3:]))
            return item_condition(self.source, self.options, layout.cells, *spellings)

        counted = line_counts[np.asarray(encoded.is_valid())]
        counts = np.bincount(known["code"].to_numpy(), counted, len(first)).astype(np.int64)
        vocabulary = Vocabulary(
            encoded.dictionary,
            None,
            condition,
            None if groups is None else groups.take(first),
            product_codes=items.take(first) if self.options.label else None,
        )
        coded = Coded(
            engine,
            baskets,
            layout.attributes,
            together(list(map(lines, parts))),
            int(counts.sum()),
            vocabulary,
            parts=[(part.baskets, lines(part)) for part in parts],
            scattered=isinstance(layout, LongRows) and layout.numbered,
        )
        outcome = Outcome(
            self.options.layout,
            items.take(first),
            counts,
            row_count(engine, baskets),
            partial(_lone_share, coded),
            itemless=int(line_counts[np.asarray(labels.is_null())].sum()),
            blank=self.journal.rows_dropped.get("blank", 0),
            ordered=bool(self.source.files) and not self.source.in_database,
            filled_down=self.options.fill_down,
            weighted=bool(self.options.weight),
            taking_field=partial(field_advice, self.source, self.options.item, self.options.split),
        )
        return coded, outcome

    def _stored_labels(self, table: str) -> pa.Table:
        """Fetch the rows of labels.sql, and free the memory to code them. Refuses too many."""
        text = self.engine.render("as_text", value="label")
        sql = (
            f"SELECT {', '.join(['label_id', text, 'line_count', *self._naming[1:]])} FROM {table}"
        )
        stored = self.engine.fetch("read labels", f"{sql} LIMIT {_FEW_LABELS}")
        if len(stored) < _FEW_LABELS:
            self._make_room(len(stored), stored.nbytes)
            return stored
        lengths = " + ".join(f"coalesce(length({x}), 0)" for x in (text, *self._naming[1:]))
        sizes = f"SELECT count(*), CAST(sum({lengths}) AS BIGINT) FROM {table}"
        count, length = fetch_row(self.engine, "measure labels", sizes)
        self._make_room(count, length + count * _BYTES_BESIDE_LABEL)
        return self.engine.fetch("read labels", sql)

    def _make_room(self, count: int, size: int) -> None:
        if size * _COPIES_KEPT > self.resources.standing_bytes:
            raise RunError(
                f"The source has {count:,} different labels, too many to hold within "
                f"{format_size(self.resources.memory)}. Raise --memory, or leave out the rare "
                "ones with --query."
            )
        self.resources.make_room(size * _COPIES_IN_CODING)

    def _named(self, layout: LongRows | ListRows, items: pa.Array) -> tuple[pa.Array, pa.Array]:
        """Return what to show for each of `items`, and its plain name, which others may share.

        Without `--label`, both are the item itself.
        """
        if not (isinstance(layout, LongRows) and layout.names):
            return items, items
        engine = self.engine
        code, name = (engine.render("as_text", value=x) for x in ("label", "item_name"))
        sql = engine.render("coding/count_names", rows=layout.names, code=code, name=name)
        codes, spelled, lines = engine.fetch("read names", sql).columns
        cleaned = clean_labels(spelled, self.options.na, lower=False)
        names = commonest_names(self._items(layout, codes), cleaned, lines)
        shown = distinct_labels(items.drop_null().unique().to_pylist(), names)
        listed = items.to_pylist()
        return (
            pa.array(map(shown.get, listed), pa.string()),
            pa.array(map(names.get, listed), pa.string()),
        )

    def _cleaned(self, stored: pa.Array | pa.ChunkedArray) -> pa.Array:
        lower = self.options.fold_case or bool(self.options.text)
        return clean_labels(stored, self.options.na, lower=lower)

    def _items(self, layout: LongRows | ListRows, stored: pa.ChunkedArray) -> pa.Array:
        """The item for each stored label, and NULL for one that names none."""
        items = self._cleaned(layout.cells.unquoted(stored))
        if self.options.items:
            refuse_objects(self.source, self.options.items, stored)
        if not self.options.text:
            return items
        ignored = pa.array(stop_words(self.options.stop_words, self.journal), pa.string())
        return pc.if_else(pc.is_in(items, ignored), None, items)


def _lone_share(coded: Coded) -> float:
    """The share of the baskets with any line that have only one."""
    sql = coded.engine.render("coding/count_lone", lines=coded.lines)
    lone, filled = fetch_row(coded.engine, "count sizes", sql)
    return lone / filled
