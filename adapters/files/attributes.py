"""Attribute tables, and joining them to a graph's nodes."""

import csv
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.files.cells import type_column
from adapters.files.dialect import Dialect
from adapters.files.table import (
    Splitter,
    detect_splitter,
    find_column,
    is_content,
    is_number,
    usual_width,
)
from adapters.files.text import TextFile
from adapters.graph import Graph

Row = tuple[int, list[str]]
_ID_NAME = re.compile(r"(.*[\W_])?(id|node|nodeid|userid|vertex|user|name|key)", re.IGNORECASE)


def join_attributes(graph: Graph, path: Path, dialect: Dialect) -> Graph:
    file = TextFile(path, dialect, option_prefix="--attr-")
    names, rows = _read_table(file, dialect, graph)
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


def _read_table(file: TextFile, dialect: Dialect, graph: Graph) -> tuple[list[str], list[Row]]:
    text = "".join(block for _, block in file.whole_lines(file.chunks()))
    splitter, sample = detect_splitter(file, text[: 1 << 20], dialect)
    if not sample:
        raise file.error(None, "it is empty. Expected a header, then a row for each node.")
    rows = _rows(file, splitter, text.split("\n"), sample[0][0])
    width = max(usual_width(splitter, sample), 2)
    if dialect.skip_lines is None:
        # The header is the last wide enough line above the first row that names a node.
        opening = [any(cell in graph.index for cell in cells) for _, cells in rows[:10]]
        above = rows[: opening.index(True)] if any(opening) else rows[:1]
        headers = [i for i, (_, cells) in enumerate(above) if _could_be_header(cells, width)]
        named = [i for i in headers if any(map(_ID_NAME.fullmatch, rows[i][1]))]
        if start := next(iter(named or headers), 0):
            file.detected["title"] = [" ".join(cells) for _, cells in rows[:start]]
            rows = rows[start:]
    first = rows[0][1]
    looks_like_row = any(cell in graph.index for cell in first[:1]) and not _ID_NAME.fullmatch(
        first[0]
    )
    if not looks_like_row if dialect.header is None else dialect.header:
        names, rows = first, [row for row in rows[1:] if row[1] != first]
    else:
        names = ["id", *(f"column{i}" for i in range(2, max(len(row[1]) for row in rows) + 1))]
        file.warnings.append(f"{file.path} has no header; its columns are {', '.join(names)}.")
    _check_shape(file, names, rows)
    file.detected["header"] = names
    return names, [(line, cells + [""] * (len(names) - len(cells))) for line, cells in rows]


def _could_be_header(cells: list[str], width: int) -> bool:
    return len(cells) >= width and not any(map(is_number, cells))


def _rows(file: TextFile, splitter: Splitter, lines: list[str], first: int) -> list[Row]:
    """The cells of each row. A quoted cell may run over several lines."""
    rows: list[Row] = []
    numbered = enumerate(lines[first - 1 :], first)
    for number, line in numbered:
        if not is_content(line):
            continue
        parts, is_open = [line], _leaves_quote_open(splitter, line)
        while is_open:
            _, more = next(numbered, (0, None))
            if more is None:
                raise file.error(number, "a quote is never closed. Close it, or pass --attr-quote.")
            parts.append(more)
            is_open = more.count('"') % 2 == 0
        try:
            rows.append((number, splitter.split("\n".join(parts))))
        except csv.Error as error:
            raise file.error(number, f"{error}. Check the quoting.") from None
    return rows


def _leaves_quote_open(splitter: Splitter, line: str) -> bool:
    if splitter.quote != '"' or line.count('"') % 2 == 0:
        return False
    return any(cell.lstrip().startswith('"') for cell in line.split(splitter.separator))


def _check_shape(file: TextFile, names: list[str], rows: list[Row]) -> None:
    if len(names) < 2 or not rows:
        raise file.error(None, "expected ids and at least one attribute. Set --attr-separator.")
    folded = [name.casefold() for name in names if name]
    if twice := next((name for name in folded if folded.count(name) > 1), None):
        raise file.error(None, f"two columns are named {twice!r}. Rename one.")
    for line, cells in rows:
        if len(cells) > len(names):
            raise file.error(
                line,
                f"{len(cells)} cells under {len(names)} column names. "
                "Quote cells that hold the separator, or set --attr-separator.",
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
        likely = [i for i, name in enumerate(names) if _ID_NAME.fullmatch(name)] or [0]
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
        f"no column matches the graph's node ids, such as {graph.ids[0][:40]!r}. "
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
