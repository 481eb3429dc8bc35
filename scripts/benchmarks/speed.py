"""dbmine beside its peers, as whole processes. Arguments name the cases to run.

The default is all but `billion`.
"""

import sys
from collections.abc import Callable, Iterator, Sequence

import duckdb
import pyarrow.parquet as pq

from dbmine.sources.layouts.stop_words import ENGLISH
from scripts.benchmarks import columns, data, effects, files, lake, mixed, scale
from scripts.benchmarks.comparing import (
    OURS,
    THEIRS,
    Row,
    compared,
    dbmine_command,
    judged,
    own_call,
    peer_command,
    within_a_gigabyte,
)
from scripts.benchmarks.measure import measure, print_table

_TYPES = ("--basket", "basket_id", "--item", "product_type")
_LONG = ("--basket", "basket", "--item", "item")
# A thousandth of the Complete Journey's 155,848 baskets, and 0.3% of Reuters' 19,043 articles.
_TYPE_COUNT, _WORD_COUNT = 156, 58
# A thousandth of Online Retail's 25,900 invoices.
_RETAIL_COUNT = 26


def _same_rows(table: str, peer: str) -> str:
    theirs = pq.read_table(THEIRS / f"{peer}.parquet")
    ours = pq.read_table(OURS / f"{table}.parquet", columns=theirs.column_names)
    same = sorted(map(str, ours.to_pylist())) == sorted(map(str, theirs.to_pylist()))
    return f"the same {len(ours):,} rows" if same else "DIFFERENT"


def _same_counts(table: str, peer: str, a: str = "a", b: str = "b", both: str = "n_ab") -> str:
    ends = "trim(CAST(a AS TEXT)), trim(CAST(b AS TEXT))"
    ((count, wrong),) = duckdb.sql(
        f"SELECT count(*), count(*) FILTER (ours.{both} <> coalesce(theirs.n_ab, 0)) "
        f"FROM '{OURS}/{table}.parquet' AS ours LEFT JOIN (SELECT least({ends}) AS a, "
        f"greatest({ends}) AS b, n_ab FROM '{THEIRS}/{peer}.parquet') AS theirs ON "
        f"theirs.a = least(ours.{a}, ours.{b}) AND theirs.b = greatest(ours.{a}, ours.{b})"
    ).fetchall()
    return f"the same {count:,} counts" if count and not wrong else "DIFFERENT"


def win95pts() -> Iterator[Row]:
    source = data.network_sample("win95pts", 200_000)
    ours, theirs = measure(dbmine_command("arrows", source, "--wide"), peer_command("pc", source))
    work = "`arrows`, win95pts, 200,000 rows"
    yield compared(work, ours, "PC", own_call(theirs, "pc"), 50, "not comparable")


def rules() -> Iterator[Row]:
    source, work = data.complete_journey(), "`rules`, Complete Journey types"
    ours, *others = measure(
        dbmine_command("rules", source, *_TYPES, "--keep-redundant"),
        *(peer_command(name, source, _TYPE_COUNT) for name in ("fpgrowth", "pyfim")),
    )
    others = [*map(own_call, others, ("fpgrowth", "pyfim"))]
    yield compared(work, ours, "mlxtend", others[0], 15, _same_rows("rules", "fpgrowth"))
    yield compared(work, ours, "pyfim", others[1], 1 / 1.5, _same_rows("rules", "pyfim"))


def dense() -> Iterator[Row]:
    source, work = data.dense(), "`pairs --tests paper`, 1,000,000 × 100, 30% full"
    ours, join, product = measure(
        dbmine_command("pairs", source, *_LONG, "--tests", "paper"),
        peer_command("self_join", source, "basket, item", 1000),
        peer_command("sparse_product", source),
    )
    yield compared(work, ours, "self-join", join, 3, _same_counts("pairs", "self_join"))
    yield compared(work, ours, "SciPy", product, 1, _same_counts("pairs", "sparse_product"))


def mine() -> Iterator[Row]:
    source = data.complete_journey()
    ours, theirs = measure(
        dbmine_command("mine", source, *_TYPES),
        peer_command("self_join", source, "basket_id AS basket, product_type AS item", _TYPE_COUNT),
    )
    answers = _same_counts("pairs", "self_join")
    yield compared("`mine`, Complete Journey types", ours, "self-join", theirs, 1 / 2, answers)


def household() -> Iterator[Row]:
    command = ("mine", data.complete_journey(), *_TYPES, "--group", "product_category")
    ours, plain = measure(
        dbmine_command(*command, "--adjust-for", "household_id", "--memory", "1GB"),
        dbmine_command(*command, output=THEIRS),
    )
    work = "`mine`, Complete Journey categories and types by household, `--memory 1GB`"
    yield compared(work, ours, "not by household", plain, 1 / 3, "")
    yield work, "", "", "", within_a_gigabyte(ours), ""


def reuters() -> Iterator[Row]:
    source = data.public("news/reuters.parquet")
    words = r"regexp_extract_all(lower(body), '[\p{L}\p{N}]+')"
    kept = f"unnest(list_filter({words}, lambda x: x NOT IN {ENGLISH}))"
    ours, theirs = measure(
        dbmine_command("arrows", source, "--text", "body", "--min-support", 0.003),
        peer_command("self_join", source, f"id AS basket, {kept} AS item", _WORD_COUNT),
    )
    answers = _same_counts("arrows", "self_join", "cause", "effect", "n_both")
    yield compared("`arrows`, Reuters words at 0.3%", ours, "self-join", theirs, 1 / 10, answers)


def bms2() -> Iterator[Row]:
    source, work = data.public("fimi/BMS2.txt"), "`confounders`, BMS2, all items, θ 0.05"
    ours, theirs = measure(
        dbmine_command("confounders", source, "--lines", "--min-count", 1, "--theta", 0.05),
        peer_command("dense_confounders", source, 0.05),
    )
    yield compared(work, ours, "NumPy", theirs, 1, _same_rows("confounders", "dense_confounders"))
    share = ours.megabytes / theirs.megabytes
    yield work, "", "", f"{share:.2f} of its memory", judged("0.25", share <= 0.25), ""


def products() -> Iterator[Row]:
    options = ("--basket", "basket_id", "--item", "product_id", "--min-count", 5, "--memory", "1GB")
    for table in ("pairs", "confounders"):
        (ours,) = measure(dbmine_command(table, data.complete_journey(), *options))
        work = f"`{table}`, Complete Journey's 68,509 products, `--memory 1GB`"
        yield work, ours, "", "", within_a_gigabyte(ours), ""


def retail() -> Iterator[Row]:
    source, named = data.public("online-retail-year.parquet"), ("InvoiceNo", "Description")
    options = (source, "--basket", named[0], "--item", named[1])
    rules = ("rules", *options, "--min-count", _RETAIL_COUNT)
    ours, limited, mined, theirs = measure(
        dbmine_command(*rules),
        dbmine_command(*rules, "--memory", "1GB", output=data.FOLDER / "limited"),
        dbmine_command("mine", *options, output=data.FOLDER / "mined"),
        peer_command("pyfim", source, _RETAIL_COUNT, *named),
    )
    work, theirs = "`rules`, Online Retail, `--min-count 26`", own_call(theirs, "pyfim")
    yield compared(work, ours, "pyfim", theirs, 1 / 1.5, _among_rules("pyfim"))
    yield f"{work}, `--memory 1GB`", limited, "", "", within_a_gigabyte(limited), ""
    yield compared("`mine`, Online Retail", mined, "pyfim", theirs, 1 / 3, "")


def _among_rules(peer: str) -> str:
    """The peer keeps redundant rules too."""
    ours, theirs = (
        f"(SELECT body, head FROM '{x}.parquet')" for x in (OURS / "rules", THEIRS / peer)
    )
    sql = f"SELECT (SELECT count(*) FROM {ours}), count(*) FROM ({ours} EXCEPT {theirs})"
    ((count, missing),) = duckdb.sql(sql).fetchall()
    return f"it finds all {count:,} of dbmine's rules" if count and not missing else "DIFFERENT"


_CASES: list[Callable[[], Iterator[Row]]] = [
    win95pts,
    rules,
    dense,
    mine,
    household,
    reuters,
    bms2,
    products,
    retail,
    files.clean_csv,
    files.wide_csv,
    scale.large,
    scale.unordered,
    scale.customers,
    columns.fges,
    columns.alarm,
    mixed.correlations,
    mixed.numbers,
    effects.large,
    lake.lake,
    lake.mariadb,
]


def main(names: Sequence[str]) -> None:
    """Print the table, and fail if any answers differ."""
    cases = {case.__name__: case for case in (*_CASES, scale.billion)}
    if not set(names) <= set(cases):
        sys.exit(f"The cases are: {', '.join(cases)}")
    done: list[Row] = []

    def rows() -> Iterator[Row]:
        for name in names or [case.__name__ for case in _CASES]:
            try:
                for row in cases[name]():
                    done.append(row)
                    yield row
            except data.MissingData as reason:
                yield name, f"skipped: {reason}", "", "", "", ""

    print_table(("work", "dbmine", "peer", "ratio", "target", "answers"), rows())
    if any("DIFFERENT" in row for row in done):
        sys.exit("dbmine and a peer gave different answers.")


if __name__ == "__main__":
    main(sys.argv[1:])
