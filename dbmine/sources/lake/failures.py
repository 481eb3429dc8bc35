"""The errors of the table formats' libraries, which have few types of their own."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from dbmine.errors import DbmineError, InputError, RunError
from dbmine.masking import scrub
from dbmine.sources.lake.folders import Place
from dbmine.stores import Location

_UNSUPPORTED = re.compile(r"(?i)unsupported|not (yet )?support|unknown feature|equality deletes")
_MISSING = re.compile(r"(?i)not ?found|no such file|no.?such.?key|does not exist")
_NETWORK = re.compile(r"(?i)aws error|http|network|connect|timed out|request|curl")


@contextmanager
def explained(name: str, place: Place | None) -> Iterator[None]:
    """Turn a library's errors about the table `name` into dbmine's, inside the block.

    They are not chained, as they may quote a key or the endpoint.
    """
    try:
        yield
    except (DbmineError, MemoryError):
        raise
    except Exception as error:
        reason = scrub(" ".join(re.sub(r"\x1b\[[\d;]*m", "", str(error)).split()))
        if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(reason):
            raise InputError(
                f"{name} uses a feature that dbmine cannot honour: {reason}. Rewrite the table "
                "without it, or mine it from Spark's catalog."
            ) from None
        if isinstance(error, FileNotFoundError) or _MISSING.search(reason):
            raise RunError(
                f"A file of {name} has vanished, as after a clean-up of old versions. "
                f"Run again, or repair the table. {reason}"
            ) from None
        if isinstance(place, Location) and _NETWORK.search(reason):
            raise place.explain(error, "read") from None
        raise InputError(f"{name} is corrupt, or cannot be read: {reason}") from None
