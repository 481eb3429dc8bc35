"""Notes each option that a run accepts but cannot use, so that none is ignored in silence."""

from collections.abc import Iterable, Iterator

from dbmine.journal import Journal
from dbmine.option_specs import flag
from dbmine.options import CUTOFF_OPTIONS, KNOWLEDGE_OPTIONS, Options
from dbmine.sources.files import formats
from dbmine.sources.files.spooled import SpooledSource
from dbmine.sources.source import Source

# The formats of file that have a use for an option.
_FORMATS = {
    "delimiter": (formats.TEXT,),
    "encoding": (formats.TEXT, formats.JSON),
    "no_header": (formats.TEXT, formats.WORKBOOK, formats.JSON),
    "sheet": (formats.WORKBOOK,),
}
_SUPPORT = ("min_support", "min_count")
# These choose, count or compare items. A search among whole columns has none.
_OF_ITEMS = (*_SUPPORT, "min_pair_support", "theta", "shape")
_OF_BASKET_SIZE = ("tests", "adjust_size")

# Some options, and what they have no effect on.
_Idle = tuple[Iterable[str], str]


def note_idle_options(
    command: str, source: Source, options: Options, journal: Journal, *, of_pair: bool
) -> None:
    """Note the given options that the command, the source or another option leaves no use for.

    `options` have their layout, if the run takes one. `of_pair` says that it names two items.
    """
    _note([*_of_command(command, options, of_pair), *_of_source(source, options)], options, journal)


def note_item_options(options: Options, journal: Journal, *, size_judged: bool = False) -> None:
    """Note the given options that concern only items, in a run that is about whole columns.

    `size_judged` says that the run first asked whether the rows are baskets of different sizes.
    """
    names = _OF_ITEMS if size_judged else (*_OF_ITEMS, *_OF_BASKET_SIZE)
    _note([(names, "a search among whole columns")], options, journal)


def note_reading_options(options: Options, journal: Journal) -> None:
    """Note the given options on how to read a column, in a test that took its values as stored."""
    names = ["number", "exclude_item", "date_order"]
    names += ["decimal"] * (not options.weight)
    _note([(names, "a test that takes each stored value as a category")], options, journal)


def _note(found: Iterable[_Idle], options: Options, journal: Journal) -> None:
    given = options.changed()
    for names, what in found:
        for name in filter(given.__contains__, names):
            if not any(x.startswith(f"{flag(name)} has no effect") for x in journal.notes):
                journal.note(f"{flag(name)} has no effect on {what}.")


def _of_command(command: str, options: Options, of_pair: bool) -> Iterator[_Idle]:
    others = [x for x, spec in Options.specs().items() if not spec.applies_to(command)]
    # A result that cannot be adjusted gets a warning instead.
    yield [x for x in others if x != "adjust_for"], command
    if command == "pairs" and options.theta:
        yield ("tests", *CUTOFF_OPTIONS, "min_pair_support", "time"), "pairs under --theta"
    if command == "mine" and not options.outcome:
        yield ("given", "baseline"), "mine without --outcome"
    if command == "test" and (of_pair or options.layout in (None, "wide")):
        yield _SUPPORT, "a test of two named items, or of columns"
    if command == "test":
        yield ["bins"], command
    if command == "effects" and options.cause and options.given:
        yield (*CUTOFF_OPTIONS, *KNOWLEDGE_OPTIONS), "an effect with both --cause and --given"


def _of_source(source: Source, options: Options) -> Iterator[_Idle]:
    format = source.format if isinstance(source, SpooledSource) else None
    yield [x for x, users in _FORMATS.items() if format not in users], "this kind of source"
    if source.is_lines:
        yield ["no_header"], "a file with a basket on each line"
    if options.layout not in (None, "wide"):
        unused = ["bins"] + ["date_order"] * (not options.time)
        unused += ["decimal"] * (not (options.weight or options.quantity))
        yield unused, f"the {options.layout} layout"
