"""All the records of a known graph, and the pages in which a replay sells them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adapters.records import Record, RecordPage, Records
from adapters.values.dates import write_date

PAGE_SIZE = 100
TIME = "createdAt"
"""The field that shows a record's time."""


class Field(NamedTuple):
    codes: NDArray[np.integer[Any]]
    """For each row a place among the levels, or a negative number if it has no value."""
    levels: Sequence[Any]


class Rows(NamedTuple):
    """By owner, and then the newest first."""

    starts: NDArray[np.int64]
    times: NDArray[np.float64]
    is_own: NDArray[np.bool_]
    fields: Mapping[str, Field]
    ids: Sequence[str] | None = None
    """Without any, a row's number is its id."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordTable:
    name: str = "posts"
    count: str
    """The graph's attribute that counts an account's records."""
    field_names: Sequence[str]
    now: float
    make_rows: Callable[[], Rows]
    """Most crawls ask nothing of records, so generated ones are made late."""
    digest: Callable[[], str] | None = None
    """Of a user's table, which must not change while a crawl is resumed."""

    @cached_property
    def rows(self) -> Rows:
        return self.make_rows()

    @property
    def offer(self) -> Records:
        return Records(
            name=self.name,
            page_size=PAGE_SIZE,
            count=self.count,
            fields=list(dict.fromkeys([TIME, *self.field_names])),
            needs_window=self.digest is None,
            seeks_time=True,
            now=self.now,
        )

    def first_before(self, node: int, time: float | None) -> int:
        """The row of the node's newest record that is older than this."""
        first, end = self.rows.starts[node : node + 2].tolist()
        if time is None:
            return int(first)
        return int(end - np.searchsorted(self.rows.times[first:end][::-1], time))

    def page_from(self, node: int, row: int) -> tuple[range, bool]:
        """The rows of a page, and whether more follow."""
        first, end = self.rows.starts[node : node + 2].tolist()
        row = max(row, first)
        return range(row, min(row + PAGE_SIZE, end)), row + PAGE_SIZE < end

    def page(self, node: int, cursor: str | None, before: float | None) -> RecordPage:
        row = self.first_before(node, before) if before is not None or not cursor else int(cursor)
        rows, more = self.page_from(node, row)
        return RecordPage(list(map(self.record, rows)), str(rows.stop) if more else None)

    def record(self, row: int) -> Record:
        rows, time = self.rows, float(self.rows.times[row])
        found = ((name, each.codes[row], each.levels) for name, each in rows.fields.items())
        fields = {name: levels[code] for name, code, levels in found if code >= 0}
        own_id = str(row) if rows.ids is None else rows.ids[row]
        return Record(own_id, time, {TIME: write_date(time)} | fields, bool(rows.is_own[row]))
