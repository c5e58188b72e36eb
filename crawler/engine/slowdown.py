"""Finding a pace for a server that throttles without saying what its limit is."""

GROWTH = 1.3
DECAY = 0.99
QUICK_DECAY = 0.9
"""After a first guess, which is the length of a whole pause and so far too cautious."""
MAX_FIRST_GAP = 2.0
MAX_GAP = 120.0
CLEAN_RUN = 25
MAX_STRIKES = 12
NO_ACCIDENT = 6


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
