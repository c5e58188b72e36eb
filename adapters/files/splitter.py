"""Lines of ids: their separator and comments, and what a header's names mean."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from adapters.files.text import TextFile
from adapters.values.dialect import SEPARATORS, Dialect

Line = tuple[int, str]
"""A line's number and its text."""

COMMENT_MARKS = ("#", "%", "//")
ID_NAME = re.compile(
    r"(?i)(.*[\W_])?(d?ids?|id_str|node|(node|user|account)id|vertex|user|name|key)"
)
ACCOUNT_NAME = re.compile(
    r"(?i)((user|account|profile|author)[\W_]?)?(handle|login|acct|(user|screen)[\W_]?name|url|link)s?"
    r"|accounts?|users|profiles?"
)
"""Of a column that names accounts as people know them."""
_UNIT = re.compile(r"[(\[\uff08].{0,30}[)\]\uff09]|[-%\u2013]|units?|", re.IGNORECASE)
_SAMPLE_LINES = 200
_PRECEDENCE = {"\t": 0.49, ";": 0.48, "|": 0.47, ",": 0.46, " ": 0.0}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)


def is_units(cells: list[str]) -> bool:
    """Whether a row under the header gives the columns' units."""
    return all(map(_UNIT.fullmatch, cells))


@dataclass(frozen=True)
class Splitter:
    separator: str
    quote: str | None

    def split(self, line: str) -> list[str]:
        """The trimmed cells of a line, without the empty ones at its end."""
        if self.quote and self.quote in line:
            spaced = self.separator == " "
            reader = csv.reader(
                [line.replace("\t", " ").strip() if spaced else line],
                delimiter=self.separator,
                quotechar=self.quote,
                skipinitialspace=True,
            )
            cells = next(reader, [])
        else:
            cells = line.split(None if self.separator == " " else self.separator)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def cells(self, file: TextFile, number: int, line: str) -> list[str]:
        """As `split`, with an error that names the line."""
        try:
            return self.split(line)
        except csv.Error as error:
            raise file.error(number, f"{error}. Check the quoting.") from None

    @property
    def name(self) -> str:
        return next((k for k, v in SEPARATORS.items() if v == self.separator), self.separator)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_content(line: str) -> bool:
    """Whether a line is neither empty, a row of empty cells, nor a comment."""
    return bool(line.strip(' \t\n,;|"\xa0')) and not line.lstrip().startswith(COMMENT_MARKS)


def content_lines(text: str, skipped: int = 0) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), 1):
        if number > skipped and is_content(line):
            yield number, line


def detect_splitter(file: TextFile, head: str, dialect: Dialect) -> tuple[Splitter, list[Line]]:
    """Choose the separator under which most lines are equally wide. Also give those lines."""
    lines = list(islice(content_lines(head, dialect.skip_lines or 0), _SAMPLE_LINES))
    separator = dialect.delimiter
    if lines and (hint := _EXCEL_HINT.fullmatch(lines[0][1])):
        separator, lines = separator or hint[1], lines[1:]
    body = [line for _, line in lines[1:] or lines]
    if dialect.quote:
        quote = None if dialect.quote == "none" else dialect.quote
    else:
        single = body and all(
            line.lstrip().startswith("'") and line.count("'") > 1 for line in body
        )
        quote = "'" if single else '"'

    quoted = re.compile(f"{re.escape(quote)}.*?{re.escape(quote)}" if quote else "(?!)")
    masked = [quoted.sub("x", line[:10_000]) for line in body]

    def agreement(candidate: str) -> float:
        widths = [len(Splitter(candidate, None).split(line)) for line in masked]
        # Blanks and commas also occur inside cells, so the rarer marks win all near ties.
        share = sum(width > 1 for width in widths) / max(len(body), 1)
        return share + _PRECEDENCE[candidate] * (share > 0)

    def ends_lines(candidate: str) -> bool:
        """All that shows it, where only the first column is filled in."""
        return candidate != " " and any(line.rstrip(" ").endswith(candidate) for line in masked)

    separator = separator or max(_PRECEDENCE, key=lambda each: (agreement(each), ends_lines(each)))
    if dialect.delimiter is None and separator == "," and _commas_are_decimal(body):
        separator = " "
    splitter = Splitter(separator, quote)
    for number, line in lines:  # So that all who look at these lines may simply split them.
        splitter.cells(file, number, line)
    file.detected.update(separator=splitter.name, quote=quote)
    return splitter, lines


def _commas_are_decimal(lines: list[str]) -> bool:
    """`1 2 0,5` is three numbers, and not the ids `1 2 0` and `5`."""
    return all(
        len(cells := line.split()) > 1 and is_number(cells[1]) and "," not in cells[0]
        for line in lines
    )


def is_counting(cells: list[str]) -> bool:
    """Whether a column is the numbers of its rows, from 0 or 1."""
    return any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))


def is_by_pandas(names: list[str]) -> bool:
    """Whether a header is that of a data frame whose columns have no names."""
    return len(names) > 1 and names == list(map(str, range(len(names))))


def is_unnamed(name: str) -> bool:
    """Whether a header is what pandas and R put above row names, when they write or read them."""
    return (
        re.fullmatch(r"|Unnamed: \d+(\.\d+)?|X(\.\d+)?|\.\.\.\d+|level_0|index", name) is not None
    )


def lacks_corner(splitter: Splitter, header: str, rows: list[str]) -> bool:
    """Whether the header has no cell above the row names, as R's `write.table` leaves it."""
    table = [splitter.split(row) or [""] for row in rows]
    firsts, names = [cells[0] for cells in table], splitter.split(header)
    if max(map(len, table), default=0) != len(names) + 1 or len(set(firsts)) < len(firsts):
        return False
    if not {cell for cells in table for cell in cells}.isdisjoint(names):
        return False
    is_quoted = all(line.startswith('"') for line in [header, *rows])
    return is_quoted or (firsts[0] == "1" and is_counting(firsts))


def commented_header(splitter: Splitter, text: str, first_line: int, width: int) -> list[str]:
    """The names in a comment just above the first row, as NumPy and Netzschleuder write them."""
    above = text.split("\n", first_line - 1)[: first_line - 1]
    if not above or not above[-1].startswith(("#", "%")) or len(above[-1]) > 10_000:
        return []
    names = Splitter(splitter.separator, None).split(above[-1].lstrip("#% "))
    return names if len(names) == width and not any(map(is_number, names)) else []


def usual_width(splitter: Splitter, lines: list[Line]) -> int:
    widths = Counter(len(splitter.split(line)) for _, line in reversed(lines))
    return widths.most_common(1)[0][0] if widths else 0


def find_column(file: TextFile, wanted: str, names: list[str], width: int, option: str) -> int:
    """The position of a column given by name, in any letter case, or by number from 1."""
    folded = [name.casefold() for name in names]
    wanted = wanted.strip()
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    if wanted.isdecimal() and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    choices = ", ".join(names) or f"1 to {width}"
    raise file.error(None, f"no column {wanted!r} for {option}. It has: {choices}.")
