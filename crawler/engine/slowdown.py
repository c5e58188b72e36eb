"""Finding a pace for a server that throttles without saying what its limit is."""

GROWTH = 1.3
DECAY = 0.99
MAX_FIRST_GAP = 2.0
MAX_GAP = 120.0
CLEAN_RUN = 25
MAX_STRIKES = 8


class Slowdown:
    """A gap between requests that widens after each throttle and narrows with each success.

    A bare 503 may be a throttle or a fault. If widening the gap again and again never brings a
    clean run, they are faults, and are ignored for a while.
    """

    def __init__(self) -> None:
        self.gap = 0.0
        self._last_success: float | None = None
        self._throttled = self._certain = False
        self._clean = self._strikes = self._ignoring = 0
        self._next_ignoring = 300

    def throttled(self, *, certain: bool) -> None:
        if certain or self._ignoring <= 0:
            self._throttled, self._certain, self._clean = True, self._certain or certain, 0

    def succeeded(self, sent: float) -> None:
        if self._throttled:
            self._widen(0 if self._last_success is None else sent - self._last_success)
        self._last_success, self._throttled, self._certain = sent, False, False
        self.gap *= DECAY
        self._clean += 1
        self._ignoring -= 1
        if self._clean >= CLEAN_RUN:
            self._strikes = 0

    def _widen(self, gap_that_worked: float) -> None:
        self._strikes += 1
        if self._strikes > MAX_STRIKES and not self._certain:
            self.gap, self._strikes, self._ignoring = 0.0, 0, self._next_ignoring
            self._next_ignoring *= 4
        elif self.gap < gap_that_worked / 8:
            self.gap = max(GROWTH * self.gap, min(gap_that_worked, MAX_FIRST_GAP))
        else:
            self.gap = min(GROWTH * self.gap, MAX_GAP)
