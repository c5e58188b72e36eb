"""What the estimates of all walks on sampled lists have: whom they cover, and their subsamples."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from crawler.designs.degrees import (
    DegreeWeighting,
    MeanDegreeWeighting,
    degree_notes,
    measured_degrees,
)
from crawler.designs.links import LinkWeighting
from crawler.designs.sampled.base import degree_chance
from crawler.designs.slots import slots_in
from crawler.estimates import doubts
from crawler.estimates.columns import UNBOUGHT, Array
from crawler.estimates.crawled import Crawled, Trace
from crawler.estimates.lists import places_in
from crawler.estimates.questions import Question
from crawler.estimates.tally import Block, Tally
from crawler.estimates.weighting import ProfileCensus, Weighting

MAX_LONGER = 0.05
"""The share of lists that may be longer than their counts: some grow while they are crawled."""

LONGER_NOTE = (
    "{longer:,} of the {checked:,} times that a list's end was seen, it was longer than its "
    "profile's count. Entries beyond a count cannot be drawn."
)
COUNTS_TOO_LOW = (
    "Many lists are longer than their profiles' counts, and the weights assume that none is. "
    "Crawl with --lists whole."
)


class SlotWeightingBase(Weighting):
    """Its tally is over the queued nodes."""

    def __init__(self, trace: Trace, crawled: Crawled, limit: int | None) -> None:
        super().__init__(trace, crawled)
        self.nodes, self._limit = trace.rosters["queued"], limit
        self.counts = crawled.counts(self.nodes)
        self._slots = slots_in(self.counts, crawled.offer, limit)
        self.totals = self._slots * ~np.isin(self.nodes, trace.rosters["dead"])
        """Each node's slots, or 0 if it is not of the population."""
        self._checked, self._longer = trace.state.get("ends", (0, 0))

    @cached_property
    def readable(self) -> Array:
        readable: Array = self.totals > 0
        return readable

    @cached_property
    def degrees(self) -> Array:
        if self.crawled.offer.exact_degrees:
            return self.totals
        return measured_degrees(self.trace.rosters["measured"], self.nodes)

    @abstractmethod
    def visits(self) -> Sequence[Block]:
        """The weights of the nodes that the walk stood on, in the blocks of the tally."""

    @cached_property
    def doubts(self) -> list[str]:
        too_few = self.read < doubts.MIN_NODES and self.trace.samples < 20 * doubts.MIN_NODES
        too_low = self._longer > max(MAX_LONGER * self._checked, 2)
        return [doubts.FEW_SAMPLES] * too_few + [COUNTS_TOO_LOW] * too_low

    def for_question(self, question: Question) -> Weighting:
        if question.is_of_links:
            return LinkWeighting(self, Tally(self.nodes, self.visits()), self._is_member)
        if not question.needs_degrees or self.crawled.offer.exact_degrees:
            return self
        kind = MeanDegreeWeighting if question.is_mean_degree else DegreeWeighting
        return kind(self, self.visits(), degree_chance)

    @cached_property
    def census(self) -> ProfileCensus | None:
        reached, state = self.trace.rosters["reached"], self.trace.state
        if self.trace.is_earlier or not len(reached) or state["swept"] < len(reached):
            return None
        degrees = self.degrees[places_in(self.nodes)[reached]]
        of_links = LinkWeighting.of_census(self, reached, self._is_member) or self
        return ProfileCensus(
            reached, self.crawled, degrees if (degrees >= 0).all() else self, of_links
        )

    def _is_member(self, nodes: Array) -> Array:
        """One whose profile is not bought may be."""
        counts = self.crawled.counts(nodes)
        has_slots = slots_in(counts, self.crawled.offer, self._limit) > 0
        is_dead = np.isin(nodes, self.trace.rosters["dead"])
        return np.asarray((has_slots | (counts[:, 0] == UNBOUGHT)) & ~is_dead)

    @cached_property
    def one_way_links(self) -> tuple[int, int]:
        """Only a census can tell, and only whether there are any."""
        return int(bool(self.census and self.trace.state["unmatched"])), 0

    @property
    def origin(self) -> int | None:
        approach, *_ = self.trace.state.get("approaches") or [{}]
        return approach["at"] if approach.get("hops") else None

    @property
    def hubs(self) -> Array:
        hubs: Array = self.nodes[(self._slots == 0) & (self.counts.sum(1) > 0)]
        return hubs

    @property
    def behind_hubs(self) -> float | None:
        """A survey that found none is too small to show that there are none."""
        lone = self.trace.state.get("survey", {}).get("lone")
        return lone * float(self.crawled.counts(self.hubs).sum()) if lone else None

    def notes(self, questions: Sequence[Question]) -> list[str]:
        longer = LONGER_NOTE.format(longer=self._longer, checked=self._checked)
        return [longer] * (self._longer > 0) + degree_notes(self.census or self, questions)
