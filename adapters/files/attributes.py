"""Joining an attribute table to a graph's nodes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.dialect import Dialect
from adapters.files.attribute_table import ID_NAME, Row, read_table
from adapters.files.cells import type_column
from adapters.files.table import (
    find_column,
)
from adapters.files.text import TextFile
from adapters.graph import Graph


def join_attributes(graph: Graph, path: Path, dialect: Dialect) -> Graph:
    file = TextFile(path, dialect, option_prefix="--attr-")
    names, rows = read_table(file, dialect, graph)
    key = _id_column(file, names, rows, graph, dialect)
    row_of = _rows_by_node(file, rows, key, graph)
    columns: dict[str, Any] = dict(graph.attributes)
    for position, name in enumerate(names):
        if position != key and name:
            cells = [(line, cells[position]) for line, cells in rows]
            values = type_column(file, name, cells, dialect.decimal)
            columns[name] = [values[row_of[i]] if i in row_of else None for i in range(len(graph))]
    if missing := len(graph) - len(row_of):
        file.warnings.append(f"{missing:,} nodes have no row in {path}; their values are missing.")
    if unknown := sum(cells[key] not in graph.index for _, cells in rows):
        file.warnings.append(f"{unknown:,} rows of {path} name no node of the graph.")
    detected = {**file.detected, "id_column": names[key], "matched_nodes": len(row_of)}
    return replace(
        graph,
        attributes=columns,
        detected={**graph.detected, "attribute_file": detected},
        warnings=[*graph.warnings, *file.warnings],
    )


def _id_column(
    file: TextFile, names: list[str], rows: list[Row], graph: Graph, dialect: Dialect
) -> int:
    def nodes_in(column: int) -> int:
        return len(graph.index.keys() & {cells[column] for _, cells in rows})

    if dialect.columns:
        best = find_column(file, dialect.columns, names, len(names), "--id-column")
        if nodes_in(best):
            return best
    else:
        # A column of small counts matches node ids by chance, so a name like "id" comes first.
        likely = [i for i, name in enumerate(names) if ID_NAME.fullmatch(name)] or [0]
        for candidates in (likely, range(len(names))):
            matches = {column: nodes_in(column) for column in candidates}
            best = max(matches, key=matches.__getitem__)
            if matches[best] > min(len(rows), len(graph)) * (0.5 if best in likely else 0.95):
                rivals = [i for i in matches if matches[i] == matches[best] and i != best]
                if any(cells[i] != cells[best] for i in rivals for _, cells in rows):
                    both = " and ".join(repr(names[i]) for i in (best, rivals[0]))
                    raise file.error(None, f"{both} both match the nodes. Set --id-column.")
                if best != likely[0]:
                    file.warnings.append(
                        f"Attributes were joined on {names[best]!r}, which matches "
                        f"{matches[best]:,} nodes. Set --id-column if that is wrong."
                    )
                return best
    raise file.error(
        None,
        f"no column matches the graph's node ids, such as {graph.ids[0][:40]!r}; "
        f"line {rows[0][0]} has {', '.join(rows[0][1])[:60]!r}. "
        f"Check the file, or set --id-column to one of: {', '.join(names[:20])}.",
    )


def _rows_by_node(file: TextFile, rows: list[Row], key: int, graph: Graph) -> dict[int, int]:
    row_of: dict[int, int] = {}
    for position, (line, cells) in enumerate(rows):
        if (node := graph.index.get(cells[key])) is not None:
            earlier_line, earlier = rows[row_of.setdefault(node, position)]
            if earlier != cells:
                raise file.error(
                    line, f"node {cells[key]!r} has other values on line {earlier_line}. Keep one."
                )
    return row_of
