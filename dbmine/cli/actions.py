"""What each command does: one call of the Python interface, then writing and printing."""

import importlib
import threading
from collections.abc import Sequence
from pathlib import Path

from dbmine import api
from dbmine.cli import printing
from dbmine.cli.settings import CommandOptions, Settings
from dbmine.errors import UsageError
from dbmine.journal import log, progress
from dbmine.options import TABLE_COMMANDS
from dbmine.output import atomic, destinations
from dbmine.output.results import Results


def act(command: str, names: Sequence[str], settings: Settings) -> None:
    """Run a command. `names` are the two items or columns of `test` and `explain`."""
    asked = settings.command
    if asked.format == "csv" and command in ("mine", "explain", "plan"):
        raise UsageError(f"{command} does not give one table, so it has no CSV. Use --format json.")
    # SciPy loads this on first use. Loading it while the engine reads hides a fifth of a second.
    threading.Thread(target=importlib.import_module, args=["scipy.special"]).start()
    with api.open(settings.source, **settings.options) as baskets:
        if command in ("explain", "plan"):
            answer = baskets.explain(*names) if command == "explain" else baskets.plan()
            printing.print_answer(answer, asked.format)
            return
        _check_destinations(baskets, command, settings)
        if command == "test":
            x, y = names or (None, None)
            results = baskets.run_test(x, y, all_pairs=asked.all_pairs)
        else:
            results = baskets.run(command)
        if asked.into:
            progress("Publishing")
            baskets.publish(results, asked.into)
            log.info("Wrote the results into the schema %s.", asked.into)
    _write_files(results, asked)
    if command == "effects" and asked.check_sql:
        printing.print_checks(results.rows[command])
    elif command == "mine" or (command == "effects" and printing.in_words(asked)):
        printing.print_digest(results, asked)
    elif asked.format or not (asked.output or asked.into):
        printing.print_table(results.rows[command], asked, cut="top" not in settings.options)


def _check_destinations(baskets: api.Baskets, command: str, settings: Settings) -> None:
    """Raise now if any destination cannot be written, so that no mining is wasted."""
    asked, inputs = settings.command, (*baskets.source.files, *settings.inputs)
    tables = [*TABLE_COMMANDS] if command == "mine" else [command]
    if command == "mine" and settings.options.get("outcome"):
        tables.append("effects")
    if asked.into:
        baskets.check_publishing(asked.into, tables)
    if asked.output:
        destinations.check(asked.output, tables, inputs)
    for file in filter(None, (asked.report, asked.summary)):
        destinations.check_file(file, inputs)
    paths = [Path(x).expanduser() for x in (asked.output, asked.report, asked.summary) if x]
    replaced = [path.resolve() for path in paths if atomic.descriptor_of(path) is None]
    if len(set(replaced)) < len(replaced):
        raise UsageError("-o, --report and --summary need a path each.")


def _write_files(results: Results, asked: CommandOptions) -> None:
    progress("Writing")
    if asked.output:
        results.write(asked.output, escape_formulas=not asked.no_escape_formulas)
    if asked.report:
        results.report(asked.report)
    if asked.summary:
        results.write_summary(asked.summary)
    for path in filter(None, (asked.output, asked.report, asked.summary)):
        log.info("Wrote %s.", path)
