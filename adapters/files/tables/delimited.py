"""The rows of CSV and its dialects. The header decides the separator."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from adapters.files.splitter import Splitter, detect_splitter
from adapters.files.tables.cells import Row
from adapters.files.text import TextFile

MAX_CELL = 1 << 22
"""Characters."""
_SEPARATORS, _TITLE_ROWS, _TRIED_ROWS, _FITTING = "\t;,|", 10, 60, 0.8
_EXCEL_HINT = re.compile(r'\s*"?sep=(.)"?\s*', re.IGNORECASE)
_INNER_RETURN = "\x0b"
"""In place of a carriage return that ends no line, which the parser would take for an end."""


def delimited_rows(file: TextFile, text: str) -> Iterator[Row]:
    if "```" in text:  # As pasted from a chat.
        text = re.sub(r"\A\s*```\w*$|^```\s*\Z", "", text, flags=re.MULTILINE)
    has_returns = "\r" in text
    text = text.replace("\r", _INNER_RETURN).rstrip("\x1a")
    lines = list(io.StringIO(text, newline="\n")) or [""]
    skipped = file.dialect.skip_lines or 0
    lines[:skipped] = ["\n"] * len(lines[:skipped])
    separator = file.dialect.delimiter
    first = next((number for number, line in enumerate(lines) if line.strip()), 0)
    if hint := _EXCEL_HINT.fullmatch(lines[first]):
        separator, lines[first] = separator or hint[1], "\n"
    limit = csv.field_size_limit(MAX_CELL)
    try:
        rows = _rows(file, lines, _splitter(file, lines, separator))
        if has_returns:
            file.detected["inner_returns"] = True
            rows = ((n, [cell.replace(_INNER_RETURN, "\n") for cell in row]) for n, row in rows)
        yield from rows
    finally:
        csv.field_size_limit(limit)


def _splitter(file: TextFile, lines: list[str], separator: str | None) -> Splitter:
    """Without a header to go by, lines are split as those of an edge list would be."""
    opening = [line.rstrip("\n")[:20_000] for line in lines[: 20 * _TRIED_ROWS]]
    guess, _ = detect_splitter(file, "\n".join(opening), file.dialect)
    headers = [
        (place, -width, number)
        for number, each in enumerate(_SEPARATORS)
        for place, width in islice(_headers(opening, Splitter(each, guess.quote)), 1)
    ]
    separator = separator or (_SEPARATORS[min(headers)[2]] if headers else guess.separator)
    splitter = Splitter(separator, guess.quote)
    if not file.dialect.quote and _is_unquoted(lines, splitter):
        splitter = Splitter(separator, None)
    file.detected.update(separator=splitter.name, quote=splitter.quote)
    return splitter


def _headers(lines: list[str], splitter: Splitter) -> Iterator[tuple[int, int]]:
    """The line and the width of each early row under which the next ones are as wide."""
    reader, widths = _reader(lines, splitter, strict=False), list[tuple[int, int]]()
    for cells in reader:
        if len(widths) < _TRIED_ROWS and cells and not cells[0].startswith("# "):
            widths.append((reader.line_num, len(cells)))
    for number, (line, width) in enumerate(widths[:_TITLE_ROWS]):
        fits = [width <= each <= width + 1 for _, each in widths[number + 1 :]]
        if width > 1 and fits[:1] == [True] and sum(fits) >= _FITTING * len(fits):
            yield line, width


def _reader(lines: list[str], splitter: Splitter, *, strict: bool) -> Any:
    return csv.reader(
        lines,
        delimiter=splitter.separator,
        quotechar=splitter.quote,
        quoting=csv.QUOTE_MINIMAL if splitter.quote else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=strict,
    )


def _rows(file: TextFile, lines: list[str], splitter: Splitter) -> Iterator[Row]:
    if splitter.separator == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader, ended = _reader(lines, splitter, strict=True), 0
    filled = list(islice(filter(str.strip, lines), 2))
    is_by_r = "".join(filled[:1]).startswith('"')
    file.quotes_text = all(line.startswith('"') for line in filled)
    while ended < len(lines):
        try:
            cells = list(map(str.strip, next(reader)))
        except csv.Error as error:
            if "field limit" in str(error):
                cause = f"a cell has over {MAX_CELL:,} characters. Is a quote never closed?"
                raise file.error(ended + 1, cause) from None
            if reader.line_num > ended + 1 or "end of data" in str(error):
                advice = file.advice("quote none", "take it out").lower()
                cause = f"a quote is never closed. Close it, or {advice}."
                raise file.error(ended + 1, cause) from None
            cells = splitter.split(lines[ended])
        # R quotes all text, so its bare NA is none.
        if is_by_r and "NA" in cells and '"NA"' not in "".join(lines[ended : reader.line_num]):
            cells = ["" if cell == "NA" else cell for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield ended + 1, cells
        ended = reader.line_num


def _is_unquoted(lines: list[str], splitter: Splitter) -> bool:
    """Whether quotes are plain text, as in a database's dump: every line is a whole row."""
    header = next(filter(str.strip, lines), "")
    width = header.count(splitter.separator)
    is_even = all(line.count(splitter.separator) == width or line == "\n" for line in lines)
    if not (width and is_even) or str(splitter.quote) in header:
        return False
    try:
        return any(
            len(cells) not in (0, width + 1) for cells in _reader(lines, splitter, strict=True)
        )
    except csv.Error:
        return True
