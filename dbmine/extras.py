"""Libraries that only some sources need."""

from collections.abc import Iterator
from contextlib import contextmanager

from dbmine.errors import UsageError


@contextmanager
def extra(name: str) -> Iterator[None]:
    """Around the imports of an extra, to say how to install it."""
    try:
        yield
    except ImportError as error:
        raise UsageError(
            f"This source needs dbmine's `{name}` extra ({error}). "
            f"In the project's folder, run: pip install '.[{name}]'"
        ) from error
