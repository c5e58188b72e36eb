"""Real time, and the simulated time of a replayed service."""

import asyncio
import time
from contextvars import ContextVar


class Clock:
    """Seconds since the epoch, steady while the process lives."""

    simulated = False

    def __init__(self) -> None:
        self._epoch = time.time() - time.monotonic()

    def now(self) -> float:
        return self._epoch + time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    def catch_up(self, moment: float) -> None:
        """Note that `moment` has passed. Real time needs no telling."""

    def set(self, moment: float) -> None:
        """Start simulated time at `moment`."""


_simulated_now: ContextVar[float] = ContextVar("simulated_now", default=0.0)


class SimulatedClock(Clock):
    """Time that passes only by sleeping, and at once.

    Each task has its own time, inherited from its creator, so concurrent requests overlap as
    they would in life. Whoever takes a task's result catches up with that task.
    """

    simulated = True

    def now(self) -> float:
        return _simulated_now.get()

    async def sleep(self, seconds: float) -> None:
        self.catch_up(self.now() + seconds)

    def catch_up(self, moment: float) -> None:
        _simulated_now.set(max(moment, self.now()))

    def set(self, moment: float) -> None:
        _simulated_now.set(moment)
