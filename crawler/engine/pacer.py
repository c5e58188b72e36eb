"""When the next request may go: the user's limits, the service's, and what its replies say."""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from asyncio_throttle import Throttler

from adapters.clock import Clock
from adapters.limits import Limit, Quota
from crawler.engine.slowdown import Slowdown

SAME_BUCKET = 0.99
"""Reset times are rounded to seconds, so those closer than this describe one bucket."""


class Window(Throttler):  # type: ignore[misc]
    """asyncio-throttle's sliding window, on the crawl's clock and able to tell its wait."""

    def __init__(self, limit: Limit, clock: Clock) -> None:
        # Requests arrive less evenly than they leave.
        margin = 0 if clock.simulated else min(0.02 + 0.005 * limit.seconds, 1)
        super().__init__(limit.requests, limit.seconds + margin)
        self.paging, self._clock = limit.paging, clock

    def flush(self) -> None:
        while self._task_logs and self._task_logs[0] + self.period <= self._clock.now():
            self._task_logs.popleft()

    def opens_at(self) -> float:
        self.flush()
        if len(self._task_logs) < self.rate_limit:
            return 0.0
        return float(self._task_logs[-self.rate_limit] + self.period)

    async def acquire(self) -> None:
        await super().acquire()
        self._task_logs[-1] = self._clock.now()

    def recall(self, times: Iterable[float]) -> None:
        self._task_logs.extend(times)


@dataclass
class _Bucket:
    remaining: int
    resets_at: float


class Pacer:
    def __init__(self, clock: Clock, limits: Sequence[Limit], concurrency: int | None) -> None:
        self.slowdown = Slowdown()
        self.paused_until = 0.0
        self.waiting_until = 0.0
        self.windows = [Window(limit, clock) for limit in limits]
        self._clock, self._concurrency = clock, concurrency
        self._queue = asyncio.Lock()
        self._reply = asyncio.Event()
        self._buckets: list[_Bucket] = []
        self._in_flight = 0
        self._last_sent = 0.0
        self._answered = self._has_quotas = False

    def recall(self, sent: Sequence[tuple[float, bool]]) -> None:
        """Count the requests of an earlier process: (time, whether it was for a further page)."""
        now = self._clock.now()
        for window in self.windows:
            window.recall(min(time, now) for time, paging in sent if paging or not window.paging)

    async def depart(self, *, paging: bool) -> None:
        """Wait for a turn to send. Call `arrive` when the request has ended, in any way."""
        windows = [window for window in self.windows if paging or not window.paging]
        async with self._queue:
            self._clock.catch_up(self._last_sent)
            while await self._wait(windows):
                pass
            for window in windows:
                await window.acquire()
            self._last_sent = self._clock.now()
            self._in_flight += 1

    def arrive(self, *, answered: bool) -> None:
        self._in_flight -= 1
        self._answered |= answered
        if not answered:  # The server may have counted it without saying so.
            for bucket in self._buckets:
                bucket.remaining -= 1
        self._reply.set()

    def hear(self, quotas: Sequence[Quota]) -> None:
        """Replies overtake each other, so a bucket keeps the least that any has reported."""
        for quota in quotas:
            self._has_quotas = True
            resets_at = self._clock.now() + quota.resets_in
            for bucket in self._buckets:
                if abs(bucket.resets_at - resets_at) < SAME_BUCKET:
                    bucket.remaining = min(bucket.remaining, quota.remaining)
                    bucket.resets_at = min(bucket.resets_at, resets_at)
                    break
            else:
                self._buckets = [*self._buckets[-15:], _Bucket(quota.remaining, resets_at)]

    def pause(self, seconds: float, *, overrules_quotas: bool = False) -> None:
        """Hold every walker."""
        self.paused_until = max(self.paused_until, self._clock.now() + seconds)
        if overrules_quotas:
            self._buckets.clear()

    def closed_until(self) -> float:
        """Until when the service has said that it will refuse."""
        spent = (b.resets_at for b in self._buckets if b.remaining <= self._in_flight)
        return max(self.paused_until, max(spent, default=0.0))

    async def _wait(self, windows: Sequence[Window]) -> bool:
        now = self._clock.now()
        self._buckets = [bucket for bucket in self._buckets if bucket.resets_at > now]
        opens = max(self.closed_until(), self._last_sent + self.slowdown.gap)
        opens = max([opens, *(window.opens_at() for window in windows)])
        # Until a reply tells what is left, one request goes alone to find out.
        probing = not self._answered or (self._has_quotas and not self._buckets)
        crowded = self._in_flight >= (1 if probing else self._concurrency or float("inf"))
        if opens <= now and not crowded:
            return False
        self.waiting_until = opens
        if self._in_flight and (crowded or not self._clock.simulated):
            self._reply.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(None if crowded else opens - now):
                    await self._reply.wait()
        else:
            await self._clock.sleep(opens - now)
            self._clock.catch_up(opens)
        return True
