"""One run of a plan on a known graph."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping

from crawler.designs.design import Design
from crawler.estimates.crawled import Array, Trace
from crawler.estimates.poll import Poll
from crawler.lab.market import SHARED, open_market
from crawler.lab.world import Purchases, Terms, World


class Run(ABC):
    def __init__(self, world: World, terms: Terms, design: Design) -> None:
        self.world, self.design, self.plan = world, design, design.plan
        self.market = open_market(world, terms, design.plan)

    @property
    def spent(self) -> int:
        return int(self.market.budget.spent)

    @abstractmethod
    def samples(self) -> Iterator[tuple[int, Array]]:
        """Run to the end, giving each walker's samples as they come."""

    @abstractmethod
    def rosters(self) -> Mapping[str, Array]: ...

    def trace(self) -> Trace:
        """Run to the end."""
        chunks: list[list[Array]] = [[] for _ in range(self.plan.walkers)]
        for walker, chunk in self.samples():
            chunks[walker].append(chunk)
        return Trace([sum(map(len, some)) for some in chunks], chunks.__getitem__, self.rosters())

    def poll(self, trace: Trace) -> Poll:
        design, market = self.design, self.market
        bought = Purchases(self.world, market.listed[SHARED] > 0, market.described[SHARED] > 0)
        weighting = design.weighting(trace, bought)
        is_exact = design.ends_when_exhausted and not design.is_baseline
        return Poll((weighting.census if is_exact else None) or weighting)
