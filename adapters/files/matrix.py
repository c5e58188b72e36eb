"""Adjacency matrices as text, with or without the names of their rows and columns."""

from collections.abc import Iterable
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from adapters.files.pairs import Pairs
from adapters.files.splitter import Line, Splitter, is_number
from adapters.files.text import TextFile

SMALL = 5
"""Up to this many rows, a square table of numbers could as well be a few edges with weights."""
_NO_LINK = ("", "NA", "NaN", "nan", "-", "FALSE", "False")


def could_be_matrix(splitter: Splitter, sample: list[Line]) -> bool:
    width = max(len(splitter.split(line)) for _, line in sample)
    mark = None if splitter.separator == " " else splitter.separator
    is_even = len({len(line.rpartition('"')[2].split(mark)) for _, line in sample[1:]}) == 1
    return is_even and width >= 3 and 3 <= len(sample) <= width + 1


def read_matrix(
    file: TextFile, splitter: Splitter, lines: Iterable[Line], *, is_stated: bool
) -> Pairs | None:
    """None if the lines are no square table of links."""
    rows = (splitter.cells(file, number, line) for number, line in lines)
    top, second = next(rows), next(rows, [""])
    labelled = _has_row_names(top, second)
    has_header = labelled or _values(top) is None or top == list(map(str, range(len(top))))
    names, links, entries = list[str](), list[NDArray[np.intp]](), list[NDArray[np.float64]]()
    for cells in chain([] if has_header else [top], [second], rows):
        values = _values(cells[labelled:])
        if values is None or len(links) > len(top):
            return None
        names.append(cells[0] if labelled else str(len(names)))
        links.append(np.flatnonzero(values))
        if len(top) <= SMALL + 1:
            entries.append(values)
    size, columns = len(names), top[labelled and len(top) > len(names) :]
    if len(columns) != size or any(len(row) and row[-1] >= size for row in links):
        return None
    is_named = has_header and set(columns) == set(names) and not all(map(is_number, names))
    if not (is_stated or is_named or _looks_like_links(links, entries)):
        return None
    if not labelled and has_header:
        names = columns
    elif set(columns) != set(names) or not has_header:  # R renames columns that are numbers.
        columns = names
    pairs = Pairs()
    pairs.number(names)
    for name, row in zip(names, links, strict=True):
        pairs.add([name] * len(row), [columns[place] for place in row.tolist()])
    return pairs


def _has_row_names(top: list[str], second: list[str]) -> bool:
    """The corner is empty, left out or a word, or the rows begin with text."""
    is_corner = not top[0] or (not is_number(top[0]) and second[0] in top[1:])
    return is_corner or len(second) > len(top) or _values(second[:1]) is None


def _values(cells: list[str]) -> NDArray[np.float64] | None:
    numbers = {"TRUE": 1.0, "True": 1.0} | dict.fromkeys(_NO_LINK, 0.0)
    for cell in set(cells) - numbers.keys():
        if not is_number(cell):
            return None
        numbers[cell] = float(cell.replace(",", "."))
    return np.fromiter(map(numbers.__getitem__, cells), float, len(cells))


def _looks_like_links(links: list[NDArray[np.intp]], entries: list[NDArray[np.float64]]) -> bool:
    size = len(links)
    if size > SMALL:
        return sum(map(len, links)) <= size * (size - 1)
    table = np.array([np.pad(row[:size], (0, max(size - len(row), 0))) for row in entries])
    is_mirrored = (table == table.T).all() and not table.all()
    return bool(not table.diagonal().any() or np.isin(table, (0, 1)).all() or is_mirrored)
