"""What the surveys of all walks on sampled lists have: whom they cover, and their subsamples."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from crawler import doubts
from crawler.designs.slots import slots_in
from crawler.designs.survey import MIN_ACCOUNTS, Considered, Population, Size, Survey
from crawler.designs.whole_lists.survey import TRAPPED_STEPS
from crawler.doubts import Doubt
from crawler.survey.columns import UNBOUGHT, Array
from crawler.survey.crawled import Crawled, Trace
from crawler.survey.sample import Sample

MAX_LONGER = 0.05
"""The share of lists that may be longer than their counts: some grow while they are crawled."""


class Reach:
    """The nodes that a walk has queued, and which of them belong to its population."""

    def __init__(self, trace: Trace, crawled: Crawled, limit: int | None) -> None:
        self.trace, self.crawled, self._limit = trace, crawled, limit
        self.nodes, reached = trace.sequences["queued"], trace.sequences["reached"]
        self.counts = crawled.counts(self.nodes)
        self._slots = slots_in(self.counts, crawled.offer, limit)
        self.totals = self._slots * ~np.isin(self.nodes, trace.sequences["dead"])
        """Each node's slots, or 0 if it is not of the population."""
        self.is_whole = not trace.is_earlier and 0 < len(reached) <= trace.state["swept"]
        self._checked, self._longer = (trace.state.get(n, 0) for n in ("ends_seen", "longer"))

    def doubts(self) -> list[Doubt]:
        found = []
        if np.count_nonzero(self.totals) < MIN_ACCOUNTS and self.trace.samples < TRAPPED_STEPS:
            found.append(doubts.FEW_SAMPLES)
        if self._longer > max(MAX_LONGER * self._checked, 2):
            found.append(doubts.COUNTS_TOO_LOW)
        return found

    def survey(
        self, sample: Sample, size: Callable[[], Size], visits: Callable[[], Sample]
    ) -> Survey:
        """`visits` weighs the nodes that the walk stood on, in the blocks of the sample."""
        if self._longer:
            note = doubts.LONGER_LISTS.about(self._longer, self._checked)
            sample = replace(sample, notes=[*sample.notes, note])
        considered = Considered(cache(visits), self._is_member)
        survey = Survey(
            sample=sample, population=self._population(), size=size, considered=considered
        )
        everyone = self.trace.sequences["reached"]
        return survey.with_census(Sample.census(everyone), {}) if self.is_whole else survey

    def _population(self) -> Population:
        state, is_hub = self.trace.state, (self._slots == 0) & (self.counts.sum(1) > 0)
        approach, *_ = state.get("approaches") or [{}]
        # A survey of the hubs that found no such account is too small to show that there are none.
        lone = state.get("survey", {}).get("lone")
        return Population(
            read=int(np.count_nonzero(self.totals)),
            known=int(np.count_nonzero(self.totals)),
            seen=len(self.nodes),
            has_one_way_links=self.is_whole and bool(state["unmatched"]),
            origin=approach["at"] if approach.get("hops") else None,
            hubs=self.nodes[is_hub],
            behind_hubs=lone * float(self.counts[is_hub].sum()) if lone else None,
        )

    def _is_member(self, nodes: Array) -> Array:
        """One whose profile is not bought may be."""
        counts = self.crawled.counts(nodes)
        has_slots = slots_in(counts, self.crawled.offer, self._limit) > 0
        is_dead = np.isin(nodes, self.trace.sequences["dead"])
        return np.asarray((has_slots | (counts[:, 0] == UNBOUGHT)) & ~is_dead)
