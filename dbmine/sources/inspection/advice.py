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
        if command in (specs[name].commands or [command]) or name == "adjust_for"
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


def object_advice(source: Source, column: str, stored: str) -> str | None:
    """Return advice on taking the items out of a column of objects, or None if it has none.

    `stored` is one of the column's cells or elements, as text.
    """
    fields = re.findall(r"""[{,]\s*(["'])([^"']+)\1:""", stored)
    if not fields or not re.match(r"""[\[\s]*\{\s*["']""", stored):
        return None
    names = [name for _, name in fields]
    field = min(names, key=lambda x: (fold(x) not in ("title", "name"), not ITEM.names(x)))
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
