"""Why a result table is empty: the threshold at which the last candidates fell."""

from dbmine.miners.search import Search, tests_edges


def why_empty(search: Search, table: str) -> str:
    """One sentence, with the option to change."""
    involving = " that involve the target" if search.run.options.target else ""
    return f"No {table}{involving}: {_reason(search, table)}"


def _reason(search: Search, table: str) -> str:
    run = search.run
    items, options = run.items, run.options
    if len(items) < (1 if table == "items" else 2):
        return (
            f"{'only one item is' if len(items) else 'no item is'} in {items.min_count:,} baskets "
            f"or more (the commonest is in {items.commonest_count:,}). Lower --min-support."
        )
    if table == "rules":
        return (
            f"none is in {items.min_count:,} baskets with confidence {options.min_confidence} and "
            f"normalized chi-squared {options.min_chi2_norm}. "
            "Lower --min-support, --min-confidence or --min-chi2-norm."
        )
    if table == "confounders" and run.strong_pairs:
        return f"no link with |phi| >= {search.theta} reverses as strongly. Lower --theta."
    if table == "confounders" or not tests_edges(search.tables, options):
        return f"no pair has |phi| >= {search.theta}. Lower --theta."
    return _edge_reason(search, table)


def _edge_reason(search: Search, table: str) -> str:
    cutoffs, edges = search.run.cutoffs, search.edges
    if not edges.tested:
        return (
            f"no pair is testable at --min-expected {cutoffs.min_expected:g} and "
            f"--min-pair-support {search.run.options.min_pair_support:g}. Lower them."
        )
    if table == "pairs" or not len(edges.graph):
        return (
            f"none of {edges.tested:,} testable pairs has p < {edges.level:.2g} and "
            f"|phi| >= {cutoffs.min_phi:g}. Raise --alpha or lower --min-phi."
        )
    links = f"{len(edges.graph):,} dependent pairs"
    if table == "ccc":
        return (
            f"none of the {links} is independent (p > {cutoffs.alpha_conditional:g}) given a "
            "third item. Lower --alpha-independent."
        )
    direct = " direct and" * (table == "arrows" and cutoffs.strict)
    return (
        f"among the {links}, no item has two{direct} independent partners (p > "
        f"{cutoffs.alpha_independent:g}) that become dependent given it (p < {edges.level:.2g}). "
        "Raise --alpha, or name an item that has no cause with --root."
    )
