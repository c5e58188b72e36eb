"""Dividing the nodes by the value that they have, or by its band."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from adapters.values.dates import read_date
from adapters.values.forms import fold
from crawler import doubts
from crawler.doubts import Unanswerable
from crawler.questions.attributes import as_number
from crawler.questions.dated import date_reader, dates_of
from crawler.questions.periods import name_of, periods_of
from crawler.questions.question import Grouping
from crawler.survey.columns import MISSING, NEVER, UNBOUGHT, Array, Column

MAX_PARTS = 1000
"""A breakdown names this many values at most; the rest go under `OTHER`."""
OTHER = "(other)"
GIVEN = "given"
"""The unit of a grouping whose column has the groups themselves as its levels."""


def split_by_value(column: Column, weights: Array) -> Iterator[tuple[str, Array]]:
    """Each part's name, and for each node 1 if it belongs, 0 if not, or NaN if it has no value.

    Numbers are in order, and otherwise the heaviest part comes first.
    """
    if any(isinstance(level, tuple) for level in column.levels):
        yield from _split_by_each_value(column, weights)
        return
    column = merging_case(column)
    present = column.codes >= 0
    totals = np.bincount(column.codes[present], weights[present], len(column.levels))
    codes = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    codes, rest = codes[:MAX_PARTS].tolist(), codes[MAX_PARTS:]
    if not any(isinstance(column.levels[code], str) for code in codes):
        codes.sort(key=column.levels.__getitem__)
    members = {_label(column.levels[code]): np.array([code]) for code in codes}
    if len(rest):
        members[OTHER] = rest
    for name, some in members.items():
        yield name, _members(column, some)


def _split_by_each_value(column: Column, weights: Array) -> Iterator[tuple[str, Array]]:
    """Where a unit may have several values, it belongs to the part of each."""
    present = column.codes >= 0
    totals = np.bincount(column.codes[present], weights[present], len(column.levels))
    holders: dict[str, tuple[str, list[int]]] = {}
    for code in np.flatnonzero(totals).tolist():
        level = column.levels[code]
        for name in map(_label, level if isinstance(level, tuple) else [level]):
            holders.setdefault(fold(name), (name, []))[1].append(code)
    parts = sorted(holders.values(), key=lambda part: -totals[part[1]].sum())
    if rest := [code for _, codes in parts[MAX_PARTS:] for code in codes]:
        parts = [*parts[:MAX_PARTS], (OTHER, rest)]
    for name, codes in parts:
        yield name, _members(column, codes)


def _members(column: Column, codes: Array | list[int]) -> Array:
    table = np.zeros(len(column.levels) + 2)
    table[codes], table[[MISSING, UNBOUGHT]] = 1, np.nan
    return table.take(column.codes)


def split_into_groups(by: Grouping, column: Column, weights: Array) -> Iterator[tuple[str, Array]]:
    """As above. Every period from the first to the last is given, but no other empty group."""
    if by.unit == "value":
        yield from split_by_value(column, weights)
        return
    if by.unit == GIVEN:
        blank = np.where(column.codes < 0, np.nan, 0)
        yield from ((name, blank + (column.codes == n)) for n, name in enumerate(column.levels))
        return
    values, cuts = column.numbers(as_number), list(map(as_number, by.cuts))
    are_dates = by.unit != "bands" or None in cuts or np.isnan(values).all()
    if are_dates or (all(map(read_date, by.cuts)) and date_reader(by.name, column, by.cuts[0])):
        values, cuts = dates_of(by.name, column), [(read_date(cut) or [None])[0] for cut in by.cuts]
    if None in cuts or (np.isnan(values).all() and column.used_levels()):
        raise Unanswerable(doubts.NO_SUCH_GROUPS.about(by.name, by.unit))
    known = ~np.isnan(values)
    if by.unit == "bands":
        codes = np.searchsorted(np.array(cuts), values[known], "right")
        middle = [f"{low} to <{high}" for low, high in pairwise(by.cuts)]
        names = [f"<{by.cuts[0]}", *middle, f">={by.cuts[-1]}"]
    else:
        periods = periods_of(values[known], by.unit)
        seen = np.unique(periods[weights[known] > 0])
        if len(seen) and seen[-1] - seen[0] < MAX_PARTS:
            values[known] = periods
            yield from _by_period(by.unit, column, values, range(seen[0], seen[-1] + 1))
            return
        distinct, codes = np.unique(periods, return_inverse=True)
        names = [name_of(each, by.unit) for each in distinct.tolist()]
    banded = np.full(len(values), MISSING)
    banded[known] = codes
    if column.absence == NEVER and known.any():
        banded[column.codes == MISSING], names = len(names), [*names, NEVER]
    for code, members in split_by_value(Column(banded, range(len(names))), weights):
        yield OTHER if code == OTHER else names[int(code)], members


def _by_period(
    unit: str, column: Column, periods: Array, every: range
) -> Iterator[tuple[str, Array]]:
    is_never = (column.codes == MISSING) & (column.absence == NEVER)
    blank = np.where(np.isnan(periods) & ~is_never, np.nan, 0)
    for period in every:
        yield name_of(period, unit), blank + (periods == period)
    if is_never.any():
        yield NEVER, blank + is_never


def merging_case(column: Column) -> Column:
    """One level for texts that differ only in letter case, as `ATTR=VALUE` counts them."""
    first: dict[Any, int] = {}
    merged = [
        first.setdefault(fold(level) if isinstance(level, str) else level, code)
        for code, level in enumerate(column.levels)
    ]
    return Column(np.array([*merged, MISSING, UNBOUGHT])[column.codes], column.levels)


def _label(level: Any) -> str:
    return str(level).lower() if isinstance(level, bool) else str(level)
