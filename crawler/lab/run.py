"""One run of a plan on a known graph."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from adapters.base import Offer
from adapters.replay.paged_graph import PagedGraph
from crawler.designs.design import Design
from crawler.designs.reach import gaps_of
from crawler.lab.world import Purchases, World
from crawler.phases.catalogue import survey_of
from crawler.phases.feeds.weighing import feeds_of
from crawler.polls.crawl import CrawlPoll
from crawler.survey.blocks import visits_in
from crawler.survey.columns import Array
from crawler.survey.crawled import Trace


class Market(NamedTuple):
    """A world, on the terms on which it is sold."""

    world: World
    offer: Offer
    paged: PagedGraph


class Run(ABC):
    def __init__(self, source: Market, design: Design) -> None:
        self.source, self.world, self.design, self.plan = source, source.world, design, design.plan
        self.is_trapped = False

    @property
    @abstractmethod
    def spent(self) -> int: ...

    @abstractmethod
    def samples(self) -> Iterator[tuple[int, Array]]:
        """Run to the end, giving each walker's samples as they come."""

    @abstractmethod
    def sequences(self) -> Mapping[str, Array]: ...

    def state(self) -> Mapping[str, Any]:
        return {}

    def feeds(self) -> Mapping[str, Any]:
        return {}

    @abstractmethod
    def purchases(self) -> Purchases: ...

    def trace(self) -> Trace:
        """Run to the end."""
        return self.trace_of(self.samples())

    def weighted_visits(self) -> tuple[Array, int]:
        """Run a plain chain in constant memory. Give each node's weight, and the steps."""
        totals, steps = np.zeros(len(self.world.graph)), 0
        for _, chunk in self.samples():
            totals += np.bincount(*visits_in(chunk), minlength=len(totals))
            steps += len(chunk)
        target = "uniform" if self.plan.log_law else self.plan.stationary
        return totals / self.world.target_weights(target), steps

    def trace_of(self, samples: Iterator[tuple[int, Array]]) -> Trace:
        chunks: list[list[Array]] = [[] for _ in range(self.plan.walkers)]
        for walker, chunk in samples:
            chunks[walker].append(chunk)
        lengths = [sum(map(len, some)) for some in chunks]
        return Trace(
            lengths,
            chunks.__getitem__,
            self.sequences(),
            self.state(),
            self.feeds(),
            is_trapped=self.is_trapped,
        )

    def poll(self, trace: Trace) -> CrawlPoll:
        """As a stored crawl gives it, but that a baseline keeps to its own estimator."""
        purchases = self.purchases()
        survey = survey_of(self.design, trace, purchases)
        if self.design.ends_when_exhausted and not self.design.is_baseline:
            survey = survey.census or survey
        feeds = cache(partial(feeds_of, self.design, trace, purchases, survey.sample))
        gaps = partial(gaps_of, self.design, survey, purchases)
        return CrawlPoll(
            survey=survey,
            crawled=purchases,
            is_trapped=trace.is_trapped,
            read_feeds=feeds,
            find_gaps=gaps,
        )
