"""Getting round the hubs that are left out, and telling how many accounts hang on them alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from adapters.errors import InputError
from crawler.designs.slots import Slots
from crawler.walks.randomness import stream
from crawler.walks.view import NOWHERE

ROOMY = 8
"""A walk that has reached this many accounts without passing a hub is taken to be free of them."""
STUCK = 60
MAX_HOPS = 12
HUBS_SURVEYED = 4
SCREENED = 8
"""Where profiles come in batches, this many are bought for each account whose lists are read."""
FEW_LINKS = 15
"""An account with more slots is taken to have a link to some account that is no hub."""


@dataclass
class Approach:
    """An uncounted walk from the start. It passes through a hub only if it is stuck behind one."""

    at: int
    reached: list[int] = field(default_factory=list)
    hub: int = NOWHERE
    draws: int = 0
    idle: int = 0
    hops: int = 0

    def finish(self, slots: Slots, seed: int) -> int:
        """Give the account to begin at. After a `Miss` it goes on where it was."""
        while len(self.reached) < ROOMY:
            luck = stream(seed, "approach", self.draws) / 2**63
            if slots.is_hub(self.at):
                self._leave_hub(slots, luck)
            elif self.idle < STUCK:
                self._step(slots, luck)
            elif self.hub != NOWHERE and self.hops < MAX_HOPS:
                self.at = self.hub
            else:
                break
            self.draws += 1
        if len(self.reached) > 1 and slots.is_dead_end(self.at):
            self.at = self.reached[-2]
        return self.at

    def _step(self, slots: Slots, luck: float) -> None:
        slot = int(luck * slots.total(self.at))
        span, there = slots.locate(self.at, slot), self.at
        if slot - span.first < len(span.ids):
            there = slots.known.number(span.ids[slot - span.first])
        if slots.is_hub(there):
            self.hub = there
        elif slots.total(there) and not slots.is_dead_end(there):
            self.at = there
        elif len(self.reached) > 1 and slots.is_dead_end(self.at):
            self.at = self.reached[0]
        self.idle += 1
        if self.at not in self.reached:
            self.reached, self.idle = [*self.reached, self.at], 0

    def _leave_hub(self, slots: Slots, luck: float) -> None:
        """Those whom a hub follows are better linked than its followers, and are tried first."""
        sides = [side for side in (0, 1) if slots.counts(self.at)[side]]
        ids = slots.page(self.at, sides[self.hops % len(sides)], 0).ids
        there = slots.known.number(ids[int(luck * len(ids))]) if ids else self.at
        if any(slots.counts(there)):
            self.at, self.reached, self.idle = there, [], 0
        self.hops += 1
        if self.hops > 4 * MAX_HOPS:
            raise InputError(
                "The start leads only to accounts with lists over --max-pages. "
                "Give another --start, or raise that limit."
            )


def hubs_to_survey(hubs: Sequence[int], slots: Slots, seed: int) -> list[int]:
    """A few, in proportion to their slots."""
    sizes = [sum(slots.counts(hub)) for hub in hubs]
    return [hubs[place] for place in _draw_evenly(sizes, HUBS_SURVEYED, seed)]


def lone_accounts_a_slot(
    hubs: Sequence[int], slots: Slots, each: int, batch: int, seed: int
) -> float:
    """How many accounts link only to hubs, for each slot of a hub. It is told by first pages.

    The lists of `each` accounts a hub are read, mostly of those whose profiles count few links.
    """
    nodes, screened = list[int](), each * min(batch, SCREENED)
    for turn, hub in enumerate(hubs):
        counts, earlier = slots.counts(hub), hubs[:turn].count(hub)
        ids = slots.page(hub, int(counts[1] > counts[0]), 0).ids[earlier * screened :]
        nodes += map(slots.known.number, ids[:screened])
    slots.require_counts(nodes)
    odds = [total**-2.0 if 0 < total <= FEW_LINKS else 0 for total in map(slots.total, nodes)]
    drawn = _draw_evenly(odds, each * len(hubs), seed) if any(odds) else []
    shares = [_lone_share(nodes[place], slots) * sum(odds) / odds[place] for place in drawn]
    return sum(shares) / max(len(drawn) * len(nodes), 1)


def _draw_evenly(sizes: Sequence[float], count: int, seed: int) -> list[int]:
    """Systematic sampling of places, with chances in proportion to their sizes."""
    ends = np.cumsum(sizes)
    tickets = (np.arange(count) + stream(seed, "hubs") / 2**63) / count
    return list(map(int, np.searchsorted(ends, tickets * ends[-1], side="right")))


def _lone_share(node: int, slots: Slots) -> float:
    """An account with k links, all to hubs, is 1 / k of each."""
    links: list[int] = []
    for side in (1, 0):
        links += map(slots.known.number, slots.whole(node, side))
        if any(slots.known.counts_of(other) and slots.total(other) for other in links):
            return 0.0
        slots.require_counts(links)
    is_lone = not any(map(slots.total, links))
    return is_lone / max(sum(map(slots.is_hub, links)), 1)
