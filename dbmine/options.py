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

# The options that say what the user knows of causes, and those that say what counts as a link.
KNOWLEDGE_OPTIONS = ("root", "leaf", "tier", "forbid", "require")
CUTOFF_OPTIONS = ("alpha", "alpha_independent", "correction", "min_phi", "min_expected")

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
        None, str, "Mine the rows of this query. For a file, select from the table `source`.", "SQL"
    )
    engine: str = option(
        "auto",
        str,
        "Where to count. auto counts in the source database if it can; duckdb copies the needed "
        "columns to a local DuckDB.",
        choices=("auto", "duckdb"),
    )
    basket: Sequence[str] = option(
        (),
        str,
        "Long layout (a row for each item of a basket): the column that identifies the basket, "
        "such as an order id. Needs --item.",
        "COL",
    )
    item: Sequence[str] = option(
        (),
        str,
        "The column that names the item. With several and no --basket, each row is a basket.",
        "COL",
    )
    group: str | None = option(
        None, str, "Long layout: the item's category. Items are then labelled GROUP / ITEM.", "COL"
    )
    label: str | None = option(
        None, str, "Long layout: the column of names to show, if --item holds codes.", "COL"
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
    wide: bool = option(False, bool, "Wide layout: each row is a case, and each column a variable.")
    column: Sequence[str] = option((), str, "Wide layout: use only this column.", "COL")
    exclude: Sequence[str] = option((), str, "Wide layout: leave this column out.", "COL")
    category: Sequence[str] = option(
        (), str, "Wide layout: read this column as categories, whatever it looks like.", "COL"
    )
    number: Sequence[str] = option(
        (),
        str,
        "Wide layout: read this column as a quantity, even if it looks like codes or dates.",
        "COL",
    )
    bins: int = option(
        DEFAULT_BINS,
        int,
        "Wide layout: group numbers and dates into K ranges for display.",
        "K",
        least=2,
    )
    presence: bool = option(
        False,
        bool,
        "Wide layout: read each numeric column as an item that is present if above zero.",
    )
    text: str | None = option(
        None, str, "Text layout: a column of text, whose words are the items.", "COL"
    )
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
    fold_case: bool = option(False, bool, "Merge labels that differ only by letter case.")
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
        f"Ignore items and rules below this share of baskets. Default: {DEFAULT_MIN_SUPPORT}.",
        None,
    )
    min_count: int | None = option(
        None, int, "The minimum support as a number of baskets.", "K", least=1
    )
    min_pair_support: float = _share(
        0.0, "Ignore pairs that occur together in less than this share of baskets.", _EDGE_COMMANDS
    )
    tests: str = option(
        "strict",
        str,
        "The tests' thresholds. strict guards against false findings; paper follows the "
        "published rules.",
        choices=("strict", "paper"),
        commands=_TESTING_COMMANDS,
    )
    alpha: float | None = _share(
        None,
        "The significance level: a pair is dependent if its corrected p is below this.",
        _JUDGING_COMMANDS,
        open_range=True,
    )
    alpha_independent: float | None = _share(
        None, "A pair is independent if its p is above this.", _EDGE_COMMANDS, open_range=True
    )
    correction: str | None = option(
        None,
        str,
        "The correction for multiple testing.",
        choices=("none", "bonferroni", "fdr"),
        commands=(*_JUDGING_COMMANDS, "test"),
    )
    min_phi: float | None = _share(
        None, "Ignore correlations (phi) that are weaker than this.", _JUDGING_COMMANDS
    )
    min_expected: float | None = option(
        None,
        float,
        "Do not test a pair if a cell of its 2x2 table has an expected count below this.",
        "E",
        least=0,
        commands=_TESTING_COMMANDS,
    )
    adjust_size: str | None = option(
        None,
        str,
        "Compare only baskets of similar size, as large ones hold more of everything. Default: "
        "auto, or off with --tests paper.",
        choices=("auto", "on", "off"),
        commands=_EDGE_COMMANDS,
    )
    adjust_for: Sequence[str] = option(
        (),
        str,
        "Compare only baskets or rows with the same value in this column, such as a customer or "
        "a store.",
        "COL",
        commands=(*_EDGE_COMMANDS, "test"),
    )
    time: str | None = option(
        None,
        str,
        "The column with a basket's date. A pair is then tested only on the period in which "
        "both items were on sale.",
        "COL",
        commands=(*_EDGE_COMMANDS, "items"),
    )
    root: Sequence[str] = option(
        (),
        str,
        "An item or column that nothing else in the data causes.",
        "ITEM",
        commands=("ccc", *_DIRECTED_COMMANDS),
    )
    leaf: Sequence[str] = option(
        (),
        str,
        "An item or column that causes nothing else in the data.",
        "NAME",
        commands=_DIRECTED_COMMANDS,
    )
    tier: Sequence[str] = option(
        (),
        str,
        "Put items or columns in order of time, as in 1:age. A higher tier cannot cause a lower "
        "one.",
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
        "Estimate the total effect of this column or item on the outcome, in place of each "
        "driver's direct effect.",
        "NAME",
        commands=_EFFECT_COMMANDS,
    )
    given: Sequence[str] = option(
        (),
        str,
        "Hold this column or item fixed. For an effect, this replaces dbmine's own choice of "
        "confounders.",
        "Z",
        commands=("test", *_EFFECT_COMMANDS),
    )
    baseline: Sequence[str] = option(
        (),
        str,
        "The value that a cause's other values are compared with.",
        "COL=VALUE",
        commands=_EFFECT_COMMANDS,
    )
    target: Sequence[str] = option(
        (),
        str,
        "Keep only findings that involve this item or column. A rule must have it as its "
        "consequent.",
        "ITEM",
        commands=(*TABLE_COMMANDS, *_WHOLE_RUNS),
    )
    between_groups: bool = option(
        False,
        bool,
        "Keep only findings whose items are in different categories. Needs --group.",
        commands=(*TABLE_COMMANDS[1:], "mine"),
    )
    theta: float | None = _share(
        None,
        "The least correlation (|phi|) that a reversal must have, both overall and within groups "
        f"(default {DEFAULT_THETA}). With pairs: list all pairs this strong, significant or not.",
        ("pairs", "confounders", "mine", "explain"),
        open_range=True,
    )
    direction: str = option(
        "both",
        str,
        "Look for reversals of positive correlations, of negative ones, or of both.",
        choices=("positive", "negative", "both"),
        commands=("confounders", "mine"),
    )
    min_confidence: float = _share(0.3, "The minimum confidence of a rule.", _RULE_COMMANDS)
    min_chi2_norm: float = _share(
        0.0, "The minimum normalized chi-squared (phi squared) of a rule.", _RULE_COMMANDS
    )
    min_lift: float = option(
        0.0, float, "The minimum lift of a rule.", "F", least=0, commands=_RULE_COMMANDS
    )
    max_body: int = option(
        2,
        int,
        "The most items in a rule's body (its antecedent).",
        "K",
        least=1,
        commands=("rules", *_WHOLE_RUNS),
    )
    keep_redundant: bool = option(
        False,
        bool,
        "Keep rules whose confidence is no higher than that of a shorter rule.",
        commands=_RULE_COMMANDS,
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
        "Degrees of freedom: adjusted counts only the values that occur in each stratum; "
        "nominal counts all.",
        choices=("adjusted", "nominal"),
        commands=("test",),
    )
    algorithm: str = option(
        "auto",
        str,
        "Use one of the papers' search algorithms, to compare speed. Results are the same.",
        choices=("auto", *ALGORITHMS["ccu"], *ALGORITHMS["confounders"]),
        commands=tuple(ALGORITHMS),
    )
    shape: str = option(
        "auto",
        str,
        "Count by a self-join (sparse) or by bitmaps (words), to compare speed. Results are the "
        "same.",
        choices=("auto", "sparse", "words"),
        commands=_COUNTING_COMMANDS,
    )
    budget_words: int | None = option(
        None,
        int,
        "The most counts to compute in one pass over the data. Default: what --memory allows.",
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
        None,
        str,
        "The memory limit of the whole process, as in 1GB. Default: 60% of the machine's or "
        "container's memory.",
        "SIZE",
    )
    threads: int | None = option(None, int, "Threads to use. Default: all cores.", "N", least=1)
    temp_dir: str | None = option(
        None, str, "The folder for temporary files, and for what does not fit in memory.", "DIR"
    )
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
