"""The weights of the feeds that a round has read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from adapters.errors import OPTED_OUT
from adapters.records import Records
from crawler import doubts
from crawler.designs.design import Design
from crawler.designs.plan import Plan
from crawler.doubts import Doubt, Unanswerable
from crawler.phases.catalogue import survey_of
from crawler.phases.feeds.ranking import counts_of, have_opted_out
from crawler.phases.feeds.reading import LOST, Allowance, FeedPlace, FeedReading, Stretch
from crawler.phases.feeds.records import SLICE_REPLICATES, Feeds
from crawler.phases.feeds.suspects import Suspects
from crawler.survey.blocks import random_signs
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled, FeedPage, Trace
from crawler.survey.gaps import UNBOUNDED, Gap
from crawler.survey.lists import look_up, places_in
from crawler.survey.priority import chances_under
from crawler.survey.sample import Sample
from crawler.survey.subsample import calibrate, subsample
from crawler.walks.randomness import stream

SEQUENCES = {"ranked": 2, "feeds": None}
"""With their widths. Rows of (node, size), round after round. And for each feed that was read:
(node, its allowance's three numbers, its count or -1, how it sought times)."""
FEED_FIELDS = 6
MIN_FEEDS = 100
STRATUM, MOST_STRATA = 40, 12
"""Feeds in each class of counts, by which they are calibrated."""
MAX_GUESSED = 0.02
"""A share of the records."""
COUNT_ERROR = 0.02
"""A profile's count may take in records that its feed does not show."""


@dataclass
class Round:
    """Feeds that are drawn from the sample as it stood at one moment."""

    lengths: list[int]
    sizes: dict[str, int]
    """That moment."""
    first: int
    count: int
    """Its rows of `ranked`."""
    is_census: bool
    done: int = 0
    threshold: float | None = 0.0
    """So many are read, and the next has this priority. None if there is no next."""


def span_of(plan: Plan) -> Stretch:
    assert plan.window
    return Stretch(*(round(1000 * each) for each in plan.window))


def reading_of(
    node: int,
    row: list[int],
    page_at: Callable[[int, FeedPlace], FeedPage | str | None],
    terms: Records | None,
    plan: Plan,
) -> FeedReading:
    """`row` is the rest of its row of `feeds`."""
    assert terms
    *allowance, count, seeks = row
    return FeedReading(
        partial(page_at, node),
        terms,
        span_of(plan),
        Allowance(*allowance),
        count=None if count < 0 else count,
        seeks_time=seeks,
        seed=stream(plan.seed, "slices", node),
    )


def best_round(trace: Trace) -> Round:
    """The last, unless that was cut off before it had as many feeds as an earlier one."""
    rounds = [Round(**each) for each in trace.feeds.get("rounds", ())]
    if not rounds:
        raise Unanswerable(doubts.FEW_FEEDS)
    return rounds[-1] if rounds[-1].threshold is None else max(rounds[::-1], key=lambda r: r.done)


def feeds_of(
    design: Design, trace: Trace, crawled: Crawled, present: Sample, read: Round | None = None
) -> Feeds:
    """`present` is the sample as it now stands."""
    read = read or best_round(trace)
    if read.lengths != list(trace.lengths)[: len(read.lengths)]:
        present = survey_of(design, trace.until(read.lengths, read.sizes), crawled).sample
    return _feeds(present, read, trace, crawled, design.plan)


def _feeds(whole: Sample, read: Round, trace: Trace, crawled: Crawled, plan: Plan) -> Feeds:
    """`whole` is the sample that the round drew from."""
    ranked = trace.sequences["ranked"][read.first : read.first + read.done]
    places = look_up(places_in(whole.units), ranked[:, 0].astype(int))
    is_used = np.append(whole.weights.main > 0, False)[places]
    chances = chances_under(
        np.inf if read.threshold is None else read.threshold, ranked[is_used, 1]
    )
    if not len(chances) and read.threshold is not None:
        raise Unanswerable(doubts.FEW_FEEDS)
    counts = counts_of(whole.units, crawled, plan)
    accounts = _accounts(whole, places[is_used], chances, counts)
    if trace.feeds["is_by_id"]:
        accounts = accounts.measuring(
            chance=np.append(chances, np.ones(len(accounts.units) - len(chances)))
        )
    rows = {n: rest for n, *rest in trace.sequences["feeds"].reshape(-1, FEED_FIELDS).tolist()}
    found, is_outside = _Found(len(accounts.units)), have_opted_out(accounts.units, crawled)
    unsettled = set(Suspects(**trace.feeds["suspects"]).unsettled())
    for owner, node in enumerate(accounts.units[: len(chances)].tolist()):
        reading = reading_of(node, rows[node], crawled.record_page, crawled.offer.records, plan)
        is_outside[owner] |= reading.failure == OPTED_OUT
        if not is_outside[owner]:
            found.add(owner, node, reading, is_unsettled=node in unsettled)
    owners, pages, keys, factors = found.arrays()
    own = found.doubts(accounts.weights.main, owners, factors)
    if len(chances) < MIN_FEEDS and read.threshold is not None:
        own.append(doubts.FEW_FEEDS)
    counts = counts[places_in(whole.units)[accounts.units]]
    unread = found.gaps(accounts.weights.main, counts, owners, factors, is_census=whole.is_census)
    return Feeds(
        accounts=replace(accounts, doubts=[*accounts.doubts, *own]),
        is_unread=found.is_unread,
        is_outside=is_outside,
        is_sliced=found.is_sampled & whole.is_census,
        slice_errors=found.slice_errors(len(keys), is_needed=whole.is_census),
        unread=unread,
        owners=owners,
        factors=factors,
        keys=keys,
        contents=crawled.record_contents(keys, pages, found.pages),
    )


def _accounts(whole: Sample, places: Array, chances: Array, counts: Array) -> Sample:
    """Those whose feeds were read, and then those whose profiles show that they have none."""
    is_empty = counts == 0
    is_empty[places] = False
    empty = np.flatnonzero(is_empty & (whole.weights.main > 0))
    part = subsample(whole, places, chances)
    if (chances < 1).any():
        known = np.sort(np.nan_to_num(counts[places]))
        step = max(STRATUM, len(known) // MOST_STRATA + 1)
        bounds = np.unique(known[step : len(known) - STRATUM + 1 : step])
        strata = np.searchsorted(bounds[bounds > known[0]], np.nan_to_num(counts), "right")
        part = calibrate(part, whole, places, np.where(is_empty, -1, strata))
    both = np.append(places, empty)
    is_read = np.arange(len(both)) < len(places)
    weights = whole.weights.select(both, ~is_read * 1.0)
    if len(places):
        weights += part.weights.select(
            np.arange(len(both)).clip(max=len(places) - 1), is_read * 1.0
        )
    return replace(
        part,
        units=whole.units[both],
        weights=weights,
        lone_weights=np.append(part.lone_weights, whole.lone_weights[empty]),
        measured={name: whole.measured[name][both] for name in whole.measured.keys() & {"degree"}},
    )


class _Found:
    """The records that count, feed by feed."""

    def __init__(self, accounts: int) -> None:
        self.is_unread, self.is_sampled = np.zeros(accounts, bool), np.zeros(accounts, bool)
        self._cut_off = np.zeros(accounts)
        self.pages: list[tuple[int, FeedPlace]] = []
        self._is_guessed = np.zeros(accounts, bool)
        self._keys: list[Array] = []
        self._runs: list[tuple[int, int, float]] = []
        """For each page: its owner, how many of its records count, and their weight."""
        self._sliced: list[tuple[int, FeedReading, Array, Array]] = []
        """For each feed with slices: its first record's place, and each one's slice and weight."""
        self._records = 0

    def add(self, owner: int, node: int, reading: FeedReading, *, is_unsettled: bool) -> None:
        if is_unsettled or reading.lacking or reading.failure not in (None, *LOST):
            self.is_unread[owner] = True
            return
        self.is_sampled[owner], self._is_guessed[owner] = reading.is_sampled, reading.is_guessed
        self._cut_off[owner] = reading.cut_off
        seen, spans = set[int](), list[Stretch]()
        for place, page, span in reading.parts:
            dated = zip(page.keys, page.moments, strict=True)
            inside = dict.fromkeys(key for key, time in dated if span.start <= time < span.end)
            if keys := [key for key in inside if key not in seen]:
                seen.update(keys)
                self.pages.append((node, place))
                self._keys.append(np.array(keys, np.int64))
                self._runs.append((owner, len(keys), span.weight))
                spans += [span] * len(keys)
        if reading.draws > 1 and spans:
            *_, weights, draws = np.transpose(spans)
            self._sliced.append((self._records, reading, draws, weights))
        self._records += len(spans)

    def slice_errors(self, records: int, *, is_needed: bool) -> Any:
        """How each replicate changes the records' factors. It moves weight between two slices."""
        entries, row = [np.zeros((3, 0))], 0
        for first, reading, draws, weights in self._sliced if is_needed else ():
            count, sliced = reading.draws, weights * (draws >= 0)
            scale = np.sqrt((1 - 1 / weights.clip(1)) * count / (2 * count - 2))
            moved = np.diff((draws == np.arange(count)[:, None]) * 1.0, axis=0) * weights * scale
            if reading.is_counted:
                factors = sliced.sum() / (sliced + moved).sum(1, keepdims=True)
                moved = np.vstack([(sliced + moved) * factors - sliced, COUNT_ERROR * sliced])
            for change in moved:
                places, sign = np.flatnonzero(change), random_signs(np.array([row]))
                rows = np.full(len(places), row % SLICE_REPLICATES)
                entries.append(np.array([sign * change[places], rows, first + places]))
                row += 1
        found = np.hstack(entries)
        return csr_array((found[0], found[1:].astype(int)), shape=(SLICE_REPLICATES, records))

    def arrays(self) -> tuple[Array, Array, Array, Array]:
        """For each record: its owner, its page, its key and its weight."""
        owners, lengths, weights = np.reshape(self._runs, (-1, 3)).T
        pages = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths.astype(int))
        keys = np.concatenate([np.zeros(0, np.int64), *self._keys])
        return owners.astype(np.int32)[pages], pages, keys, weights[pages]

    def doubts(self, weights: Array, owners: Array, factors: Array) -> list[Doubt]:
        of_records = weights[owners] * factors
        if (guessed := of_records @ self._is_guessed[owners]) > MAX_GUESSED * of_records.sum():
            return [doubts.LONG_FEEDS.about(float(guessed / of_records.sum()))]
        return []

    def gaps(
        self, weights: Array, counts: Array, owners: Array, factors: Array, *, is_census: bool
    ) -> list[Gap]:
        """A feed holds no more than its profile counts, and is taken to be as recent as others."""
        written = np.bincount(owners, factors, len(weights))
        is_open = self.is_unread
        if is_census:  # Slices that were all empty show no error, and no other luck covers them.
            in_slices = np.bincount(owners, factors > 1, len(weights))
            is_open = is_open | (self.is_sampled & ~self._is_guessed & (in_slices == 0))
        most = weights @ np.where(is_open, (counts - written).clip(0), self._cut_off)
        if most == 0:
            return []
        if np.isnan(most) or not written.any():
            return [Gap(doubts.UNREAD_FEEDS, UNBOUNDED)]
        counted = weights * np.nan_to_num(counts)
        filled = counted @ self.is_unread / (counted @ ~self.is_unread or np.inf)
        ratio = float(most / (weights @ written))
        return [Gap(doubts.UNREAD_FEEDS, ratio, min(float(filled), ratio))]
