"""A user's own file of account ids: one on each line, or a table with an id column."""

from pathlib import Path

from adapters.dialect import Dialect
from adapters.files.attribute_table import ID_NAME
from adapters.files.damaged_ids import is_rounded, whole_number
from adapters.files.table import Row, detect_splitter, split_rows
from adapters.files.text import TextFile

_MOST_TITLE_ROWS = 10


def read_ids(path: Path) -> list[str]:
    """In the order of the file, each once."""
    file = TextFile(path, Dialect())
    text = "".join(block for _, block in file.whole_lines(file.chunks()))
    splitter, sample = detect_splitter(file, text[: 1 << 20], Dialect())
    rows = split_rows(file, splitter, text.split("\n"), sample[0][0]) if sample else []
    rows = [(line, [cell.rstrip(",;") for cell in cells]) for line, cells in rows]
    column, body = _id_column(file, rows)
    ids: dict[str, None] = {}
    for line, cells in body:
        node = cells[column] if cells[column:] else ""
        if is_rounded(node):
            raise file.error(
                line, f"the id {node!r} was rounded by a spreadsheet. Export the ids as text."
            )
        if node:
            ids[whole_number(node) or node] = None
    if not ids:
        raise file.error(None, "it holds no ids. Expected one on each line.")
    return list(ids)


def _id_column(file: TextFile, rows: list[Row]) -> tuple[int, list[Row]]:
    """Its position, and the rows below its name. Only a plain `id` may stand under a title."""
    opening = [[name.casefold() for name in cells] for _, cells in rows[: _MOST_TITLE_ROWS + 1]]
    found = [
        (top, i)
        for top, names in enumerate(opening)
        for i, name in enumerate(names)
        if name in ("id", "did")
    ] or [
        (0, i) for names in opening[:1] for i, name in enumerate(names) if ID_NAME.fullmatch(name)
    ]
    if not found and all(len(cells) <= 1 for _, cells in rows):
        return 0, rows
    if not found or [top for top, _ in found].count(found[0][0]) > 1:
        raise file.error(None, "it has several columns. Name the one with the ids 'id'.")
    top, column = found[0]
    return column, [row for row in rows[top:] if row[1] != rows[top][1]]
