"""Reading the two ends of each edge from lines of text, fast where the lines are regular."""

import re
from collections.abc import Iterable

import numpy as np

from adapters.files.pairs import Pairs
from adapters.files.splitter import Splitter, is_content
from adapters.files.text import TextFile

_ERROR_CELL = re.compile(r"#(N/A|[A-Z/0]{3,6}[!?])[\t,;| ]")


class PairReader:
    """Reads rows that are `width` cells wide and whose ends stand in `columns`."""

    def __init__(
        self, file: TextFile, splitter: Splitter, width: int, columns: tuple[int, int] = (0, 1)
    ) -> None:
        self.pairs = Pairs()
        self.comments = 0
        self.widest = width
        self.header: list[str] = []
        """Cells that are skipped when met again, as in files joined end to end."""
        self._file, self._splitter, self._width, self._columns = file, splitter, width, columns
        mark = re.escape(splitter.separator)
        # Printable ASCII but for blanks, quotes, comment marks and every likely separator.
        cell = r"(?:[!$&(-+\-.0-:<-{]++)" if splitter.separator in "\t;|, " else "(?!)"
        # Only numbers that are written in one way, so that 007 stays apart from 7.
        value = r"(?:[1-9][0-9]{0,6}+|0)" if splitter.separator in "\t;|, " else "(?!)"
        self._regular, self._numeric = (
            re.compile(rf"(?:{each}(?:{mark}{each}){{{max(width - 1, 1)}}}\n)*+")
            for each in (cell, value)
        )

    def read(self, blocks: Iterable[tuple[int, str]], first_line: int) -> None:
        for line, text in blocks:
            if line < first_line:
                *skipped, text = text.split("\n", first_line - line)
                line += len(skipped)
            repeats_header = bool(self.header) and self.header[0] in text
            is_plain = self._width > 1 and not repeats_header
            if is_plain and self._numeric.fullmatch(text):
                values = np.fromstring(
                    text.replace(self._splitter.separator, " "), np.int32, sep=" "
                )
                self.pairs.add_values(values.reshape(-1, self._width)[:, self._columns])
            elif is_plain and self._regular.fullmatch(text):
                cells = text.replace(self._splitter.separator, " ").split()
                source, target = self._columns
                self.pairs.add(cells[source :: self._width], cells[target :: self._width])
            else:
                self._read_lines(text, line)

    def _read_lines(self, text: str, first: int) -> None:
        sources, targets = [], []
        for number, line in enumerate(text.split("\n"), first):
            if not is_content(line):
                if _ERROR_CELL.match(line):
                    raise self._file.error(number, "a spreadsheet error is no node. Mend the cell.")
                self.comments += bool(line.strip())
            elif (cells := self.cells(number, line)) != self.header:
                source, target = self.ends(number, cells)
                sources.append(source)
                targets.append(target)
        self.pairs.add(sources, targets)

    def cells(self, number: int, line: str) -> list[str]:
        if self._splitter.quote == '"' and line.count('"') % 2:
            raise self._file.error(number, "a quote is not closed. Close it, or set --quote none.")
        cells, last = self._splitter.cells(self._file, number, line), max(self._columns)
        if len(cells) <= last and self._splitter.separator != " ":  # An end may be left empty.
            cells += [""] * (min(line.count(self._splitter.separator), last) + 1 - len(cells))
        return cells

    def ends(self, number: int, cells: list[str]) -> tuple[str, str]:
        source, target = self._columns
        if len(cells) <= max(source, target):
            raise self._file.error(
                number,
                f"expected two node ids separated by {self._splitter.name}, found "
                f"{self._splitter.separator.join(cells)[:60]!r}. "
                "Mend the line, or set --separator.",
            )
        if len(cells) > self._width == 2 and not is_remark(cells[2]):
            raise self._file.error(
                number,
                f"{len(cells)} cells where other lines have 2. Quote ids that hold the separator, "
                "or pass --columns 1,2 to ignore the rest, or --layout adjacency.",
            )
        self.widest = max(self.widest, len(cells))
        return cells[source], cells[target]


def is_remark(cell: str) -> bool:
    """Whether a third cell is plainly no node: a comment, a NetworkX dict or a decimal weight."""
    return cell.startswith(("#", "%", "{")) or re.fullmatch(r"-?\d*[.,]\d+", cell) is not None
