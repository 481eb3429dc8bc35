"""From triples to arrows: which links are direct, which way they point, and on what evidence."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from dbmine.counting.items import NO_COLUMN
from dbmine.counting.itemsets import NO_ITEM
from dbmine.miners.causal import ccc, joint, rare_causes
from dbmine.miners.causal.edges import Edges
from dbmine.miners.shared.graph import Graph
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows

# From the weakest evidence up.
NONE, CCU, Y, LCD, ROOT = range(5)
_EVIDENCE = (None, "ccu", "y", "lcd", "root")
# A direction gives way only to one whose best χ² is this many times its own.
_OVERWHELMING = 20


class Evidence:
    """The best evidence for each direction of each edge. Edge e has the arrows 2e and 2e + 1."""

    def __init__(self, run: Run, graph: Graph) -> None:
        self._rank = run.items.rank
        self._graph = graph
        self.kind = np.zeros(2 * len(graph), np.int8)
        self.witness = np.full(2 * len(graph), NO_ITEM, np.int32)
        self.witnesses = np.zeros(2 * len(graph), np.int64)
        self.score = np.zeros(2 * len(graph))

    def arrow(self, edge: np.ndarray, cause: np.ndarray) -> np.ndarray:
        """The number of the arrow that leaves `cause` along `edge`."""
        return 2 * edge + (self._graph.a[edge] != cause)

    def add(self, kind: int, arrows: np.ndarray, witness: np.ndarray, score: np.ndarray) -> None:
        """Count witnesses, and keep each arrow's best: by kind, then score, then label."""
        np.add.at(self.witnesses, arrows, 1)
        order = np.lexsort((self._rank[witness], -score, arrows))
        first = order[np.unique(arrows[order], return_index=True)[1]]
        arrows, witness, score = arrows[first], witness[first], score[first]
        old_score, old_rank = self.score[arrows], self._rank[self.witness[arrows]]
        better = (score > old_score) | ((score == old_score) & (self._rank[witness] < old_rank))
        better = (kind > self.kind[arrows]) | ((kind == self.kind[arrows]) & better)
        arrows = arrows[better]
        self.kind[arrows], self.witness[arrows] = kind, witness[better]
        self.score[arrows] = score[better]

    def forget(self, arrows: np.ndarray) -> None:
        """Drop the evidence for a mask of arrows."""
        self.kind[arrows], self.witness[arrows], self.witnesses[arrows] = NONE, NO_ITEM, 0


class Arrows:
    """Orients the C-edges that touch the mask `items`, or all.

    `chains` are the CCC triples with one of those items, and can be gone through again.
    `colliders` gives the CCU triples that have a leg in a mask of edges.
    """

    def __init__(
        self,
        run: Run,
        edges: Edges,
        chains: Iterable[np.ndarray],
        colliders: Callable[[np.ndarray], Iterable[np.ndarray]],
        items: np.ndarray | None,
    ) -> None:
        graph = edges.graph
        self._run, self._graph, self._chains = run, graph, chains
        self.evidence = Evidence(run, graph)
        # The links to orient. Under strict cut-offs, those that no other items explain.
        self.links = np.ones(len(graph), bool) if items is None else graph.touching(items)
        self.joint_explainers = np.full((len(graph), joint.EXPLAINERS), NO_ITEM)
        if run.cutoffs.strict:
            for block in chains:
                self.links[graph.find(block["a"], block["c"])] = False
            self.joint_explainers = joint.explainers(run, graph, self.links)
            self.links &= (self.joint_explainers == NO_ITEM).all(axis=1)
            rare = rare_causes.colliders(run, graph, self.links, edges.level)
            triples = self._of_unlinked_columns(chain(colliders(self.links), rare))
            self._weigh_colliders(self._add_colliders(triples))
        else:
            self._add_colliders(colliders(self.links))
        self._add_chains()
        self._add_roots()

    def rows(self) -> Rows:
        """The table `arrows`."""
        run, graph, evidence = self._run, self._graph, self.evidence
        found = (evidence.kind != NONE) & self.links.repeat(2)
        if (targets := run.targets(rarer=True)) is not None:
            found &= graph.touching(targets).repeat(2)
        arrows = np.flatnonzero(found)
        edges = graph.edges[arrows // 2]
        cause, effect = np.where(arrows % 2, (edges["b"], edges["a"]), (edges["a"], edges["b"]))
        columns = {
            "cause": run.labels(cause),
            "effect": run.labels(effect),
            "kind": pa.array(["one-way", "two-way"]).take(found[arrows ^ 1].astype(np.int8)),
            "evidence": pa.array(_EVIDENCE).take(evidence.kind[arrows]),
            "witness": run.labels(evidence.witness[arrows]),
            "witnesses": evidence.witnesses[arrows],
            "phi": run.phi(cause, effect, edges["n_ab"]),
            "adjusted_phi": run.if_adjusted(edges["strength"]),
            "n_cause": run.items.counts[cause],
            "n_effect": run.items.counts[effect],
            "n_both": edges["n_ab"],
            "stability": None,
            **p_columns(edges["chi2"], 1),
        }
        table = run.rows("arrows")
        table.add(columns)
        return table

    def _of_unlinked_columns(self, triples: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Two values may be independent by accident, where others of their columns are not."""
        column, graph = self._run.items.column, self._graph
        variable = np.where(column == NO_COLUMN, np.arange(len(column)), column + len(column))

        def pairs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.minimum(variable[a], variable[b]) << 32 | np.maximum(variable[a], variable[b])

        many_valued = np.isin(column, self._run.items.many_valued_columns)
        linked = np.unique(pairs(graph.a, graph.b)[graph.touching(many_valued)])
        return (block[~np.isin(pairs(block["a"], block["c"]), linked)] for block in triples)

    def _add_colliders(self, triples: Iterable[np.ndarray]) -> np.ndarray:
        """Returns a mask of the arrows with a sound witness: one whose own link is direct."""
        sound = np.zeros(len(self.evidence.kind), bool)
        for block in triples:
            for cause, leg, witness, other_leg in (("a", "ab", "c", "bc"), ("c", "bc", "a", "ab")):
                arrows = self.evidence.arrow(block[leg], block[cause])
                self.evidence.add(CCU, arrows, block[witness], block["chi2"])
                sound[arrows[self.links[block[other_leg]]]] = True
        return sound

    def _weigh_colliders(self, sound: np.ndarray) -> None:
        """Among thousands of triples a few pass by chance. Set aside what may be one of them."""
        evidence = self.evidence
        back = np.arange(len(sound)) ^ 1
        evidence.forget(evidence.score[back] > _OVERWHELMING * evidence.score)
        # A lone, doubtful witness makes no arrow, but it may still contest one.
        evidence.forget(~sound & (evidence.witnesses < 2) & (evidence.kind[back] == NONE))

    def _add_chains(self) -> None:
        """In a chain w – x – z, x causes z if it cannot cause w: w is a root, or points into x."""
        run, evidence = self._run, self.evidence
        collides = (evidence.kind == CCU) & run.cutoffs.strict
        for block in self._chains:
            start = ccc.structure(run, block)
            x, score = block["b"], np.abs(block["strength_ac"])
            for w, first, z, second, from_w in (
                (block["a"], block["ab"], block["c"], block["bc"], ccc.FROM_A),
                (block["c"], block["bc"], block["a"], block["ab"], ccc.FROM_C),
            ):
                into, onward = evidence.arrow(first, w), evidence.arrow(second, x)
                lcd = start == from_w
                y = collides[into] & ~collides[into ^ 1] & self.links[first] & ~lcd & ~run.roots[z]
                evidence.add(LCD, onward[lcd], w[lcd], score[lcd])
                evidence.add(Y, onward[y], w[y], score[y])
                evidence.add(ROOT, into[lcd], z[lcd], score[lcd])
                fork = start == ccc.FROM_B
                evidence.add(ROOT, onward[fork], w[fork], score[fork])

    def _add_roots(self) -> None:
        """A root causes whatever it is directly linked with, other roots aside."""
        if not self._run.cutoffs.strict:
            return
        root_a, root_b = self._run.roots[self._graph.a], self._run.roots[self._graph.b]
        self.evidence.kind[np.column_stack([root_a & ~root_b, root_b & ~root_a]).ravel()] = ROOT
