"""A user's own file of accounts: one on each line, or a table with a column of ids or names."""

import re
from pathlib import Path
from typing import NamedTuple

from adapters.files.damaged_ids import is_rounded, whole_number
from adapters.files.splitter import ACCOUNT_NAME, ID_NAME, is_units
from adapters.files.tables.cells import Row
from adapters.files.tables.reader import read_list
from adapters.files.text import TextFile
from adapters.options import DETECTED
from adapters.values.cells import is_no_value
from adapters.values.dialect import Dialect

_MOST_TITLE_ROWS = 10
_SECOND_NAME = re.compile(
    r"(?i)((user|account|author)[\W_]?)?(handle|login|acct|(user|screen)[\W_]?name)"
    r"|profile[\W_]?(url|link)"
)
"""Beside a column of ids. A plain `name` or `url` may be a person's, or their web site's."""


class SecondName(NamedTuple):
    """What a row says that its account is called."""

    text: str
    column: str
    line: int


def read_ids(path: Path, dialect: Dialect = DETECTED) -> list[str]:
    """In the order of the file, each once."""
    return list(read_accounts(path, dialect))


def read_accounts(path: Path, dialect: Dialect = DETECTED) -> dict[str, list[SecondName]]:
    """Each with the names that stand beside it. A row that has only a name is that account's."""
    file = TextFile.of_table(path, dialect)
    rows = [(line, [cell.rstrip(",;") for cell in cells]) for line, cells in read_list(file)]
    column, header, body = _id_column(file, rows)
    beside = [n for n, name in enumerate(header) if n != column and _SECOND_NAME.fullmatch(name)]
    accounts: dict[str, list[SecondName]] = {}
    for line, cells in body:
        node = cells[column] if cells[column:] else ""
        if is_rounded(node):
            raise file.error(
                line, f"the id {node!r} was rounded by a spreadsheet. Export the ids as text."
            )
        filled = [n for n in beside if cells[n:] and not is_no_value(cells[n])]
        names = [SecondName(cells[n], header[n], line) for n in filled]
        if node:
            accounts.setdefault(whole_number(node) or node, []).extend(names)
        elif names:
            name = names[0].text
            accounts.setdefault(name if "/" in name else "@" + name.removeprefix("@"), [])
    if not accounts:
        raise file.error(None, "it holds no ids. Expected one on each line.")
    return accounts


def _id_column(file: TextFile, rows: list[Row]) -> tuple[int, list[str], list[Row]]:
    """Its position, the header if there is one, and the rows below that."""
    opening = [[name.casefold() for name in cells] for _, cells in rows[: _MOST_TITLE_ROWS + 1]]
    places = [(top, i, name) for top, names in enumerate(opening) for i, name in enumerate(names)]
    # A word such as `user` may be an account's name, and heads a column only in the first row.
    wanted = (file.dialect.columns or "").casefold()
    found = (
        [(top, i) for top, i, name in places if wanted and name == wanted][:1]
        or [(top, i) for top, i, name in places if name in ("id", "did")]
        or [(top, i) for top, i, name in places if _names_ids(name) and (not top or "_" in name)]
        or [(top, i) for top, i, name in places if not top and ACCOUNT_NAME.fullmatch(name)][:1]
        or [(top, i) for top, i, name in places if not top and ID_NAME.fullmatch(name)]
    )
    if not found and all(len(cells) <= 1 for _, cells in rows):
        return 0, [], rows
    if not found or [top for top, _ in found].count(found[0][0]) > 1:
        raise file.error(
            None, "it has several columns. Name the one with the ids 'id', or set --id-column."
        )
    top, column = found[0]
    body = [row for row in rows[top:] if row[1] != rows[top][1]]
    return column, rows[top][1], body[bool(body) and is_units(body[0][1]) :]


def _names_ids(name: str) -> bool:
    return ID_NAME.fullmatch(name) is not None and name.removesuffix("s").endswith(("id", "id_str"))
