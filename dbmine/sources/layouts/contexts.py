"""`--adjust-for`: the columns in which like baskets agree, as one text for each basket."""

from collections.abc import Iterable, Sequence

from dbmine.engines.base import Engine, Kind
from dbmine.journal import Journal
from dbmine.sources.source import Source

# Between the values of several columns: ASCII's unit separator.
_SEPARATOR = "chr(31)"


def context_values(source: Source, names: Sequence[str], na: Sequence[str]) -> list[str]:
    """Each context column's value, which is NULL where it is blank or `--na`."""
    values = []
    for name in names:
        kind = source.columns[source.column(name)]
        # Integers stay as they are, because a basket's least and greatest are then cheap to find.
        value = source.sql(name)
        if kind is not Kind.INTEGER or na:
            value = f"trim({source.text_sql(name)})"
            blanks = ("nan", "NaN") if kind is Kind.NUMBER else ("",)
            for missing in (*blanks, *na):
                value = f"nullif({value}, {source.engine.literal(missing.strip())})"
        values.append(value)
    return values


def context_sql(engine: Engine, values: Iterable[str]) -> str:
    """The values as one text, with '' for a blank."""
    texts = (f"coalesce({engine.render('as_text', value=value)}, '')" for value in values)
    return f" || {_SEPARATOR} || ".join(texts)


def say_blank_contexts(
    engine: Engine, baskets: str, weight: str, names: Sequence[str], journal: Journal
) -> None:
    """Say how many of the baskets have no value of each context column."""
    blanks = [f"split_part(context, {_SEPARATOR}, {i + 1}) = ''" for i in range(len(names))]
    tallies = (
        f"CAST(sum(CASE WHEN {x} THEN {weight} ELSE 0 END) AS BIGINT)" for x in ("1 = 1", *blanks)
    )
    row = engine.fetch("count blanks", f"SELECT {', '.join(tallies)} FROM {baskets} AS baskets")
    total, *counts = (column[0].as_py() for column in row.columns)
    for name, count in zip(names, counts, strict=True):
        if count:
            journal.note(
                f"Baskets with no value of {name!r} are one group: {count:,} of {total:,} "
                f"({count / total:.0%})."
            )
