"""The layout, where the options name none: the obvious one, or else a command to copy."""

import re
import shlex
from dataclasses import dataclass, replace
from typing import Any

from dbmine.engines.base import Kind
from dbmine.errors import InputError, UsageError, listing
from dbmine.journal import Journal
from dbmine.options import Options, flag
from dbmine.sources.source import Source

_SAMPLE_ROWS = 20_000
_SAMPLE_COLUMNS = 60
_ENDING = "(id|no|nr|num|number|key|code)?"
_BASKET = re.compile(
    f"(basket|order|transaction|trans|txn|tx|invoice|receipt|ticket|cart|bill|session){_ENDING}|tid"
)
_ITEM = re.compile(
    f"(item|product|article|sku|stock)({_ENDING}|name|description|type|category)|description"
)
_OWNER = re.compile(f"(member|customer|user|client|household){_ENDING}|.*date")
_WEIGHT = re.compile("freq|frequency|count|counts|n")
_DOCUMENT_CHARACTERS = 80
_MANY_VALUES = 50


@dataclass(frozen=True)
class _Column:
    name: str
    rows: int
    distinct: int
    length: float

    def is_named(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.fullmatch(re.sub(r"[\W_]", "", self.name.lower())))

    @property
    def repeats(self) -> bool:
        return self.distinct < self.rows


def settle_layout(source: Source, options: Options, journal: Journal, command: str) -> Options:
    """The options with a layout."""
    if options.layout:
        return options
    layout, obvious = _guess(source, options)
    flags = " ".join(_flags(layout))
    if not obvious:
        where = shlex.quote(source.name) if source.files and not options.table else "SOURCE"
        raise UsageError(
            f"The layout of {source.name} is not obvious. Its columns are "
            f"{listing(source.columns)}. Name one with --basket and --item, --items, --lines, "
            f"--wide or --text, as in: dbmine {command} {where} {flags}"
        )
    settled = replace(options, **layout)
    journal.note(f"No layout was given, so taking the {settled.layout} one: {flags}")
    return settled


def _guess(source: Source, options: Options) -> tuple[dict[str, Any], bool]:
    """The likeliest layout, and whether it is obvious."""
    if source.is_lines:
        return {"lines": True}, True
    lists = [name for name, kind in source.columns.items() if kind is Kind.LIST]
    if lists:
        return {"items": lists[0]}, len(lists) == 1
    reserved = set(map(source.column, options.named_columns))
    columns = _sample(source, [name for name in source.columns if name not in reserved])
    keys = [each for each in columns if each.is_named(_BASKET) and each.repeats]
    items = [each for each in columns if each.is_named(_ITEM)]
    varied = [each for each in columns if each.distinct > _MANY_VALUES and each.repeats]
    if keys and len(columns) > 1:
        others = [each for each in columns if each is not keys[0]]
        items = items or sorted(others, key=lambda each: -each.distinct)
        obvious = len(keys) == 1 and len(items) == 1
        return {"basket": [keys[0].name], "item": items[0].name}, obvious
    owners = [each.name for each in columns if each.is_named(_OWNER) and each.repeats]
    if items and owners:
        return {"basket": owners, "item": items[0].name}, False
    documents = [each for each in columns if each.length > _DOCUMENT_CHARACTERS]
    if documents:
        return {"text": documents[0].name}, len(documents) == 1 and len(columns) <= 3
    if len(columns) < 2:
        return {"lines": True}, False
    if len(columns) == 2 and (items or any(each.distinct > _MANY_VALUES / 2 for each in columns)):
        item = (items or sorted(columns, key=lambda each: each.distinct))[0]
        (key,) = (each for each in columns if each is not item)
        return {"basket": [key.name], "item": item.name}, False
    weights = [each.name for each in columns if each.is_named(_WEIGHT)]
    if weights and not options.weight:
        return {"wide": True, "weight": weights[0]}, False
    return {"wide": True}, 2 * len(varied) <= len(columns) and not (items and varied)


def _sample(source: Source, names: list[str]) -> list[_Column]:
    engine, names = source.home, names[:_SAMPLE_COLUMNS]
    texts = [engine.render("as_text", value=engine.quote(name)) for name in names]
    measures = [
        f"count({x}), count(DISTINCT {x}), {engine.render('as_number', value=f'avg(length({x}))')}"
        for x in texts
    ]
    row = engine.fetch(
        "sample the columns",
        f"SELECT {', '.join(['count(*)', *measures])} "
        f"FROM (SELECT * FROM {source.relation} AS source LIMIT {_SAMPLE_ROWS}) AS sampled",
    )
    count, *found = (column[0].as_py() or 0 for column in row.columns)
    if not count:
        raise InputError(f"{source.name} has no rows. Check the source and any --query.")
    return [_Column(x, *found[3 * i : 3 * i + 3]) for i, x in enumerate(names)]


def _flags(layout: dict[str, Any]) -> list[str]:
    words = []
    for name, value in layout.items():
        for each in value if isinstance(value, list) else [value]:
            words += [flag(name)] if each is True else [flag(name), shlex.quote(each)]
    return words
