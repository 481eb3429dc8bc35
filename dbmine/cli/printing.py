"""Prints tables, digests, explanations and plans on standard output."""

import json
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from dbmine.cli import logs
from dbmine.cli.settings import CommandOptions
from dbmine.journal import log
from dbmine.miners.plan import Plan
from dbmine.output import destinations, digest, effect_sentences, text_formats
from dbmine.output.digest import Digest
from dbmine.output.excerpts import Excerpt
from dbmine.output.explanation import Explanation
from dbmine.output.results import Results
from dbmine.output.rows import Rows
from dbmine.printable import printable

if TYPE_CHECKING:
    from rich.console import Console

_ROWS_ON_TERMINAL = 40
_STYLES = {"heading": "bold", "claim": "", "numbers": "cyan"}


def print_table(rows: Rows, asked: CommandOptions, *, cut: bool) -> None:
    """Print one result table in the format asked for. With `cut`, a terminal gets only its top."""
    format = asked.format or ("table" if sys.stdout.isatty() else "csv")
    escape = not asked.no_escape_formulas
    if format == "csv" and "sql" in rows.spec.schema.names:
        # A query has dozens of lines, which would bury its row.
        table = rows.table()
        if table["sql"].null_count < len(table):
            log.info("--format table says this in words. --check-sql prints the column `sql`.")
        lines = table.drop_columns("sql").to_reader()
        _write(text_formats.csv_chunks(lines, escape_formulas=escape))
    elif format != "table":
        _write(destinations.text_chunks(rows, format, escape_formulas=escape))
    elif sys.stdout.isatty():
        excerpt = Excerpt.of(rows, _ROWS_ON_TERMINAL if cut else len(rows))
        console = _console()
        _draw_table(console, excerpt)
        console.print("\n--top K shows more rows; --format csv shows all rows and columns.")
    else:
        _print(Excerpt.of(rows, len(rows)).as_text())


def print_checks(effects: Rows) -> None:
    """Print the query that checks each effect, under a comment with the figure to expect."""
    rows = [row for row in effects.table().to_pylist() if row["sql"]]
    if len(effects) and not rows:
        log.warning("Only effects between columns have a query. `explain` has one for two items.")
    for row in rows:
        value, baseline = effect_sentences.sides(row)
        about = printable(f"{value} rather than {baseline}: {row['effect']:.6g}")
        _print(f"-- The effect {about}\n{row['sql']};\n")


def in_words(asked: CommandOptions) -> bool:
    """Tell whether standard output is for a reader, who gets sentences in place of rows."""
    return asked.format == "table" or (asked.format is None and sys.stdout.isatty())


def print_digest(results: Results, asked: CommandOptions) -> None:
    """Print the digest of `mine`, or all its tables if JSON was asked for."""
    if asked.format == "json":
        _write(_as_json(results))
    elif asked.format == "jsonl":
        for name, rows in results.rows.items():
            _write(text_formats.json_lines_chunks(rows.reader(), table=name))
    elif sys.stdout.isatty():
        _draw_digest(Digest.of(results.rows, results.summary))
    else:
        _print(digest.as_text(results.rows, results.summary))


def print_answer(answer: Explanation | Plan, format: str | None) -> None:
    """Print an explanation or a plan, as text or as JSON."""
    if format in ("json", "jsonl"):
        _print(json.dumps(answer.to_dict(), indent=2 if format == "json" else None))
    else:
        _print(printable(str(answer), lines=True))


def _as_json(results: Results) -> Iterator[bytes]:
    yield b'{"summary": ' + json.dumps(results.summary).encode()
    for name, rows in results.rows.items():
        yield f',\n"{name}": '.encode()
        yield from text_formats.json_chunks(rows.reader())
    yield b"}\n"


def _print(text: str) -> None:
    _write([text.encode(), b"\n"])


def _write(chunks: Iterable[bytes]) -> None:
    logs.end_progress()
    if sys.stdout.isatty():
        chunks = (printable(chunk.decode(), lines=True).encode() for chunk in chunks)
    sys.stdout.buffer.writelines(chunks)


def _console() -> "Console":
    from rich.console import Console

    logs.end_progress()
    # Without markup, so that a label such as [bold] stays as it is.
    return Console(highlight=False, markup=False, emoji=False)


def _draw_digest(shown: Digest) -> None:
    from rich.text import Text

    console = _console()
    console.print()
    for line in shown.lines(console.width):
        console.print(Text.assemble(*((text, _STYLES[part]) for text, part in line)))
    if shown.excerpt:
        _draw_table(console, shown.excerpt)
    console.print("\n".join(["", *shown.closing(console.width)]), style="dim")


def _draw_table(console: "Console", excerpt: Excerpt) -> None:
    console.print(f"\n{excerpt.heading}", style="bold")
    for place, (first, *below) in enumerate(excerpt.aligned(console.width)):
        console.print(first, style=None if place else "bold cyan")
        for line in below:
            console.print(line, style=_STYLES["numbers"] if place else "bold cyan")
