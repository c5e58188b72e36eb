"""The one reader of tables: CSV and its dialects, JSON, JSON Lines and xlsx, packed or not."""

import re
from collections import Counter
from collections.abc import Container, Iterator
from itertools import chain, islice

from adapters.files.splitter import ID_NAME, is_by_pandas, is_counting, is_number, is_units
from adapters.files.tables.cells import Row
from adapters.files.tables.delimited import delimited_rows
from adapters.files.tables.json_rows import MAX_COLUMNS, is_json, json_rows
from adapters.files.tables.workbook import is_workbook, workbook_rows
from adapters.files.text import TextFile

_TITLE_ROWS, _OPENING_ROWS = 50, 2000
_REMARK = re.compile(r"(#|%|//)(\s|$|#)")


def read_rows(file: TextFile, known: Container[str] = ()) -> Iterator[Row]:
    """Without the empty ones. `known` are the ids that they may name."""
    if is_workbook(file):
        rows = workbook_rows(file, file.dialect.member, known)
        return (row for row in rows if row[0] > (file.dialect.skip_lines or 0))
    if is_json((text := file.table_text())[:10_000]):
        return iter(json_rows(file, text, known))
    return delimited_rows(file, text)


def read_list(file: TextFile) -> list[Row]:
    """Of a list in which every row names something: without remarks, and a last row of totals."""
    rows = [row for row in read_rows(file) if not row[1][0].startswith(("#", "%", "//"))]
    cells = rows[-1][1] if rows else []
    is_total = len(cells) > 1 and re.fullmatch(r"(?i)(grand )?totals?:?|sum(me)?", cells[0])
    return rows[:-1] if is_total else rows


def read_table(file: TextFile, known: Container[str]) -> tuple[list[str], list[Row]]:
    names, rows = open_table(file, known)
    return names, list(rows)


def open_table(
    file: TextFile, known: Container[str], *, has_header: bool | None = None
) -> tuple[list[str], Iterator[Row]]:
    """Its header, and its rows, each as wide as that."""
    has_header = has_header if file.dialect.header is None else file.dialect.header
    rest = read_rows(file, known)
    if not (rows := list(islice(rest, _OPENING_ROWS))):
        raise file.error(None, "it is empty. Expected a header, and rows under it.")
    if "JSON" not in file.detected.get("format", ""):
        rows = _from_the_header(file, rows, known)
    top = rows[0][1]
    first = top or [""]
    if has_header is not False and _lacks_corner(file, rows, known):
        first, has_header = ["", *first], True
    if has_header is None:
        has_header = first[0] not in known or ID_NAME.fullmatch(first[0]) is not None
        has_header |= is_by_pandas(first) and any(cells[:1] == ["0"] for _, cells in rows[1:])
    if has_header:
        names, rows = list(map(str, first)), [row for row in rows if row[1] != top]
        rows = rows[bool(rows) and is_units(rows[0][1]) :]
    else:
        names = ["id", *(f"column{i}" for i in range(2, max(len(row[1]) for row in rows) + 1))]
        file.warnings.append(f"{file.path} has no header; its columns are {', '.join(names)}.")
    _check_names(file, names if rows else [])
    file.detected["header"] = names
    return names, _as_wide(file, chain(rows, rest), len(names), top if has_header else [])


def _from_the_header(file: TextFile, rows: list[Row], known: Container[str]) -> list[Row]:
    """The header is a wide enough row above the first that names a node. Titles come before it."""
    remarks = next((n for n, (_, cells) in enumerate(rows) if not _REMARK.match(cells[0])), 0)
    top, widest = rows[remarks][1], max(len(cells) for _, cells in rows[remarks : remarks + 200])
    if remarks and (top[0] in known or is_number(top[0])):  # As NumPy writes a header.
        line, cells = rows[remarks - 1]
        cells = [cells[0].lstrip("#% "), *cells[1:]]
        cells = cells[file.detected.get("separator") == "space" and not cells[0] :]
        if len(cells) == widest and not any(map(is_number, cells)):
            file.detected["header_in_comment"] = True
            return [(line, cells), *rows[remarks:]]
    if remarks and rows[remarks - 1][1][0] == "#" and len(rows[remarks - 1][1]) == widest:
        remarks -= 1
    rows = rows[remarks:]
    if file.dialect.skip_lines is not None:
        return rows
    width = max(Counter(len(cells) for _, cells in rows[:200][::-1]).most_common(1)[0][0], 2)
    opening = [any(cell in known for cell in cells) for _, cells in rows[:_TITLE_ROWS]]
    above = rows[: opening.index(True) if any(opening) else _TITLE_ROWS * (not known)]
    headers = [
        number
        for number, (_, cells) in enumerate(above)
        if len(cells) >= width and not any(map(is_number, cells))
    ]
    named = [number for number in headers if any(map(ID_NAME.fullmatch, rows[number][1]))]
    if start := next(iter((named if known else []) or headers), 0):
        file.detected["title"] = [" ".join(cells) for _, cells in rows[:start]]
    return rows[start:]


def _lacks_corner(file: TextFile, rows: list[Row], known: Container[str]) -> bool:
    """Whether the header has no cell above the row names, as R's `write.table` leaves it.

    Decimal commas make rows longer too.
    """
    (_, names), body = rows[0], [cells for _, cells in rows[1:200]]
    firsts = [cells[0] for cells in body]
    if "separator" not in file.detected or max(map(len, body), default=0) != len(names) + 1:
        return False
    if len(set(firsts)) < len(firsts) or any(is_number(name) for name in names):
        return False
    is_unnamed = not any(map(ID_NAME.fullmatch, names))
    is_plain = file.detected["separator"] != "comma" and is_unnamed and firsts[0] in known
    is_numbered = firsts[0] == "1" and is_counting(firsts)
    return is_plain or is_numbered or file.quotes_text


def _check_names(file: TextFile, names: list[str]) -> None:
    if len(names) < 2:
        advice = file.advice("separator", "Check the separator")
        raise file.error(None, f"expected a header of two columns or more, and rows. {advice}.")
    if len(names) > MAX_COLUMNS:
        raise file.error(None, f"it has over {MAX_COLUMNS:,} columns. Is this a table?")
    folded = Counter(name.casefold() for name in names if name)
    if twice := next((name for name, count in folded.items() if count > 1), None):
        raise file.error(None, f"two columns are named {twice!r}. Rename one.")


def _as_wide(file: TextFile, rows: Iterator[Row], width: int, header: list[str]) -> Iterator[Row]:
    """Files that were joined end to end repeat their header."""
    for row in rows:
        line, cells = row
        if cells == header:
            continue
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        elif len(cells) > width:
            if file.detected.get("inner_returns") and "\n" in "".join(cells):
                raise file.error(line, "it mixes kinds of line ends. Save it again, with one kind.")
            advice = file.advice("separator", "Check the separator").lower()
            raise file.error(
                line,
                f"{len(cells)} cells under {width} column names. Quote cells that hold the "
                f"separator, or {advice}.",
            )
        yield row
