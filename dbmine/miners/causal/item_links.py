"""From the C- and U-edges to the direct links between items, and their directions."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.miners.causal import alternatives, arrows, ccc, ccu, colliders
from dbmine.miners.causal.direct import DirectLinks
from dbmine.miners.causal.edges import Edges
from dbmine.miners.causal.required import with_required
from dbmine.miners.shared.batching import Store
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.links import NONE, Links
from dbmine.miners.shared.run import Run

# Which C-edges are direct; and by [edge, end], their arrowheads and each end's alternative.
_Found = tuple[DirectLinks, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class ItemGraph:
    """The links between items, and why the other C-edges are none."""

    links: Links
    # The links' counts and tests, as the edges of a graph that numbers them alike.
    measured: PairGraph
    # By [link, end]: the item that people take in place of that end with the other, or NO_ITEM.
    alternatives: np.ndarray
    direct: DirectLinks


def link_items(run: Run, edges: Edges, chains: Store | None, triples: Store | None) -> ItemGraph:
    """Find the links. `chains` and `triples` are the CCC and CCU triples, if already found."""
    search = _strict if run.cutoffs.strict else _published
    direct, heads, in_place = search(run, edges, chains, triples)
    # The published rules also orient an edge that a third item explains, which makes it a link.
    linked = direct.mask | (heads["evidence"] != NONE).any(axis=1)
    graph = found = PairGraph(edges.graph.edges[linked], len(run.items), run.resources)
    heads = heads[linked]
    if run.knowledge.required:
        graph, heads = with_required(run, found, heads)
    rivals = np.full(heads.shape, NO_ITEM)
    rivals[graph.find(found.a, found.b)] = in_place[linked]
    a, b = run.items.in_label_order(graph.a, graph.b)
    for by_end in (heads, rivals):
        by_end[a != graph.a] = by_end[a != graph.a, ::-1]
    return ItemGraph(Links(a, b, heads), graph, rivals, direct)


def _published(run: Run, edges: Edges, chains: Store | None, triples: Store | None) -> _Found:
    """Apply Silverstein et al.'s rules as they are, to the triples that involve a target."""
    targets = run.targets(rarer=True)
    chains = chains or ccc.find(run, edges, targets)
    triples = triples or ccu.find(run, edges, targets)
    direct = DirectLinks.published(edges, chains)
    heads = arrows.published(run, edges, direct, chains, triples)
    return direct, heads, np.full(heads.shape, NO_ITEM)


def _strict(run: Run, edges: Edges, chains: Store | None, triples: Store | None) -> _Found:
    """Apply the same rules, each with its checks, and let them check each other."""
    if run.options.target:
        # Directions rest on each other, so the triples of the targets are not enough.
        chains = triples = None
    chains = chains or ccc.find(run, edges, None)
    direct = DirectLinks.strict(run, edges, chains)
    among_links = colliders.among_links(run, edges, direct.mask)
    # An end whose own link is not direct may still bear witness for the other.
    others = colliders.published(run, edges, triples or ccu.on_links(run, edges, direct.mask))
    half_direct = (x[direct.mask[x["ab"]] != direct.mask[x["bc"]]] for x in others)
    paths = alternatives.tested(run, edges.graph, chain(among_links, half_direct))
    heads = arrows.strict(run, edges, direct, chains, paths)
    both_direct = (x[direct.mask[x["ab"]] & direct.mask[x["bc"]]] for x in paths)
    return direct, heads, alternatives.clearest(edges.graph, run.items.rank, both_direct)
