"""Why a result table is empty: the threshold at which the last candidates fell."""

from dbmine.miners.causal.edges import PairTests
from dbmine.miners.shared.run import Run

_MORE_DATA = ("Mine more baskets or broader items", "Mine more rows or columns")
_RISK = "also lets false ones in"


def why_empty(run: Run, table: str, tests: PairTests | None, *, by_columns: bool) -> str:
    """Say why a table is empty, and what to try: more data or knowledge first, looser tests last.

    `tests` are those of the pairs, if the run made any. `by_columns` says what the links join.
    """
    options = run.options
    if table == "links" and by_columns:
        return why_no_column_links(targeted=bool(options.target))
    if table == "effects":
        return (
            f"No effects: no item is directly linked with {options.outcome!r}. Mine more baskets "
            "or broader items, or ask for one item's effect with --cause."
        )
    involving = " that involve the target" if options.target else ""
    involving += " between groups" * (options.between_groups and table != "items")
    return f"No {table}{involving}: {_reason(run, table, tests, by_columns)}"


def why_no_column_links(*, targeted: bool) -> str:
    """Say why a wide table has no links, or none for its target, and what to try."""
    involving = " that involve the target" * targeted
    return (
        f"No links{involving}: no two columns are clearly dependent in a way that the others do "
        f"not explain. Mine more rows, or group rare values. Raising --alpha {_RISK}."
    )


def _reason(run: Run, table: str, tests: PairTests | None, by_columns: bool) -> str:
    items, options = run.items, run.options
    if len(items) < (1 if table == "items" else 2):
        return (
            f"{'only one item is' if len(items) else 'no item is'} in {items.min_count:,} baskets "
            f"or more (the commonest is in {items.commonest_count:,}). Lower --min-support."
        )
    if table == "rules":
        lift = f", lift {options.min_lift:g}" * bool(options.min_lift)
        least = run.thresholds.get("rule_min_count", items.min_count)
        return (
            f"none is in {least:,} baskets with confidence {options.min_confidence}"
            f"{lift} and normalized chi-squared {options.min_chi2_norm}. "
            "Lower --min-support, --min-confidence, --min-lift or --min-chi2-norm."
        )
    if table == "confounders" and run.strong_pairs:
        return (
            f"no link with |phi| >= {run.theta} reverses as strongly, which is the usual case. "
            "Add any column or item that you suspect; a lower --theta finds weaker reversals."
        )
    if table == "confounders" or tests is None:
        return f"no pair has |phi| >= {run.theta}. Lower --theta."
    return _edge_reason(run, table, tests, by_columns)


def _edge_reason(run: Run, table: str, tests: PairTests, by_columns: bool) -> str:
    dependent = sum(map(len, tests.dependent()))
    cutoffs, more = run.cutoffs, _MORE_DATA[bool(run.items.column_names)]
    if not tests.tested:
        return (
            f"no pair is testable at --min-expected {cutoffs.min_expected:g} and "
            f"--min-pair-support {run.options.min_pair_support:g}. {more}; "
            "failing that, lower them."
        )
    if table == "pairs" or not dependent:
        return (
            f"none of {tests.tested:,} testable pairs has p < {tests.level():.2g} and "
            f"|phi| >= {cutoffs.min_phi:g}. {more}. Raising --alpha or lowering --min-phi {_RISK}."
        )
    links = f"{dependent:,} dependent pairs"
    if table == "links":
        return f"of the {links}, none is both wanted and left unexplained by other items. {more}."
    if table == "arrows" and by_columns and cutoffs.strict:
        return (
            "the data give no link between columns a direction that their values share. "
            f"{more}, or say what you know with --root, --leaf or --tier."
        )
    if table == "ccc":
        return (
            f"none of the {links} is independent (p > {cutoffs.alpha_conditional:g}) given a "
            f"third item. What explains them may not be in the data. {more}. Lowering "
            f"--alpha-independent {_RISK}."
        )
    return (
        f"among the {links}, no item has two independent partners that become dependent given "
        f"it{' and add up as causes do' * (cutoffs.strict and table != 'ccu')}. "
        f"{more}, or say what you know with --root, --leaf or --tier. Raising --alpha {_RISK}."
    )
