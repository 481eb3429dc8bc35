"""The commands and their help, built from the options' definitions. Nothing heavy loads here."""

from contextlib import nullcontext
from typing import Any

import click
from click.core import ParameterSource

from dbmine.cli import logs
from dbmine.cli.memory_guard import guarded
from dbmine.cli.settings import SPECS, CommandOptions, settle
from dbmine.cli.startup import defer_numpy_parts
from dbmine.errors import UsageError
from dbmine.journal import log
from dbmine.masking import mask
from dbmine.option_specs import Spec, flag
from dbmine.options import ALGORITHMS, MiningOptions, Options, ProcessOptions, SourceOptions
from dbmine.version import VERSION

_HELP = {
    "mine": "Run all the searches, and print the main findings.\n\n"
    "Start here. Use -o to keep the result tables, and --report for an HTML report.",
    "effects": "Say what drives an --outcome, and by how much.\n\n"
    "Each driver's effect holds the other drivers fixed. With --cause, estimate the total effect "
    "of that one column or item.",
    "items": "List the frequent items, with their counts.",
    "pairs": "List the dependent (C) and independent (U) pairs of items.",
    "ccc": "Find associations that a third item explains.\n\n"
    "All three pairs are correlated (CCC), but one is independent given the third item.",
    "ccu": "Find two independent items with a common effect.\n\n"
    "Two pairs are correlated and one is uncorrelated (CCU), until the third item is held fixed.",
    "links": "Find the associations that nothing else explains.\n\n"
    "Each comes with its strength, and with its direction where the data show one.",
    "arrows": "Find which item appears to cause which.",
    "confounders": "Find associations that reverse within groups.\n\nThat is Simpson's paradox.",
    "rules": "Find association rules.",
    "test": "Test whether X and Y are independent, given others.\n\n"
    "X and Y are columns, unless you name a layout of baskets: then they are items.",
    "explain": "Say why two items or columns go together.\n\n"
    "The answer is in words and counts, and ends with a query that checks the counts.",
    "plan": "Estimate a run's size and memory, and show its SQL.",
}
_NAMES = {"test": ("X", "Y"), "explain": ("A", "B")}
_SOURCE_HELP = (
    "SOURCE is a file, glob or folder (Parquet, CSV, text, JSON, xlsx, ARFF) or a Delta or "
    "Iceberg table, local or at s3://, gs:// or az://. Or it is a database: a DuckDB or SQLite "
    "file, postgresql://..., clickhouse://..., mysql://..., sc://... or spark:MASTER. It may also "
    "come from --config or DBMINE_SOURCE."
)
_EXAMPLES = """\b
Examples:
  dbmine mine groceries.csv --report report.html
  dbmine effects customers.csv --outcome Churn
  dbmine arrows sales.parquet --basket order_id --item product --target milk
  dbmine confounders admissions.csv --wide --weight Freq --theta 0.01

Exit status: 0 success, 1 the run failed, 2 wrong usage, 3 unusable input.
"""
_SECTIONS = {
    "Source and layout": SourceOptions.specs(),
    "What to find": [*MiningOptions.specs(), "all_pairs"],
    "Results and logs": CommandOptions.specs(),
    "Process": [*ProcessOptions.specs(), "config", "help"],
}


def _only_value(ctx: click.Context, param: click.Parameter, values: tuple[Any, ...]) -> Any:
    first, *others = dict.fromkeys(values or [None])
    if others:
        given = " and ".join(repr(mask(str(each))) for each in (first, *others))
        raise UsageError(f"{param.opts[-1]} takes one value, and was given {given}. Keep one.")
    return first


# Left to itself, Click keeps the last value of a repeated option and drops the others.
_ONCE: dict[str, Any] = {"multiple": True, "callback": _only_value}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


class _SourceCommand(click.Command):
    """A command that reads a source. It accepts every option, and lists those that apply."""

    def __init__(self, name: str) -> None:
        names = " ".join(("SOURCE", *_NAMES.get(name, ())))
        params = [
            click.Argument(["arguments"], nargs=-1, metavar=names),
            *(_option(option, spec, name) for option, spec in SPECS.items()),
            click.Option(
                ["--config"],
                metavar="JOB.toml",
                help="Read options from this TOML file. The command line overrides it.",
                **_ONCE,
            ),
        ]
        super().__init__(name, params=params, help=f"{_HELP[name]}\n\n{_SOURCE_HELP}")
        self._name = name

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {x.name: x.get_help_record(ctx) for x in self.get_params(ctx)}
        for title, names in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([found for name in names if (found := records.pop(name, None))])

    def invoke(self, ctx: click.Context) -> None:
        command, arguments = self._name, ctx.params["arguments"]
        typed = (x for x in SPECS if ctx.get_parameter_source(x) is ParameterSource.COMMANDLINE)
        flags = {name: ctx.params[name] for name in typed}
        # `test --all-pairs` has no X and Y.
        wanted = 0 if command == "test" and len(arguments) < 2 else len(_NAMES.get(command, ()))
        if len(arguments) not in (wanted, wanted + 1):
            usage = " ".join(("SOURCE", *_NAMES.get(command, ())))
            raise UsageError(
                f"{command} takes {usage}, and got {len(arguments)} arguments. Put quotes "
                "around a glob or a name with spaces, and repeat an option for each of its values."
            )
        source = arguments[0] if len(arguments) > wanted else None
        settings = settle(command, source, flags, ctx.params["config"])
        logs.configure(settings.command.log_format, quiet=settings.command.quiet)
        for name in flags:
            if not SPECS[name].applies_to(command):
                if name in CommandOptions.specs() or name == "algorithm":
                    raise UsageError(f"{command} does not take {flag(name)}.")
                log.info("%s has no effect on %s.", flag(name), command)

        # The context's object says whether the process is dbmine's own.
        if ctx.obj:
            defer_numpy_parts()
        from dbmine.cli import actions

        with guarded(settings.options.get("memory")) if ctx.obj else nullcontext():
            actions.act(command, arguments[len(arguments) - wanted :], settings)


def _option(name: str, spec: Spec, command: str) -> click.Option:
    spellings = ["-o", flag(name)] if name == "output" else [flag(name)]
    choices = ("auto", *ALGORITHMS.get(command, ())) if name == "algorithm" else spec.choices
    default = getattr(Options if name in Options.specs() else CommandOptions, name)
    shown = f" Default: {default}." if default not in (None, (), False) else ""
    kind: dict[str, Any] = {"is_flag": True}
    if spec.kind is not bool:
        metavar = spec.metavar or "|".join(choices)
        kind = {"type": spec.kind, "metavar": metavar}
        kind |= {"multiple": True} if spec.repeated else _ONCE
    help = spec.help + " May be repeated." * spec.repeated + shown
    return click.Option([*spellings, name], help=help, hidden=not spec.applies_to(command), **kind)


@click.group(
    cls=_Commands,
    epilog=_EXAMPLES,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, prog_name="dbmine")
def dbmine() -> None:
    """Find out why things in your data go together: what drives a column of a table, and which
    items in baskets go with, replace or lead to each other. The counting runs as SQL, where the
    data are."""


for _name in _HELP:
    dbmine.add_command(_SourceCommand(_name))


@dbmine.command()
@click.argument("results")
@click.option(
    "-o",
    "--output",
    default=["report.html"],
    metavar="FILE",
    help="The file to write. Default: report.html.",
    **_ONCE,
)
@click.option("--schema", metavar="SCHEMA", help="The schema that --into wrote to.", **_ONCE)
@click.option(
    "--log-format",
    type=click.Choice(["text", "json"]),
    default=["text"],
    help=SPECS["log_format"].help,
    **_ONCE,
)
@click.option("--quiet", is_flag=True, help=SPECS["quiet"].help)
def report(results: str, output: str, schema: str | None, log_format: str, quiet: bool) -> None:
    """Write the HTML report from stored results.

    RESULTS is a DuckDB file or folder that -o wrote, or a database that --into wrote to.
    """
    from dbmine.api import read_results

    logs.configure(log_format, quiet=quiet)
    read_results(results, schema=schema).report(output)
    log.info("Wrote %s.", output)
