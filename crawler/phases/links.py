"""Questions about links, where lists are not read whole.

Every link is on just one list of follows. So some accounts of the sample are drawn, in proportion
to the follows that they stand for, and of each a few follows from one page. The profiles at their
other ends are bought, and a short list at either end tells whether they are returned.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from crawler import doubts
from crawler.costs import left
from crawler.designs.design import Context, Design
from crawler.designs.slots import pages_for
from crawler.designs.survey import Considered, Subsample, Survey, for_any_question
from crawler.doubts import Unanswerable
from crawler.phases.phase import Buyer, Phase, Queue
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled
from crawler.survey.lists import look_up, places_in
from crawler.survey.sample import Sample, as_links
from crawler.survey.subsample import subsample
from crawler.walks.randomness import stream
from crawler.walks.view import NOWHERE

OWNER, OTHER, RETURNED, WEIGHT = range(FIELDS := 4)
"""A row of the sequence `linked`. In a census each link has weight 0, and each account a row."""
NO, UNKNOWN, YES = range(3)
CONSIDERED, READ = -1, -2
"""In place of a weight, in rows that have no link. The first has YES if the account was drawn."""
UNIT = 16
"""Weights are stored as whole numbers of this part."""
MOST_LINKS, SHORT_PAGES, MOST_PAGES = 12, 2, 10
"""Of one account: the follows drawn; and the pages that are read freely, and at all."""
DRAWN_RATE, VISITED_RATE = 0.3, 0.5
"""The accounts whose follows are drawn: for each request for profiles, and for each one visited."""
REQUESTS_AN_OWNER = 2
"""At least: a page of its follows, and one of its followers or their profiles."""


class LinkBuyer(Buyer):
    def __init__(self, design: Design, context: Context, rows: Array, queue: Queue) -> None:
        super().__init__(design, context, rows, queue)
        asked = [question for question in context.questions if question.is_of_links]
        self.is_needed = bool(asked) and context.offer.counts and not design.reads_whole_lists
        self._needs_profiles = any(question.reads_both_ends for question in asked)
        self._rate = DRAWN_RATE / context.offer.profile_batch if design.covers_all else VISITED_RATE
        rows = rows.reshape(-1, FIELDS)
        self._done, self._whole = (
            set(rows[rows[:, WEIGHT] == w, OWNER].tolist()) for w in (CONSIDERED, 0)
        )

    def _luck(self, node: int, purpose: str) -> float:
        """A uniform number that is the same whenever, and by whichever walker, it is asked for."""
        node_id = self.context.known.id_of(node)
        return stream(self.context.plan.seed, "link", purpose, node_id) / 2**63

    def consider(self, node: int, weight: float) -> None:
        if node in self._done or not (counts := self.context.known.counts_of(node)):
            return
        self._done.add(node)
        self.queue.sizes += counts[0] * weight
        usual = self.queue.sizes / len(self._done) or 1
        chance = min(self._rate * counts[0] * weight / usual, 1)
        is_drawn = self._luck(node, "owner") < chance
        self.rows.extend([node, NOWHERE, YES if is_drawn else NO, CONSIDERED])
        if is_drawn:
            self.queue.waiting.append((node, chance))

    def catch_up(self, nodes: Sequence[int], weights: Sequence[float]) -> None:
        """At the rate that the budget pays for."""
        usual, new = self._rate, len(set(nodes) - self._done)
        self._rate = min(left(self.context.budget) / REQUESTS_AN_OWNER / (new or 1), 1)
        super().catch_up(nodes, weights)
        self._rate = usual
        self.queue.waiting.sort(key=lambda drawn: self._luck(drawn[0], "owner") / drawn[1])

    def read(self, drawn: tuple[int, float]) -> None:
        """By cursor, only the first pages of a very long list are in reach."""
        node, chance = drawn
        offer, count = self.context.offer, self.slots.counts(node)[0]
        reach = count if offer.seeks else min(count, MOST_PAGES * (offer.page_size or count))
        span = self.slots.locate(node, int(self._luck(node, "page") * reach))
        wanted = min(offer.profile_batch + 1, MOST_LINKS) if self._needs_profiles else MOST_LINKS
        if offer.directed and self._pages(node, 1) > SHORT_PAGES:
            wanted = 2
        wanted = min(wanted, span.slots)
        places = (np.arange(wanted) + self._luck(node, "slot")) * span.slots / wanted
        ids = [span.ids[place] for place in map(int, places) if place < len(span.ids)]
        self._add_rows(node, ids, min(round(UNIT * count / wanted / chance), 2**31 - 1))
        self.rows.extend([node, NOWHERE, NO, READ])

    def read_for_census(self, node: int, *, is_in_turn: bool) -> None:
        if node not in self._whole:
            self._add_rows(node, self.slots.whole(node, 0), 0)
            self.rows.extend([node, NOWHERE, NO, 0])
            self._whole.add(node)

    def _add_rows(self, node: int, ids: list[Any], weight: int) -> None:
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


def weigh(survey: Survey, rows: Array, design: Design, crawled: Crawled) -> Survey:
    if design.reads_whole_lists:
        return survey
    assert survey.considered
    rows, of_census = rows.reshape(-1, FIELDS), None
    census = survey.census and survey.census.sample
    if census and np.isin(census.units, rows[rows[:, WEIGHT] == 0, OWNER]).all():
        of_census = _samples(survey.considered._replace(sample=lambda: census), rows, crawled)
    return survey.with_subsamples(_samples(survey.considered, rows, crawled), of_census)


LINKS = Phase("linked", LinkBuyer, weigh)


def _samples(considered: Considered, rows: Array, crawled: Crawled) -> dict[str, Subsample]:
    is_directed = crawled.offer.directed

    def links(*, among_members: bool, as_edges: bool) -> Sample:
        whole = considered.sample()
        places = look_up(places_in(whole.units), rows[:, OWNER])
        kept = (rows[:, OTHER] != NOWHERE) & (places >= 0)
        kept &= (rows[:, WEIGHT] == 0) == whole.is_census
        if among_members:
            kept[kept] = considered.is_member(rows[kept, OTHER])
        if not kept.any():
            raise Unanswerable(doubts.FEW_LINKS)
        returned = rows[kept, RETURNED] / YES
        stands_for = np.ones(len(returned))
        if not whole.is_census:
            stands_for = rows[kept, WEIGHT] / UNIT / _share_read(whole, rows, crawled)
        # An edge is on two lists if it has no direction, or if the follow is returned.
        shares = 1.0 if not as_edges else 1 / (1 + returned) if is_directed else 0.5
        part = replace(
            subsample(whole, places[kept], 1 / stands_for, shares), accounts=whole.weights.sum()
        )
        if among_members:
            return replace(part, measured={"other": rows[kept, OTHER]})
        return part.measuring(follows=np.ones(len(returned)), returned=returned)

    def follows() -> Sample:
        if not is_directed:
            raise Unanswerable(doubts.UNDIRECTED)
        return links(among_members=False, as_edges=False)

    def directed() -> Sample:
        return as_links(
            links(among_members=True, as_edges=not is_directed), is_directed=is_directed
        )

    def edges() -> Sample:
        return links(among_members=True, as_edges=True)

    samples = {"follows": follows, "edges": edges, "links": directed}
    return {name: for_any_question(each) for name, each in samples.items()}


def _share_read(whole: Sample, rows: Array, crawled: Crawled) -> float:
    """Accounts from before the question was asked were not considered, and some may still wait."""
    considered = rows[rows[:, WEIGHT] == CONSIDERED]
    follows = whole.weights.main * crawled.counts(whole.units)[:, 0].clip(0)
    share = follows @ np.isin(whole.units, considered[:, OWNER]) / (follows.sum() or 1)
    drawn = considered[considered[:, RETURNED] == YES, OWNER]
    read = np.isin(drawn, rows[rows[:, WEIGHT] == READ, OWNER]).mean() if len(drawn) else 1
    return float(share * read) or 1.0
