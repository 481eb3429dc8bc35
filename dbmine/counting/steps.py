"""Queries as lists of named steps, and work that is done once however often it is asked for."""

import textwrap
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Owner = TypeVar("Owner")
Made = TypeVar("Made")


def with_steps(result: str, /, **steps: str) -> str:
    """One `WITH` query of the named `steps`, in order, and then `result`.

    Each may read the earlier ones by name. One that has a `WITH` of its own adds those steps to
    the list, so the whole stays flat; its last SELECT must be the last that starts a line.
    """
    named = []
    for name, query in {**steps, "": result}.items():
        own, _, select = f"\n{query.removeprefix('WITH ')}".rpartition("\nSELECT")
        named += [own.strip()] * bool(own)
        if name:
            named.append(f"{name} AS (\n{textwrap.indent('SELECT' + select, '    ')}\n)")
    return "WITH " + ",\n".join(named) + f"\nSELECT{select}"


def once(method: Callable[[Owner], Made]) -> Callable[[Owner], Made]:
    """Make a method do its work at the first call, and return the same result at later ones."""

    @wraps(method)
    def remembering(self: Owner) -> Made:
        key = f"_result_of_{method.__name__}"
        if key not in vars(self):
            vars(self)[key] = method(self)
        return vars(self)[key]

    return remembering
