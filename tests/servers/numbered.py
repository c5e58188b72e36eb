"""A service of any size that numbers its accounts and sells them in batches, with no directory."""

import numpy as np

from adapters import NeighborAdapter, Offer, Profile
from adapters.base import serial_ids
from tests.servers.plc import luck


class Numbered(NeighborAdapter):
    """A tenth of the numbers are missing, half of those in runs of 500. Later accounts are less
    often active. `is_down(request number)` says when it answers that there is nobody."""

    remote = False

    def __init__(self, top=40_000_000, batch=50, first=1):
        self.top, self.first, self.requests, self.is_down = top, first, 0, lambda _: False
        self.offer = Offer(
            profile_price=1, profile_batch=batch, has_links=False, directory=serial_ids()
        )

    def exists(self, numbers):
        is_used = (luck(numbers, 1) > 0.05) & (luck(numbers // 500 + 1, 2) > 0.05)
        return is_used & (numbers >= self.first) & (numbers <= self.top)

    def is_active(self, numbers):
        return luck(numbers, 3) < 0.5 - 0.3 * np.minimum(numbers / 40_000_000, 1)

    async def neighbors(self, node, cursor):
        raise AssertionError("it has no links")

    async def profiles(self, nodes):
        self.requests += 1
        numbers = np.array(list(map(int, nodes)))
        numbers = numbers[self.exists(numbers) & (not self.is_down(self.requests))]
        rows = zip(numbers.tolist(), self.is_active(numbers).tolist(), strict=True)
        return [Profile(str(number), {"active": active}) for number, active in rows]

    def truths(self, step=1):
        """From every number, or else from one in `step`."""
        numbers = np.arange(self.first, self.top + 1, step)
        numbers = numbers[self.exists(numbers)]
        return {"size": step * len(numbers), "active": self.is_active(numbers).mean()}
