"""The rows of a user's table, whether it is delimited text, a workbook or JSON."""

import csv
import re
from collections.abc import Container
from typing import NamedTuple

from adapters.files.json_table import is_json, json_rows
from adapters.files.table import Line, Row, Splitter, detect_splitter, split_rows
from adapters.files.text import TextFile
from adapters.files.workbook import is_workbook, workbook_rows
from adapters.values.dialect import Dialect


class Sheet(NamedTuple):
    rows: list[Row]
    text: str = ""
    splitter: Splitter | None = None
    sample: tuple[Line, ...] = ()
    """Of delimited text: all of it, how its lines are split, and the first of them."""


def without_total(rows: list[Row]) -> list[Row]:
    """Of a list in which every row must name something: without a last row that sums the others."""
    cells = rows[-1][1] if rows else []
    is_total = len(cells) > 1 and re.fullmatch(r"(?i)(grand )?totals?:?|sum(me)?", cells[0])
    return rows[:-1] if is_total else rows


def read_sheet(file: TextFile, dialect: Dialect, known: Container[str]) -> Sheet:
    """`known` are the ids that its rows may name."""
    skipped = dialect.skip_lines or 0
    if is_workbook(file):
        return Sheet(
            [row for row in workbook_rows(file, dialect.member, known) if row[0] > skipped]
        )
    chunks = list(file.chunks())
    if is_json(chunks[0] if chunks else ""):
        return Sheet(json_rows(file, "".join(chunks), known))
    text = "".join(block for _, block in file.whole_lines(chunks))
    text = re.sub(r"\A\s*```\w*$|^```\s*\Z", "", text, flags=re.MULTILINE)  # As pasted from a chat.
    limit = csv.field_size_limit(len(text) + 1)  # A cell may hold a profile's longest text.
    try:
        splitter, sample = detect_splitter(file, text[: 1 << 20], dialect)
        rows = split_rows(file, splitter, text.split("\n"), sample[0][0]) if sample else []
    finally:
        csv.field_size_limit(limit)
    return Sheet(rows, text, splitter, tuple(sample))
