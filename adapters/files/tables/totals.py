"""A user's table of known totals: how many accounts have each value of some attributes."""

import re
from collections import defaultdict
from pathlib import Path

from adapters.files.tables.columns import type_column
from adapters.files.tables.reader import open_table
from adapters.files.text import TextFile
from adapters.values.dialect import Dialect
from adapters.values.forms import fold, normal_form

COLUMNS = ("attribute", "value", "total")
TOLERANCE = 0.01
"""Published figures are rounded."""
_SUM = re.compile(r"(?i)((grand |sub)?totals?|sum):?|")
"""A row that adds up others, or names nothing."""

Totals = dict[str, dict[str, float]]
"""By attribute and value: numbers of accounts, or shares if they sum to no more than 1."""


def read_totals(path: Path, dialect: Dialect) -> Totals:
    file = TextFile.of_table(path, dialect)
    header, body = open_table(file, (), has_header=True)
    rows = list(body)
    if rows and "total" in map(fold, rows[0][1]) and "attribute" not in map(fold, header):
        _, header = rows.pop(0)  # Under a row of headings for groups of columns.
    names = list(map(fold, header))
    if lacking := [name for name in COLUMNS if name not in names]:
        raise file.error(None, f"it has no column {lacking[0]!r}. It needs: {', '.join(COLUMNS)}.")
    attribute, value, total = map(names.index, COLUMNS)
    by_attribute = defaultdict(list)
    for line, cells in rows:
        if not _SUM.fullmatch(cells[value] or cells[attribute]):
            by_attribute[fold(cells[attribute])].append((line, cells))
    totals: Totals = {}
    for name, own in by_attribute.items():
        amounts = type_column(file, "total", [(n, _ungrouped(cells[total])) for n, cells in own])
        margin, form = totals.setdefault(name, {}), normal_form(name) or str
        for (line, cells), amount in zip(own, amounts, strict=True):
            if not name or not isinstance(amount, int | float) or amount < 0:
                cause = "expected an attribute, a value, and a number of accounts or a share."
                raise file.error(line, cause)
            if (label := fold(form(cells[value]))) in margin and form is str:
                raise file.error(line, f"{name} has a second total for {cells[value]!r}. Keep one.")
            is_percent = cells[total].endswith("%") and all(c[total][-1:] == "%" for _, c in own)
            margin[label] = margin.get(label, 0) + amount / (100 if is_percent else 1)
    if not totals:
        raise file.error(None, "it has no totals. Add a row for each value of an attribute.")
    _check_sums(file, totals)
    return totals


def _ungrouped(cell: str) -> str:
    """A number of accounts is whole, and a share is under 1. So 12.000 has one reading."""
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", cell)
    return re.sub("[.,]", "", cell) if is_grouped else cell


def are_counts(margin: dict[str, float]) -> bool:
    return max(margin.values()) > 1


def _check_sums(file: TextFile, totals: Totals) -> None:
    sums = {name: sum(margin.values()) for name, margin in totals.items()}
    counts = sorted((sums[name], name) for name in totals if are_counts(totals[name]))
    if counts and counts[0][0] < (1 - TOLERANCE) * counts[-1][0]:
        (least, one), (most, other) = counts[0], counts[-1]
        raise file.error(
            None,
            f"the totals contradict each other: those of {one} sum to {least:,.0f}, and those of "
            f"{other} to {most:,.0f}. If values are lacking, add a row for the value (other).",
        )
    for name in (name for name in totals if not are_counts(totals[name])):
        if not 0 < sums[name] <= 1 + TOLERANCE:
            raise file.error(None, f"the shares of {name} sum to {sums[name]:.3g}. Mend them.")
