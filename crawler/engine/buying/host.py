"""One host of a source, with its own limits and its own failures. A directory may have its own."""

import asyncio
import random
from collections.abc import Callable
from contextlib import nullcontext

from adapters.base import Offer
from adapters.clock import Clock
from adapters.errors import ServiceError, Throttled, TransientError
from crawler.engine.buying.isolation import KeepsFailing
from crawler.engine.buying.rate_limiter import RateLimiter

FIRST_BACKOFF, MAX_BACKOFF = 0.05, 60.0
MIN_TRIES = 6
FIRST_CONTACT_PATIENCE = 5.0
"""A host that has never answered is more likely mistyped than down."""
MAX_THROTTLES = 12
"""In a row, with no response to any walker between them."""
MIN_PAUSE, MAX_PAUSE = 0.2, 2 * 86400.0
FAILURES_A_DOUBLING = 2
"""When all requests fail, their waits grow by the failures of all, so an outage costs little."""


class Host:
    def __init__(
        self,
        name: Callable[[], str],
        limiter: RateLimiter,
        clock: Clock,
        offer: Offer,
        patience: float | None,
        most_active: int | None,
    ) -> None:
        """Orders beyond `most_active` wait their turn before they are first sent."""
        self._name, self.limiter, self._clock = name, limiter, clock
        self._patience = offer.patience if patience is None else patience
        self._first_pause = offer.throttle_wait
        self.slots = asyncio.Semaphore(most_active) if most_active else nullcontext()
        self.has_answered = False
        self._throttles = self._failures = 0

    def note_answer(self, sent: float) -> None:
        self.has_answered, self._throttles, self._failures = True, 0, 0
        self.limiter.slowdown.succeeded(sent)

    def hold_everyone(self, throttle: Throttled) -> None:
        limiter = self.limiter
        if limiter.paused_until <= self._clock.now():
            self._throttles += 1
        if throttle.wait is None:
            limiter.slowdown.throttled(certain=True)
            wait = self._first_pause * 2 ** max(self._throttles - 1, 0)
        else:
            wait = max(throttle.wait, MIN_PAUSE * 2 ** max(self._throttles - 1, 0))
        if wait > MAX_PAUSE:
            raise ServiceError(f"{self._name()} asks for a pause of {wait / 86400:,.0f} days.")
        limiter.pause(wait, overrules_quotas=throttle.wait is not None)
        if self._throttles >= MAX_THROTTLES:
            raise ServiceError(
                f"{self._name()} still throttles after {MAX_THROTTLES} pauses ({throttle}). "
                "Resume later, with a lower --rate."
            )

    def back_off(
        self, error: TransientError, failures: int, outage: float, tries: int | None
    ) -> float:
        """The seconds that one request must wait by itself, after so many failures."""
        patience = 0.0 if tries else self._patience
        if not self.has_answered:
            patience = min(patience, FIRST_CONTACT_PATIENCE)
        if failures >= (tries or MIN_TRIES) and outage >= patience:
            raise KeepsFailing(
                f"{self._name()} has failed {failures} times in {outage:.0f} s: {error}. Check "
                "that it is up and that the address is right. To wait longer, raise --patience."
            ) from error
        self._failures += 1
        of_all = min(_backoff(self._failures // FAILURES_A_DOUBLING), patience - outage)
        wait = max(_backoff(failures), of_all)
        if not isinstance(error, Throttled):
            return wait
        self.limiter.slowdown.throttled(certain=False)
        self.limiter.pause(wait)
        return 0


def _backoff(failures: int) -> float:
    return min(FIRST_BACKOFF * 2.0 ** min(failures - 1, 20), MAX_BACKOFF) * random.uniform(0.5, 1)
