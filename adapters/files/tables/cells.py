"""A table's rows. Every cell is text, which keeps what its file knew of its type."""

import math
from array import array
from collections.abc import Iterable
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Row = tuple[int, list[str]]
"""The line on which it begins, and its cells."""
SEVERAL = "|"
"""Between the members of a list."""
_MEMBER_NAMES = ("tag", "text", "name", "username", "screen_name", "expanded_url", "url")
"""Of an object in a list, such as a hashtag with its place in the text: what stands for it."""


class Several(str):
    """A list."""

    members: tuple[str, ...]

    @classmethod
    def of(cls, values: Any) -> "Several":
        named = (
            next((each[name] for name in _MEMBER_NAMES if name in each), None)
            if isinstance(each, dict)
            else each
            for each in values
        )
        members = (cell_of(each) for each in named if not isinstance(each, list | tuple | dict))
        cell = cls(SEVERAL.join(found := sorted(filter(None, members))))
        cell.members = tuple(found)
        return cell

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Several) and self.members == other.members

    __hash__ = str.__hash__


class Cells(NamedTuple):
    """A column, with each distinct cell once."""

    distinct: list[str]
    codes: NDArray[np.intp]

    def at(self, row: int) -> str:
        return self.distinct[int(self.codes[row])]

    def among(self, rows: NDArray[np.intp]) -> "Cells":
        if len(rows) == len(self.codes):
            return self
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Cells([self.distinct[each] for each in used.tolist()], codes)


def columns_of(rows: Iterable[Row], width: int) -> tuple[NDArray[np.intp], list[Cells]]:
    """With the rows' lines. A few rows are held at a time, which is also twice as quick."""
    firsts: list[dict[str, int]] = [{} for _ in range(width)]
    lines, places, rows = array("q"), [array("q") for _ in range(width)], iter(rows)
    while some := list(islice(rows, 128)):
        numbers, cells = zip(*some, strict=True)
        for first, own, column in zip(firsts, places, zip(*cells, strict=True), strict=True):
            own.extend(map(first.setdefault, column, count(len(lines))))
        lines.extend(numbers)
    ranks = (np.cumsum(np.array(own) == np.arange(len(own))) - 1 for own in places)
    columns = zip(firsts, ranks, places, strict=True)
    return np.array(lines), [
        Cells(list(first), rank[np.array(own)]) for first, rank, own in columns
    ]


class Exact(str):
    """A number that its file stored as one, so that no decimal mark is in question."""

    @property
    def number(self) -> int | float:
        return int(self) if self.lstrip("-").isdecimal() else float(self)


def cell_of(value: Any) -> str:
    """A value of a workbook, of JSON or of a data frame, as a cell."""
    if value is None or isinstance(value, bool | str):
        return str(value).lower() if isinstance(value, bool) else (value or "").strip()
    if isinstance(value, list | tuple):
        return Several.of(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, float) and value.is_integer():
        # A float has lost the last digits of a long id, which must show.
        return Exact(int(value) if abs(value) < 1e15 else f"{value:.14E}")
    if isinstance(value, int | float):
        return Exact(value)
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
