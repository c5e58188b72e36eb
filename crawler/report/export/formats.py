"""The file formats of `graphpoll export`."""

import json
import re
from pathlib import Path
from typing import Any, TextIO
from urllib.parse import quote

from adapters.errors import InputError
from crawler.checks import choose
from crawler.extras import require
from crawler.report.export import tables
from crawler.report.export.graphml import write_graphml
from crawler.report.export.subgraph import subgraph_edges
from crawler.report.files import replacing, replacing_text
from crawler.report.spreadsheet import save_csv, save_workbook, write_csv

FORMATS = ("csv", "xlsx", "jsonl", "parquet", "graphml", "edgelist")

_SUFFIXES = {"ndjson": "jsonl", "pq": "parquet", "txt": "edgelist", "edges": "edgelist"}


def export(table: tables.SampleTable, output: Path | TextIO, form: str | None) -> list[str]:
    """Give the notes that a user of the file should read."""
    if form is None:
        suffix = output.suffix[1:].lower() if isinstance(output, Path) else "csv"
        form = _SUFFIXES.get(suffix, suffix)
    choose("--format", form, FORMATS)
    is_graph = form in ("graphml", "edgelist")
    if is_graph and (table.replicates or table.question):
        raise InputError("--replicates and --estimate are for tables. Write csv, jsonl or parquet.")
    notes = [] if is_graph else table.notes
    if not isinstance(output, Path):
        if form in ("parquet", "xlsx"):
            raise InputError(f"{form.capitalize()} is written to a file. Pass --output.")
        _write_text(table, output, form)
    elif form == "parquet":
        with replacing(output) as draft:
            _write_parquet(list(table.rows()), draft)
    elif form == "xlsx":
        save_workbook(table.columns(), table.rows(), output)
    elif form == "csv":
        save_csv(table.columns(), table.rows(), output)
    else:
        with replacing_text(output) as file:
            _write_text(table, file, form)
    return notes


def _write_text(table: tables.SampleTable, file: TextIO, form: str) -> None:
    if form == "csv":
        write_csv(table.columns(), table.rows(), file, escapes=True)
    elif form == "jsonl":
        file.writelines(json.dumps(row) + "\n" for row in table.rows())
    elif form == "graphml":
        write_graphml(table.stored.crawl_for("Graphs"), file)
    else:
        edges = subgraph_edges(table.stored.crawl_for("Graphs"))
        file.writelines(f"{_word(a)} {_word(b)}\n" for a, b in edges)


def _word(node_id: str) -> str:
    """An id with the characters that would split or end a line of an edge list percent-encoded."""
    return re.sub(r"[\s#%\x00-\x1f\x7f-\x9f]", lambda match: quote(match[0]), node_id)


def _write_parquet(rows: list[dict[str, Any]], path: Path) -> None:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")

    def typed(value: Any, kind: type) -> Any:
        if value is None:
            return None
        return str(value).encode(errors="backslashreplace").decode() if kind is str else kind(value)

    columns = {
        typed(name, str): [typed(row.get(name), kind) for row in rows]
        for name, kind in tables.column_types(rows).items()
    }
    parquet.write_table(arrow.table(columns), path)
