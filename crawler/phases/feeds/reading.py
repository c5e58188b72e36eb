"""Which pages of one feed are read, and how many records each of theirs stands for.

A short feed is read whole. Of a long one the first page is, and the rest of the window is cut into
slices of time that should each fit on a page. A few evenly spaced slices are read, and weigh more.
A slice that holds more than was thought is cut again in the same way. Where pages come by number,
a few of those take the place of slices. Without a window, the feed's beginning is sought first, and
the slices are weighted to the count in its profile. Times are whole milliseconds here.
"""

import itertools
from collections.abc import Callable
from math import ceil
from typing import NamedTuple

from adapters.records import Records
from crawler.designs.needs import BAD_ANSWER, FROM_THE_FIRST, STALE_CURSOR, UNCONFIRMED
from crawler.survey.crawled import FeedPage
from crawler.walks.randomness import stream

TOO_LONG = "too long"
ATTEMPTS = 3
"""At a feed whose cursors the service refuses."""
SLICE_FILL = 0.7
"""Of a page, so that most slices take one request."""
LEAST_SLICES, SLICE_PAGES = 4, 5
"""Four slices tell a feed's length far better than one account tells another's."""
PROBES = 8
"""For the beginning of a feed. They find it to an eighth, if it is within 16 times of the guess."""
LOST = ("gone", "private")
"""The records of such an account are no longer public, so they are not missing."""
UNTRIED, NEVER, EXACTLY, ROUGHLY = -1, 0, 1, 2
"""How a source seeks a time. It does so roughly if its ids and its dates are out of step."""
SKEW = 1 / 8
"""Of the time that a page spans: how far they may be."""
SLACK = 1000
"""A service may round a time to the second. A page must span more, to tell anything by."""


class FeedPlace(NamedTuple):
    """A page: the so-manieth of those that begin before a time."""

    attempt: int
    before: int
    number: int


class Stretch(NamedTuple):
    """The times from `start` up to `end`, which is not in it. A start of 0 is none."""

    start: int
    end: int
    weight: float = 1.0
    draw: int = -1
    """Which of the feed's slices, or pages by number, it belongs to."""


class Allowance(NamedTuple):
    whole: int
    """A feed of up to so many pages is read whole."""
    most: int
    """No feed takes more."""
    lead: int
    """So many are read in order before any slice, since one burst can fill the first."""

    @property
    def slices(self) -> int:
        return max(self.whole // 3, LEAST_SLICES)


class FeedReading:
    """Of one feed, as far as the pages that are held allow."""

    def __init__(
        self,
        page_at: Callable[[FeedPlace], FeedPage | str | None],
        terms: Records,
        window: Stretch,
        allowance: Allowance,
        *,
        count: float | None,
        seeks_time: int,
        seed: int,
    ) -> None:
        """`page_at` gives None for a page that is not held, and text for why it cannot be read."""
        self._page_at, self._terms, self._allowance = page_at, terms, allowance
        self._count, self._seed = count, seed
        self.seeks_time = seeks_time if terms.seeks_time else NEVER
        self._skew = 0
        self.cost = 0
        """In pages, without the one that tried the seeking."""
        self.attempt = refusals = 0
        while True:
            self._read(self.attempt, window)
            refusals += self.failure == STALE_CURSOR
            was_asked_again = self.is_suspect and page_at(
                FeedPlace(self.attempt + 1, FROM_THE_FIRST, 0)
            )
            if not (was_asked_again or (self.failure == STALE_CURSOR and refusals < ATTEMPTS)):
                break
            self.attempt += 1
        if self.failure:
            self.parts.clear()
            self.lacking.clear()

    @property
    def is_suspect(self) -> bool:
        """Whether it has nothing, though its profile could be read and may count some records."""
        if self.failure or self.lacking:
            return self.failure in (*LOST, UNCONFIRMED)
        return bool(self._count) and not self.has_items

    @property
    def has_items(self) -> bool:
        return any(page.times or page.keys for _, page, _ in self.parts)

    @property
    def is_sampled(self) -> bool:
        return self.is_guessed or any(span.weight > 1 for _, _, span in self.parts)

    def _read(self, attempt: int, window: Stretch) -> None:
        self.parts: list[tuple[FeedPlace, FeedPage, Stretch]] = []
        """The records that count: those of each page within its span."""
        self.lacking: list[FeedPlace] = []
        self.failure: str | None = None
        self.is_guessed = False
        """Whether pages that were out of reach were taken to be like those read."""
        self.draws, self.is_counted = 0, False
        """How many slices were drawn, and whether they are weighted to the profile's count."""
        self.cut_off = 0
        """If it ends on a full page: how many more records its profile counts."""
        allowance = self._allowance
        for_slices = allowance.slices * SLICE_PAGES + 1 if self._terms.seeks_time else 0
        most = max(allowance.most - for_slices, allowance.whole + 1)
        self._follow(FeedPlace(attempt, FROM_THE_FIRST, 0), window, most, is_slice=False)

    def _page(self, place: FeedPlace) -> FeedPage | None:
        if (page := self._page_at(place)) is None:
            self.lacking.append(place)
            return None
        self.cost += 1
        if isinstance(page, str):
            self.failure = self.failure or page
            return None
        return page

    def _keep(self, first: FeedPlace, pages: list[FeedPage], span: Stretch) -> None:
        self.parts += [(first._replace(number=n), page, span) for n, page in enumerate(pages)]

    def _follow(self, first: FeedPlace, span: Stretch, most: int, *, is_slice: bool) -> None:
        """Page by page, until the span is passed or its rest is better sampled."""
        pages: list[FeedPage] = []
        while len(pages) < most:
            if (page := self._page(first._replace(number=len(pages)))) is None:
                return
            pages.append(page)
            reached = page.reached if self._terms.newest_first else None
            is_passed = reached is not None and reached < span.start - self._skew
            if is_passed or not page.more:
                self._keep(first, pages, span)
                is_full = len(page.times) >= self._terms.page_size
                if is_full and not is_passed and first.before == FROM_THE_FIRST:
                    self.cut_off = int(
                        max((self._count or 0) - sum(len(p.times) for p in pages), 0)
                    )
                return
            if self._terms.seeks_page and not is_slice and self._by_number(first, pages, span):
                return
            if len(pages) < most and self._by_time(first, pages, span, most, is_slice=is_slice):
                return
        self._guess(first, pages, span)

    def _by_number(self, first: FeedPlace, pages: list[FeedPage], span: Stretch) -> bool:
        size, wanted = max(len(page.times) for page in pages), self._allowance.slices
        if len(pages) != self._allowance.whole or not (size and self._count):
            return False
        if (unread := ceil(self._count / size) - len(pages)) <= wanted:
            return False
        self._keep(first, pages, span)
        self.draws = wanted
        for draw, number in enumerate(self._spaced(wanted, unread, span)):
            if page := self._page(place := first._replace(number=len(pages) + number)):
                self.parts.append((place, page, span._replace(weight=unread / wanted, draw=draw)))
        return True

    def _by_time(
        self, first: FeedPlace, pages: list[FeedPage], span: Stretch, most: int, *, is_slice: bool
    ) -> bool:
        reached = pages[-1].reached
        if self.seeks_time == NEVER or reached is None:
            return False
        duration, unread = max(pages[-1].times) - reached, span._replace(end=reached + 1)
        to_spare = (2 if is_slice else self._allowance.whole) - len(pages)
        is_after = unread.end >= span.end and first.before == FROM_THE_FIRST
        is_long = 0 < span.start < unread.end - duration * to_spare and unread.end < span.end
        if not span.start:
            is_long = unread.end < span.end and self._pages_left(first, pages) > max(to_spare, 0)
        is_long &= is_slice or len(pages) >= self._allowance.lead
        if duration <= 2 * SLACK or not (is_after or is_long):
            return False
        if self.seeks_time == UNTRIED and not self._try_seeking(first, pages[-1]):
            return True
        if self.seeks_time == ROUGHLY:
            self._skew = self._skew or int(SKEW * duration)
        if self.seeks_time and is_after:
            self._follow(
                first._replace(before=span.end + self._skew),
                span,
                most - len(pages),
                is_slice=False,
            )
        elif self.seeks_time and not span.start:
            self._from_the_beginning(first, pages, span, unread.end, duration)
        elif self.seeks_time:
            self._keep(first, pages, span._replace(start=unread.end))
            wanted = 1 if is_slice else self._allowance.slices
            self._slice(
                first, unread, duration, wanted, most - len(pages) if is_slice else SLICE_PAGES
            )
        return bool(self.seeks_time)

    def _pages_left(self, first: FeedPlace, pages: list[FeedPage]) -> float:
        """By the profile's count, or else as many as were read. 0, if the next one is held."""
        if self._page_at(first._replace(number=len(pages))) is not None:
            return 0
        if self._count is None:
            return len(pages) * (len(pages) >= self._allowance.whole)
        return self._count / max(len(pages[0].times), 1) - len(pages)

    def _from_the_beginning(
        self, first: FeedPlace, pages: list[FeedPage], span: Stretch, end: int, duration: int
    ) -> None:
        """The slices of a feed without a window. Its records before `end` are unread."""
        reach = ceil(duration * self._pages_left(first, pages))
        if not (found := self._beginning(first, end, reach)):
            return
        place, oldest, start = found
        self._keep(first, pages, span._replace(start=end))
        self.parts.append((place, oldest, Stretch(0, start)))
        whole = len(self.parts)
        self._slice(first, Stretch(start, end), duration, self._allowance.slices, SLICE_PAGES)
        read, sliced = _items(self.parts[:whole]), _items(self.parts[whole:])
        has_all = self._count and max(pages[0].times) < span.end and first.before < 0
        if self.lacking or not has_all or (self._count or 0) <= read:
            return
        if not sliced:
            self.parts.clear()
            self._guess(first, pages, span)
        elif any(part.weight > 1 for _, _, part in self.parts[whole:]):
            factor, self.is_counted = ((self._count or 0) - read) / sliced, True
            self.parts[whole:] = [
                (at, page, part._replace(weight=part.weight * factor))
                for at, page, part in self.parts[whole:]
            ]

    def _beginning(
        self, first: FeedPlace, end: int, reach: int
    ) -> tuple[FeedPlace, FeedPage, int] | None:
        """A last page, and a time before which it has every record. None until that is held."""
        found, within = None, end
        for probe in itertools.count(1):
            # Further and further back, and then by bisection.
            time = (found[2] + within) // 2 if found else max(end - reach * 2 ** (probe - 1), 1)
            if (page := self._page(place := first._replace(before=time + self._skew))) is None:
                return None
            if page.more and time > 1:
                within = min(page.reached or time, time)
            else:
                found = place, page, time
            is_near = found and within - found[2] < (end - within) / PROBES
            if found and (found[1].times or is_near or probe >= PROBES):
                break
        return found

    def _try_seeking(self, first: FeedPlace, last: FeedPage) -> bool:
        """Ask for a page that must begin where the last one ends. False until that is held.

        One that begins only near there may just be the next page. So the middle is tried too.
        """
        end, middle = max(last.times[-2:]), last.times[len(last.times) // 2]
        tolerance = SKEW * (max(last.times[1:] or last.times) - end)
        for known in (end, middle):
            page = self._page_at(place := first._replace(before=known + 1))
            if page is None or (isinstance(page, str) and page not in (STALE_CURSOR, BAD_ANSWER)):
                self._page(place)
                return False
            times = () if isinstance(page, str) else page.times
            if known in times and max(times[1:], default=0) <= known + SLACK:
                self.seeks_time = EXACTLY if known == end else ROUGHLY
                return True
            if not times or abs(max(times[1:] or times) - known) > tolerance:
                self.seeks_time = NEVER
                return True
        self.seeks_time = ROUGHLY
        return True

    def _slice(
        self, first: FeedPlace, span: Stretch, duration: int, wanted: int, most: int
    ) -> None:
        length = span.end - span.start
        count = ceil(length / (SLICE_FILL * duration))
        wanted = min(wanted, count)
        self.draws = self.draws or wanted
        for turn, number in enumerate(self._spaced(wanted, count, span)):
            ((start, end),) = itertools.pairwise(
                span.start + length * n // count for n in (number, number + 1)
            )
            draw = turn if span.draw < 0 else span.draw
            part = Stretch(start, end, span.weight * count / wanted, draw)
            self._follow(first._replace(before=end + self._skew), part, most, is_slice=True)

    def _spaced(self, wanted: int, count: int, span: Stretch) -> list[int]:
        """So many of the numbers under `count`, each with the same chance."""
        offset = stream(self._seed, span.start, span.end) % count
        return [(offset + turn * count) // wanted for turn in range(wanted)]

    def _guess(self, first: FeedPlace, pages: list[FeedPage], span: Stretch) -> None:
        self.is_guessed = True
        times = [time for page in pages for time in page.times]
        if not (span.start and self._terms.newest_first):
            factor = max((self._count or 0) / max(len(times), 1), 1)
            self._keep(first, pages, span._replace(weight=span.weight * factor))
        elif (start := min(times, default=span.end) + 1) < span.end:
            factor = (span.end - span.start) / (span.end - max(start, span.start))
            part = span._replace(start=max(start, span.start), weight=span.weight * factor)
            self._keep(first, pages, part)
        else:
            self.failure = TOO_LONG


def _items(parts: list[tuple[FeedPlace, FeedPage, Stretch]]) -> float:
    """How many these stand for, reposts included."""
    return sum(
        span.weight * sum(span.start <= time < span.end for time in page.times)
        for _, page, span in parts
    )
