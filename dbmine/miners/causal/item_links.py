"""From the C- and U-edges to the direct links between items, and their directions."""

from dataclasses import dataclass

import numpy as np

from dbmine.miners.causal import arrows, ccc, ccu
from dbmine.miners.causal.direct import DirectLinks
from dbmine.miners.causal.edges import Edges
from dbmine.miners.causal.required import with_required
from dbmine.miners.shared.batching import Store
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.links import NONE, Links
from dbmine.miners.shared.run import Run


@dataclass(frozen=True)
class ItemGraph:
    """The links between items, and why the other C-edges are none."""

    links: Links
    # The links' counts and tests, as the edges of a graph.
    measured: PairGraph
    direct: DirectLinks


def link_items(run: Run, edges: Edges, chains: Store | None, colliders: Store | None) -> ItemGraph:
    """Find the links. `chains` and `colliders` are the CCC and CCU triples, if already found."""
    search = _strict if run.cutoffs.strict else _published
    direct, heads = search(run, edges, chains, colliders)
    # The published rules also orient an edge that a third item explains, which makes it a link.
    linked = direct.mask | (heads["evidence"] != NONE).any(axis=1)
    graph = PairGraph(edges.graph.edges[linked], len(run.items), run.resources)
    heads = heads[linked]
    if run.knowledge.required:
        graph, heads = with_required(run, graph, heads)
    a, b = run.items.in_label_order(graph.a, graph.b)
    heads[a != graph.a] = heads[a != graph.a, ::-1]
    return ItemGraph(Links(a, b, heads), graph, direct)


def _published(
    run: Run, edges: Edges, chains: Store | None, colliders: Store | None
) -> tuple[DirectLinks, np.ndarray]:
    """Apply Silverstein et al.'s rules as they are, to the triples that involve a target."""
    targets = run.targets(rarer=True)
    chains = chains or ccc.find(run, edges, targets)
    colliders = colliders or ccu.find(run, edges, targets)
    direct = DirectLinks.published(edges, chains)
    return direct, arrows.published(run, edges, direct, chains, colliders)


def _strict(
    run: Run, edges: Edges, chains: Store | None, colliders: Store | None
) -> tuple[DirectLinks, np.ndarray]:
    """Apply the same rules, each with its checks, and let them check each other."""
    if run.options.target:
        # Directions rest on each other, so the triples of the targets are not enough.
        chains = colliders = None
    chains = chains or ccc.find(run, edges, None)
    direct = DirectLinks.strict(run, edges, chains)
    triples = colliders or ccu.on_links(run, edges, direct.mask)
    return direct, arrows.strict(run, edges, direct, chains, triples)
