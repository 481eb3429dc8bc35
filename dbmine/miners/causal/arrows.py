"""From triples to arrows: which way the links point, on what evidence, and how stably."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dbmine.miners.causal import ccc, colliders
from dbmine.miners.causal.direct import DirectLinks
from dbmine.miners.causal.edges import Edges
from dbmine.miners.causal.evidence import CCU, LCD, LEAF, ROOT, TIER, Evidence, Y
from dbmine.miners.causal.published import lcd
from dbmine.miners.shared.run import Run
from dbmine.output.wording import quoted
from dbmine.stats import replication, tuning
from dbmine.stats.chi2 import critical_values

_MOST_CONTRADICTIONS_SHOWN = 3


@dataclass(frozen=True)
class Arrows:
    """By arrow, as `Evidence` numbers them."""

    evidence: Evidence
    found: np.ndarray
    stability: np.ndarray


def published(
    run: Run,
    edges: Edges,
    direct: DirectLinks,
    chains: Iterable[np.ndarray],
    triples: Iterable[np.ndarray],
) -> Arrows:
    """Every arrow of the CCU `triples`, and of the LCD rule on the CCC `chains`."""
    orienter = _Orienter(run, edges, direct)
    orienter.add_colliders(colliders.published(run, edges, triples))
    orienter.add_lcd(chains)
    return orienter.arrows(orienter.evidence.found)


def strict(
    run: Run,
    edges: Edges,
    direct: DirectLinks,
    chains: Iterable[np.ndarray],
    triples: Iterable[np.ndarray],
) -> Arrows:
    """The directions of the direct links, with the rules checking each other."""
    orienter = _Orienter(run, edges, direct)
    paths = colliders.among_links(run, edges, direct.mask)
    # An end whose own link is not direct may still bear witness for the other.
    for block in colliders.published(run, edges, triples):
        paths.add(block[direct.mask[block["ab"]] != direct.mask[block["bc"]]])
    orienter.add_colliders(paths)
    orienter.weigh_colliders(paths)
    orienter.add_ys(chains)
    orienter.add_lcd(chains)
    orienter.add_knowledge()
    return orienter.arrows(orienter.evidence.found & direct.mask.repeat(2))


class _Chain(NamedTuple):
    """CCC triples read in one direction, as w – x – z."""

    w: np.ndarray
    x: np.ndarray
    z: np.ndarray
    # The arrows w → x and x → z.
    into: np.ndarray
    onward: np.ndarray
    start: np.ndarray
    score: np.ndarray
    chance: np.ndarray


class _Orienter:
    """Gathers evidence, a rule at a time."""

    def __init__(self, run: Run, edges: Edges, direct: DirectLinks) -> None:
        self._run, self._edges, self._direct = run, edges, direct
        self.evidence = evidence = Evidence(edges.graph, run.items.rank)
        self._forbidden = run.knowledge.forbids(evidence.cause, evidence.effect)
        # By arrow: the chance that a like sample would have enough evidence for it to contest.
        self._threat = np.zeros(len(evidence.kind))
        # By arrow: whether it has a witness whose own link is direct.
        self._sound = np.zeros(len(evidence.kind), bool)
        self._edge_chance = replication.exceeds_again(edges.margins(edges.graph.edges))
        # By arrow: the arrow that it follows from, or else itself.
        self._parent = np.arange(len(evidence.kind))

    def add_colliders(self, paths: Iterable[np.ndarray]) -> None:
        """Two independent items point at what makes them dependent."""
        evidence, contradicted = self.evidence, np.zeros(len(self._threat))
        # Summed as integers, so that the order of the witnesses does not round the sum.
        doubt, unit = np.zeros(len(self._threat), np.int64), 2.0**-32
        for block in paths:
            block = block[colliders.passes(block)]
            for arrows, witness, leg, allowed in self._sides(block):
                np.maximum.at(contradicted, arrows, block["chi2"] * self._forbidden[arrows])
                arrows, leg, found = arrows[allowed], leg[allowed], block[allowed]
                chance = colliders.chance(found) * self._edge_chance[leg]
                evidence.add(CCU, arrows, witness[allowed], found["chi2"], chance)
                missing = -np.log(np.maximum(1 - chance, unit)) / unit
                np.add.at(doubt, arrows, missing.astype(np.int64))
                self._sound[arrows[self._direct.mask[leg]]] = True
        # Any one witness will do.
        evidence.chance = -np.expm1(-doubt * unit)
        self._warn_of(contradicted * self._direct.mask.repeat(2))

    def weigh_colliders(self, paths: Iterable[np.ndarray]) -> None:
        """Among many paths a few pass by chance. Set aside what may be one of them."""
        evidence = self.evidence
        needed = evidence.score[evidence.back] / tuning.OVERWHELMING
        for block in paths:
            for arrows, _, leg, allowed in self._sides(block):
                threat = colliders.chance(block, needed[arrows]) * self._edge_chance[leg]
                np.maximum.at(self._threat, arrows[allowed], threat[allowed])
        evidence.forget(evidence.score < needed)
        # A lone witness whose own link is not direct makes no arrow, but may still contest one.
        lone = ~self._sound & (evidence.witnesses < 2) & ~evidence.found[evidence.back]
        evidence.forget(lone | ~self._direct.mask.repeat(2))

    def add_ys(self, chains: Iterable[np.ndarray]) -> None:
        """In a chain w – x – z, x causes z if w points into x."""
        evidence = self.evidence
        one_way = evidence.found & ~evidence.found[evidence.back]
        stability, own_chance = self._stability(evidence.found), evidence.chance.copy()
        for chain in self._both_ways(chains):
            chance = stability[chain.into] * chain.chance
            y = one_way[chain.into] & ~self._forbidden[chain.onward]
            cited = y & (chance > own_chance[chain.onward] - tuning.Y_PREFERENCE)
            np.add.at(evidence.witnesses, chain.onward[y & ~cited], 1)
            evidence.add(Y, chain.onward[cited], chain.w[cited], chance[cited], chance[cited])
        ys = np.flatnonzero(evidence.kind == Y)
        w, x = evidence.witness[ys], evidence.cause[ys]
        self._parent[ys] = evidence.arrow(self._edges.graph.find(w, x), w)

    def add_lcd(self, chains: Iterable[np.ndarray]) -> None:
        """The LCD rule on each chain w – x – z, and the arrows of a root that is in it."""
        evidence, knowledge = self.evidence, self._run.knowledge
        if not knowledge:
            return
        for w, x, z, into, onward, start, score, chance in self._both_ways(chains):
            for kind, arrows, witness, holds in (
                (LCD, onward, w, lcd(knowledge, w, x, z)),
                (ROOT, into, z, start == w),
                (ROOT, onward, w, start == x),
            ):
                holds = holds & ~self._forbidden[arrows]
                evidence.add(kind, arrows[holds], witness[holds], score[holds], chance[holds])

    def add_knowledge(self) -> None:
        """A link that cannot point one way points the other."""
        evidence, knowledge = self.evidence, self._run.knowledge
        decided = np.flatnonzero(self._forbidden[evidence.back] & ~self._forbidden)
        root, leaf = knowledge.roots[evidence.cause], knowledge.leaves[evidence.effect]
        evidence.kind[decided] = np.select([root, leaf], [ROOT, LEAF], TIER)[decided]
        evidence.chance[decided] = 1

    def arrows(self, found: np.ndarray) -> Arrows:
        """The result, given the mask of the arrows to report."""
        stability = self._stability(found)
        parent = np.where(self.evidence.kind == Y, self._parent, np.arange(len(found)))
        # An arrow is no more stable than one that it follows from, nor a pair than its other half.
        other_half = np.where(found[self.evidence.back], self.evidence.back, np.arange(len(found)))
        while ((capped := np.minimum(stability[parent], stability[other_half])) < stability).any():
            stability = np.minimum(stability, capped)
        return Arrows(self.evidence, found, stability.round(3))

    def _stability(self, found: np.ndarray) -> np.ndarray:
        """The link must come back, with evidence for the same directions and for no other."""
        evidence, back = self.evidence, self.evidence.back
        other = np.where(found[back], evidence.chance[back], 1 - self._threat[back])
        return self._direct.chance.repeat(2) * evidence.chance * other

    def _sides(self, paths: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """For each end: its arrow, the other end and its leg, and whether both arrows may be."""
        from_a = self.evidence.arrow(paths["ab"], paths["a"])
        from_c = self.evidence.arrow(paths["bc"], paths["c"])
        allowed = ~self._forbidden[from_a] & ~self._forbidden[from_c]
        yield from_a, paths["c"], paths["bc"], allowed
        yield from_c, paths["a"], paths["ab"], allowed

    def _both_ways(self, chains: Iterable[np.ndarray]) -> Iterator[_Chain]:
        run, arrow = self._run, self.evidence.arrow
        for block in chains:
            a, x, c = block["a"], block["b"], block["c"]
            start = np.select(
                [ccc.structure(run, block) == each for each in ccc.STARTS], [a, x, c], -1
            )
            cutoff = np.maximum(
                critical_values(run.cutoffs.alpha_conditional, block["df"]), block["chi2"]
            )
            chance = self._edge_chance[self._edges.graph.find(a, c)]
            chance *= replication.stays_below(block["chi2"], cutoff)
            score = np.abs(block["strength_ac"])
            for w, first, z, second in ((a, "ab", c, "bc"), (c, "bc", a, "ab")):
                into, onward = arrow(block[first], w), arrow(block[second], x)
                yield _Chain(w, x, z, into, onward, start, score, chance)

    def _warn_of(self, contradicted: np.ndarray) -> None:
        """`contradicted` has the best χ² for each arrow that the user's knowledge forbids."""
        run, evidence = self._run, self.evidence
        arrows = np.flatnonzero(contradicted > evidence.score[evidence.back])
        if not len(arrows):
            return
        arrows = arrows[np.argsort(-contradicted[arrows], kind="stable")]
        shown = []
        for arrow in arrows[:_MOST_CONTRADICTIONS_SHOWN]:
            ends = np.array([evidence.cause[arrow], evidence.effect[arrow]])
            cause, effect = map(quoted, run.labels(ends).to_pylist())
            shown.append(f"{cause} → {effect} against --{run.knowledge.reason(*ends)}")
        more = f", and {len(arrows) - len(shown):,} more" * (len(arrows) > len(shown))
        run.journal.warn(
            f"The data contradict what was declared: they show {'; '.join(shown)}{more}. "
            "The declaration is obeyed. Check it, or look for a cause that is not in the data."
        )
