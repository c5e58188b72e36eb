"""A service with a directory, which changes between sittings and misbehaves on request."""

import numpy as np

from adapters import Directory, DirectoryPage, NeighborAdapter, Offer, Page, Profile

DAY = 86_400_000 << 16
"""In ids that are made from the time, as Mastodon's are."""


def serial_ids(accounts):
    """A fifth of them are not in use."""
    return np.cumsum(np.random.default_rng(1).geometric(0.8, accounts))


def time_ids(days):
    """For accounts that joined on these days, given in order."""
    return (np.asarray(days) * DAY).astype(np.int64) + 10**17 + np.arange(len(days))


class Relay(NeighborAdapter):
    """Later accounts are more often active, and `posts` has a heavy tail.

    Only the cursor shows a position. `listed` and `alive` say who is in the directory, and who has
    a profile. `drops(batch number, size)` gives those of a batch that are left out all the same.
    """

    remote = False

    def __init__(self, positions, *, active=None, page_size=1000, batch=25):
        count, rng = len(positions), np.random.default_rng(2)
        self.positions, self.order = np.asarray(positions), np.arange(count)
        chances = np.linspace(0.25, 0.67, count) if active is None else active
        self.active = rng.random(count) < chances
        self.posts = (rng.pareto(1.3, count) * np.where(self.active, 20, 1)).astype(int)
        self.listed, self.alive = np.ones(count, bool), np.ones(count, bool)
        self.drops, self.batches, self.clamp = None, 0, page_size
        self.offer = Offer(
            profile_price=1, profile_batch=batch, directory=Directory(page_size=page_size)
        )

    async def open(self):
        self._shown = self.order[self.listed[self.order]]
        self._at = self.positions[self.listed[self.order]]

    async def neighbors(self, node, cursor):
        return Page([])

    async def directory_page(self, after, limit):
        first = 0 if after is None else np.searchsorted(self._at, after, "right")
        size = min(limit, self.clamp)
        accounts = self._shown[first : first + size].tolist()
        last = int(self._at[first + size - 1]) if len(accounts) == size else None
        return DirectoryPage(list(map(str, accounts)), last)

    async def profiles(self, nodes):
        self.batches += 1
        accounts = np.array(list(map(int, nodes)))
        comes = self.alive[accounts]
        if self.drops:
            comes &= ~self.drops(self.batches, len(nodes))
        return [
            Profile(str(each), {"active": bool(self.active[each]), "posts": int(self.posts[each])})
            for each in accounts[comes].tolist()
        ]

    def a_month_later(self, seed, switching=0.04, leaving=0.02, joining=0.03):
        """Those who join are the next that were not listed, and are mostly active."""
        rng, count = np.random.default_rng([seed, 9]), len(self.active)
        is_member = self.listed & self.alive
        self.active ^= is_member & (
            rng.random(count) < switching * np.where(self.active, 1.3, 0.75)
        )
        self.alive &= ~(is_member & (rng.random(count) < leaving * np.where(self.active, 0.5, 1.4)))
        first = np.flatnonzero(self.listed)[-1] + 1
        self.listed[first : first + round(joining * is_member.sum())] = True
        self.listed &= self.alive

    def truths(self):
        members = self.listed & self.alive
        return {"active": self.active[members].mean(), "size": members.sum()}
