"""How a design's samples are weighted and grouped: all that a question needs to know of it."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from crawler.estimates.clustering import exact_clustering
from crawler.estimates.crawled import Array, Crawled, Trace
from crawler.estimates.interval import Ratio
from crawler.estimates.questions import Question
from crawler.estimates.size import Totals
from crawler.estimates.tally import Block, Tally


class Weighting(ABC):
    """A design gives the tally, and overrides what else it can do better."""

    exact = False

    def __init__(self, trace: Trace, crawled: Crawled) -> None:
        self.trace, self.crawled = trace, crawled

    @cached_property
    @abstractmethod
    def tally(self) -> Tally: ...

    @cached_property
    def degrees(self) -> Array:
        return self.crawled.degrees(self.tally.nodes)

    @cached_property
    def readable(self) -> Array:
        """Which nodes of the tally belong to the population."""
        return self.degrees > 0

    def ratio(self, above: Array, below: Array) -> Ratio:
        """The ratio of two totals for each block, with its error."""
        return Ratio.of(above, below)

    @cached_property
    def doubts(self) -> list[str]:
        """Those that hold for every question."""
        return []

    def for_question(self, question: Question) -> "Weighting":
        """Another weighting of the same samples, if this question needs one."""
        return self

    def size(self) -> Totals | None:
        return None

    def clustering(self) -> tuple[Array, Array] | None:
        """An unbiased value for each node of the tally, and whether it had to be guessed."""
        return None

    def draws(self, values: Array) -> list[Array]:
        """For each walker, the weighted sum of the values in each of its draws."""
        totals = self.tally.totals(values)
        return [totals[self.tally.walker == walker] for walker in range(len(self.trace.lengths))]

    @cached_property
    def census(self) -> "Census | None":
        """If the crawl has read the whole population."""
        return None

    @property
    def listed(self) -> Array:
        """The nodes whose lists were read whole, and are vouched for."""
        return np.zeros(0, int)

    @cached_property
    def read(self) -> int:
        """How many accounts of the population were read."""
        return int(self.readable.sum())

    @property
    def seen(self) -> int:
        return len(self.tally.nodes)


class Census(Weighting):
    """The whole population, each node once. It needs no samples."""

    exact = True

    def __init__(self, nodes: Array, crawled: Crawled) -> None:
        super().__init__(Trace([], lambda _: [], {}), crawled)
        self._nodes = nodes

    @cached_property
    def tally(self) -> Tally:
        count = len(self._nodes)
        return Tally(self._nodes, [Block(0, count, np.arange(count), np.ones(count))])

    def clustering(self) -> tuple[Array, Array]:
        return exact_clustering(self._nodes, self.crawled), np.zeros(len(self._nodes), bool)
