"""From triples to arrows: which way the links point, on what evidence, and how stably."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dbmine.miners.causal import ccc, checks, colliders
from dbmine.miners.causal.direct import DirectLinks
from dbmine.miners.causal.edges import Edges
from dbmine.miners.causal.evidence import Evidence
from dbmine.miners.causal.published import lcd
from dbmine.miners.shared.batching import records
from dbmine.miners.shared.links import ARROWHEAD, CCU, FORBID, LCD, LEAF, ROOT, TIER, Y
from dbmine.miners.shared.run import Run
from dbmine.output.wording import quoted
from dbmine.stats import replication, tuning
from dbmine.stats.chi2 import critical_values

_MOST_CONTRADICTIONS_SHOWN = 3

# The evidence for one direction of one C-edge, and its arrowhead.
_BYTES_PER_ARROW = 85


def published(
    run: Run,
    edges: Edges,
    direct: DirectLinks,
    chains: Iterable[np.ndarray],
    triples: Iterable[np.ndarray],
) -> np.ndarray:
    """Orient by the papers' rules alone: each of the CCU `triples`, and LCD on the CCC `chains`.

    Returns ARROWHEAD records by [edge, end], as `Links.heads` has them.
    """
    orienter = _ItemOrienter(run, edges, direct)
    orienter.add_colliders(colliders.published(run, edges, triples))
    orienter.add_lcd(chains)
    return orienter.arrows(orienter.evidence.found)


def strict(
    run: Run,
    edges: Edges,
    direct: DirectLinks,
    chains: Iterable[np.ndarray],
    paths: Iterable[np.ndarray],
) -> np.ndarray:
    """Orient the direct links, with the rules checking each other.

    `chains` are all the CCC triples, and `paths` the COLLIDER records with a leg among the links.
    Returns ARROWHEAD records by [edge, end], as `Links.heads` has them.
    """
    orienter = _ItemOrienter(run, edges, direct)
    orienter.mark_causes(paths)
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
    # The item known to start the chain or -1, the |φ| of its ends, and how likely it is to recur.
    start: np.ndarray
    score: np.ndarray
    chance: np.ndarray


class _ItemOrienter:
    """Gathers the evidence for each direction of each C-edge, one rule at a time."""

    def __init__(self, run: Run, edges: Edges, direct: DirectLinks) -> None:
        self._run, self._edges, self._direct = run, edges, direct
        run.resources.make_room(2 * len(edges.graph) * _BYTES_PER_ARROW)
        self.evidence = evidence = Evidence(edges.graph, run.items.rank)
        self._forbidden = run.knowledge.forbids(evidence.cause, evidence.effect)
        # By arrow: the probability that a new sample shows it well enough to contest its rival.
        self._threat = np.zeros(len(evidence.kind))
        # By arrow: whether it has a witness whose own link is direct.
        self._sound = np.zeros(len(evidence.kind), bool)
        # By arrow: whether it has a witness with which it adds up as a cause.
        self._adds_up = np.zeros(len(evidence.kind), bool)
        # By arrow: the arrow that it follows from, or else itself.
        self._parent = np.arange(len(evidence.kind))

    def mark_causes(self, paths: Iterable[np.ndarray]) -> None:
        """Note the arrows that add up with a witness, in the COLLIDER records `paths`."""
        for block in paths:
            sure = block[colliders.passes(block, tuning.LEAD_OF_CAUSES)]
            for arrows, *_, allowed in self._sides(sure):
                self._adds_up[arrows[allowed]] = True

    def add_colliders(self, paths: Iterable[np.ndarray]) -> None:
        """Record a → b ← c for each of the COLLIDER records in `paths` that passes its test.

        To give a direction, a and c must add up. To contest the other direction, it is enough that
        they are not clearly alternatives; otherwise a hidden cause would pass for a direction.
        """
        evidence, contradicted = self.evidence, np.zeros(len(self._threat))
        # Summed as integers, so that the order of the witnesses does not round the sum.
        doubt, unit = np.zeros(len(self._threat), np.int64), 2.0**-32
        for block in paths:
            block = block[colliders.has_pattern(block)]
            sure = colliders.passes(block, tuning.LEAD_OF_CAUSES)
            for arrows, witness, leg, allowed in self._sides(block):
                np.maximum.at(contradicted, arrows, block["chi2"] * sure * self._forbidden[arrows])
                lead = self._least_lead(arrows)
                allowed = allowed & colliders.passes(block, lead)
                arrows, leg, found = arrows[allowed], leg[allowed], block[allowed]
                chance = colliders.chance(found, lead[allowed]) * self._edges.chance[leg]
                evidence.add(CCU, arrows, witness[allowed], found["chi2"], chance)
                missing = -np.log(np.maximum(1 - chance, unit)) / unit
                np.add.at(doubt, arrows, missing.astype(np.int64))
                self._sound[arrows[self._direct.mask[leg]]] = True
        # The arrow recurs unless all its witnesses fail.
        evidence.chance = -np.expm1(-doubt * unit)
        self._warn_of(contradicted * self._direct.mask.repeat(2))

    def weigh_colliders(self, paths: Iterable[np.ndarray]) -> None:
        """Drop the arrows that may come from one of the few paths that pass by chance."""
        evidence = self.evidence
        needed = evidence.score[evidence.back] / tuning.OVERWHELMING
        for block in paths:
            for arrows, _, leg, allowed in self._sides(block):
                threat = colliders.chance(block, self._least_lead(arrows), needed[arrows])
                threat *= self._edges.chance[leg]
                np.maximum.at(self._threat, arrows[allowed], threat[allowed])
        evidence.forget(evidence.score < needed)
        # A lone witness whose own link is not direct makes no arrow, but may still contest one.
        weak = (~self._sound & (evidence.witnesses < 2)) | ~self._adds_up
        evidence.forget((weak & ~evidence.found[evidence.back]) | ~self._direct.mask.repeat(2))

    def add_ys(self, chains: Iterable[np.ndarray]) -> None:
        """Record x → z for each chain w – x – z in which w is known to point into x."""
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
        """Record what the LCD rule gives on each chain w – x – z, and the arrows of its root."""
        evidence, knowledge = self.evidence, self._run.knowledge
        if not knowledge:
            return
        for w, x, z, into, onward, start, score, chance in self._both_ways(chains):
            # To forbid x → w rules out only a direct effect, so it counts only for a direct link.
            denied = knowledge.denies(x, w) & self._direct.mask[into // 2]
            for kind, arrows, witness, holds in (
                (LCD, onward, w, lcd(knowledge, w, x, z) | denied),
                (ROOT, into, z, start == w),
                (ROOT, onward, w, start == x),
            ):
                holds = holds & ~self._forbidden[arrows]
                evidence.add(kind, arrows[holds], witness[holds], score[holds], chance[holds])

    def add_knowledge(self) -> None:
        """Point each link that the user forbids to point one way the other way."""
        evidence, knowledge = self.evidence, self._run.knowledge
        decided = np.flatnonzero(self._forbidden[evidence.back] & ~self._forbidden)
        root, leaf = knowledge.roots[evidence.cause], knowledge.leaves[evidence.effect]
        earlier = knowledge.tiers[evidence.cause] < knowledge.tiers[evidence.effect]
        kinds = np.select([root, leaf, earlier], [ROOT, LEAF, TIER], FORBID)
        evidence.kind[decided] = kinds[decided]
        evidence.chance[decided] = 1

    def arrows(self, found: np.ndarray) -> np.ndarray:
        """Return ARROWHEAD records by [edge, end] for the arrows in the mask `found`."""
        stability = self._stability(found)
        parent = np.where(self.evidence.kind == Y, self._parent, np.arange(len(found)))
        # An arrow is no more stable than one that it follows from, nor a pair than its other half.
        other_half = np.where(found[self.evidence.back], self.evidence.back, np.arange(len(found)))
        while ((capped := np.minimum(stability[parent], stability[other_half])) < stability).any():
            stability = np.minimum(stability, capped)
        heads = records(
            ARROWHEAD,
            evidence=self.evidence.kind * found,
            witness=self.evidence.witness,
            witnesses=self.evidence.witnesses,
            stability=stability.round(3),
        )
        return heads.reshape(-1, 2)

    def _least_lead(self, arrows: np.ndarray) -> np.ndarray:
        """Return the lead that a path needs for each arrow: less, if it contests the reverse."""
        contests = self._adds_up[self.evidence.back[arrows]]
        return np.where(contests, -tuning.LEAD_OF_ALTERNATIVES, tuning.LEAD_OF_CAUSES)

    def _stability(self, found: np.ndarray) -> np.ndarray:
        """Return each arrow's probability that its link recurs with just the directions `found`."""
        evidence, back = self.evidence, self.evidence.back
        other = np.where(found[back], evidence.chance[back], 1 - self._threat[back])
        return self._direct.chance.repeat(2) * evidence.chance * other

    def _sides(self, paths: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """Yield for each end of the paths: its arrow, the other end, that end's leg, and a mask.

        The mask has the paths of which the user's knowledge allows both arrows.
        """
        from_a = self.evidence.arrow(paths["ab"], paths["a"])
        from_c = self.evidence.arrow(paths["bc"], paths["c"])
        allowed = ~self._forbidden[from_a] & ~self._forbidden[from_c]
        yield from_a, paths["c"], paths["bc"], allowed
        yield from_c, paths["a"], paths["ab"], allowed

    def _both_ways(self, chains: Iterable[np.ndarray]) -> Iterator[_Chain]:
        """Yield each block of CCC triples that can give directions: from a, then from c."""
        run, arrow = self._run, self.evidence.arrow
        for block in chains:
            if run.cutoffs.strict:
                block = block[checks.like_a_chain(run, self._edges.graph, block)]
            a, x, c = block["a"], block["b"], block["c"]
            start = np.select(
                [ccc.structure(run.knowledge.roots, block) == each for each in ccc.STARTS],
                [a, x, c],
                -1,
            )
            cutoff = np.maximum(
                critical_values(run.cutoffs.alpha_conditional, block["df"]), block["chi2"]
            )
            chance = self._edges.chance[self._edges.graph.find(a, c)]
            chance *= replication.stays_below(block["chi2"], cutoff)
            score = np.abs(block["strength_ac"])
            for w, first, z, second in ((a, "ab", c, "bc"), (c, "bc", a, "ab")):
                into, onward = arrow(block[first], w), arrow(block[second], x)
                yield _Chain(w, x, z, into, onward, start, score, chance)

    def _warn_of(self, contradicted: np.ndarray) -> None:
        """Warn of the forbidden arrows whose best χ², in `contradicted`, beats their rival's."""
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
