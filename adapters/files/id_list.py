"""A user's own file of accounts: one on each line, or a table with a column of ids or names."""

from pathlib import Path

from adapters.dialect import Dialect
from adapters.files.damaged_ids import is_rounded, whole_number
from adapters.files.sheets import read_sheet, without_total
from adapters.files.table import ACCOUNT_NAME, ID_NAME, Row, is_units
from adapters.files.text import TextFile

_MOST_TITLE_ROWS = 10


def read_ids(path: Path) -> list[str]:
    """In the order of the file, each once."""
    file = TextFile(path, Dialect(), None)
    rows = without_total(read_sheet(file, Dialect(), ()).rows)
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
    """Its position, and the rows below its name."""
    opening = [[name.casefold() for name in cells] for _, cells in rows[: _MOST_TITLE_ROWS + 1]]
    places = [(top, i, name) for top, names in enumerate(opening) for i, name in enumerate(names)]
    # A word such as `user` may be an account's name, and heads a column only in the first row.
    found = (
        [(top, i) for top, i, name in places if name in ("id", "did")]
        or [(top, i) for top, i, name in places if _names_ids(name) and (not top or "_" in name)]
        or [(top, i) for top, i, name in places if not top and ACCOUNT_NAME.fullmatch(name)][:1]
        or [(top, i) for top, i, name in places if not top and ID_NAME.fullmatch(name)]
    )
    if not found and all(len(cells) <= 1 for _, cells in rows):
        return 0, rows
    if not found or [top for top, _ in found].count(found[0][0]) > 1:
        raise file.error(None, "it has several columns. Name the one with the ids 'id'.")
    top, column = found[0]
    body = [row for row in rows[top:] if row[1] != rows[top][1]]
    return column, body[bool(body) and is_units(body[0][1]) :]


def _names_ids(name: str) -> bool:
    return ID_NAME.fullmatch(name) is not None and name.removesuffix("s").endswith(("id", "id_str"))
