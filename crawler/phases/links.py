"""Questions about links, where lists are not read whole.

Every link is on just one list of follows. So some accounts of the sample are drawn, in proportion
to the follows that they stand for, and of each a few follows from one page. The profiles at their
other ends are bought, and a short list at either end tells whether they are returned.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from crawler import doubts
from crawler.designs.design import Context
from crawler.designs.slots import pages_for
from crawler.doubts import Unanswerable
from crawler.phases.buyer import SubsampleBuyer
from crawler.survey.columns import Array
from crawler.survey.lists import look_up, places_in
from crawler.survey.sample import Sample
from crawler.survey.subsample import subsample
from crawler.walks.view import NOWHERE

OWNER, OTHER, RETURNED, WEIGHT = range(FIELDS := 4)
"""A row of the sequence `linked`. In a census each link has weight 0, and each account a row."""
NO, UNKNOWN, YES = range(3)
UNIT = 16
"""Weights are stored as whole numbers of this part."""
MOST_LINKS, SHORT_PAGES, MOST_PAGES = 12, 2, 10
"""Of one account: the follows drawn; and the pages that are read freely, and at all."""


class LinkBuyer(SubsampleBuyer):
    def __init__(self, context: Context, rate: float) -> None:
        """About the share `rate` of the accounts considered are drawn."""
        asked = [question for question in context.questions if question.is_of_links]
        super().__init__(context, is_needed=bool(asked) and context.offer.counts)
        self._needs_profiles = any(question.kind == "assortativity" for question in asked)
        self._rate, self._done, self._whole = rate, set[int](), set[int]()
        self._considered, self._sizes = 0, 0.0

    def consider(self, node: int, weight: float) -> None:
        """`weight` is that of one visit to it."""
        counts = self.context.known.counts_of(node) if self.is_needed else None
        if not counts or node in self._done:
            return
        self._done.add(node)
        self.rows.extend([node, NOWHERE, NO, -1])
        self._considered, self._sizes = self._considered + 1, self._sizes + counts[0] * weight
        chance = min(self._rate * counts[0] * weight * self._considered / (self._sizes or 1), 1)
        if self.luck(node, "link", "owner") < chance:
            self.waiting.append((node, chance))

    def read(self, drawn: tuple[int, float]) -> None:
        """By cursor, only the first pages of a very long list are in reach."""
        node, chance = drawn
        offer, count = self.context.offer, self.slots.counts(node)[0]
        reach = count if offer.seeks else min(count, MOST_PAGES * (offer.page_size or count))
        span = self.slots.locate(node, int(self.luck(node, "link", "page") * reach))
        wanted = min(offer.profile_batch + 1, MOST_LINKS) if self._needs_profiles else MOST_LINKS
        if offer.directed and self._pages(node, 1) > SHORT_PAGES:
            wanted = 2
        wanted = min(wanted, span.slots)
        places = (np.arange(wanted) + self.luck(node, "link", "slot")) * span.slots / wanted
        ids = [span.ids[place] for place in map(int, places) if place < len(span.ids)]
        self._record(node, ids, min(round(UNIT * count / wanted / chance), 2**31 - 1))

    def read_for_census(self, node: int) -> None:
        if self.is_needed and node not in self._whole:
            self._record(node, self.slots.whole(node, 0), 0)
            self.rows.extend([node, NOWHERE, NO, 0])
            self._whole.add(node)

    def _record(self, node: int, ids: list[Any], weight: int) -> None:
        others = list(map(self.context.known.number, ids))
        if self._needs_profiles:
            self.slots.require_counts(others)
        returned = [self._is_returned(node, other, at_any_cost=not weight) for other in others]
        for other, each in zip(others, returned, strict=True):
            self.rows.extend([node, other, each, weight])

    def _pages(self, node: int, side: int) -> float:
        counts = self.slots.counts(node)
        return float(pages_for((counts[side], 0), self.context.offer)) if counts else np.inf

    def _is_returned(self, node: int, other: int, *, at_any_cost: bool) -> int:
        if not self.context.offer.directed:
            return NO
        owner, side, sought = node, 1, other
        if not at_any_cost and SHORT_PAGES < self._pages(node, 1) > self._pages(other, 0):
            owner, side, sought = other, 0, node
        if not at_any_cost and self._pages(owner, side) > MOST_PAGES:
            return UNKNOWN
        find = self.context.known.find
        return (
            YES if any(sought in find(page.ids) for page in self.slots.pages(owner, side)) else NO
        )

    def save(self) -> dict[str, Any]:
        return super().save() | {"sums": [self._considered, self._sizes]}

    def restore(self, state: Mapping[str, Any], rows: Array) -> None:
        super().restore(state, rows)
        rows = rows.reshape(-1, FIELDS)
        self._done, self._whole = (set(rows[rows[:, WEIGHT] == w, OWNER].tolist()) for w in (-1, 0))
        self._considered, self._sizes = state["sums"]


def has_all_links(rows: Array, nodes: Array) -> bool:
    rows = rows.reshape(-1, FIELDS)
    return bool(np.isin(nodes, rows[rows[:, WEIGHT] == 0, OWNER]).all())


def link_samples(
    owners: Callable[[], Sample], rows: Array, is_member: Callable[[Array], Array]
) -> dict[str, Callable[[], Sample]]:
    """Of follows and of edges, drawn from the lists of the accounts that `owners` weighs."""
    rows = rows.reshape(-1, FIELDS)

    def links(*, as_edges: bool) -> Sample:
        whole = owners()
        places = look_up(places_in(whole.units), rows[:, OWNER])
        kept = (rows[:, OTHER] != NOWHERE) & (places >= 0)
        kept &= (rows[:, WEIGHT] == 0) == whole.is_census
        if as_edges:
            kept[kept] = is_member(rows[kept, OTHER])
        if not kept.any():
            raise Unanswerable(doubts.FEW_LINKS)
        returned = rows[kept, RETURNED] / YES
        stands_for = np.ones(len(returned)) if whole.is_census else rows[kept, WEIGHT] / UNIT
        # A follow that is returned is one of two that make its edge.
        shares = 1 / (1 + returned) if as_edges else 1.0
        part = subsample(whole, places[kept], 1 / stands_for, shares)
        if as_edges:
            return replace(part, measured={"other": rows[kept, OTHER]})
        own = {"follows": np.ones(len(returned)), "returned": returned}
        return replace(part, measured={**part.measured, **own})

    return {"follows": lambda: links(as_edges=False), "edges": lambda: links(as_edges=True)}
