"""The proposed graph of a table with numbers: its strong links first, and then its weak ones."""

from collections.abc import Mapping, Sequence

from dbmine.miners.columns.additive_model import AdditiveModel, AdditiveScore
from dbmine.miners.columns.partners import Pairs
from dbmine.miners.columns.proposal import Proposal, Proposer
from dbmine.miners.columns.protocols import Family, Given, Score
from dbmine.miners.columns.structure import Structure
from dbmine.stats import tuning


def propose_with_numbers(
    model: AdditiveModel, pairs: Pairs, columns: Sequence[int], structure: Structure, floor: float
) -> Proposal:
    """Order the columns by their strong links, and then add the weak ones, down to `floor`.

    In a large table the model's small misfits are worth many weak links, which would otherwise
    decide the order. The score needs no query, so it also tries parents whose effects cancel.
    """
    # Equivalent graphs tie, and the search breaks ties by number. So it gets the columns' places in
    # `columns`, which do not depend on their order in the table.
    place, first = {x: i for i, x in enumerate(columns)}, tuning.FIRST_ADDITIVE_PARTNERS
    partners = {place[x]: [place[z] for z in y] for x, y in pairs.partners(columns, first).items()}
    known = [_renumbered(each, place) for each in (structure.fixed, structure.required)]
    knowledge = structure.assumed.of_sets([[x] for x in columns])

    strong, whole = (
        _ByPlace(AdditiveScore(model, len(columns), negligible), columns)
        for negligible in (tuning.LEAST_ORDERING_CORRELATION, floor)
    )

    def proposer(score: Score, outline: Proposal | None) -> Proposer:
        return Proposer(partners, score, knowledge, known[0], known[1], first, outline)

    ordering = proposer(strong, None)
    outlines = [ordering.run()]
    again = ordering.restart(tuning.RESTARTED_PAIRS // max(len(columns), 6) ** 2)
    # An order can win on the strong links by making some of them weak, so it must win on all too.
    outlines += [again] * (again.parents != outlines[0].parents)
    found = max(
        (proposer(whole, outline).run() for outline in outlines),
        key=lambda each: sum(whole.gains([x for x in each.parents.items() if whole.allows(*x)])),
    )
    worth = {(columns[x], columns[y]): each for (x, y), each in found.worth.items()}
    return Proposal(_renumbered(found.parents, dict(enumerate(columns))), worth, found.n)


class _ByPlace:
    """A `Score` that knows each of `columns` by its place among them."""

    def __init__(self, score: Score, columns: Sequence[int]) -> None:
        self._score, self._columns, self.n = score, columns, score.n

    def allows(self, child: int, parents: Given) -> bool:
        return self._score.allows(*self._own(child, parents))

    def gains(self, families: Sequence[Family]) -> list[int]:
        return self._score.gains([self._own(*family) for family in families])

    def _own(self, child: int, parents: Given) -> Family:
        return self._columns[child], tuple(self._columns[x] for x in parents)


def _renumbered(parents: Mapping[int, Given], number: Mapping[int, int]) -> dict[int, Given]:
    """Return each column's parents under new numbers, less the columns that get none."""
    return {
        number[y]: tuple(sorted(number[x] for x in own if x in number))
        for y, own in parents.items()
        if y in number
    }
