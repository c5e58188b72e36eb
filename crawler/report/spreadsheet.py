"""CSV and workbooks that are safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO, TypeAlias

from adapters.errors import InputError
from crawler.report.files import replacing, replacing_text

Rows: TypeAlias = Iterable[dict[str, Any]]
LONGEST_CELL, MOST_ROWS, EXACT_NUMBERS = 32_000, 1_048_575, 10**15
"""What a spreadsheet can hold."""
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]|\r(?!\n)")


def save_sheet(columns: Sequence[str], rows: Rows, path: Path) -> None:
    """For people to read and fill in: a workbook if the name says so, and otherwise CSV."""
    if path.suffix.lower() == ".xlsx":
        save_workbook(columns, rows, path)
    else:
        save_csv(columns, ({k: _legible(v) for k, v in each.items()} for each in rows), path)


def save_csv(columns: Sequence[str], rows: Rows, path: Path) -> None:
    # Spreadsheets take CSV for UTF-8 only after a byte-order mark.
    with replacing_text(path, "utf-8-sig") as file:
        write_csv(columns, rows, file, escapes=path.is_char_device())


def write_csv(columns: Sequence[str], rows: Rows, file: TextIO, *, escapes: bool) -> None:
    """With `escapes`, nothing in it can command a terminal."""

    def cell(value: Any) -> Any:
        """A spreadsheet runs text that begins like a formula, unless an apostrophe comes first."""
        if not isinstance(value, str):
            return value
        text = _escaped(value) if escapes else value
        return f"'{text}" if _FORMULA.match(value) else text

    writer = csv.writer(file)
    writer.writerow(map(cell, columns))
    writer.writerows([cell(row.get(name)) for name in columns] for row in rows)


def save_workbook(columns: Sequence[str], rows: Rows, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("graphpoll")
    sheet.freeze_panes = "B2"

    def cell(value: Any) -> Any:
        if value is None or (isinstance(value, int | float) and abs(value) < EXACT_NUMBERS):
            return value
        text = WriteOnlyCell(sheet, _legible(str(value)))
        text.data_type, text.number_format = "s", "@"  # Never a formula, a number or a date.
        return text

    # openpyxl cannot clean up after a write that fails, so the file is made in memory.
    content = io.BytesIO()
    with replacing(path) as draft:
        try:
            sheet.append(list(map(cell, columns)))
            for number, row in enumerate(rows):
                if number == MOST_ROWS:
                    raise InputError(f"A workbook holds at most {MOST_ROWS:,} rows. Write CSV.")
                sheet.append([cell(row.get(name)) for name in columns])
        except BaseException:
            with suppress(Exception):  # Its rows go to a temporary file, which may be full too.
                sheet.close()
            raise
        book.save(content)
        draft.write_bytes(content.getbuffer())


def _legible(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = _escaped(value)
    return text if len(text) <= LONGEST_CELL else f"{text[:LONGEST_CELL]}..."


def _escaped(text: str) -> str:
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
