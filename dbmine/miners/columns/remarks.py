"""What a run says about its graph of columns."""

from collections.abc import Sequence

from dbmine.counting.columns import MOST_CELLS, ColumnCounter
from dbmine.errors import listing
from dbmine.journal import Journal
from dbmine.miners.columns.directions import Orienter
from dbmine.miners.columns.redundancy import Functions
from dbmine.miners.columns.variables import Variables

# With fewer baskets in a context, the score's price for each context's table hides weak links.
_LEAST_CONTEXT_BASKETS = 200


def dummies_sentence(names: Sequence[str], flags: Sequence[int]) -> str:
    """That the flags encode one variable."""
    return (
        f"{listing(names[x] for x in flags)} are never set together, so they are taken as dummies "
        "of one variable, and get no finding among themselves."
    )


def of_pair(
    names: Sequence[str], variables: Variables, functions: Functions, a: int, b: int
) -> str | None:
    """The sentence on two columns that say the same thing, if they do."""
    x, y = variables.of_column(a), variables.of_column(b)
    if x == y:
        return dummies_sentence(names, variables.members(x))
    sentences = _function_sentences(names, functions)
    return sentences.get((x, y)) or sentences.get((y, x))


def of_input(
    journal: Journal, counter: ColumnCounter, variables: Variables, functions: Functions
) -> None:
    """Say which columns are redundant, which have blanks, and what is too thin to judge."""
    names = counter.names
    for flags in variables.dummies.values():
        journal.note(dummies_sentence(names, flags))
    for sentence in _function_sentences(names, functions).values():
        journal.note(sentence)
    answered = counter.answered[: len(counter.readings)]
    if blank := [x for x, count in enumerate(answered) if count < counter.n]:
        fewest = min(blank, key=answered.__getitem__)
        journal.note(
            f"There are blanks in {listing(names[x] for x in blank)}. A link is judged on the rows "
            f"that answered it, which `n` counts. The fewest, {answered[fewest]:,} of "
            f"{counter.n:,}, answered {names[fewest]!r}."
        )
    if counter.contexts > 1 and counter.n < _LEAST_CONTEXT_BASKETS * counter.contexts:
        journal.warn(
            f"--adjust-for splits {counter.n:,} rows into {counter.contexts:,} groups, in which "
            "only strong links between columns can show. A coarser column would find more."
        )
    widest = sorted(variables.columns, key=lambda x: -len(counter.values[x]))[:2]
    if counter.size(widest) > MOST_CELLS:
        journal.warn(
            f"Pairs of columns whose table has over {MOST_CELLS:,} cells, such as "
            f"{listing(names[x] for x in widest)}, are not judged. Use a coarser --adjust-for."
        )


def of_knowledge(journal: Journal, names: Sequence[str], orienter: Orienter) -> None:
    """Warn where the data contradict `--root`, `--leaf` or `--tier`."""
    knowledge = orienter.knowledge
    said: set[tuple[int, int]] = set()
    for cause, effect, witness in orienter.contradicted:
        if {(cause, effect), (witness, effect)} <= said:
            continue
        said |= {(cause, effect), (witness, effect)}
        a, c, b = (repr(names[x]) for x in (cause, effect, witness))
        journal.warn(
            f"The data contradict --{knowledge.reason(cause, effect)}: {a} and {b} are unrelated "
            f"until {c} is held fixed, which points to {a} -> {c} <- {b}, or to a hidden cause. "
            "The option is obeyed."
        )
    for x, y in orienter.skeleton.firmness:
        if knowledge.roots[x] and knowledge.roots[y]:
            journal.warn(
                f"The data contradict --root: {names[x]!r} and {names[y]!r} are linked, so one "
                "causes the other or they share a cause. Their link gets no direction."
            )


def _function_sentences(names: Sequence[str], functions: Functions) -> dict[tuple[int, int], str]:
    return {
        (x, y): f"{names[y]!r} is a copy of {names[x]!r}, which stands for both in other links."
        for y, x in functions.copies.items()
    } | {
        (x, y): f"{names[y]!r} is a function of {names[x]!r}."
        for y, x in functions.functions.items()
    }
