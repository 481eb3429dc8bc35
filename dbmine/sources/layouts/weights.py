"""SQL for `--weight`, the number of baskets that a row stands for."""

from dbmine.errors import InputError
from dbmine.options import SourceOptions
from dbmine.sources.source import Source
from dbmine.sources.spelling.numbers import read_numbers

# Counts pass through floats, which hold whole numbers exactly up to here.
_MOST_BASKETS = 2**53


def weight_sql(source: Source, options: SourceOptions) -> str | None:
    """Return SQL for a row's weight as a whole number, or None without `--weight`.

    It first checks every row, and raises InputError for a missing, negative or broken number.
    """
    if options.weight is None:
        return None
    column = source.column(options.weight)
    weight = read_numbers(source, column, options.na, options.decimal, whole=True).sql
    # In the long layout one row may give the weight for its whole basket.
    is_missing = "weight IS NULL" + " AND trim(written) <> ''" * bool(options.basket)
    parts = {"weight": weight, "written": source.text_sql(column), "is_missing": is_missing}
    sql = source.engine.render("sources/check_weights", relation=source.relation, **parts)
    row = source.engine.fetch("check the weights", sql)
    count, example, total = (each[0].as_py() for each in row.columns)
    if count:
        found = "is missing" if example is None else f"is {example!r}"
        raise InputError(
            f"--weight {column} must be a whole number, zero or more, but {found} "
            f"({count:,} such {'row' if count == 1 else 'rows'}). Mend or filter them with --query."
        )
    if (total or 0) >= _MOST_BASKETS:
        raise InputError(f"--weight {column} adds up to {total:.3g}, past the limit of 9e15.")
    return f"CAST({weight} AS BIGINT)"
