"""SQL for a basket's context: its values of the `--adjust-for` columns, as one text."""

from collections.abc import Iterable, Sequence

from dbmine.engines.base import Engine, Kind
from dbmine.journal import Journal
from dbmine.sources.inspection.advice import flags
from dbmine.sources.source import Source
from dbmine.sources.spelling.names import CUSTOMER, STORE
from dbmine.stats import tuning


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


def judge_blank_contexts(
    engine: Engine,
    baskets: str,
    weight: str,
    names: Sequence[str],
    journal: Journal,
    *,
    set_aside: bool,
) -> str | None:
    """Note the baskets that have no value of the context columns `names`, and what becomes of them.

    Baskets without a store are one more store. But strangers are not one customer, so if
    `set_aside` allows, this returns the SQL condition that a basket has its customer. `baskets` is
    a relation with the column `context`, and `weight` is SQL for a row's weight.
    """
    known = []
    for place, name in enumerate(names, 1):
        text = context_part_sql(engine, place)
        sql = engine.render(
            "sources/count_blank_contexts", baskets=baskets, weight=weight, text=text
        )
        total, count, values = (x[0].as_py() for x in engine.fetch("count blanks", sql).columns)
        many = values > tuning.MOST_STORES and not STORE.names(name)
        strangers = set_aside and values and (many or CUSTOMER.names(name))
        if strangers and values > tuning.NEXT_CUSTOMERS:
            _warn_of_placeholder(engine, baskets, weight, text, name, total, journal)
        if count:
            known += [f"{text} <> ''"] * bool(strangers)
            fate = (
                "are not one customer, so the tests set them aside"
                if strangers
                else "are one stratum"
            )
            journal.note(
                f"Baskets with no value of {name!r} {fate}: {count:,} of {total:,} "
                f"({count / total:.0%})."
            )
    return " AND ".join(known) or None


def _warn_of_placeholder(
    engine: Engine, baskets: str, weight: str, text: str, name: str, total: int, journal: Journal
) -> None:
    """Warn if one customer has so many baskets that it may be the till's code for strangers."""
    parts = {"baskets": baskets, "weight": weight, "text": text, "most": tuning.NEXT_CUSTOMERS + 1}
    sql = engine.render("sources/commonest_contexts", **parts)
    values, counts = (x.to_pylist() for x in engine.fetch("count customers", sql).columns)
    if counts[0] > sum(counts[1:]):
        journal.warn(
            f"The value {values[0]!r} of {name!r} has {counts[0] / total:.0%} of the baskets. If "
            f"it stands for strangers, add {flags({'na': values[0]})}: taken for one customer, "
            "their different habits make false links."
        )
