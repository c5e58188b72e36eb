"""Graph and attribute files, as people have them."""

from itertools import chain
from os import PathLike
from pathlib import Path

from adapters.errors import InputError
from adapters.files.edge_list import read_edge_list
from adapters.files.gml import is_gml, read_gml
from adapters.files.matrix_market import is_matrix_market, read_matrix_market
from adapters.files.tables.attributes import join_attributes
from adapters.files.text import TextFile
from adapters.files.xml_graph import is_xml, read_xml
from adapters.graph import Graph
from adapters.values.dialect import Dialect


def read_graph(
    path: str | PathLike[str],
    attributes: str | PathLike[str] | None = None,
    *,
    dialect: Dialect | None = None,
    attribute_dialect: Dialect | None = None,
) -> Graph:
    """Read a graph in any supported format. The content decides the format, not the name."""
    dialect = dialect or Dialect()
    file = TextFile(Path(path), dialect)
    chunks = file.chunks()
    head = next(chunks, "")
    text = chain([head], chunks)
    if is_xml(head):
        graph = read_xml(file, text)
    elif is_gml(head):
        graph = read_gml(file, text)
    elif is_matrix_market(head):
        graph = read_matrix_market(file, text)
    else:
        graph = read_edge_list(file, text, dialect)
    if graph.edges == 0:
        is_list = file.detected.get("format") == "edge list"
        remedy = "Expected one pair of node ids on each line." if is_list else "Export them too."
        raise InputError(f"{path}: it has no edges. {' '.join([*file.warnings, remedy])}")
    graph = graph.noting(file.detected, file.warnings)
    if loops := graph.detected["self_loops"]:
        graph = graph.noting({}, [f"Dropped {loops:,} self-loop{'s' * (loops > 1)}."])
    if attributes is not None:
        graph = join_attributes(graph, Path(attributes), attribute_dialect or Dialect())
    return graph
