"""Arrows as a graph file, for Graphviz or for NetworkX, Gephi and their like."""

import re
from collections.abc import Iterator
from xml.sax.saxutils import escape

import pyarrow as pa

from dbmine.printable import printable

# XML cannot hold these at all, not even as references.
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_XML_SPACES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_XML_TYPES = {pa.string(): "string", pa.int64(): "long", pa.float64(): "double"}
# Graphviz refuses a longer quoted string, but joins several with +.
_DOT_PIECE = 2000


def dot_chunks(arrows: pa.Table) -> Iterator[bytes]:
    """DOT. A negative link is dashed and red, and a two-way pair is one edge with two heads."""
    yield b"digraph dbmine {\n  rankdir=LR;\n  node [shape=box, style=rounded];\n"
    for row in arrows.to_pylist():
        two_way = row["kind"] == "two-way"
        if two_way and row["cause"] > row["effect"]:
            continue
        strength = row["phi"] if row["adjusted_phi"] is None else row["adjusted_phi"]
        style = f'label="{strength:.2f}", penwidth={1 + 4 * abs(strength):.1f}'
        style += ", dir=both" * two_way + ', style=dashed, color="#b3402a"' * (strength < 0)
        yield f"  {_dot(row['cause'])} -> {_dot(row['effect'])} [{style}];\n".encode()
    yield b"}\n"


def graphml_chunks(arrows: pa.Table) -> Iterator[bytes]:
    """GraphML, with every column of the table on the edges."""
    keys = [each for each in arrows.schema if each.name not in ("cause", "effect")]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *(
            f'<key id="{x.name}" for="edge" attr.name="{x.name}" attr.type="{_XML_TYPES[x.type]}"/>'
            for x in keys
        ),
        '<graph edgedefault="directed">',
    ]
    labels = {*arrows["cause"].to_pylist(), *arrows["effect"].to_pylist()}
    lines += [f'<node id="{_xml(label)}"/>' for label in sorted(labels)]
    yield "\n".join([*lines, ""]).encode()
    for row in arrows.to_pylist():
        known = (each.name for each in keys if row[each.name] is not None)
        data = "".join(f'<data key="{name}">{_xml(str(row[name]))}</data>' for name in known)
        ends = f'source="{_xml(row["cause"])}" target="{_xml(row["effect"])}"'
        yield f"<edge {ends}>{data}</edge>\n".encode()
    yield b"</graph>\n</graphml>\n"


def _dot(label: str) -> str:
    text = printable(label)
    pieces = (text[start : start + _DOT_PIECE] for start in range(0, len(text), _DOT_PIECE))
    # Graphviz reads HTML entities in any label.
    escaped = (x.replace("\\", "\\\\").replace('"', '\\"') for x in pieces)
    return " + ".join('"' + re.sub(r"&(?=#?\w+;)", "&amp;", x) + '"' for x in escaped)


def _xml(text: str) -> str:
    return escape(_NOT_XML.sub(lambda match: printable(match[0]), text), _XML_SPACES)
