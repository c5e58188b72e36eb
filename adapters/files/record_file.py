"""Joining a table of records to a graph: one row for each post, with its account and its time."""

import re
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from adapters.files.attribute_table import read_table
from adapters.files.columns import type_column
from adapters.files.damaged_ids import whole_number
from adapters.files.text import TextFile
from adapters.graph import Graph
from adapters.record_table import Field, RecordTable, Rows
from adapters.values.dates import date_of_number, date_of_serial, is_placeholder, read_date
from adapters.values.dialect import Dialect

COUNT = "postsCount"
OWNERS = ("account", "author", "user", "node", "account_id", "author_id", "user_id")
TIMES = ("time", "createdat", "created_at", "created", "date", "timestamp")
SEVERAL = "|"
"""Between the values of a field that has several."""


def join_records(graph: Graph, path: Path, dialect: Dialect) -> Graph:
    decimal, order, text = dialect.decimal, dialect.date_order, dialect.text
    dialect = Dialect(header=True, decimal=decimal, date_order=order, text=text)
    file = TextFile(path, dialect, None)
    names, rows = read_table(file, dialect, graph.index)
    owner, time = (_column(file, names, each) for each in (OWNERS, TIMES))
    texts = (cells[owner] for _, cells in rows)
    nodes = [graph.index.get(each, graph.index.get(whole_number(each) or "")) for each in texts]
    if strangers := nodes.count(None):
        file.warnings.append(f"{strangers:,} records of {path} name no node, and are left out.")
    kept = [(node, row) for node, row in zip(nodes, rows, strict=True) if node is not None]
    if not kept:
        raise file.error(
            None, f"no {names[owner]} is a node of the graph, such as {graph.ids[0]!r}."
        )
    timed = [(n, _time(file, row[0], row[1][time], dialect.date_order), row) for n, row in kept]
    timed.sort(key=lambda each: (each[0], -each[1]))
    columns = {
        name: [(line, cells[place]) for _, _, (line, cells) in timed]
        for place, name in enumerate(names)
        if name and place not in (owner, time)
    }
    ids = next((columns.pop(name) for name in columns if name.casefold() == "id"), None)
    counts = np.bincount([node for node, _, _ in timed], minlength=len(graph))
    table = Rows(
        starts=np.append(0, np.cumsum(counts)),
        times=np.array([moment for _, moment, _ in timed]),
        is_own=np.ones(len(timed), bool),
        fields={name: _field(file, name, cells, dialect) for name, cells in columns.items()},
        ids=[text or f"line {line}" for line, text in ids] if ids else None,
    )
    count = COUNT if COUNT not in graph.attributes or COUNT in graph.derived else "recordsCount"
    records = RecordTable(
        count=count,
        field_names=list(columns),
        now=float(table.times.max()) + 1,
        make_rows=lambda: table,
        digest=sha256(repr([row[1] for _, _, row in timed]).encode(errors="replace")).hexdigest(),
    )
    return replace(
        graph,
        attributes={**graph.attributes, count: counts.tolist()},
        derived=[*graph.derived, count],
        records=records,
        warnings=[*graph.warnings, *file.warnings],
    )


def _column(file: TextFile, names: list[str], usual: tuple[str, ...]) -> int:
    folded = [name.casefold() for name in names]
    if found := [name for name in usual if name in folded]:
        return folded.index(found[0])
    raise file.error(
        None, f"it needs a column named {usual[0]!r}. Its columns are: {', '.join(names[:20])}."
    )


def _time(file: TextFile, line: int, text: str, order: str | None) -> float:
    span = read_date(text, order)
    if re.fullmatch(r"\d{5,19}(\.\d{1,20})?", text):
        span = date_of_number(float(text)) or date_of_serial(float(text))
    if span and not is_placeholder(text):
        return span.start
    raise file.error(
        line,
        f"{text[:40]!r} is no time. Write it like 2024-01-15T09:30:00Z, or as seconds since 1970. "
        "If its day and month could be swapped, pass --date-order.",
    )


def _field(file: TextFile, name: str, cells: list[tuple[int, str]], dialect: Dialect) -> Field:
    """A column of single words holds lists if some cell has several."""
    values: list[Any]
    texts = [text for _, text in cells]
    if any(SEVERAL in each for each in texts) and not any(" " in each for each in texts):
        values = [tuple(filter(None, each.split(SEVERAL))) for each in texts]
    else:
        values = type_column(file, name, cells, dialect)
    codes: dict[Any, int] = {None: -1}
    found = np.array([codes.setdefault(each, len(codes) - 1) for each in values], np.int32)
    return Field(found, list(codes)[1:])
