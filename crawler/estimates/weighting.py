"""How a design's samples are weighted and grouped: all that a question needs to know of it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from crawler.estimates.clustering import exact_clustering
from crawler.estimates.columns import UNBOUGHT, Array
from crawler.estimates.crawled import Crawled, Trace
from crawler.estimates.doubts import FEW_SAMPLES
from crawler.estimates.edges import Edges, edges_of_lists
from crawler.estimates.interval import TEAMS, Ratio, split_r_hat
from crawler.estimates.links import one_way_links
from crawler.estimates.questions import Question
from crawler.estimates.size import Size
from crawler.estimates.tally import Block, Tally


class Weighting(ABC):
    """A design gives the tally, and overrides what else it can do better."""

    exact = False
    why_empty = FEW_SAMPLES
    checks_tails = False
    """Whether one huge value is a sign that larger ones were missed."""
    rests_on_few = False
    """Whether a few samples stand for all that is unknown, and may be alike by chance."""
    draws_links = False
    """Whether its `follows` come from links drawn at random."""
    teams = TEAMS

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

    @cached_property
    def weights(self) -> Array:
        """Each node's, in every estimate."""
        weights: Array = self.tally.node_weights * self.readable
        return weights

    def ratio(self, above: Array, below: Array) -> Ratio:
        """The ratio of two totals for each block, with its error."""
        return Ratio.of(above, below)

    def with_unseen_error(self, ratio: Ratio, influence: Array) -> Ratio:
        """Add an error that the blocks do not show, given each node's influence on the ratio."""
        return ratio

    def r_hat(self, weight: Array, total: Array, squares: Array) -> float | None:
        """From each block's sums."""
        return split_r_hat(self.tally.walker, weight, total, squares, self.teams)

    def degree_values(self) -> Array:
        """For the mean degree: a value for each node of the tally that has the same mean."""
        return np.where(self.degrees >= 0, self.degrees, np.nan)

    @cached_property
    def doubts(self) -> list[str]:
        """Those that hold for every question."""
        return []

    def for_question(self, question: Question) -> "Weighting":
        """Another weighting of the same samples, if this question needs one."""
        return self

    def for_group(self, members: Array) -> "Weighting":
        """Likewise for a mean over only these nodes of the tally."""
        return self

    def size(self) -> Size | None:
        return None

    def clustering(self) -> tuple[Array, Array] | None:
        """An unbiased value for each node of the tally, and whether it had to be guessed."""
        return None

    def edges(self) -> Edges | None:
        return None

    def follows(self) -> Array:
        """For each node of the tally its follows and those returned, or UNBOUGHT twice."""
        return self.crawled.follows(self.tally.nodes)

    def draws(self, values: Array) -> list[Array]:
        """For each walker, the weighted sum of the values in each of its draws."""
        totals = self.tally.totals(values)
        return [totals[self.tally.walker == walker] for walker in np.unique(self.tally.walker)]

    @cached_property
    def census(self) -> "Census | None":
        """If the crawl has read the whole population."""
        return None

    @property
    def listed(self) -> Array:
        """The nodes whose lists were read whole, and are vouched for."""
        return np.zeros(0, int)

    @cached_property
    def one_way_links(self) -> tuple[int, int]:
        """At least how many links are listed at one end only, and how many were checked."""
        return one_way_links(self.listed, self.crawled)

    @property
    def origin(self) -> int | None:
        """The node from which the population is reached, if that may not be the start."""
        return None

    @property
    def hubs(self) -> Array:
        """The nodes that are left out for the length of their lists."""
        return np.zeros(0, int)

    @property
    def behind_hubs(self) -> float | None:
        """About how many accounts link to nothing but hubs."""
        return None

    def notes(self, questions: Sequence[Question]) -> list[str]:
        """What a reader should know besides."""
        return []

    @cached_property
    def read(self) -> int:
        """How many accounts of the population were read."""
        return int(self.readable.sum())

    @property
    def known(self) -> int:
        """How many are known to belong to it."""
        return self.read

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

    def clustering(self) -> tuple[Array, Array] | None:
        return exact_clustering(self._nodes, self.crawled), np.zeros(len(self._nodes), bool)

    def edges(self) -> Edges | None:
        return edges_of_lists(self._nodes, None, self.crawled)


class ProfileCensus(Census):
    """One whose lists were not read whole. It has their lengths, or a weighting that tells them."""

    def __init__(
        self,
        nodes: Array,
        crawled: Crawled,
        of_degree: Array | Weighting,
        of_links: Weighting | None = None,
    ) -> None:
        super().__init__(nodes, crawled)
        self._of_degree, self._of_links = of_degree, of_links

    @cached_property
    def degrees(self) -> Array:
        if isinstance(self._of_degree, Weighting):
            return np.full(len(self._nodes), UNBOUGHT)
        return self._of_degree

    @cached_property
    def readable(self) -> Array:
        return np.ones(len(self._nodes), bool)

    def for_question(self, question: Question) -> Weighting:
        if question.is_of_links and self._of_links:
            return self._of_links.for_question(question)
        if question.needs_degrees and isinstance(self._of_degree, Weighting):
            return self._of_degree.for_question(question)
        return self

    def clustering(self) -> tuple[Array, Array] | None:
        return None
