"""`links` as graph files, read back by Graphviz and NetworkX."""

import json
import shutil
import subprocess

import networkx

from dbmine.output.graphs import dot_chunks, graphml_chunks
from tests.output.shops import CELLS, LONG, grocer, mined, survey
from tests.servers import require


def drawn(table):
    """Each edge's attributes, by the text drawn in its tail and its head."""
    dot = require(shutil.which("dot"), "Graphviz")
    graph = json.loads(subprocess.check_output([dot, "-Tjson"], input=b"".join(dot_chunks(table))))
    texts = [next(x["text"] for x in node["_ldraw_"] if "text" in x) for node in graph["objects"]]
    return {(texts[edge["tail"]], texts[edge["head"]]): edge for edge in graph["edges"]}


def test_dot_has_each_kind_of_link():
    edges = drawn(survey().links)
    assert {ends: (x.get("dir"), x.get("arrowhead")) for ends, x in edges.items()} == {
        ("degree", "votes"): (None, None),
        ("pay", "degree"): (None, "empty"),
        ("pay", "town"): ("both", None),
        ("town", "votes"): ("none", None),
    }


def test_dot_draws_a_label_that_starts_with_a_percent_sign():
    results = mined(grocer("% off"), **LONG)
    assert set(drawn(results.arrows)) == {("mix", "% off"), ("waffles", "% off")}
    edges = drawn(results.links)
    assert ("mix", "% off") in edges
    assert edges["small", "large"]["label"].startswith("-0.")


def test_graphml_has_an_edge_each_way_where_no_one_way_is_known():
    graph = networkx.parse_graphml(b"".join(graphml_chunks(survey().links)))
    both_ways = {("pay", "town"), ("town", "pay"), ("town", "votes"), ("votes", "town")}
    assert set(graph.edges) == {("degree", "votes"), ("pay", "degree"), *both_ways}
    edge = graph.edges["degree", "votes"]
    assert (edge["stability"], edge["n"], json.loads(edge["cells"])) == (0.95, 400, CELLS)
    assert "direction" not in graph.edges["town", "votes"]
