"""The errors that dbmine raises. Each message names the cause and the fix."""

import difflib
from collections.abc import Iterable

_MOST_NAMES_LISTED = 12


class DbmineError(Exception):
    """The base of every error that dbmine raises on purpose."""

    exit_status = 1


class RunError(DbmineError):
    """The run failed: a lost connection, a full disk, too much work."""


class UsageError(DbmineError, ValueError):
    """An option is unknown, impossible, or at odds with another."""

    exit_status = 2


class InputError(DbmineError):
    """The source is missing or unusable, or lacks what the options name."""

    exit_status = 3


def near_matches(name: str, known: Iterable[str]) -> str:
    """Return a sentence for an error that offers the `known` names closest to `name`.

    Where none is close, the sentence lists the first few known names.
    """
    names = list(known)
    by_folded = {other.casefold(): other for other in names}
    wanted = name.casefold()
    close = difflib.get_close_matches(wanted, by_folded, n=3)
    close += [other for other in by_folded if wanted and wanted in other and other not in close]
    if close:
        return f"Did you mean {' or '.join(repr(by_folded[other]) for other in close[:3])}?"
    return f"There are: {listing(names)}." if names else "There are none."


def listing(names: Iterable[str]) -> str:
    """Return the first few names, quoted and joined by commas, and how many were left out."""
    names = list(names)
    shown = ", ".join(map(repr, names[:_MOST_NAMES_LISTED]))
    more = len(names) - _MOST_NAMES_LISTED
    return f"{shown} and {more:,} more" if more > 0 else shown
