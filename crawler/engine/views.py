"""A live walker's view: it answers from the cache, or raises `Miss`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, count
from math import log
from typing import Any, cast

import numpy as np

from crawler.engine.facts import MEMO_NODES, Facts, Memo
from crawler.engine.plan import Plan
from crawler.engine.requests import Miss, Need
from crawler.walks.mtm import BALANCINGS
from crawler.walks.randomness import stream, uniforms
from crawler.walks.target import log_density
from crawler.walks.view import NOWHERE, View
from storage.counts import VisitCounts

RANDOM_BLOCK = 4096


class OutOfRandoms(BaseException):
    """A step used up the prepared block, and is run again on a fresh one."""


class LiveView:
    """The methods of `View` are bound straight to dicts and iterators, for speed."""

    def __init__(self, facts: Facts, plan: Plan, walker: int, counts: VisitCounts | None) -> None:
        self.alpha, self.forgetful = plan.repellence, plan.forgetful
        self.balancing = BALANCINGS.index(plan.balancing)
        self.neighbors: Callable[[int], Sequence[int]] = facts.neighbors.__getitem__
        self.degree: Callable[[int], int] = facts.degrees.__getitem__
        self.log_weight = facts.log_weights.__getitem__
        self.prior = facts.priors.__getitem__
        self.visits: Callable[[int], int] = counts.visits if counts else lambda node: 0
        self._constants = facts.constants.__getitem__
        self._count = counts.add if counts else self.visits
        self.log_density: Callable[[int], float] = partial(log_density, cast(View, self))
        self._densities = Memo(self.log_density, capacity=min(plan.lru or MEMO_NODES, MEMO_NODES))
        if plan.cache and not plan.forgetful:
            self.log_density = self._densities.__getitem__
            facts.by_degree.append(self._densities)
        self.count_pair: Callable[[], Any] = count().__next__
        self.here = NOWHERE
        self._key = stream(plan.seed, "walker", walker)
        self.draw_from(0)

    def visit(self, node: int) -> None:
        """Count a visit and renew the node's density: `log_density`, written out for speed."""
        visits = self._count(node)
        if node in self._densities:
            weight, prior, log_degree = self._constants(node)
            self._densities[node] = (
                weight - self.alpha * (log(prior + visits) - weight) - log_degree
            )

    def standing(self) -> int:
        return self.here

    def prefetch(self, nodes: Sequence[int]) -> None:
        missing = []
        for node in nodes:
            try:
                self.degree(node)
            except Miss:
                missing.append(node)
        if missing:
            raise Miss(Need("degree", missing))

    def draw_from(self, position: int, size: int = RANDOM_BLOCK) -> None:
        """Prepare a block of random numbers. `unused()` tells how many of them are left."""
        self._first, self.end = position, position + size
        self._block: Any = iter(uniforms(self._key, np.arange(position, self.end)).tolist())
        self.unused: Callable[[], int] = self._block.__length_hint__
        self.random: Callable[[], float] = chain(self._block, _out_of_randoms()).__next__

    def rewind(self, unused: int) -> None:
        self._block.__setstate__(self.end - self._first - unused)


def _out_of_randoms() -> Iterator[float]:
    yield from ()
    raise OutOfRandoms


class UncachedView(LiveView):
    """Holds only what this step has bought, and the node that it began at."""

    def __init__(self, facts: Facts, plan: Plan, walker: int, counts: VisitCounts | None) -> None:
        super().__init__(facts, plan, walker, counts)
        self._facts = facts
        self.listed: set[int] = set()
        self.described: set[int] = set()
        self.neighbors, self.degree = self._neighbors, self._degree

    def holds(self, what: str, node: int) -> bool:
        return node == self.here or node in (self.listed if what == "list" else self.described)

    def _neighbors(self, node: int) -> Sequence[int]:
        is_unreadable = node in self.described and self._degree(node) == 0
        if not (is_unreadable or self.holds("list", node)):
            raise Miss(Need("list", [node]))
        return self._facts.neighbors[node]

    def _degree(self, node: int) -> int:
        if not self.holds("degree", node):
            raise Miss(Need("degree", [node]))
        return self._facts.degrees[node]
