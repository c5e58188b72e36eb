"""What `graphpoll inspect` says of a graph."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from adapters.files.tables.columns import type_of
from adapters.graph import Graph
from crawler.report.words.wording import number, plain


def describe_graph(graph: Graph) -> dict[str, Any]:
    labels = graph.components()
    sizes = np.bincount(labels)
    return {
        "nodes": len(graph),
        "edges": graph.edges,
        "components": len(sizes),
        "largest_component": int(sizes.max()),
        "mean_degree": float(graph.degrees[labels == sizes.argmax()].mean()),
        "max_degree": int(graph.degrees.max()),
        "attributes": {name: _describe_column(values) for name, values in graph.attributes.items()},
        "detected": dict(graph.detected),
        "warnings": list(graph.warnings),
    }


def _describe_column(values: Sequence[Any]) -> dict[str, Any]:
    present = [value for value in values if value is not None]
    kind = type_of(present)
    facts = {"type": kind, "distinct": len(set(present)), "missing": len(values) - len(present)}
    if present and kind != "text":
        facts["mean"] = sum(value / len(present) for value in present)
    return facts


def inspection_lines(facts: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    for name, value in facts.items():
        label = indent + name.replace("_", " ")
        if name == "warnings" and not indent:
            yield from (f"Warning: {plain(warning)}" for warning in value)
        elif name == "attributes" and not indent:
            for column, about in value.items():
                details = ", ".join(f"{key} {number(about[key])}" for key in about if key != "type")
                yield f"attribute {plain(column)}: {about['type']}, {details}"
        elif isinstance(value, Mapping):
            yield f"{label}:"
            yield from inspection_lines(value, indent + "  ")
        elif isinstance(value, int | float):
            yield f"{label}: {number(value, 6)}"
        else:
            text = ", ".join(value) if isinstance(value, list) else str(value or "none")
            yield f"{label}: {plain(text)}"
