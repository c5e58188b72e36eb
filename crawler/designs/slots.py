"""An account's lists as slots: as many as its profile counts, of which some may be empty."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from adapters.base import Offer
from crawler.designs.design import Known, ListPage
from crawler.designs.needs import COUNTS, PAGE, Miss, Need
from crawler.designs.walker import Walker
from crawler.survey.columns import Array

NOT_LAST, FITS, LONGER = range(3)
"""What a page shows of its list's length, against the count."""


class SlotRange(NamedTuple):
    """The slots that one page answers for. Those beyond its ids are empty."""

    side: int
    first: int
    slots: int
    ids: Sequence[Any]
    end: int


def pages_for(counts: Any, offer: Offer) -> Any:
    """How many pages the lists with these two counts take. Each may be an array."""
    size = offer.page_size or 2**31 - 1
    return -(-counts[0] // size) - (-counts[1] // size)


def slots_in(counts: Array, offer: Offer, limit: int | None) -> Array:
    """For rows of counts, as `Slots.total` does for one."""
    is_usable = (counts[:, 0] >= 0) & (pages_for(counts.T, offer) <= (limit or np.inf))
    return np.where(is_usable, counts.sum(1), 0)


class Slots:
    """What is not held raises `Miss`. With a `payer`, so does what its step has not paid for."""

    def __init__(
        self, known: Known, offer: Offer, limit: int | None, payer: Walker | None = None
    ) -> None:
        self.known, self._offer, self._limit, self._payer = known, offer, limit, payer
        self.has_met_hub = False

    def counts(self, node: int) -> Sequence[int]:
        counts = self.known.counts_of(node)
        if counts is None or (self._payer and not self._payer.holds(COUNTS, node)):
            raise Miss(Need(COUNTS, [node]))
        return counts

    def require_counts(self, nodes: Sequence[int]) -> None:
        """Of all these nodes at once, so that they share batches."""
        payer, counts_of = self._payer, self.known.counts_of
        if any(counts_of(n) is None or (payer and not payer.holds(COUNTS, n)) for n in nodes):
            raise Miss(Need(COUNTS, list(dict.fromkeys(nodes))))

    def is_hub(self, node: int) -> bool:
        return any(self.counts(node)) and not self.total(node)

    def total(self, node: int) -> int:
        """0 for an account that a walk may not enter."""
        counts = self.counts(node)
        is_hub = self._limit and counts and pages_for(counts, self._offer) > self._limit
        if is_hub:
            self.has_met_hub = True
        return 0 if is_hub else sum(counts)

    def page(self, node: int, side: int, number: int) -> ListPage:
        page = self.known.list_page(node, side, number)
        if page is None or (self._payer and (node, side, number) not in self._payer.pages):
            raise Miss(Need(PAGE, [node, side, number]))
        return page

    def locate(self, node: int, slot: int) -> SlotRange:
        """The range that holds a slot. By cursor, that takes all pages before it too."""
        counts = self.counts(node)
        side = int(slot >= counts[0])
        before, count = side * counts[0], counts[side]
        if self._offer.seeks:
            size = self.known.page_size or count
            first = (slot - before) // size * size
            page, slots = self.page(node, side, first // size), min(size, count - first)
            if page.more and len(page.ids) != slots and self.known.may_be_clamped_to(len(page.ids)):
                self.page(node, side, first // size + 1)  # If it has entries, the size changes.
            end = _end(len(page.ids), slots, first + slots == count)
            return SlotRange(side, before + first, slots, page.ids[:slots], end)
        first = 0
        for page in self.pages(node, side):
            slots = min(len(page.ids), count - first) if page.more else count - first
            if slot - before < first + slots:
                end = _end(len(page.ids), slots, first + slots == count)
                return SlotRange(side, before + first, slots, page.ids[:slots], end)
            first += slots
        return SlotRange(side, before + first, count - first, (), LONGER)

    def pages(self, node: int, side: int) -> Iterator[ListPage]:
        """Those of one list. Far more than its count needs end it, whatever the service says."""
        count = self.counts(node)[side]
        for number in range(2 * -(-count // (self.known.page_size or count)) + 3 if count else 0):
            yield (page := self.page(node, side, number))
            if not page.more:
                return

    def whole(self, node: int, side: int) -> list[Any]:
        return [each for page in self.pages(node, side) for each in page.ids]

    def is_dead_end(self, node: int) -> bool:
        """Whether its lists are known to lead nowhere, as when they are hidden."""
        try:
            pages = (page for side in (0, 1) for page in self.pages(node, side))
            listed = (other for page in pages for other in self.known.find(page.ids))
            return all(other >= 0 and not self.total(other) for other in listed)
        except Miss:
            return False


def _end(entries: int, slots: int, is_last: bool) -> int:
    return LONGER if entries > slots else FITS if is_last else NOT_LAST
