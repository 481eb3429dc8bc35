"""What a run says about its graph of columns."""

from collections.abc import Sequence
from itertools import compress

from dbmine.counting.tables.column_counter import MOST_CELLS, ColumnCounter
from dbmine.errors import listing
from dbmine.journal import Journal
from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.directions import Triple
from dbmine.miners.columns.proposal import Proposal
from dbmine.miners.columns.protocols import ColumnTest, Edge
from dbmine.miners.columns.structure import Structure
from dbmine.miners.columns.variables import Variables

# With fewer baskets in a context, the score's price for each context's table hides weak links.
_LEAST_CONTEXT_BASKETS = 200


def of_dummies(journal: Journal, names: Sequence[str], sets: Sequence[list[int]]) -> None:
    """Say which flags encode one variable."""
    for flags in sets:
        journal.note(
            f"{listing(names[x] for x in flags)} are never set together, so they are taken as "
            "dummies of one variable, and get no finding among themselves."
        )


def of_blanks(journal: Journal, counter: ColumnCounter) -> None:
    """Say which columns have blanks, and how many rows are left."""
    names, answered = counter.names, counter.answered[: len(counter.readings)]
    if blank := [x for x, count in enumerate(answered) if count < counter.n]:
        fewest = min(blank, key=answered.__getitem__)
        journal.note(
            f"A blank in {listing(names[x] for x in blank)} is no answer, so a link is judged on "
            f"the rows that answered it, which `n` counts. The fewest, {answered[fewest]:,} of "
            f"{counter.n:,}, answered {names[fewest]!r}. If a blank means not bought, add "
            "--presence."
        )


def of_structure(
    journal: Journal, counter: ColumnCounter, variables: Variables, structure: Structure
) -> None:
    """Say which columns repeat others, are computed from them, or do not always apply."""
    names, own = counter.names, variables.members
    identities = structure.identities(lambda x: repr(names[x]), counter.numbers)
    for (x, y), words in identities.items():
        if own(x) != own(y):
            more = ", which stands for both in other links" * (y in structure.copies)
            more += ", which gets the links that they share" * (y in structure.near_copies)
            journal.note(f"{words}{more}.")
    kept = {own(x)[0] for x in variables.columns if x not in structure.times.aside}
    if left := sorted({own(x)[0] for x in structure.times.aside} - kept):
        journal.note(
            f"No other links are sought for {listing(names[x] for x in left)}. To see those of "
            "such a column, --exclude the time that it follows from."
        )
    for gap in structure.times.gaps:
        journal.note(
            f"No column has the time from {names[gap.start]!r} to {names[gap.end]!r}, so links "
            "that run through it may be missed or misplaced. Add it with --query."
        )
    decided: dict[tuple[int, int], list[str]] = {}
    for column, each in (variables.inapplicable | variables.zeros).items():
        decided.setdefault((each.decider, each.deciding_value), []).append(names[column])
    for (decider, value), columns in decided.items():
        journal.note(
            f"Where {names[decider]!r} is {counter.values[decider][value]!r}, a value of "
            f"{listing(columns)} only repeats that. It is taken as “does not apply”, and makes no "
            "finding."
        )


def of_thin_tables(journal: Journal, counter: ColumnCounter, columns: Sequence[int]) -> None:
    """Warn where the contexts are too small, or the tables of `columns` too large, to judge."""
    if (
        counter.contexts > 1
        and not counter.numbers
        and counter.n < _LEAST_CONTEXT_BASKETS * counter.contexts
    ):
        journal.warn(
            f"--adjust-for splits {counter.n:,} rows into {counter.contexts:,} contexts, in "
            "which only strong links between columns can show. A coarser column would find more."
        )
    # The additive model needs only one column at a time within the contexts.
    widest = sorted(columns, key=lambda x: -len(counter.values[x]))[: 1 if counter.numbers else 2]
    if counter.size(widest) > MOST_CELLS:
        journal.warn(
            f"Pairs of columns whose table has over {MOST_CELLS:,} cells, such as "
            f"{listing(counter.names[x] for x in widest)}, are not judged. Use a coarser "
            "--adjust-for."
        )


def of_required(
    journal: Journal,
    names: Sequence[str],
    required: Sequence[Edge],
    test: ColumnTest,
    criteria: Criteria,
    proposal: Proposal,
) -> None:
    """Warn of each link of `--require` that the data do not show."""
    others = ([z for z in proposal.parents.get(y, ()) if z != x] for x, y in required)
    found = test([(*edge, *given) for edge, given in zip(required, others, strict=True)])
    for x, y in compress(required, criteria.independent(found)):
        journal.warn(
            f"The data do not show the link of --require {names[x]!r} -> {names[y]!r}. It is "
            "listed only because you asked."
        )


def of_knowledge(
    journal: Journal,
    names: Sequence[str],
    variables: Variables,
    contradicted: Sequence[Triple],
    links: Sequence[Edge],
) -> None:
    """Warn where the data contradict `--root`, `--leaf` or `--tier`."""
    knowledge, calendar = variables.knowledge, variables.uncaused
    said: set[tuple[int, int]] = set()
    for cause, effect, witness in contradicted:
        if {(cause, effect), (witness, effect)} <= said or effect in calendar:
            continue
        said |= {(cause, effect), (witness, effect)}
        a, c, b = (repr(names[x]) for x in (cause, effect, witness))
        journal.warn(
            f"The data contradict --{knowledge.reason(cause, effect)}: {a} and {b} are unrelated "
            f"until {c} is held fixed, which points to {a} -> {c} <- {b}, or to a hidden cause. "
            "The option is obeyed."
        )
    for x, y in links:
        if knowledge.roots[x] and knowledge.roots[y] and calendar.isdisjoint((x, y)):
            journal.warn(
                f"The data contradict --root: {names[x]!r} and {names[y]!r} are linked, so one "
                "causes the other or they share a cause. Their link gets no direction."
            )
