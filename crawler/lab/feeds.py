"""A known table of records, as the lab sells it and as it gives the truth. A key is a row."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from adapters.record_table import PAGE_SIZE, TIME, RecordTable
from adapters.values.dates import write_date
from adapters.values.forms import fold
from crawler.phases.feeds.records import SLICE_REPLICATES, Feeds
from crawler.questions.attributes import attribute_value
from crawler.survey.columns import MISSING, Array, Column
from crawler.survey.crawled import FeedPage
from crawler.survey.lists import look_up, owners, places_in
from crawler.survey.sample import Sample

MAX_TIMES, TIME_STEP = 20_000, 3600
"""Among more distinct times, `createdAt` is cut to the hour, since each is written and read."""


def feed_page(table: RecordTable, node: int, place: Sequence[int]) -> FeedPage:
    _, before, number = place
    first = table.first_before(node, None if before < 0 else before / 1000)
    rows, more = table.page_from(node, first + number * PAGE_SIZE)
    times = np.rint(1000 * table.rows.times[rows.start : rows.stop]).astype(np.int64)
    own = np.flatnonzero(table.rows.is_own[rows.start : rows.stop])
    return FeedPage(times.tolist(), more, (own + rows.start).tolist(), times[own].tolist())


@dataclass(frozen=True)
class TableContents:
    table: RecordTable
    keys: Array

    def column(self, name: str, words: Sequence[str] | None, places: Array) -> Column:
        rows = self.keys[places]
        if field := attribute_value(self.table.rows.fields, name):
            codes = field.codes[rows].astype(np.int32)
            return Column(np.where(codes < 0, MISSING, codes), field.levels)
        assert fold(name) == fold(TIME)
        times, codes = np.unique(self.table.rows.times[rows], return_inverse=True)
        if len(times) > MAX_TIMES:
            times, hours = np.unique(times // TIME_STEP * TIME_STEP, return_inverse=True)
            codes = hours[codes]
        return Column(codes, list(map(write_date, times.tolist())))

    def rows(self, places: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        return (
            (each.id, each.fields) for each in map(self.table.record, self.keys[places].tolist())
        )


def all_feeds(table: RecordTable, census: Sample, window: Sequence[float]) -> Feeds:
    rows = table.rows
    owner = look_up(places_in(census.units), owners(np.diff(rows.starts)))
    is_inside = rows.is_own & (window[0] <= rows.times) & (rows.times < window[1])
    keys = np.flatnonzero(is_inside & (owner >= 0))
    return Feeds(
        accounts=census,
        is_unread=np.zeros(len(census.units), bool),
        is_outside=np.zeros(len(census.units), bool),
        slice_errors=csr_array((SLICE_REPLICATES, len(keys))),
        is_sliced=np.zeros(len(census.units), bool),
        owners=owner[keys],
        factors=np.ones(len(keys)),
        keys=keys,
        contents=TableContents(table, keys),
    )
