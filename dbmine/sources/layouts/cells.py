"""SQL for the cells that name a row's items: a label, an array, several columns or joined text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.engines.base import Engine, Kind
from dbmine.errors import InputError, UsageError
from dbmine.options import SourceOptions
from dbmine.sources.inspection.advice import object_advice
from dbmine.sources.source import LINE_ITEMS, Source
from dbmine.sources.spelling import list_text
from dbmine.sources.spelling.numbers import MISSING_MARKS
from dbmine.sources.spelling.separators import named_separator

_SHOWN_CHARACTERS = 60
_MARK = "\x1f"
# What a pair of parentheses may hold: text, and one more level of them.
_ENCLOSED = r"[^()（）]*(?:[(（][^()（）]*[)）][^()（）]*)*"


@dataclass(frozen=True)
class ItemCells:
    """SQL for a row's stored label, or for an array of them."""

    sql: str
    is_array: bool = True
    # Where the stored labels are the elements of lists in text, and so still have their quotes.
    notation: list_text.Notation | None = None
    # Where the stored labels have `_MARK` in its place, the separator that stood in parentheses.
    separator: str | None = None

    def unquoted(self, stored: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
        """Return the stored labels as the user wrote them, less the quotes of any list."""
        if self.separator:
            return pc.replace_substring(stored, _MARK, self.separator)
        if self.notation is None:
            return stored
        return pa.array([x and self.notation.unquoted(x) for x in stored.to_pylist()], pa.string())


def item_cells(source: Source, options: SourceOptions) -> ItemCells:
    """Return SQL for the items of a row, in any layout but the wide one.

    For a column of text, this queries whether all its cells are lists in some notation.
    """
    engine = source.engine
    if options.text:
        return ItemCells(engine.render("tokens_of", text=source.text_sql(options.text)))
    if options.lines and not source.is_lines:
        raise UsageError(f"--lines reads a text file, which {source.name} is not. Try --items.")
    columns = list(map(source.column, options.item or [options.items or LINE_ITEMS]))
    if arrays := [column for column in columns if source.columns[column] is Kind.LIST]:
        if options.item:
            raise InputError(
                f"The column {arrays[0]!r} holds arrays. Use --items in place of --item."
            )
        if options.split:
            raise UsageError(f"--split is for text, and {arrays[0]!r} holds arrays. Leave it out.")
        return ItemCells(source.sql(arrays[0]))
    texts = [_text(source, column) for column in columns]
    if options.item and not options.split:
        if len(columns) == 1:
            return ItemCells(source.sql(columns[0]), is_array=False)
        return ItemCells(engine.render("array", values=", ".join(texts)))

    for notation in list_text.NOTATIONS:
        misfits = (_misfit(source, text, notation, options.na) for text in texts)
        if not any(misfits):
            return ItemCells(_elements(engine, texts, notation), notation=notation)
    if not options.split:
        raise _not_lists(source, columns[0], options.na)
    separator = named_separator(options.split)
    return split_cells(source, _joined(engine, separator, texts), separator)


def split_cells(source: Source, text: str, separator: str) -> ItemCells:
    """Return SQL that cuts the expression `text` at `separator`, but not inside parentheses.

    So `Social (Facebook, Instagram), Search` has two items. One query looks for such a cell,
    because a plain cut is faster where there is none.
    """
    engine, escaped = source.engine, re.escape(separator)
    constant, pattern = engine.literal(separator), engine.literal(escaped)
    enclosed = engine.literal(rf"[(（]{_ENCLOSED}{escaped}{_ENCLOSED}[)）]")
    sql = engine.render(
        "sources/find_enclosed", relation=source.relation, text=text, pattern=enclosed
    )
    if set(separator) & set("()（）") or not len(engine.fetch("look for parentheses", sql)):
        return ItemCells(engine.render("split", text=text, separator=constant, pattern=pattern))
    # Not every engine's patterns can look ahead, so the separator becomes one character.
    marked = f"replace({text}, {constant}, {engine.render('unit_separator')})"
    item = engine.literal(rf"(?:[(（]{_ENCLOSED}[)）]|[^\x1f])+")
    return ItemCells(engine.render("all_matches", text=marked, pattern=item), separator=separator)


def refuse_objects(source: Source, name: str, stored: pa.ChunkedArray) -> None:
    """Raise if the elements of a column of arrays are objects, such as an order's line items."""
    column, labels = source.column(name), stored.drop_null()
    objects = source.columns[column] is Kind.LIST and pc.all(pc.starts_with(labels, "{")).as_py()
    if objects and (advice := object_advice(source, column, pc.min(labels).as_py())):
        raise InputError(f"--items needs lists of items, which {column!r} does not hold. {advice}")


def _text(source: Source, column: str) -> str:
    """Return SQL for a cell as text. 7.0 becomes 7, as blanks turn item numbers into floats."""
    text = source.text_sql(column)
    if source.columns[column] is not Kind.NUMBER:
        return text
    return f"nullif(regexp_replace(lower({text}), '[.]0+$', ''), 'nan')"


def _misfit(
    source: Source, text: str, notation: list_text.Notation, na: Sequence[str]
) -> str | None:
    """Query for one value of `text` that is neither missing nor a list in `notation`, if any."""
    engine = source.engine
    missing = (engine.literal(x.strip().lower()) for x in (*MISSING_MARKS, *na))
    fits = engine.render("matches", text=text, pattern=engine.literal(notation.pattern))
    parts = {"relation": source.relation, "text": text, "missing": ", ".join(missing), "fits": fits}
    found = engine.fetch("look for lists", engine.render("sources/find_misfit", **parts))
    return found[0][0].as_py() if len(found) else None


def _elements(engine: Engine, texts: list[str], notation: list_text.Notation) -> str:
    opening, closing, element = map(
        engine.literal, (list_text.OPENING, list_text.CLOSING, notation.element)
    )
    inner = [
        f"CASE WHEN {engine.render('matches', text=text, pattern=opening)} "
        f"THEN regexp_replace(regexp_replace({text}, {opening}, ''), {closing}, '') END"
        for text in texts
    ]
    return engine.render("all_matches", text=_joined(engine, ",", inner), pattern=element)


def _joined(engine: Engine, separator: str, texts: list[str]) -> str:
    if len(texts) == 1:
        return texts[0]
    return engine.render("joined", separator=engine.literal(separator), texts=", ".join(texts))


def _not_lists(source: Source, column: str, na: Sequence[str]) -> InputError:
    text = _text(source, column)
    misfits = [_misfit(source, text, each, na) or "" for each in list_text.NOTATIONS]
    cell = min(misfits, key=list_text.is_list)
    advice = (
        "Name what separates its items with --split, as in --split ',', or use --basket and "
        "--item for one item a row."
    )
    if re.match(list_text.OPENING, cell):
        advice = "Mend or filter that cell with --query."
    advice = object_advice(source, column, cell) or advice
    shown = cell if len(cell) <= _SHOWN_CHARACTERS else cell[:_SHOWN_CHARACTERS] + "..."
    return InputError(f"--items needs lists of items, but {column!r} holds {shown!r}. {advice}")
