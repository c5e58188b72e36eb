"""What a design makes of its trace: the sample, whom it covers, and its subsamples."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from crawler import doubts
from crawler.doubts import Doubt
from crawler.questions.question import Question
from crawler.survey.columns import Array
from crawler.survey.gaps import Gap
from crawler.survey.sample import Sample
from crawler.survey.weights import padded

Groups: TypeAlias = Callable[[Sample], Sequence[Array]]
"""For each group of a question, which units of a sample belong to it."""
Subsample: TypeAlias = Callable[[Question, Groups], Sample]
MIN_ACCOUNTS = 100
"""Fewer are no more than the surroundings of a start."""
MIN_MEETINGS = 30
"""Their number is about Poisson, so fewer leave the size unsure by over a third."""


class Size(NamedTuple):
    """The number of accounts."""

    figures: Array | None
    """Under the weights, and under each replicate. None if the crawl cannot tell."""
    doubts: Sequence[Doubt] = ()

    @classmethod
    def of(cls, mix: Array, above: Array, below: Array, meetings: int) -> "Size":
        """From the ratio of two totals of each block, which rests on so many meetings."""
        if not (above.any() and below.any()):
            return cls(None, [doubts.FEW_RETURNS])
        figures = (mix @ above) / (mix @ below)
        return cls(figures, [doubts.FEW_RETURNS] if meetings < MIN_MEETINGS else [])

    def padded(self, rows: int) -> "Size":
        """With further replicates that change nothing, up to so many figures."""
        if self.figures is None or rows <= len(self.figures):
            return self
        return self._replace(figures=padded(self.figures, rows))

    def with_shortfall(self, share: float, replicates: int) -> "Size":
        """As its sample has, where that error is this share of the weight."""
        if self.figures is None or not share:
            return self
        lowered = self.figures[0] * (1 - min(share / replicates**0.5, 0.9))
        return self._replace(figures=np.append(self.figures, [lowered] * replicates))


@dataclass(frozen=True, kw_only=True)
class Population:
    read: int
    seen: int
    known: int = 0
    """How many accounts are known to belong to it. No estimate of its size is lower."""
    listed: Array = field(default_factory=lambda: np.zeros(0, int))
    """The nodes whose lists were read whole."""
    has_one_way_links: bool = False
    """As far as the design can tell without those lists."""
    origin: int | None = None
    """The node from which it is reached, if that may not be the start."""
    hubs: Array = field(default_factory=lambda: np.zeros(0, int))
    """The nodes that are left out for the length of their lists."""
    behind_hubs: float | None = None
    """About how many accounts link to nothing but hubs."""


class Considered(NamedTuple):
    """The accounts that were offered to the later phases."""

    sample: Callable[[], Sample]
    """It has the units of the whole sample, and weighs only those."""
    is_member: Callable[[Array], Array]
    """Whether each of some nodes may belong to the population."""


def for_any_question(make: Callable[[], Sample]) -> Subsample:
    """It is made when it is first needed."""
    made = cache(make)
    return lambda question, groups: made()


@dataclass(frozen=True, kw_only=True)
class Survey:
    sample: Sample
    population: Population
    size: Callable[[], Size] = lambda: Size(None, [doubts.NOT_MEASURED])
    considered: Considered | None = None
    subsamples: Mapping[str, Subsample] = field(default_factory=dict)
    """By what they have measured, and the sample has not: `degree`, or what a statistic `needs`."""
    steps: Callable[[Array], list[Array]] | None = None
    """If each step is a draw: for each walker, the weighted value at each step."""
    census: "Survey | None" = None
    """If the crawl has read the whole population."""
    doubts: Sequence[Doubt] = ()
    """Those about the source, which hold for a census too."""
    gaps: Sequence[Gap] = ()
    """Those that only the design knows of."""
    strata: Callable[[Array], Array] | None = None
    """If chance alone decides when a node is bought: the class of nodes within which it does."""

    def with_census(self, census: Sample, subsamples: Mapping[str, Subsample]) -> "Survey":
        count = len(census.units)
        whole = Survey(
            sample=replace(census, notes=self.sample.notes),
            population=replace(self.population, read=count, known=count),
            size=lambda: Size(np.array([float(count)])),
            subsamples=subsamples,
            doubts=self.doubts,
            gaps=self.gaps,
            strata=self.strata,
        )
        return replace(self, census=whole)

    def with_subsamples(
        self, own: Mapping[str, Subsample], of_census: Mapping[str, Subsample] | None = None
    ) -> "Survey":
        """A census takes the same ones, unless it has measured that of everyone."""
        census = self.census and self.census.with_subsamples(of_census or own)
        lacking = {name: each for name, each in own.items() if name not in self.sample.measured}
        return replace(self, subsamples={**self.subsamples, **lacking}, census=census)

    def measuring(self, **measured: Array) -> "Survey":
        return replace(self, sample=self.sample.measuring(**measured))
