"""The file formats of `graphpoll export`."""

import csv
import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TextIO, TypeAlias
from urllib.parse import quote
from xml.sax.saxutils import escape, quoteattr

from adapters.errors import InputError
from crawler.checks import choose
from crawler.engine.stored import StoredCrawl
from crawler.extras import require
from crawler.report import tables
from crawler.report.files import replacing

FORMATS = ("csv", "jsonl", "parquet", "graphml", "edgelist")
Records: TypeAlias = Callable[[], Iterable[dict[str, Any]]]
"""Called twice: for the columns, and for the rows."""

_SUFFIXES = {"ndjson": "jsonl", "pq": "parquet", "txt": "edgelist", "edges": "edgelist"}
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_GRAPHML_TYPES = {bool: "boolean", int: "long", float: "double", str: "string"}


def export(stored: StoredCrawl, output: Path | TextIO, form: str | None, table: str) -> None:
    choose("--table", table, tables.TABLES)
    if form is None:
        suffix = output.suffix[1:].lower() if isinstance(output, Path) else "csv"
        form = _SUFFIXES.get(suffix, suffix)
    choose("--format", form, FORMATS)
    if not isinstance(output, Path):
        if form == "parquet":
            raise InputError("Parquet is written to a file. Pass --output.")
        _write_text(stored, output, form, table)
        return
    with replacing(output) as draft:
        if form == "parquet":
            _write_parquet(list(tables.records(stored, table)), draft)
            return
        with open_text(draft, is_csv=form == "csv") as file:
            _write_text(stored, file, form, table)


def open_text(path: Path, *, is_csv: bool) -> TextIO:
    """Spreadsheets take CSV for UTF-8 only after a byte-order mark."""
    encoding = "utf-8-sig" if is_csv else "utf-8"
    return path.open("w", encoding=encoding, errors="backslashreplace", newline="")


def _write_text(stored: StoredCrawl, file: TextIO, form: str, table: str) -> None:
    if form == "csv":
        write_csv(lambda: tables.records(stored, table), file)
    elif form == "jsonl":
        file.writelines(json.dumps(record) + "\n" for record in tables.records(stored, table))
    elif form == "graphml":
        _write_graphml(stored, file)
    else:
        file.writelines(f"{_word(a)} {_word(b)}\n" for a, b in tables.subgraph_edges(stored))


def write_csv(records: Records, file: TextIO) -> None:
    columns = list({name: None for record in records() for name in record})
    writer = csv.writer(file)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(record.get(name)) for name in columns] for record in records())


def _cell(value: Any) -> Any:
    """A spreadsheet runs text that begins like a formula, unless an apostrophe comes first."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _word(node_id: str) -> str:
    """An id with the characters that would split or end a line of an edge list percent-encoded."""
    return re.sub(r"[\s#%\x00-\x1f]", lambda match: quote(match[0]), node_id)


def _column_types(records: Iterable[dict[str, Any]]) -> dict[str, type]:
    found: dict[str, set[type]] = {}
    for record in records:
        for name, value in record.items():
            huge = type(value) is int and abs(value) >= 2**63
            found.setdefault(name, set()).add(str if huge else type(value))
    return {name: _common_type(types - {type(None)}) for name, types in found.items()}


def _common_type(types: set[type]) -> type:
    if types == {int, float}:
        return float
    return types.pop() if len(types) == 1 and types <= _GRAPHML_TYPES.keys() else str


def _write_parquet(records: list[dict[str, Any]], path: Path) -> None:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")

    def typed(value: Any, kind: type) -> Any:
        if value is None:
            return None
        return str(value).encode(errors="backslashreplace").decode() if kind is str else kind(value)

    columns = {
        name: [typed(record.get(name), kind) for record in records]
        for name, kind in _column_types(records).items()
    }
    parquet.write_table(arrow.table(columns), path)


def _write_graphml(stored: StoredCrawl, file: TextIO) -> None:
    types = _column_types(data for _, data in tables.subgraph_nodes(stored))
    keys = {name: f"k{index}" for index, name in enumerate(types)}
    file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
    file.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
    for name, kind in types.items():
        named = f"attr.name={_attribute(name)}"
        file.write(
            f'<key id="{keys[name]}" for="node" {named} attr.type="{_GRAPHML_TYPES[kind]}"/>\n'
        )
    file.write('<graph edgedefault="undirected">\n')
    for node_id, data in tables.subgraph_nodes(stored):
        cells = (
            f'<data key="{keys[name]}">{_content(value)}</data>' for name, value in data.items()
        )
        file.write(f"<node id={_attribute(node_id)}>{''.join(cells)}</node>\n")
    for source, target in tables.subgraph_edges(stored):
        file.write(f"<edge source={_attribute(source)} target={_attribute(target)}/>\n")
    file.write("</graph>\n</graphml>\n")


def _xml_safe(text: str) -> str:
    return _NOT_XML.sub(lambda match: ascii(match[0])[1:-1], text)


def _attribute(text: str) -> str:
    return quoteattr(_xml_safe(text))


def _content(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return escape(_xml_safe(text), {"\r": "&#13;"})
