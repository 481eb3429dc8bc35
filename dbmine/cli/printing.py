"""Results on standard output."""

import json
import sys
from collections.abc import Iterable, Iterator

from dbmine.cli import logs
from dbmine.cli.settings import CommandOptions
from dbmine.miners.plan import Plan
from dbmine.output import destinations, digest, text_formats
from dbmine.output.digest import Excerpt
from dbmine.output.explanation import Explanation
from dbmine.output.results import Results
from dbmine.output.rows import Rows
from dbmine.printable import printable

_ROWS_ON_TERMINAL = 40


def print_table(rows: Rows, asked: CommandOptions, *, cut: bool) -> None:
    """One table. With `cut`, a terminal gets only its top, and is told so."""
    format = asked.format or ("table" if sys.stdout.isatty() else "csv")
    if format != "table":
        escape = not asked.no_escape_formulas
        _write(destinations.text_chunks(rows, format, escape_formulas=escape))
    elif sys.stdout.isatty():
        excerpt = Excerpt.of(rows, _ROWS_ON_TERMINAL if cut else len(rows))
        _draw([excerpt, "--top K shows more rows; --format csv shows all rows and columns."])
    else:
        excerpt = Excerpt.of(rows, len(rows))
        _print("\n".join([excerpt.heading, *digest.aligned(excerpt)]))


def print_digest(results: Results, asked: CommandOptions) -> None:
    """The digest of `mine`, or as JSON all its tables."""
    if asked.format == "json":
        _write(_as_json(results))
    elif asked.format == "jsonl":
        for name, rows in results.rows.items():
            _write(text_formats.json_lines_chunks(rows.reader(), table=name))
    elif sys.stdout.isatty():
        summary = results.summary
        _draw([digest.headline(summary), *digest.excerpts(results.rows), digest.tally(summary)])
    else:
        _print(digest.as_text(results.rows, results.summary))


def print_answer(answer: Explanation | Plan, format: str | None) -> None:
    """An explanation or a plan."""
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


def _draw(blocks: list[str | Excerpt]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    logs.end_progress()
    console = Console(highlight=False)
    for block in blocks:
        console.print()
        if isinstance(block, str):
            console.print(Text(block))
            continue
        console.print(Text(block.heading, style="bold"))
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, header_style="cyan")
        for name, numeric in zip(block.columns, block.numeric, strict=True):
            table.add_column(
                name, justify="right" if numeric else "left", no_wrap=numeric, overflow="fold"
            )
        for cells in block.cells:
            # As Text, so that a label such as [bold] is not taken for markup.
            table.add_row(*map(Text, cells))
        if block.cells:
            console.print(table)
