"""One command's settings, from its flags, its job file and the environment, in that order."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dbmine.errors import InputError, UsageError, near_matches
from dbmine.option_specs import OptionGroup, Spec, option
from dbmine.options import TABLE_COMMANDS, Options
from dbmine.version import FORMAT_VERSION

_WRITERS = ("mine", *TABLE_COMMANDS, "test", "effects")
# A flag for one of these also sets aside the job file's choice of another.
_RIVALS = (
    [{"min_support"}, {"min_count"}],
    [{"table"}, {"query"}],
    [
        {"basket", "item", "group", "label", "quantity", "fill_down"},
        {"items"},
        {"lines"},
        {"wide", "column", "exclude", "presence"},
        {"text", "stop_words"},
    ],
    [{"split"}, {"lines", "wide", "column", "exclude", "presence", "text"}],
)


@dataclass(frozen=True, kw_only=True)
class CommandOptions(OptionGroup):
    """The options that Python has as arguments or methods: what to test, and where results go."""

    all_pairs: bool = option(
        False, bool, "Test every pair, in place of X and Y.", commands=("test",)
    )
    output: str | None = option(
        None,
        str,
        "Write to a .csv, .json, .jsonl, .parquet or .duckdb file or a folder; "
        "links and arrows also to .dot or .graphml.",
        "DEST",
        commands=_WRITERS,
    )
    into: str | None = option(
        None,
        str,
        "Write the result tables into this schema of the source database.",
        "SCHEMA",
        commands=_WRITERS,
    )
    report: str | None = option(None, str, "Write the HTML report.", "FILE", commands=_WRITERS)
    summary: str | None = option(
        None, str, "Write the run summary as JSON.", "FILE", commands=_WRITERS
    )
    format: str | None = option(
        None,
        str,
        "The format of standard output. Default: table on a terminal, else csv.",
        choices=("table", "csv", "json", "jsonl"),
    )
    check_sql: bool = option(
        False,
        bool,
        "Print only SQL: for each effect, a query that recomputes it from your own table.",
        commands=("effects",),
    )
    no_escape_formulas: bool = option(
        False,
        bool,
        "In CSV, do not put a ' before labels that a spreadsheet would run as formulas.",
        commands=_WRITERS,
    )
    log_format: str = option(
        "text", str, "The format of the log on standard error.", choices=("text", "json")
    )
    quiet: bool = option(False, bool, "Log only warnings and errors.")


SPECS: dict[str, Spec] = Options.specs() | CommandOptions.specs()


@dataclass(frozen=True)
class Settings:
    """What one command runs with: its source, its options and the other files that it reads."""

    source: str
    # The keywords of `dbmine.open`.
    options: dict[str, Any]
    command: CommandOptions
    # Files besides the source that the run reads, and so must not overwrite.
    inputs: tuple[Path, ...]


def settle(
    command: str, source: str | None, flags: Mapping[str, Any], config: str | None
) -> Settings:
    """Return a command's settings, from its typed `flags` laid over the job file `config`.

    The job file's options for other commands are checked, and then ignored.
    """
    job = _read_job(Path(config)) if config else {}
    source = source or job.get("source") or os.environ.get("DBMINE_SOURCE")
    if not isinstance(source, str):
        raise UsageError("Name a SOURCE: as an argument, in the job file, or in DBMINE_SOURCE.")
    for rivals in _RIVALS:
        if chosen := [names for names in rivals if names & flags.keys()]:
            set_aside = set().union(*(names for names in rivals if names not in chosen))
            job = {name: value for name, value in job.items() if name not in set_aside}
    merged = {name: value for name, value in (job | dict(flags)).items() if name in SPECS}
    # Context columns are no items of a wide table, whatever the command.
    kept = {
        x: value for x, value in merged.items() if SPECS[x].applies_to(command) or x == "adjust_for"
    }
    own = {name: kept.pop(name) for name in CommandOptions.specs() if name in kept}
    Options.parse({name: merged[name] for name in Options.specs() if name in merged})
    inputs = tuple(Path(each) for each in (config, kept.get("stop_words")) if each)
    return Settings(source, kept, CommandOptions.parse(own), inputs)


def _read_job(path: Path) -> dict[str, Any]:
    try:
        job = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the job file {path}: {error.strerror}.") from error
    except ValueError as error:
        raise UsageError(f"The job file {path} is not valid TOML: {error}.") from error
    known = ["source", "format_version", *SPECS]
    for key in job:
        if key not in known:
            raise UsageError(f"{path} has the unknown key {key!r}. {near_matches(key, known)}")
    if job.get("format_version", 1) not in range(1, FORMAT_VERSION + 1):
        raise UsageError(f"{path} has format_version {job['format_version']!r}. Upgrade dbmine.")
    return job
