"""Joining an attribute table to a graph's nodes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.files.damaged_ids import whole_number
from adapters.files.splitter import ID_NAME, find_column, is_unnamed
from adapters.files.tables.cells import Row
from adapters.files.tables.columns import type_column
from adapters.files.tables.reader import read_table
from adapters.files.text import TextFile
from adapters.graph import Graph
from adapters.values.dialect import Dialect

Nodes = list[int | None]
"""For each row, the node that a column names."""


def join_attributes(graph: Graph, path: Path, dialect: Dialect) -> Graph:
    file = TextFile.of_table(path, dialect)
    names, rows = read_table(file, graph.index)
    named = _nodes_named(rows, len(names), graph)
    key = _id_column(file, names, rows, named, graph, dialect)
    row_of = _rows_by_node(file, rows, named[key], graph)
    columns: dict[str, Any] = dict(graph.attributes)
    for position, name in enumerate(names):
        if position != key and name:
            cells = [(rows[row][0], rows[row][1][position]) for row in row_of.values()]
            values = dict(zip(row_of, type_column(file, name, cells), strict=True))
            columns[name] = list(map(values.get, range(len(graph))))
    if missing := len(graph) - len(row_of):
        file.warnings.append(f"{missing:,} nodes have no row in {path}; their values are missing.")
    if unknown := named[key].count(None):
        file.warnings.append(f"{unknown:,} rows of {path} name no node of the graph.")
    detected = {**file.detected, "id_column": names[key], "matched_nodes": len(row_of)}
    return replace(
        graph,
        attributes=columns,
        derived=[name for name in graph.derived if name not in names],
        detected={**graph.detected, "attribute_file": detected},
        warnings=[*graph.warnings, *file.warnings],
    )


def _nodes_named(rows: list[Row], width: int, graph: Graph) -> list[Nodes]:
    """Either file may have written whole numbers as floats."""
    floats = {whole_number(node): i for i, node in enumerate(graph.ids) if not node.isalnum()}
    index = {text: node for text, node in floats.items() if text} | graph.index
    texts = {cell for _, cells in rows for cell in cells if cell[:1].isdecimal()} - index.keys()
    index |= {text: index[name] for text in texts if (name := whole_number(text)) in index}
    return [[index.get(cells[column]) for _, cells in rows] for column in range(width)]


def _id_column(
    file: TextFile,
    names: list[str],
    rows: list[Row],
    named: list[Nodes],
    graph: Graph,
    dialect: Dialect,
) -> int:
    matches = [len(set(nodes) - {None}) for nodes in named]
    if dialect.columns:
        best = find_column(file, dialect.columns, names, len(names), "--id-column")
        if matches[best]:
            return best
    elif file.detected.get("header_in_comment") and names[0] == "index" and matches[0]:
        return 0
    else:
        # A column of small counts matches node ids by chance, so a name like "id" comes first.
        likely = [i for i, name in enumerate(names) if ID_NAME.fullmatch(name)] or [0]
        for candidates in (likely, range(len(names))):
            best = max(candidates, key=matches.__getitem__)
            if matches[best] > min(len(rows), len(graph)) * (0.5 if best in likely else 0.95):
                return _against_rivals(file, names, named, matches, best, likely)
    raise file.error(
        None,
        f"no column matches the graph's node ids, such as {graph.ids[0][:40]!r}; "
        f"line {rows[0][0]} has {', '.join(rows[0][1])[:60]!r}. "
        f"Check the file, or set --id-column to one of: {', '.join(names[:20])}.",
    )


def _against_rivals(
    file: TextFile,
    names: list[str],
    named: list[Nodes],
    matches: list[int],
    best: int,
    likely: list[int],
) -> int:
    """A rival names about as many nodes, each once, but other ones. Row names give way to it."""
    rivals = [
        column
        for column, nodes in enumerate(named)
        if nodes != named[best]
        and matches[column] == len(nodes) - nodes.count(None) >= 0.6 * matches[best]
    ]
    labels = [repr(name) if name else "the row names" for name in names]
    rival = max(rivals, key=matches.__getitem__, default=None)
    if rival is None:
        if best != likely[0]:
            file.warnings.append(
                f"Attributes were joined on {labels[best]}, which matches {matches[best]:,} "
                "nodes. Set --id-column if that is wrong."
            )
        return best
    both = f"{labels[best]} and {labels[rival]} both match the nodes, and disagree"
    is_tied = matches[rival] == matches[best] and (rival in likely) == (best in likely)
    if is_unnamed(names[best]) and matches[rival] >= matches[best]:
        best = rival
    elif is_tied and not is_unnamed(names[rival]):
        raise file.error(None, f"{both}. Set --id-column.")
    file.warnings.append(
        f"{file.path}: {both}. It was joined on {labels[best]}; or set --id-column."
    )
    return best


def _rows_by_node(file: TextFile, rows: list[Row], nodes: Nodes, graph: Graph) -> dict[int, int]:
    row_of: dict[int, int] = {}
    for position, ((line, cells), node) in enumerate(zip(rows, nodes, strict=True)):
        if node is not None:
            earlier_line, earlier = rows[row_of.setdefault(node, position)]
            if earlier != cells:
                raise file.error(
                    line,
                    f"node {graph.ids[node]!r} has other values on line {earlier_line}. Keep one.",
                )
    return row_of
