"""The mock API's rate limits: fixed windows, aligned to the clock."""

import math
import time
from collections.abc import Sequence

from adapters.limits import Limit


class Windows:
    def __init__(self, limits: Sequence[Limit]) -> None:
        self._limits = limits
        self._current = [(0, 0)] * len(limits)
        """For each limit, the number of its window and the requests in it."""

    def count(self) -> tuple[bool, dict[str, str]]:
        """Whether one more request is allowed, and headers that describe the fullest window."""
        if not self._limits:
            return True, {}
        now, states = time.time(), []
        for index, limit in enumerate(self._limits):
            (earlier, used), window = self._current[index], int(now // limit.seconds)
            used = used + 1 if window == earlier else 1
            self._current[index] = window, used
            states.append((max(limit.requests - used, -1), (window + 1) * limit.seconds, limit))
        left, reset, limit = min(states, key=lambda state: (state[0], -state[1]))
        headers = {
            "X-RateLimit-Limit": str(limit.requests),
            "X-RateLimit-Remaining": str(max(left, 0)),
            "X-RateLimit-Reset": f"{reset:.3f}".removesuffix(".000"),
        }
        if left < 0:
            headers["Retry-After"] = str(math.ceil(reset - now))
        return left >= 0, headers
