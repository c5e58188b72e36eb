"""The rate limiter: the user's limits, the service's, and what its replies say."""

import asyncio
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from asyncio_throttle import Throttler

from adapters.clock import Clock
from adapters.limits import Limit, Quota

SAME_BUCKET = 0.99
"""Reset times are rounded to seconds, so those closer than this describe one bucket."""
LATE_REPLIES, TRANSIT = 2, 0.1
"""So many replies about windows that had passed show that a service counts requests as they arrive.
A slow one is then not held against the next window, once one sent so much later is answered."""
DISTRUST = 100
"""Further such replies that are needed after each pause."""

GROWTH = 1.3
DECAY = 0.99
QUICK_DECAY = 0.9
"""After a first guess, which is the length of a whole pause and so far too cautious."""
MAX_FIRST_GAP = 2.0
MAX_GAP = 120.0
CLEAN_RUN = 25
MAX_STRIKES = 12
NO_ACCIDENT = 6


class Window:
    """One limit, paced by asyncio-throttle.

    A throttler knows neither simulated time nor what an earlier process sent, and cannot tell how
    long it will wait. A log of the latest requests supplies those three.
    """

    def __init__(self, limit: Limit, clock: Clock) -> None:
        # Requests arrive less evenly than they leave.
        margin = 0 if clock.simulated else min(0.02 + 0.005 * limit.seconds, 1)
        self.period, self.paging, self._clock = limit.seconds + margin, limit.paging, clock
        self._throttler = Throttler(limit.requests, self.period, retry_interval=margin / 10)
        self._latest: deque[float] = deque(maxlen=limit.requests)
        self._recalled_until = 0.0

    def recall(self, times: Iterable[float]) -> None:
        self._latest.extend(times)
        self._recalled_until = self._latest[-1] + self.period if self._latest else 0.0

    def opens_at(self) -> float:
        return self._latest[0] + self.period if len(self._latest) == self._latest.maxlen else 0.0

    def held_until(self) -> float:
        """The part of the wait that the throttler cannot know of."""
        is_blind = self._clock.simulated or self._clock.now() < self._recalled_until
        return self.opens_at() if is_blind else 0.0

    async def acquire(self) -> None:
        if not self._clock.simulated:
            await self._throttler.acquire()
        self._latest.append(self._clock.now())


class Slowdown:
    """A gap between requests that widens after each throttle and narrows with each success.

    A bare 503 may be a throttle or a fault. If widening the gap again and again never brings a
    clean run, they are faults, and are ignored for a while, unless many come in a row.
    """

    def __init__(self) -> None:
        self.gap, self._decay = 0.0, DECAY
        self._last_success: float | None = None
        self._last_needed = 0.0
        self._in_a_row, self._certain = 0, False
        self._clean = self._strikes = self._ignoring = 0
        self._next_ignoring = 300

    def throttled(self, *, certain: bool) -> None:
        self._in_a_row += 1
        self._certain |= certain or self._in_a_row >= NO_ACCIDENT

    def succeeded(self, sent: float) -> None:
        needed = 0.0
        if self._certain or (self._in_a_row and self._ignoring <= 0):
            needed = 0 if self._last_success is None else sent - self._last_success
            self._widen(needed)
        self._last_success, self._last_needed = sent, needed
        self._in_a_row, self._certain = 0, False
        self.gap *= self._decay
        self._clean += 1
        self._ignoring -= 1
        if self._clean >= CLEAN_RUN:
            self._strikes = 0

    def _widen(self, needed: float) -> None:
        self._clean = 0
        self._strikes = 0 if self._certain else self._strikes + 1
        if self._strikes > MAX_STRIKES:
            self.gap, self._strikes, self._ignoring = 0.0, 0, self._next_ignoring
            self._next_ignoring *= 4
        elif self.gap < min(needed / 50, MAX_FIRST_GAP / 2):
            self.gap, self._decay = min(needed, MAX_FIRST_GAP), QUICK_DECAY
        else:
            # One long wait may have been an outage. Two running are the limit itself.
            at_least = min(needed, self._last_needed) / 2 if needed > MAX_FIRST_GAP else 0
            # A quick decay has run well past the limit by the time a burst allowance is used up.
            growth = 2 if self._decay == QUICK_DECAY else GROWTH
            self.gap, self._decay = min(max(growth * self.gap, at_least), MAX_GAP), DECAY


@dataclass
class _Bucket:
    remaining: int
    resets_at: float
    top: int = 0
    """The most that any reply said was left of it."""
    began: float = 0.0
    replies: int = 1
    """Since when requests may have counted against it, and how many of those have ended."""


class RateLimiter:
    def __init__(self, clock: Clock, limits: Sequence[Limit], concurrency: int | None) -> None:
        self.slowdown = Slowdown()
        self.paused_until = 0.0
        self.waiting_until = 0.0
        self._windows = [Window(limit, clock) for limit in limits]
        self._clock, self._concurrency = clock, concurrency
        self._queue = asyncio.Lock()
        self._reply = asyncio.Event()
        self._buckets: list[_Bucket] = []
        self._in_flight: dict[int, float] = {}
        """When each was sent, by its ticket."""
        self._tickets = 0
        self._last_reset = self._counted_until = 0.0
        """The service has surely counted the requests that were sent before the second."""
        self._late_replies = 0
        self._refill = 1
        """How many requests may go after a reset, until a reply tells what is left."""
        self._tops = deque([0], maxlen=3)
        """Of the last buckets that were reset."""
        self._last_sent = 0.0
        self._answered = self._has_quotas = False

    @property
    def memory(self) -> float:
        """For how many seconds a request counts against some limit."""
        return max((window.period for window in self._windows), default=0)

    def recall(self, sent: Sequence[tuple[float, bool]]) -> None:
        """Count the requests of an earlier process: (time, whether it was for a further page)."""
        now = self._clock.now()
        for window in self._windows:
            window.recall(min(time, now) for time, paging in sent if paging or not window.paging)

    async def acquire(self, *, paging: bool) -> int:
        """Wait for a turn to send. Pass the ticket to `release` when it has ended, in any way."""
        windows = [window for window in self._windows if paging or not window.paging]
        async with self._queue:
            self._clock.catch_up(self._last_sent)
            while True:
                while await self._wait(windows):
                    pass
                # The longest wait first, so that the others note the time at which it is sent.
                for window in sorted(windows, key=Window.opens_at, reverse=True):
                    self.waiting_until = max(window.opens_at(), self.waiting_until)
                    await window.acquire()
                if self.closed_until() <= self._clock.now():  # No pause began meanwhile.
                    break
            self._last_sent = self._clock.now()
            self._tickets += 1
            self._in_flight[self._tickets] = self._last_sent
            return self._tickets

    def release(self, ticket: int, *, answered: bool) -> None:
        sent = self._in_flight.pop(ticket)
        if answered and self._late_replies >= LATE_REPLIES:
            self._counted_until = max(self._counted_until, sent - TRANSIT)
        self._answered |= answered
        if not answered:  # The server may have counted it without saying so.
            self._refill = max(self._refill - 1, 1)
            for bucket in self._buckets:
                bucket.remaining, bucket.replies = bucket.remaining - 1, bucket.replies + 1
        self._reply.set()

    def hear(self, quotas: Sequence[Quota]) -> None:
        """Replies overtake each other, so a bucket keeps the least that any has reported."""
        for quota in quotas:
            self._has_quotas = True
            if quota.resets_in == 0:  # It was counted on arrival, in a window that has passed.
                self._late_replies += 1
                continue
            resets_at = self._clock.now() + quota.resets_in
            for bucket in self._buckets:
                if abs(bucket.resets_at - resets_at) < SAME_BUCKET:
                    # Until the server's clock is known well, the next window may look like this.
                    if quota.remaining < bucket.remaining:
                        bucket.remaining, bucket.resets_at = quota.remaining, resets_at
                    bucket.top, bucket.replies = (
                        max(bucket.top, quota.remaining),
                        bucket.replies + 1,
                    )
                    break
            else:
                new = _Bucket(quota.remaining, resets_at, quota.remaining, self._last_reset)
                self._buckets = [*self._buckets[-15:], new]

    def pause(self, seconds: float, *, overrules_quotas: bool = False) -> None:
        """Hold every walker."""
        self.paused_until = max(self.paused_until, self._clock.now() + seconds)
        if overrules_quotas:
            self._buckets.clear()
        # Our picture of the service's counting was wrong, so it takes more evidence next time.
        self._late_replies = min(self._late_replies, 0) - DISTRUST
        self._refill = 1

    def closed_until(self) -> float:
        """Until when the service has said that it will refuse."""
        spent = (b.resets_at for b in self._buckets if b.remaining <= self._unknown_to(b))
        return max(self.paused_until, max(spent, default=0.0))

    def _uncounted(self) -> int:
        """The requests under way that the service's figures may not include yet."""
        return sum(sent > self._counted_until for sent in self._in_flight.values())

    def _unknown_to(self, bucket: _Bucket) -> int:
        """How many requests under way will yet be taken from what the bucket has left."""
        if self._late_replies < LATE_REPLIES:
            return self._uncounted()
        # This service counts a request as it arrives. So if the bucket has fallen by more than the
        # requests that have ended, it has already counted some of those under way.
        fallen = bucket.top + 1 - bucket.remaining
        already_counted = max(fallen - bucket.replies, 0)
        since = min(bucket.began - TRANSIT, self._counted_until)
        under_way = sum(sent > since for sent in self._in_flight.values())
        return min(self._uncounted(), max(under_way - already_counted, 0))

    def _drop_reset_buckets(self, now: float) -> None:
        """A reset need not restore the whole quota. Three that restored the same are a rule."""
        for bucket in (each for each in self._buckets if each.resets_at <= now):
            self._tops.append(bucket.top)
            self._last_reset = bucket.resets_at
            is_steady = max(self._tops) - min(self._tops) <= 1 and self._late_replies >= 0
            self._refill = min(self._tops) + 1 if is_steady else 1
        self._buckets = [bucket for bucket in self._buckets if bucket.resets_at > now]

    async def _wait(self, windows: Sequence[Window]) -> bool:
        now = self._clock.now()
        self._drop_reset_buckets(now)
        opens = max(self.closed_until(), self._last_sent + self.slowdown.gap)
        opens = max([opens, *(window.held_until() for window in windows)])
        # Until a reply tells what is left, one request goes alone to find out.
        probing = not self._answered or (self._has_quotas and not self._buckets)
        crowded = len(self._in_flight) >= (self._concurrency or float("inf"))
        crowded |= probing and self._uncounted() >= self._refill
        if opens <= now and not crowded:
            return False
        self.waiting_until = max([opens, *(window.opens_at() for window in windows)])
        if self._in_flight and (crowded or not self._clock.simulated):
            self._reply.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(None if crowded else opens - now):
                    await self._reply.wait()
        else:
            await self._clock.sleep(opens - now)
            self._clock.catch_up(opens)
        return True
