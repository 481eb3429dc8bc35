"""Options as a user would type them, for messages that end in a command to copy."""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from dbmine.engines.base import Kind
from dbmine.masking import mask
from dbmine.option_specs import flag
from dbmine.options import Options
from dbmine.sources.source import Source, fold
from dbmine.sources.spelling.names import ITEM


def flags(options: Mapping[str, Any]) -> str:
    """Return options, given by name, as the flags of a command line, quoted for a shell."""
    arguments = []
    for name, value in options.items():
        for each in value if isinstance(value, list | tuple) else [value]:
            arguments += (
                [flag(name)] if each is True else [flag(name), shlex.quote(mask(str(each)))]
            )
    return " ".join(arguments)


def command_line(
    command: str,
    source: Source,
    options: Options,
    more: Mapping[str, Any],
    names: Sequence[str] = (),
) -> str:
    """Return the run's own command line, with the options `more` added.

    `names` are the items that follow the source, as those of `explain` do.
    """
    specs = Options.specs()
    kept = {
        name: value
        for name, value in options.changed().items()
        if specs[name].applies_to(command) or name == "adjust_for"
    }
    arguments = shlex.join([_address(source), *names])
    if any(name.startswith("-") for name in names):
        return f"dbmine {command} {flags(kept | dict(more))} -- {arguments}"
    return f"dbmine {command} {arguments} {flags(kept | dict(more))}"


def _address(source: Source) -> str:
    """Return the source as a command would name it.

    The placeholder SOURCE stands for a frame, a connection, or an address with a password.
    """
    address = source.name
    if source.in_database:
        address = str(source.files[0]) if source.files else address.partition(" in ")[2]
    typed = source.files or "://" in address or address.startswith("spark:")
    return address if typed and "***" not in address else "SOURCE"


def naming_field(fields: Sequence[str]) -> str:
    """Return the field of an object that is likeliest to name the item, or else its first."""
    return min(fields, key=lambda x: (fold(x) not in ("title", "name"), not ITEM.names(x)))


def field_advice(source: Source, columns: Sequence[str], split: str | None, pattern: str) -> str:
    """Return advice on cutting the labels in `columns` down to the first group of `pattern`."""
    if split or not columns or source.is_queried or source.in_database:
        return "Take the field that names the item with --query."
    literal = source.engine.literal(pattern)
    taken = (f"regexp_extract({x}, {literal}, 1) AS {x}" for x in map(source.sql, columns))
    query = f"SELECT * REPLACE ({', '.join(taken)}) FROM source"
    return f"To take the field that names the item, add {flags({'query': query})}"


def object_advice(source: Source, column: str, stored: str) -> str | None:
    """Return advice on taking the items out of a column of objects, or None if it has none.

    `stored` is one of the column's cells or elements, as text.
    """
    fields = re.findall(r"""[{,]\s*(["'])([^"']+)\1:""", stored)
    if not fields or not re.match(r"""[\[\s]*\{\s*["']""", stored):
        return None
    field = naming_field([name for _, name in fields])
    is_array, is_json = source.columns[column] is Kind.LIST, fields[0][0] == '"'
    engine, quoted = source.engine, source.sql(column)
    advice = f"Its elements are objects. Take a field, such as {field!r}, with --query"
    if is_array:
        taken = f"x ->> {engine.literal(field)}" if is_json else f"x.{engine.quote(field)}"
        taken = f"[({taken}) FOR x IN {quoted}]"
    elif stored.lstrip().startswith("["):
        taken = f"{quoted} ->> {engine.literal(f'$[*].{json.dumps(field)}')}"
    else:
        advice, taken = "If its keys are the items, take them with --query", f"json_keys({quoted})"
    if source.is_queried or source.in_database or not (is_array or is_json):
        return f"{advice}."
    query = f"SELECT * REPLACE ({taken} AS {quoted}) FROM source"
    return f"{advice}, as in: {flags({'items': column, 'query': query})}"
