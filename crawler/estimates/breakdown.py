"""Dividing the nodes by the value that they have."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crawler.estimates.attributes import fold
from crawler.estimates.crawled import MISSING, UNBOUGHT, Array, Column

MAX_PARTS = 1000
"""A breakdown names this many values at most; the rest go under `OTHER`."""
OTHER = "(other)"


def split_by_value(column: Column, weights: Array, *, ordered: bool) -> Iterator[tuple[str, Array]]:
    """Each part's name, and for each node 1 if it belongs, 0 if not, or NaN if it has no value.

    The heaviest part comes first, unless they are `ordered` by value.
    """
    column = _merging_case(column)
    present = column.codes >= 0
    totals = np.bincount(column.codes[present], weights[present], len(column.levels))
    codes = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    codes, rest = codes[:MAX_PARTS].tolist(), codes[MAX_PARTS:]
    if ordered:
        codes.sort(key=column.levels.__getitem__)
    members = {_label(column.levels[code]): np.array([code]) for code in codes}
    if len(rest):
        members[OTHER] = rest
    for name, some in members.items():
        yield name, np.where(present, np.isin(column.codes, some), np.nan)


def _merging_case(column: Column) -> Column:
    """One level for texts that differ only in letter case, as `ATTR=VALUE` counts them."""
    first: dict[Any, int] = {}
    merged = [
        first.setdefault(fold(level) if isinstance(level, str) else level, code)
        for code, level in enumerate(column.levels)
    ]
    return Column(np.array([*merged, MISSING, UNBOUGHT])[column.codes], column.levels)


def _label(level: Any) -> str:
    return str(level).lower() if isinstance(level, bool) else str(level)
