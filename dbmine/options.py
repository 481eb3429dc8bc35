"""Every option, defined once for Python, the command line and job files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dbmine.errors import UsageError
from dbmine.option_specs import OptionGroup, flag, option

TABLE_COMMANDS = ("items", "pairs", "ccc", "ccu", "links", "arrows", "confounders", "rules")
_WHOLE_RUNS = ("mine", "plan")
_COUNTING_COMMANDS = (*TABLE_COMMANDS[1:], *_WHOLE_RUNS, "explain", "effects")
_DIRECTED_COMMANDS = ("ccu", "links", "arrows", "mine", "explain", "effects")
_EDGE_COMMANDS = ("pairs", "ccc", *_DIRECTED_COMMANDS, "plan")
# `confounders` says whether its links pass the test of a C-edge.
_TESTING_COMMANDS = (*_EDGE_COMMANDS, "confounders")
# `plan` knows which pairs would be tested, but judges none.
_JUDGING_COMMANDS = tuple(each for each in _TESTING_COMMANDS if each != "plan")
_EFFECT_COMMANDS = ("effects", "mine")
_RULE_COMMANDS = ("rules", *_WHOLE_RUNS)

ALGORITHMS = {
    "ccc": ("naive", "cc-path"),
    "ccu": ("naive", "cc-path", "cu-path", "cu-path-heuristic"),
    "confounders": ("brute-force", "save-and-lookup", "confound", "confound-plus"),
}

DEFAULT_MIN_SUPPORT = 0.001
DEFAULT_THETA = 0.02
DEFAULT_BINS = 4


@dataclass(frozen=True, kw_only=True)
class SourceOptions(OptionGroup):
    """The options that say where the baskets are, and how they are laid out."""

    table: str | None = option(None, str, "The database table or view to mine.", "NAME")
    query: str | None = option(
        None, str, "Mine this query's rows. It sees a file or frame as `source`.", "SQL"
    )
    engine: str = option(
        "auto",
        str,
        "Where to count: where the rows lie, or in a local DuckDB that they stream to.",
        choices=("auto", "duckdb"),
    )
    basket: Sequence[str] = option(
        (), str, "Long layout: a column of the basket's key. Goes with --item.", "COL"
    )
    item: Sequence[str] = option(
        (),
        str,
        "A column that names an item. With several and no --basket, a row is a basket.",
        "COL",
    )
    group: str | None = option(
        None, str, "Long layout: the item's category. Labels become GROUP / ITEM.", "COL"
    )
    label: str | None = option(
        None, str, "Long layout: the name to show for --item, which is a code.", "COL"
    )
    quantity: str | None = option(
        None, str, "Long layout: a row counts only if this column is above zero.", "COL"
    )
    fill_down: bool = option(
        False, bool, "Long layout, in a file: a blank basket key continues the basket above."
    )
    items: str | None = option(
        None, str, "List layout: the column with an array of items, or a list saved as text.", "COL"
    )
    split: str | None = option(
        None, str, "A cell holds several items or answers, separated by this.", "TEXT"
    )
    lines: bool = option(False, bool, "Lines layout: each line of the file is a basket.")
    wide: bool = option(False, bool, "Wide layout: each row is a basket, its cells the items.")
    column: Sequence[str] = option((), str, "Wide layout: use only this column.", "COL")
    exclude: Sequence[str] = option((), str, "Wide layout: leave this column out.", "COL")
    category: Sequence[str] = option(
        (), str, "Wide layout: read this column as categories, whatever it looks like.", "COL"
    )
    number: Sequence[str] = option(
        (), str, "Wide layout: read this column as numbers, and not as codes or a calendar.", "COL"
    )
    bins: int = option(
        DEFAULT_BINS, int, "Wide layout: show numbers and dates in K round ranges.", "K", least=2
    )
    presence: bool = option(
        False, bool, "Wide layout: read a numeric column as one item, present above zero."
    )
    text: str | None = option(None, str, "Text layout: the column whose words are items.", "COL")
    stop_words: str | None = option(
        None, str, "Text layout: words to ignore, in place of the built-in English ones.", "FILE"
    )
    weight: str | None = option(
        None, str, "The column that says how many baskets a row stands for.", "COL"
    )
    exclude_item: Sequence[str] = option(
        (), str, "Leave this item out; its baskets still count.", "ITEM"
    )
    na: Sequence[str] = option((), str, "Text that stands for a missing value.", "TEXT")
    fold_case: bool = option(False, bool, "Make labels that differ only by letter case one item.")
    delimiter: str | None = option(
        None, str, "The file's field separator, of one or more characters.", "TEXT"
    )
    encoding: str | None = option(None, str, "The file's encoding, such as cp1252.", "NAME")
    no_header: bool = option(
        False, bool, "The file has no header row; its columns are column0, column1, ..."
    )
    decimal: str | None = option(
        None, str, "The decimal mark of numbers stored as text.", choices=("point", "comma")
    )
    date_order: str | None = option(
        None,
        str,
        "The order of day, month and year in dates stored as text.",
        choices=("dmy", "mdy", "ymd"),
    )
    sheet: Sequence[str] = option((), str, "A sheet of an xlsx workbook.", "NAME")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.table and self.query:
            raise UsageError("Give --table or --query, not both.")
        several = len(self.item) > 1 or self.split
        if (self.basket and not self.item) or (self.item and not self.basket and not several):
            raise UsageError("The long layout needs both --basket and --item.")
        if len(layouts := self._layouts()) > 1:
            hint = " --exclude-item leaves out an item, and --exclude a column." * bool(
                self.exclude
            )
            raise UsageError(
                f"The options ask for the {' and '.join(layouts)} layouts. Pick one.{hint}"
            )
        # The others can wait for a guessed layout, but keys are filled as the file is read.
        for name in ("group", "label", "quantity", "fill_down") if layouts else ("fill_down",):
            if getattr(self, name) and not self.basket:
                raise UsageError(
                    f"{flag(name)} is for the long layout, so it needs --basket and --item."
                )
        if self.label and (several or self.items):
            raise UsageError("--label names a row's one item, so it needs one --item, not split.")
        if self.split == "":
            raise UsageError("--split takes the text between two items, which cannot be empty.")
        if self.split and layouts and not (self.item or self.items or layouts == ["wide"]):
            hint = " --delimiter names what separates the items of a line." * self.lines
            raise UsageError(f"--split needs --items, --item or --wide.{hint}")
        if self.stop_words and not self.text:
            raise UsageError("--stop-words needs --text.")

    @property
    def layout(self) -> str | None:
        """The layout that the options name (`long`, `list`, `lines`, `wide` or `text`), or None."""
        return next(iter(self._layouts()), None)

    def _layouts(self) -> list[str]:
        by_column = (self.column, self.exclude, self.category, self.number)
        asked = {
            "long": self.basket or (self.item and self.items),
            "list": self.items or (self.item and not self.basket),
            "lines": self.lines,
            "wide": self.wide or self.presence or any(by_column),
            "text": self.text,
        }
        return [layout for layout, given in asked.items() if given]


def _share(default: float | None, help: str, commands: tuple[str, ...] | None, **spec: Any) -> Any:
    return option(default, float, help, "F", least=0, most=1, commands=commands, **spec)


@dataclass(frozen=True, kw_only=True)
class MiningOptions(OptionGroup):
    """The options that say what to look for, and how to judge it."""

    min_support: float | None = _share(
        None,
        f"The least share of baskets for an item or rule. Default {DEFAULT_MIN_SUPPORT}.",
        None,
    )
    min_count: int | None = option(None, int, "The same, as a number of baskets.", "K", least=1)
    min_pair_support: float = _share(
        0.0, "The least share of baskets with both items for an edge.", _EDGE_COMMANDS
    )
    tests: str = option(
        "strict",
        str,
        "The preset of cut-offs.",
        choices=("strict", "paper"),
        commands=_TESTING_COMMANDS,
    )
    alpha: float | None = _share(
        None, "Dependent means p below this, once corrected.", _JUDGING_COMMANDS, open_range=True
    )
    alpha_independent: float | None = _share(
        None, "Independent means p above this.", _EDGE_COMMANDS, open_range=True
    )
    correction: str | None = option(
        None,
        str,
        "The correction for testing many pairs.",
        choices=("none", "bonferroni", "fdr"),
        commands=(*_JUDGING_COMMANDS, "test"),
    )
    min_phi: float | None = _share(None, "The least |phi| of a dependence.", _JUDGING_COMMANDS)
    min_expected: float | None = option(
        None,
        float,
        "A pair with a smaller expected cell is untestable.",
        "E",
        least=0,
        commands=_TESTING_COMMANDS,
    )
    adjust_size: str | None = option(
        None,
        str,
        "Compare baskets of like size. Default: auto under strict, off under paper.",
        choices=("auto", "on", "off"),
        commands=_EDGE_COMMANDS,
    )
    adjust_for: Sequence[str] = option(
        (),
        str,
        "Compare baskets that agree in this column.",
        "COL",
        commands=(*_EDGE_COMMANDS, "test"),
    )
    time: str | None = option(
        None,
        str,
        "The date of a basket. A pair is judged on the period in which both were on sale.",
        "COL",
        commands=(*_EDGE_COMMANDS, "items"),
    )
    root: Sequence[str] = option(
        (),
        str,
        "An item, or a wide table's column, known to have no cause.",
        "ITEM",
        commands=("ccc", *_DIRECTED_COMMANDS),
    )
    leaf: Sequence[str] = option(
        (), str, "An item or column known to cause nothing.", "NAME", commands=_DIRECTED_COMMANDS
    )
    tier: Sequence[str] = option(
        (),
        str,
        "An item or column's place in time. Nothing causes what is in a lower tier.",
        "N:NAME",
        commands=_DIRECTED_COMMANDS,
    )
    forbid: Sequence[str] = option(
        (), str, "A is known not to cause B directly.", "'A->B'", commands=_DIRECTED_COMMANDS
    )
    require: Sequence[str] = option(
        (), str, "A is known to cause B directly.", "'A->B'", commands=_DIRECTED_COMMANDS
    )
    outcome: str | None = option(
        None,
        str,
        "What to explain: a column, COL=VALUE or an item. It is taken to cause nothing.",
        "NAME",
        commands=_EFFECT_COMMANDS,
    )
    cause: Sequence[str] = option(
        (),
        str,
        "Give the total effect of this on the outcome, and not each driver's direct effect.",
        "NAME",
        commands=_EFFECT_COMMANDS,
    )
    given: Sequence[str] = option(
        (),
        str,
        "Hold this column or item fixed. For an effect, exactly these are adjusted for.",
        "Z",
        commands=("test", *_EFFECT_COMMANDS),
    )
    baseline: Sequence[str] = option(
        (), str, "The value of a cause to compare with.", "COL=VALUE", commands=_EFFECT_COMMANDS
    )
    target: Sequence[str] = option(
        (),
        str,
        "Only findings that involve this item; for rules, as the head.",
        "ITEM",
        commands=(*TABLE_COMMANDS, *_WHOLE_RUNS),
    )
    between_groups: bool = option(
        False,
        bool,
        "Only findings whose items are in different groups. Goes with --group.",
        commands=(*TABLE_COMMANDS[1:], "mine"),
    )
    theta: float | None = _share(
        None,
        f"The least |phi| before and after a reversal (default {DEFAULT_THETA}). "
        "For pairs: list exactly those this strong.",
        ("pairs", "confounders", "mine", "explain"),
        open_range=True,
    )
    direction: str = option(
        "both",
        str,
        "The sign of the links to try reversing.",
        choices=("positive", "negative", "both"),
        commands=("confounders", "mine"),
    )
    min_confidence: float = _share(0.3, "The least confidence of a rule.", _RULE_COMMANDS)
    min_chi2_norm: float = _share(
        0.0, "The least normalized chi-squared of a rule.", _RULE_COMMANDS
    )
    min_lift: float = option(
        0.0, float, "The least lift of a rule.", "F", least=0, commands=_RULE_COMMANDS
    )
    max_body: int = option(
        2, int, "The most items in a rule's body.", "K", least=1, commands=("rules", *_WHOLE_RUNS)
    )
    keep_redundant: bool = option(
        False, bool, "Keep rules that add nothing to a shorter one.", commands=_RULE_COMMANDS
    )
    method: str | None = option(
        None,
        str,
        "The test of independence. Default: additive with a number or a date, else chi2.",
        choices=("chi2", "g2", "loglinear", "homogeneous", "additive"),
        commands=("test",),
    )
    df: str = option(
        "adjusted",
        str,
        "Degrees of freedom: from the rows and columns that occur, or from all.",
        choices=("adjusted", "nominal"),
        commands=("test",),
    )
    algorithm: str = option(
        "auto",
        str,
        "A published search, for comparison. All give the same rows.",
        choices=("auto", *ALGORITHMS["ccu"], *ALGORITHMS["confounders"]),
        commands=tuple(ALGORITHMS),
    )
    shape: str = option(
        "auto",
        str,
        "The SQL shape to count in, for comparison. All give the same rows.",
        choices=("auto", "sparse", "words"),
        commands=_COUNTING_COMMANDS,
    )
    budget_words: int | None = option(
        None,
        int,
        "The most counters in one pass. Default: from --memory.",
        "M",
        least=1,
        commands=(*_COUNTING_COMMANDS, "test"),
    )
    top: int | None = option(
        None,
        int,
        "Keep the strongest K rows of a table.",
        "K",
        least=1,
        commands=(*TABLE_COMMANDS, "mine", "test", "effects"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_support is not None and self.min_count is not None:
            raise UsageError("Give --min-support or --min-count, not both.")


@dataclass(frozen=True, kw_only=True)
class ProcessOptions(OptionGroup):
    """The options that limit the whole process."""

    memory: str | None = option(
        None, str, "The memory limit, as in 1GB. Default: 60% of what is there.", "SIZE"
    )
    threads: int | None = option(None, int, "Threads to use. Default: all cores.", "N", least=1)
    temp_dir: str | None = option(None, str, "Where to spill what memory cannot hold.", "DIR")
    show_sql: bool = option(False, bool, "Log every SQL statement to standard error.")


@dataclass(frozen=True, kw_only=True)
class Options(ProcessOptions, MiningOptions, SourceOptions):
    """All that `dbmine.open` takes. Its mining options are the defaults of every call."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.between_groups and not self.group:
            raise UsageError("--between-groups needs --group, the column of the items' categories.")

    @property
    def named_columns(self) -> tuple[str, ...]:
        """The columns that any option names, all of which the source must have."""
        of_lines = (self.group, self.label, self.quantity)
        single = (*of_lines, self.items, self.text, self.weight, self.time)
        wide = (*self.column, *self.exclude, *self.category, *self.number)
        return (*self.basket, *self.item, *filter(None, single), *wide, *self.adjust_for)
