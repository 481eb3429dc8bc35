"""`links` or `arrows` as a graph file, for Graphviz or for NetworkX, Gephi and their like."""

import re
from collections.abc import Iterator

import pyarrow as pa

from dbmine.output.link_sentences import ShownLink
from dbmine.output.wording import Row
from dbmine.printable import printable

# XML cannot hold these at all, not even as references.
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_XML_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"} | {x: f"&#{ord(x)};" for x in "\n\r\t"}
)
_XML_TYPES = {pa.string(): "string", pa.int64(): "long", pa.float64(): "double"}
_DOT_HEADS = {None: ", dir=none", "a->b": "", "two-way": ", dir=both"}
# Graphviz refuses a longer quoted string, but joins several with +.
_DOT_PIECE = 2000


def dot_chunks(table: pa.Table) -> Iterator[bytes]:
    """Yield a table of `links` or `arrows` as a Graphviz DOT file, in pieces of UTF-8.

    A negative link is dashed and red, and a shaky direction has a hollow head.
    """
    yield b"digraph dbmine {\n  rankdir=LR;\n  node [shape=box, style=rounded];\n"
    # Graphviz keeps names that start with % for itself, and would draw its own in their place.
    for label in _nodes(table):
        if label.startswith("%"):
            yield f"  {_dot(label)} [label={_dot(label)}];\n".encode()
    for row in table.to_pylist():
        if row.get("kind") == "two-way" and row["cause"] > row["effect"]:
            continue
        link = ShownLink.of_arrow(row, 0) if "cause" in row else ShownLink.of(row, 0)
        apart = link.together is False
        style = f'label="{"-" * apart}{link.strength:.2f}", penwidth={1 + 4 * link.strength:.1f}'
        style += _DOT_HEADS[link.direction] + ", arrowhead=empty, arrowtail=empty" * link.shaky
        style += ', style=dashed, color="#b3402a"' * apart
        yield f"  {_dot(link.a)} -> {_dot(link.b)} [{style}];\n".encode()
    yield b"}\n"


def graphml_chunks(table: pa.Table) -> Iterator[bytes]:
    """Yield a table of `links` or `arrows` as GraphML in UTF-8, with its columns on the edges.

    NetworkX refuses a graph that mixes directed and undirected edges. So every edge is directed,
    and a link with no one direction has an edge each way.
    """
    keys = [each for each in table.schema if each.name not in ("cause", "effect")]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *(
            f'<key id="{x.name}" for="edge" attr.name="{x.name}" attr.type="{_XML_TYPES[x.type]}"/>'
            for x in keys
        ),
        '<graph edgedefault="directed">',
        *(f'<node id="{_xml(label)}"/>' for label in _nodes(table)),
    ]
    yield "\n".join([*lines, ""]).encode()
    for row in table.to_pylist():
        known = (each.name for each in keys if row[each.name] is not None)
        data = "".join(f'<data key="{name}">{_xml(str(row[name]))}</data>' for name in known)
        for source, target in _edges(row):
            yield f'<edge source="{_xml(source)}" target="{_xml(target)}">{data}</edge>\n'.encode()
    yield b"</graph>\n</graphml>\n"


def _nodes(table: pa.Table) -> list[str]:
    """Return the sorted labels in the first two columns, which hold the ends in either table."""
    return sorted({*table[0].to_pylist(), *table[1].to_pylist()})


def _edges(row: Row) -> list[tuple[str, str]]:
    """Return a row's edges as (source, target): two of them if it has no one direction."""
    if "cause" in row:
        return [(row["cause"], row["effect"])]
    forward, backward = (row["a"], row["b"]), (row["b"], row["a"])
    return {"a->b": [forward], "b->a": [backward]}.get(row["direction"], [forward, backward])


def _dot(label: str) -> str:
    """Return a label as a quoted DOT string that Graphviz draws as it stands."""
    text = printable(label)
    pieces = (text[start : start + _DOT_PIECE] for start in range(0, len(text), _DOT_PIECE))
    # Graphviz reads HTML entities in any label.
    escaped = (x.replace("\\", "\\\\").replace('"', '\\"') for x in pieces)
    return " + ".join('"' + re.sub(r"&(?=#?\w+;)", "&amp;", x) + '"' for x in escaped)


def _xml(text: str) -> str:
    return _NOT_XML.sub(lambda match: printable(match[0]), text).translate(_XML_ESCAPES)
