"""Questions about links, where lists are not read whole.

Every link is on just one list of follows. So some accounts of the sample are drawn, in proportion
to the follows that they stand for, and of each a few follows from one page. The profiles at their
other ends are bought, and a short list at either end tells whether they are returned.
"""

from array import array
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from crawler.designs.design import Context
from crawler.designs.needs import Miss, Need
from crawler.designs.slots import Slots, pages_for
from crawler.designs.walker import Walker
from crawler.estimates.columns import Array
from crawler.estimates.edges import Edges
from crawler.estimates.interval import Ratio
from crawler.estimates.lists import look_up, places_in
from crawler.estimates.tally import Block, Tally
from crawler.estimates.weighting import Weighting
from crawler.walks.randomness import stream
from crawler.walks.view import NOWHERE

OWNER, OTHER, RETURNED, WEIGHT = range(FIELDS := 4)
"""A row of the roster `linked`. A census gives each link a weight of 0, and each account a row."""
NO, UNKNOWN, YES = range(3)
UNIT = 16
"""Weights are stored as whole numbers of this part."""
MOST_LINKS, SHORT_PAGES, MOST_PAGES = 12, 2, 10
"""Of one account: the follows drawn; and the pages that are read freely, and at all."""
NOT_BOUGHT = (
    "This needs a subsample of links, and too few were bought. "
    "Resume the crawl with this --estimate and a larger budget."
)


class LinkSampler:
    def __init__(self, context: Context, rate: float) -> None:
        """About the share `rate` of the accounts considered are drawn."""
        self._context, self._slots = context, Slots(context.known, context.offer, None)
        asked = [question for question in context.questions if question.is_of_links]
        self.is_needed, self._rate = bool(asked) and context.offer.counts, rate
        self._needs_profiles = any(question.kind == "assortativity" for question in asked)
        self.rows, self._done, self._whole = array("i"), set[int](), set[int]()
        self._considered, self._sizes = 0, 0.0
        self._waiting: list[tuple[int, float]] = []
        self._reading: dict[int, tuple[int, float]] = {}
        """Nodes with their chances. The second is by walker."""

    def consider(self, node: int, weight: float) -> None:
        """`weight` is that of one visit to it."""
        counts = self._context.known.counts_of(node) if self.is_needed else None
        if not counts or node in self._done:
            return
        self._done.add(node)
        self.rows.extend([node, NOWHERE, NO, -1])
        self._considered, self._sizes = self._considered + 1, self._sizes + counts[0] * weight
        chance = min(self._rate * counts[0] * weight * self._considered / (self._sizes or 1), 1)
        if self._luck(node, "owner") < chance:
            self._waiting.append((node, chance))

    def _luck(self, node: int, purpose: str) -> float:
        return (
            stream(self._context.plan.seed, "link", purpose, self._context.known.id_of(node))
            / 2**63
        )

    def follow_up(self, walker: Walker) -> Need | None:
        while walker.number in self._reading or self._waiting:
            if walker.number not in self._reading:
                self._reading[walker.number] = self._waiting.pop(0)
            try:
                self._draw(*self._reading[walker.number])
            except Miss as miss:
                return miss.need
            del self._reading[walker.number]
        return None

    def _draw(self, node: int, chance: float) -> None:
        """By cursor, only the first pages of a very long list are in reach."""
        offer, count = self._context.offer, self._slots.counts(node)[0]
        reach = count if offer.seeks else min(count, MOST_PAGES * (offer.page_size or count))
        stretch = self._slots.locate(node, int(self._luck(node, "page") * reach))
        wanted = min(offer.profile_batch + 1, MOST_LINKS) if self._needs_profiles else MOST_LINKS
        if offer.directed and self._pages(node, 1) > SHORT_PAGES:
            wanted = 2
        wanted = min(wanted, stretch.slots)
        places = (np.arange(wanted) + self._luck(node, "slot")) * stretch.slots / wanted
        ids = [stretch.ids[place] for place in map(int, places) if place < len(stretch.ids)]
        self._record(node, ids, min(round(UNIT * count / wanted / chance), 2**31 - 1))

    def read_for_census(self, node: int) -> None:
        if self.is_needed and node not in self._whole:
            self._record(node, self._slots.whole(node, 0), 0)
            self.rows.extend([node, NOWHERE, NO, 0])
            self._whole.add(node)

    def _record(self, node: int, ids: list[Any], weight: int) -> None:
        others = list(map(self._context.known.number, ids))
        if self._needs_profiles:
            self._slots.require_counts(others)
        returned = [self._is_returned(node, other, at_any_cost=not weight) for other in others]
        for other, each in zip(others, returned, strict=True):
            self.rows.extend([node, other, each, weight])

    def _pages(self, node: int, side: int) -> float:
        counts = self._slots.counts(node)
        return float(pages_for((counts[side], 0), self._context.offer)) if counts else np.inf

    def _is_returned(self, node: int, other: int, *, at_any_cost: bool) -> int:
        if not self._context.offer.directed:
            return NO
        owner, side, sought = node, 1, other
        if not at_any_cost and SHORT_PAGES < self._pages(node, 1) > self._pages(other, 0):
            owner, side, sought = other, 0, node
        if not at_any_cost and self._pages(owner, side) > MOST_PAGES:
            return UNKNOWN
        find = self._context.known.find
        return (
            YES if any(sought in find(page.ids) for page in self._slots.pages(owner, side)) else NO
        )

    def save(self) -> dict[str, Any]:
        sums = [self._considered, self._sizes]
        return {"sums": sums, "waiting": self._waiting, "reading": list(self._reading.items())}

    def restore(self, state: Mapping[str, Any], rows: Array) -> None:
        self.rows.extend(rows.tolist())
        rows = rows.reshape(-1, FIELDS)
        self._done, self._whole = (set(rows[rows[:, WEIGHT] == w, OWNER].tolist()) for w in (-1, 0))
        self._considered, self._sizes = state["sums"]
        self._waiting, self._reading = state["waiting"], dict(state["reading"])


class LinkWeighting(Weighting):
    """The questions about links, put to those drawn from the visits of another weighting."""

    why_empty = NOT_BOUGHT

    def __init__(
        self,
        whole: Weighting,
        visits: Tally,
        is_member: Callable[[Array], Array],
        *,
        exact: bool = False,
    ) -> None:
        super().__init__(whole.trace, whole.crawled)
        self._whole, self._visits, self._is_member = whole, visits, is_member
        self.exact, self.draws_links = exact, not exact
        rows = self.trace.rosters["linked"].reshape(-1, FIELDS)
        places = look_up(places_in(visits.nodes), rows[:, OWNER])
        kept = (rows[:, OTHER] != NOWHERE) & (places >= 0) & ((rows[:, WEIGHT] == 0) == exact)
        self._places, self._others = places[kept], rows[kept, OTHER]
        self._weights = rows[kept, WEIGHT] / UNIT + exact
        self._returned = rows[kept, RETURNED] / YES

    @classmethod
    def of_census(
        cls, whole: Weighting, nodes: Array, is_member: Callable[[Array], Array]
    ) -> "LinkWeighting | None":
        rows = whole.trace.rosters["linked"].reshape(-1, FIELDS)
        if not np.isin(nodes, rows[rows[:, WEIGHT] == 0, OWNER]).all():
            return None
        everyone = Block(0, len(nodes), np.arange(len(nodes)), np.ones(len(nodes)))
        return cls(whole, Tally(nodes, [everyone]), is_member, exact=True)

    @cached_property
    def tally(self) -> Tally:
        return self._visits

    @cached_property
    def degrees(self) -> Array:
        return self.crawled.degrees(self.tally.nodes)

    @cached_property
    def readable(self) -> Array:
        return self._is_member(self.tally.nodes) & (len(self._places) > 0)

    def ratio(self, above: Array, below: Array) -> Ratio:
        return self._whole.ratio(above, below)

    def edges(self) -> Edges:
        """A follow that is returned is one of two that make its edge."""
        kept, weights = self._is_member(self._others), self._weights / (1 + self._returned)
        is_drawn = np.full(kept.sum(), self.draws_links)
        return Edges(self._places[kept], self._others[kept], weights[kept], is_drawn)

    def follows(self) -> Array:
        counts = (self._weights, self._weights * self._returned)
        return np.transpose([np.bincount(self._places, c, len(self.tally.nodes)) for c in counts])

    @cached_property
    def doubts(self) -> list[str]:
        return [] if self.exact else self._whole.doubts
