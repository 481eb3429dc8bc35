"""Finds basket keys that join different baskets: restarts, stand-ins and rounded ids."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dbmine.engines.base import Kind
from dbmine.errors import listing
from dbmine.journal import Journal
from dbmine.sources.files.spooled import is_text_file
from dbmine.sources.inspection.advice import flags
from dbmine.sources.inspection.sample import Repeats, Sample, SampledColumn
from dbmine.sources.source import SAMPLE_ROWS, Source
from dbmine.sources.spelling.names import CUSTOMER, STORE, TIME, subtotal_among
from dbmine.sources.spelling.numbers import MISSING_MARKS, rounded_id

# A longer key is no counter of a till, and is not followed beyond the first rows.
_COUNTER_DIGITS = 8
_KEYS_FOLLOWED = 5
# A key joins different baskets where telling them apart gives this many times as many.
_SUSPECT, _SURE = 1.1, 1.5
# The absence of repeated items means something only where this many were to be expected.
_TELLING_REPEATS = 10
# Under a key of several columns, each day or store may have a stand-in's basket of its own.
_LARGEST_BASKETS = 1000
# A key stands in for missing ones if it has this many times the rows of any other. Less will do for
# one that is written like a stand-in. In Online Retail, the largest invoice has 1.5 times.
_OUTSIZE, _OUTSIZE_IF_ODD = 5, 2
_ODD_KEY = re.compile(r"(-\d+|[0-]+|9{4,})([.]0+)?")
_LEAST_OUTSIZE_ROWS = _LEAST_BASKETS = 20


def restarting_with(
    sample: Sample, key: Sequence[str], item: str | None, least: float = _SURE
) -> list[str]:
    """Return the columns, such as store and date, within each value of which `key` starts again.

    Such a key comes back in separate runs of rows. Those columns keep one value along a run, and
    tell the runs apart. They are returned only if they make `least` times as many baskets.
    """
    grouping = first = sample.grouped(key)
    adjacent = grouping.rows - grouping.runs
    if grouping.runs < least * grouping.baskets or adjacent < grouping.rows / 5:
        return []
    steady = [
        each
        for each in sample.columns
        if each.rows == sample.rows and grouping.changes[each.name] <= adjacent / 20
    ]
    if item:
        # In a file that is sorted by category, an order comes back too.
        by_item = sample.grouped([item])
        steady = [each for each in steady if by_item.varies(each.name)]
    added: list[str] = []
    for column in sorted(steady, key=lambda x: (not is_store_or_time(x), x.distinct)):
        if grouping.varies(column.name):
            added.append(column.name)
            grouping = sample.grouped([*key, *added])
    return added if grouping.baskets >= least * first.baskets else []


def warn_of_restarts(sample: Sample, key: Sequence[str], item: str, journal: Journal) -> None:
    """Warn if rows with one `key` are of different baskets. The sample has the key's columns."""
    # Whoever makes a customer the basket wants all their visits in it.
    if any(map(CUSTOMER.names, key)):
        return
    found = (
        restarting_with(sample, key, item, _SUSPECT)
        or _differing_elsewhere(sample, key)
        or _parting_repeats(sample, key, item)
    )
    if found:
        journal.warn(
            f"Rows with the same {listing(key)} differ in {listing(found)}, so the key may start "
            f"again and join different baskets. To part them, add {flags({'basket': found})}."
        )
    elif _comes_back_afresh(sample, key, item):
        journal.warn(
            f"The same {listing(key)} comes back further down, with some of the same items, so the "
            "key may start again, as in each day's file or sheet, and join different baskets. To "
            "part them, give each a column or a folder such as day=1/, and add that with --basket."
        )


def warn_of_odd_keys(
    source: Source, baskets: str, keys: Mapping[str, str], journal: Journal
) -> None:
    """Warn of keys that stand for a missing one, and of ids that a spreadsheet has rounded.

    `baskets` has a row for each key, and `keys` maps its columns to the source's.
    """
    engine = source.engine
    marks = ", ".join(map(engine.literal, MISSING_MARKS))
    _warn_of_outsize_baskets(source, baskets, keys, journal)
    for key, name in keys.items():
        kind, text = source.columns[name], engine.render("as_text", value=key)
        # They stay keys, because NA may well be North America.
        if kind is Kind.TEXT:
            sql = engine.render("sources/find_odd_keys", baskets=baskets, key=key, marks=marks)
            if found := sorted(engine.fetch("look for missing keys", sql)[0].to_pylist()):
                journal.warn(
                    f"The rows whose {name!r} is {listing(found)} are read as having that key, "
                    f"which joins them. If it means missing, add {flags({'na': found})}."
                )
        if kind is Kind.TEXT and is_text_file(source):
            sql = engine.render("sources/find_twin_keys", baskets=baskets, key=key)
            if twin := engine.fetch("look for twin keys", sql)[0][0].as_py():
                column = source.sql(name)
                query = f"SELECT * REPLACE (regexp_replace({column}, '[.]0$', '') AS {column})"
                journal.warn(
                    f"The keys {twin!r} and '{twin}.0' in {name!r} are read as two baskets. To "
                    f"join such keys, add {flags({'query': query + ' FROM source'})}."
                )
        if kind is not Kind.INTEGER or source.files:
            rows = engine.render("sources/first_rows", relation=baskets, most=SAMPLE_ROWS)
            sql = engine.render("sources/sample_values", rows=rows, text=text, most=100)
            values = engine.fetch("look for rounded keys", sql)[0].to_pylist()
            if example := rounded_id(values, are_floats=kind is Kind.NUMBER):
                journal.warn(
                    f"The keys in {name!r} have lost their last digits, as in {example!r}, so "
                    "different baskets are read as one. A spreadsheet does that to long numbers. "
                    "Export the table again with that column as text."
                )
            if example := subtotal_among(values):
                journal.warn(
                    f"The keys in {name!r} include subtotals, such as {example!r}, which are read "
                    "as baskets. Leave those rows out with --query."
                )


def _warn_of_outsize_baskets(
    source: Source, baskets: str, keys: Mapping[str, str], journal: Journal
) -> None:
    """Warn of up to three keys, such as 0 or `unknown`, that have far more rows than any other."""
    engine = source.engine
    texts = (f"{engine.render('as_text', value=x)} AS {x}_text" for x in keys)
    most = _LARGEST_BASKETS if len(keys) > 1 else _LEAST_BASKETS
    parts = {"keys": ", ".join(keys), "texts": ", ".join(texts), "most": most}
    sql = engine.render("sources/largest_baskets", baskets=baskets, **parts)
    largest = engine.fetch("look for outsize baskets", sql).sort_by([("row_count", "descending")])
    if len(largest) < _LEAST_BASKETS:
        return
    for name, column in zip(keys.values(), largest.columns[1:], strict=True):
        most_rows: dict[str, int] = {}
        for value, rows in zip(column.to_pylist(), largest[0].to_pylist(), strict=True):
            most_rows.setdefault(value, rows)
        # Those marks have a warning of their own.
        values = [x for x in most_rows if x.lower() not in MISSING_MARKS]
        for count in range(min(3, len(values) - 1), 0, -1):
            found = values[:count]
            rows, others = most_rows[found[-1]], most_rows[values[count]]
            is_odd = all(map(_ODD_KEY.fullmatch, found))
            least = max(_LEAST_OUTSIZE_ROWS, others * (_OUTSIZE_IF_ODD if is_odd else _OUTSIZE))
            # In a key of several columns, one store may well have the largest baskets.
            if rows >= least and (is_odd or len(keys) == 1):
                journal.warn(
                    f"The rows whose {name!r} is {listing(found)} make a basket of "
                    f"{most_rows[found[0]]:,} rows, where others have at most {others:,}. If that "
                    f"means missing, add {flags({'na': found})}."
                )
                break


def is_store_or_time(column: SampledColumn) -> bool:
    """Tell whether a column has dates, or is named like a store or a time."""
    is_named = STORE.names(column.name) or TIME.names(column.name)
    return column.form == "date" or (is_named and column.form != "fraction")


def _runs_are_baskets(repeats: Repeats) -> bool:
    """Tell whether items recur from one run of a key to another far more than within a run."""
    # One or two such keys are stand-ins for a missing one, as NULL and 0 are.
    if repeats.keys < 3:
        return False
    expected = repeats.within * repeats.alike_across / max(1, repeats.across)
    return min(expected, repeats.alike_across) >= max(_TELLING_REPEATS, 5 * repeats.alike_within)


def _parting_repeats(sample: Sample, key: Sequence[str], item: str) -> list[str]:
    """Return a column of any name, such as a till's, that cuts a key's adjacent rows into baskets.

    Receipts with one number stand together where tills keep in step, or a report is sorted by it.
    """
    grouping = sample.grouped(key)
    for column in sorted(sample.columns, key=lambda x: x.distinct):
        parts = grouping.values[column.name]
        if (
            column.rows == sample.rows
            and _SURE * grouping.baskets <= parts <= grouping.rows / _SURE
            # Each value stands on adjacent rows, as a size or a quantity does not.
            and grouping.changes[column.name] <= _SUSPECT * (parts - grouping.baskets)
            and _runs_are_baskets(sample.repeats(key, item, column.name))
        ):
            return [column.name]
    return []


def _comes_back_afresh(sample: Sample, key: Sequence[str], item: str) -> bool:
    """Tell whether a key comes back in runs of rows that are baskets of their own.

    An order comes back too where rows are sorted by category, but never with the same item.
    """
    grouping = sample.grouped(key)
    comes_back = _SUSPECT * grouping.baskets <= grouping.runs <= 0.8 * grouping.rows
    return comes_back and _runs_are_baskets(sample.repeats(key, item))


def _differing_elsewhere(sample: Sample, key: Sequence[str]) -> list[str]:
    """Return the stores and days that differ among the rows of one key, in any order of rows.

    A few keys are followed beyond the sample, as a file sorted by store shows only one at the top.
    """
    source, engine = sample.source, sample.source.engine
    counter = max((x for x in sample.columns if x.name in key), key=lambda each: each.distinct)
    others = [x for x in sample.columns if x.name not in key and is_store_or_time(x)]
    if not others or not 0 < counter.length <= _COUNTER_DIGITS:
        return []
    found = _differing(replace(sample, columns=others), key)
    others = [x for x in others if x.name not in source.unread]
    if found or not others or sample.rows < SAMPLE_ROWS:
        return found
    followed = sorted(sample.values(counter), key=lambda x: (len(x), x))[:_KEYS_FOLLOWED]
    # Compared as numbers, the keys let an engine skip most of the source.
    is_whole = source.columns[counter.name] is Kind.INTEGER
    relation = engine.render(
        "sources/rows_of_keys",
        relation=source.relation,
        columns=", ".join(map(source.sql, [*key, *(x.name for x in others)])),
        key=source.sql(counter.name) if is_whole else sample.text(counter.name),
        keys=", ".join(str(int(x)) if is_whole else engine.literal(x) for x in followed),
        most=SAMPLE_ROWS,
    )
    return _differing(replace(sample, relation=relation, columns=others), key)


def _differing(sample: Sample, key: Sequence[str]) -> list[str]:
    """Return the sample's columns that would part its baskets into more, each of several rows."""
    grouping = sample.grouped(key, days=[x.name for x in sample.columns if x.form == "date"])
    # A time or a date of shipping that is each line's own leaves no baskets of several lines.
    return [
        name
        for name, count in grouping.values.items()
        if _SURE * grouping.baskets <= count <= grouping.rows / _SURE
    ]
