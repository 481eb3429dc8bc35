"""From the edges to triples, links and arrows: as published, and with the steps of `strict`."""

from collections.abc import Collection, Iterable, Iterator
from functools import cached_property

import numpy as np

from dbmine.miners.causal import arrows, ccc, ccu, checks, path_baselines
from dbmine.miners.causal.direct import DirectLinks
from dbmine.miners.causal.edges import Edges
from dbmine.miners.shared.blocks import Store
from dbmine.miners.shared.run import Run
from dbmine.options import ALGORITHMS


class PublishedSearch:
    """Silverstein et al.'s. Each step is taken once, when first needed."""

    def __init__(self, run: Run, edges: Edges, tables: Collection[str]) -> None:
        self._run, self._edges, self._tables = run, edges, tables

    @cached_property
    def chains(self) -> Store:
        """The CCC triples that involve a target."""
        return Store(self._run.resources, self._find_chains(self._targets))

    @cached_property
    def colliders(self) -> Store:
        """The CCU triples that involve a target."""
        run, edges, targets = self._run, self._edges, self._targets
        if run.options.algorithm in ALGORITHMS["ccu"]:
            met = path_baselines.candidates(run, edges, "ccu", targets)
            found = ccu.judge(run, edges, (block[self._may_collide(block)] for block in met))
        else:
            found = self._colliders_on(None if targets is None else edges.graph.touching(targets))
        return Store(run.resources, found)

    @cached_property
    def direct(self) -> DirectLinks:
        """The direct links."""
        return DirectLinks.published(self._edges, self.chains)

    @cached_property
    def arrows(self) -> arrows.Arrows:
        """The oriented links."""
        return arrows.published(self._run, self._edges, self.direct, self.chains, self.colliders)

    @cached_property
    def _targets(self) -> np.ndarray | None:
        return self._run.targets(rarer=True)

    def _find_chains(self, items: np.ndarray | None) -> Iterator[np.ndarray]:
        run, graph = self._run, self._edges.graph
        if run.options.algorithm in ALGORITHMS["ccc"]:
            met = path_baselines.candidates(run, self._edges, "ccc", items)
            found = (
                x[ccc.may_explain(run, graph, x["ab"], x["bc"], x["strength_ac"])] for x in met
            )
            return ccc.judge(run, graph, found)
        return ccc.judge(run, graph, ccc.candidates(run, graph, items))

    def _colliders_on(self, links: np.ndarray | None) -> Iterator[np.ndarray]:
        """The CCU triples with a leg in the mask `links`."""
        run, edges = self._run, self._edges
        found = ccu.candidates(run, edges, links, self._may_collide, self._least_chain_phi())
        return ccu.judge(run, edges, found)

    def _may_collide(self, paths: np.ndarray) -> np.ndarray:
        forbids = self._run.knowledge.forbids
        return ~forbids(paths["a"], paths["b"]) & ~forbids(paths["c"], paths["b"])

    def _least_chain_phi(self) -> float:
        return 0.0


class StrictSearch(PublishedSearch):
    """The same rules, each followed by its check. Then the rules check each other."""

    @cached_property
    def direct(self) -> DirectLinks:
        """The direct links. Directions rest on each other, so a target does not narrow them."""
        return DirectLinks.strict(self._run, self._edges, self._every_chain)

    @cached_property
    def arrows(self) -> arrows.Arrows:
        """The oriented links."""
        found_already = "ccu" in self._tables and self._targets is None
        triples: Iterable[np.ndarray]
        triples = self.colliders if found_already else self._colliders_on(self.direct.mask)
        return arrows.strict(self._run, self._edges, self.direct, self._every_chain, triples)

    @cached_property
    def _every_chain(self) -> Store:
        if self._targets is None:
            return self.chains
        return Store(self._run.resources, self._find_chains(None))

    def _find_chains(self, items: np.ndarray | None) -> Iterator[np.ndarray]:
        return checks.with_power(self._run, self._edges.graph, super()._find_chains(items))

    def _may_collide(self, paths: np.ndarray) -> np.ndarray:
        unlike_a_chain = checks.unlike_a_chain(self._run, self._edges.graph, paths)
        return super()._may_collide(paths) & unlike_a_chain

    def _least_chain_phi(self) -> float:
        return checks.least_chain_phi(self._run)
