"""SQL for a basket's context: its values of the `--adjust-for` columns, as one text."""

from collections.abc import Iterable, Sequence

from dbmine.engines.base import Engine, Kind
from dbmine.journal import Journal
from dbmine.sources.source import Source


def context_values(source: Source, names: Sequence[str], na: Sequence[str]) -> list[str]:
    """Return SQL for the value of each named column, which is NULL if blank or among `na`."""
    values = []
    for name in names:
        kind = source.columns[source.column(name)]
        # Integers stay as they are, because a basket's least and greatest are then cheap to find.
        value = source.sql(name)
        if kind is not Kind.INTEGER or na:
            blanks = ("nan", "NaN") if kind is Kind.NUMBER else ("",)
            value = source.blanked_sql(f"trim({source.text_sql(name)})", (*blanks, *na))
        values.append(value)
    return values


def context_sql(engine: Engine, values: Iterable[str]) -> str:
    """Return SQL that joins the expressions `values` into one text, with '' for a NULL."""
    texts = (f"coalesce({engine.render('as_text', value=value)}, '')" for value in values)
    return f" || {engine.render('unit_separator')} || ".join(texts)


def context_part_sql(engine: Engine, place: int) -> str:
    """Return SQL for the value of one of the columns in `context`, counted from 1."""
    return engine.render("text_part", text="context", place=place)


def say_blank_contexts(
    engine: Engine, baskets: str, weight: str, names: Sequence[str], journal: Journal
) -> None:
    """Note how many baskets have no value of each of the context columns `names`.

    `baskets` is a relation with the column `context`, and `weight` is SQL for a row's weight.
    """
    for place, name in enumerate(names, 1):
        parts = {"weight": weight, "is_blank": f"{context_part_sql(engine, place)} = ''"}
        sql = engine.render("sources/count_blank_contexts", baskets=baskets, **parts)
        total, count = (each[0].as_py() for each in engine.fetch("count blanks", sql).columns)
        if count:
            journal.note(
                f"Baskets with no value of {name!r} are one stratum: {count:,} of {total:,} "
                f"({count / total:.0%})."
            )
