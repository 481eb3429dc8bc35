"""A source whose rows were read from files, top to bottom, into the scratch folder."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from dbmine.errors import UsageError
from dbmine.sources.files import formats
from dbmine.sources.source import Source


@dataclass(frozen=True)
class SpooledSource(Source):
    """A source that was read from files in order, and may have left unneeded columns unread."""

    # That of the files, as `formats` names it.
    format: str | None = None
    # Whether it came from text, which has no collations and no strings stored as bytes.
    is_text: bool = False
    # Reads the files again, with every column.
    read_all: Callable[[], Source] | None = None
    # A relation of only these columns. None where a query stands between the files and the rows.
    select: Callable[[Iterable[str]], str] | None = None

    def steady(self, needed: Iterable[str]) -> Source:
        names = list(map(self.column, needed))
        if self.read_all and self.unread.intersection(names):
            return self.read_all().steady(names)
        return self if self.is_text and not self.volatile else super().steady(names)


def require_order(source: Source) -> None:
    """Raise UsageError unless the source's rows have an order that `--fill-down` can follow."""
    if not isinstance(source, SpooledSource):
        raise UsageError(
            f"--fill-down follows the order of a file's rows, and {source.name} is not a file. "
            "Fill the keys in first: with a window function in --query, or a frame's ffill."
        )


def is_text_file(source: Source) -> bool:
    """Tell whether the user's own table is a text file, in which every value is a string."""
    return isinstance(source, SpooledSource) and source.is_text


def is_json(source: Source) -> bool:
    """Tell whether the rows were read from JSON."""
    return isinstance(source, SpooledSource) and source.format == formats.JSON


def narrowed(source: Source, columns: Iterable[str]) -> Source:
    """Return the source with only these columns in its relation, where it can leave others out.

    DuckDB binds every column that a subquery names, which is slow on a very wide table.
    """
    if isinstance(source, SpooledSource) and source.select:
        return replace(source, relation=source.select(columns))
    return source
