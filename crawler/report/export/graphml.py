"""The crawled subgraph as GraphML."""

import re
from typing import Any, TextIO
from xml.sax.saxutils import escape, quoteattr

from crawler.engine.stored.crawl import StoredCrawl
from crawler.report.export.subgraph import subgraph_edges, subgraph_nodes
from crawler.report.export.tables import column_types

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_GRAPHML_TYPES = {bool: "boolean", int: "long", float: "double", str: "string"}


def write_graphml(stored: StoredCrawl, file: TextIO) -> None:
    types = column_types(data for _, data in subgraph_nodes(stored))
    keys = {name: f"k{index}" for index, name in enumerate(types)}
    file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
    file.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
    for name, kind in types.items():
        named = f"attr.name={_attribute(name)}"
        file.write(
            f'<key id="{keys[name]}" for="node" {named} attr.type="{_GRAPHML_TYPES[kind]}"/>\n'
        )
    file.write('<graph edgedefault="undirected">\n')
    for node_id, data in subgraph_nodes(stored):
        cells = (
            f'<data key="{keys[name]}">{_content(value)}</data>' for name, value in data.items()
        )
        file.write(f"<node id={_attribute(node_id)}>{''.join(cells)}</node>\n")
    for source, target in subgraph_edges(stored):
        file.write(f"<edge source={_attribute(source)} target={_attribute(target)}/>\n")
    file.write("</graph>\n</graphml>\n")


def _xml_safe(text: str) -> str:
    return _NOT_XML.sub(lambda match: ascii(match[0])[1:-1], text)


def _attribute(text: str) -> str:
    return quoteattr(_xml_safe(text))


def _content(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return escape(_xml_safe(text), {"\r": "&#13;"})
