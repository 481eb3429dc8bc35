"""A source whose rows were read from files, top to bottom, into the scratch folder."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from dbmine.sources.source import Source


@dataclass(frozen=True)
class SpooledSource(Source):
    """Only such a source has had an order of rows, which `--fill-down` needs."""

    # Whether it came from text, which has no collations and no strings stored as bytes.
    is_text: bool = False
    # The `columns` that `relation` lacks, because no option had named them.
    unread: frozenset[str] = frozenset()
    # Reads the files again, with every column.
    read_all: Callable[[], Source] | None = None
    # A relation of only these columns. None where a query stands between the files and the rows.
    select: Callable[[Iterable[str]], str] | None = None

    def steady(self, needed: Iterable[str]) -> Source:
        names = list(map(self.column, needed))
        if self.read_all and self.unread.intersection(names):
            return self.read_all().steady(names)
        return self if self.is_text and not self.volatile else super().steady(names)


def is_text_file(source: Source) -> bool:
    """Whether the user's own table is text, in which every value is a string."""
    return isinstance(source, SpooledSource) and source.is_text


def narrowed(source: Source, columns: Iterable[str]) -> Source:
    """The source for a query of a few columns. DuckDB binds all that a subquery names."""
    if isinstance(source, SpooledSource) and source.select:
        return replace(source, relation=source.select(columns))
    return source
