"""Options as a user would type them, for messages that end in a command to copy."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from dbmine.masking import mask
from dbmine.options import Options, flag
from dbmine.sources.source import Source


def flags(options: Mapping[str, Any]) -> str:
    """The options as flags, quoted for a shell."""
    words = []
    for name, value in options.items():
        for each in value if isinstance(value, list | tuple) else [value]:
            words += [flag(name)] if each is True else [flag(name), shlex.quote(mask(str(each)))]
    return " ".join(words)


def command_line(
    command: str,
    source: Source,
    options: Options,
    more: Mapping[str, Any],
    names: Sequence[str] = (),
) -> str:
    """The run's own command with `more` options. `names` are the items that follow the source."""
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
    """SOURCE stands for a frame, a connection, or an address with a password."""
    address = source.name
    if source.in_database:
        address = str(source.files[0]) if source.files else address.partition(" in ")[2]
    typed = source.files or "://" in address or address.startswith("spark:")
    return address if typed and "***" not in address else "SOURCE"
