"""The rows of an xlsx workbook, within limits."""

import warnings
import zipfile
from collections.abc import Container, Iterator
from contextlib import closing
from typing import Any

from adapters.errors import InputError
from adapters.files.tables.cells import Row, cell_of
from adapters.files.text import FREE_UNPACKED, TextFile

MAX_UNPACKED, MAX_EXPANSION = 1 << 30, 100
"""In bytes; and as a multiple of its own size, once it passes `FREE_UNPACKED`."""
MAX_CELLS = 30_000_000
_OPENING_ROWS = 50


def is_workbook(file: TextFile) -> bool:
    try:
        with zipfile.ZipFile(file.path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def workbook_rows(file: TextFile, wanted: str | None, known: Container[str]) -> list[Row]:
    """Of the sheet that is wanted, or else the first that names a known id, or else the first."""
    from openpyxl import load_workbook

    _check_size(file)
    try:
        with file.path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            with closing(load_workbook(stream, read_only=True, data_only=True)) as book:
                sheet = _sheet(file, book.worksheets, wanted, known)
                file.detected.update(format="xlsx", member=sheet.title)
                return list(_rows(file, sheet))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in many ways.
        raise file.error(
            None,
            f"this workbook cannot be read ({type(error).__name__}). Save it again, or as CSV.",
        ) from None


def _check_size(file: TextFile) -> None:
    """An archive gives no more of a member than its stated size."""
    allowed = min(MAX_UNPACKED, max(FREE_UNPACKED, MAX_EXPANSION * file.path.stat().st_size))
    with zipfile.ZipFile(file.path) as archive:
        if sum(each.file_size for each in archive.infolist()) > allowed:
            raise file.error(None, f"unpacks to over {allowed:,} bytes. Save it as CSV.")


def _sheet(file: TextFile, sheets: list[Any], wanted: str | None, known: Container[str]) -> Any:
    if wanted:
        if named := [each for each in sheets if each.title.casefold() == wanted.casefold()]:
            return named[0]
        titles = ", ".join(each.title for each in sheets[:20])
        raise file.error(None, f"it has no sheet {wanted!r}. It has: {titles}.")
    openings = [(each, list(_rows(file, each, _OPENING_ROWS))) for each in sheets[:20]]
    filled = [(each, rows) for each, rows in openings if rows and each.sheet_state == "visible"]
    naming = [s for s, rows in filled if any(c in known for _, cells in rows for c in cells)]
    first, *others = naming or [each for each, _ in filled] or sheets[:1]
    if others:
        advice = file.advice("member", "Put another first, to read that")
        file.warnings.append(
            f"{file.path} has several sheets, and {first.title!r} was read. {advice}."
        )
    return first


def _rows(file: TextFile, sheet: Any, most: int | None = None) -> Iterator[Row]:
    sheet.reset_dimensions()  # The stated ones may be wrong, or the whole grid.
    seen = 0
    for line, values in enumerate(sheet.iter_rows(max_row=most, values_only=True), 1):
        if (seen := seen + len(values) + 1) > MAX_CELLS:
            raise file.error(line, f"the sheet has over {MAX_CELLS:,} cells. Save it as CSV.")
        filled = [place for place, value in enumerate(values) if value is not None]
        cells = list(map(cell_of, values[: max(filled, default=-1) + 1]))
        if any(cells):
            yield line, cells
