"""The error for an optional library that a source needs and that is not installed."""

from collections.abc import Iterator
from contextlib import contextmanager

from dbmine.errors import UsageError


@contextmanager
def extra(name: str) -> Iterator[None]:
    """Wrap the imports of the extra `name`, so that a failure says how to install it."""
    try:
        yield
    except ImportError as error:
        raise UsageError(
            f"This source needs dbmine's `{name}` extra ({error}). "
            f"In the project's folder, run: pip install '.[{name}]'"
        ) from error
