"""Graphs that other libraries hold in memory."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from adapters.errors import InputError
from adapters.graph import Graph


def convert(graph: Any) -> Graph:
    """Take a NetworkX graph, with its node attributes, or a square SciPy or NumPy matrix."""
    if hasattr(graph, "nodes") and hasattr(graph, "edges"):
        number = {node: i for i, node in enumerate(graph.nodes)}
        ids = [str(node) for node in number]
        if len(set(ids)) < len(ids):
            raise InputError("Two nodes have the same text, such as 1 and '1'. Relabel one.")
        pairs = np.array([(number[u], number[v]) for u, v in graph.edges()], np.int32)
        rows = [data for _, data in graph.nodes(data=True)]
        names = dict.fromkeys(name for row in rows for name in row)
        columns = {str(name): [_plain(row.get(name)) for row in rows] for name in names}
        sources, targets = pairs.reshape(-1, 2).T
        converted = Graph.from_pairs(ids, sources, targets, columns)
        return converted if getattr(graph, "is_directed", bool)() else replace(converted, ways=None)
    shape: Sequence[int] = getattr(graph, "shape", ())
    if len(shape) == 2 and shape[0] == shape[1] and hasattr(graph, "nonzero"):
        sources, targets = graph.nonzero()
        return Graph.from_pairs([str(i) for i in range(shape[0])], sources, targets)
    raise InputError(
        f"A {type(graph).__name__} is not a graph. Pass a path, a NetworkX graph, "
        "a square adjacency matrix or a NeighborAdapter."
    )


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or value != value:
        return None
    return value if isinstance(value, bool | int | float | str) else str(value)
