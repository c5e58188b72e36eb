"""The estimates of uniform draws: equal weights, in blocks that are ordered by position."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from math import hypot, sqrt
from typing import Any

import numpy as np

from adapters.base import Offer
from crawler.designs.degrees import (
    DegreeWeighting,
    MeanDegreeWeighting,
    degree_notes,
    measured_degrees,
)
from crawler.designs.links import LinkWeighting
from crawler.designs.uniform.blocks import Layout
from crawler.estimates import doubts
from crawler.estimates.columns import UNBOUGHT, Array
from crawler.estimates.crawled import LEFT_OUT, Crawled, Trace
from crawler.estimates.interval import Ratio
from crawler.estimates.questions import Question
from crawler.estimates.size import Size
from crawler.estimates.tally import Block, Tally
from crawler.estimates.weighting import ProfileCensus, Weighting

MIN_BLOCKS = 20
DEGREE_RATE = 0.07
"""Accounts whose lists are read, for each request for profiles."""


def degree_chance(offer: Offer, total: Any) -> Any:
    """Longer lists vary more, and are read more often. Without counts, lists are all there is."""
    tilt = 0.4 + total**0.5 / 8 if offer.counts else 3 * offer.profile_batch**0.5 + 0 * total
    chance = DEGREE_RATE / offer.profile_batch * tilt
    return chance / (1 + chance)


class UniformWeighting(Weighting):
    checks_tails = True

    def __init__(self, trace: Trace, crawled: Crawled) -> None:
        super().__init__(trace, crawled)
        layout = trace.state.get("layout")
        self._layout = Layout(*layout) if layout else Layout(0, 1, 1, 1, 0, 1)
        drawn, (numbers, ends) = trace.rosters["drawn"], trace.rosters["visits"].reshape(-1, 2).T
        starts = np.append(0, ends)[:-1]
        # A large visit is the likeliest to be cut off by the budget, and a dear one to be late. So
        # only those count that come before the first unfinished one.
        unbought = np.append(0, np.cumsum(crawled.counts(drawn)[:, 0] == UNBOUGHT))
        is_whole = (unbought[ends] == unbought[starts]) & (ends <= trace.samples)
        whole = np.sort(numbers[is_whole])
        self._done = int((whole == np.arange(len(whole))).sum())
        used = np.flatnonzero(numbers < self._done)
        blocks = map(self._layout.block_of, numbers[used].tolist())
        self._visits = sorted(zip(blocks, starts[used], ends[used], strict=True))

    @cached_property
    def tally(self) -> Tally:
        drawn, by_block = self.trace.rosters["drawn"], dict[int, list[Array]]()
        for block, start, end in self._visits:
            by_block.setdefault(block, []).append(drawn[start:end])
        taken = [np.concatenate(visits) for visits in by_block.values()]
        nodes, places = np.unique(np.concatenate([np.zeros(0, int), *taken]), return_inverse=True)
        parts = np.split(places, np.cumsum(list(map(len, taken)), dtype=int))
        blocks = [
            Block(0, len(part), part, np.full(len(part), 1 / len(visits)))
            for part, visits in zip(parts, by_block.values(), strict=False)
        ]
        return Tally(nodes, blocks)

    @cached_property
    def readable(self) -> Array:
        return self._is_member(self.tally.nodes)

    @cached_property
    def degrees(self) -> Array:
        if self.crawled.offer.exact_degrees:
            return self.crawled.counts(self.tally.nodes)[:, 0].clip(UNBOUGHT)
        return measured_degrees(self.trace.rosters["measured"], self.tally.nodes)

    def ratio(self, above: Array, below: Array) -> Ratio:
        value = float(above.sum() / below.sum())
        steps = np.diff(above - value * below) / below.sum()
        if len(steps) < 2 or np.abs(steps).max() <= 1e-12 * abs(value):
            return Ratio(value, None, 0)
        squares = steps**2
        variance = squares.sum() * len(above) / (2 * len(steps)) * self._undrawn
        freedom = min(2 * len(steps) / 3, 2 / float(((squares / squares.sum()) ** 2).sum()))
        return Ratio(value, sqrt(variance), freedom, 0.0, steps * sqrt(variance / squares.sum()))

    @property
    def _undrawn(self) -> float:
        """The share of the accounts. A census asks for an interval only for its subsample."""
        return 1 - self._done / self._layout.visits or 1

    def r_hat(self, weight: Array, total: Array, squares: Array) -> None:
        """Early and late positions may rightly differ."""

    def size(self) -> Size:
        counts = self.tally.totals(self.readable * 1.0)
        ratio = self.ratio(counts, np.full(len(counts), 1 / self._layout.visits))
        # Even if all blocks read were alike, those that hold the two ends need not be.
        error = hypot(ratio.error or 0, ratio.value / len(counts) * sqrt(self._undrawn / 6))
        freedom = ratio.freedom or max(len(counts) - 1, 1)
        return Size(replace(ratio, error=error, freedom=freedom), self.read)

    @cached_property
    def doubts(self) -> list[str]:
        filled = sum(block.samples > 0 for block in self.tally.blocks)
        return [doubts.FEW_SAMPLES] * (filled < MIN_BLOCKS or self.read < doubts.MIN_NODES)

    @cached_property
    def census(self) -> ProfileCensus | None:
        if self._done < self._layout.visits or not self.readable.any():
            return None
        nodes, degrees = self.tally.nodes[self.readable], self.degrees[self.readable]
        is_known = (degrees >= 0).all() and not len(self.crawled.unread_hubs)
        of_links = LinkWeighting.of_census(self, nodes, self._is_member)
        return ProfileCensus(nodes, self.crawled, degrees if is_known else self, of_links or self)

    def _is_member(self, nodes: Array) -> Array:
        is_member: Array = self.crawled.counts(nodes)[:, 0] != LEFT_OUT
        return is_member

    def for_question(self, question: Question) -> Weighting:
        if question.is_of_links:
            return LinkWeighting(self, self.tally, self._is_member)
        if not question.needs_degrees or self.crawled.offer.exact_degrees:
            return self
        kind: type[DegreeWeighting] = DegreeWeighting
        if question.is_mean_degree:
            kind = MeanDegreeWeighting if question.group_names else _MeanDegree
        return kind(self, self.tally.blocks, partial(degree_chance, self.crawled.offer))

    def notes(self, questions: Sequence[Question]) -> list[str]:
        return degree_notes(self.census or self, questions)


class _MeanDegree(MeanDegreeWeighting):
    """A uniform sample misses the largest lists of followers, but each follow has a follower.

    So over all accounts, twice the following has the mean of following plus followers.
    """

    def _value_of(self, lengths: Array) -> Array:
        offer = self.crawled.offer
        values: Array = lengths @ ([2, 0, -1] if offer.counts and offer.directed else [1, 1, -1])
        return values
