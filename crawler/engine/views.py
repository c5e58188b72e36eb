"""A live walker's view: it answers from the cache, or raises `Miss`."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, count
from math import log
from typing import Any, Generic, TypeVar, cast

import numpy as np

from adapters.errors import InputError
from crawler.engine.plan import Plan
from crawler.engine.requests import Miss, Need
from crawler.estimates.attributes import as_number, attribute_value
from crawler.walks.mtm import BALANCINGS
from crawler.walks.randomness import dirichlet_prior, stream, uniforms
from crawler.walks.target import log_density
from crawler.walks.view import NOWHERE, View
from storage.counts import VisitCounts
from storage.nodes import NodeStore

T = TypeVar("T")

MEMO_NODES = 20_000
MEMO_NEIGHBORS = 1_000_000
RANDOM_BLOCK = 4096


class Memo(dict[int, T], Generic[T]):
    """A function's results in a dict, whose hits run no Python. It starts afresh when full."""

    def __init__(
        self,
        function: Callable[[int], T],
        size: Callable[[T], int] | None = None,
        capacity: int = MEMO_NODES,
    ) -> None:
        self._function, self._size, self._capacity, self._load = function, size, capacity, 0

    def __missing__(self, node: int) -> T:
        value = self._function(node)
        self._load += self._size(value) if self._size else 0
        if len(self) >= self._capacity or self._load > MEMO_NEIGHBORS:
            self.clear()
            self._load = 0
        self[node] = value
        return value


class Facts:
    """What walks ask about nodes, shared by all walkers."""

    def __init__(self, store: NodeStore, plan: Plan) -> None:
        self._store, self._plan = store, plan
        self.neighbors = Memo(self._neighbors, len)
        self.degrees = Memo(self._degree)
        self.log_weights = Memo(self._log_weight)
        self.priors = Memo(self._prior)
        self.constants = Memo(lambda n: (self.log_weights[n], self.priors[n], log(self.degrees[n])))
        self.by_degree: list[Memo[Any]] = [
            self.degrees,
            self.log_weights,
            self.priors,
            self.constants,
        ]

    def forget(self, node: int) -> None:
        """A list has arrived, and its length overrules the profile's count."""
        for memo in self.by_degree:
            memo.pop(node, None)

    def _neighbors(self, node: int) -> Sequence[int]:
        if (neighbors := self._store[node].neighbors) is None:
            raise Miss(Need("list", [node]))
        return neighbors

    def _degree(self, node: int) -> int:
        if (degree := self._store[node].degree) is None:
            raise Miss(Need("degree", [node]))
        return degree

    def _log_weight(self, node: int) -> float:
        target = self._plan.stationary
        if target in ("uniform", "degree"):
            return 0.0 if target == "uniform" else log(self.degrees[node])
        if (attributes := self._store[node].attributes) is None:
            raise Miss(Need("profile", [node]))
        value = attribute_value(json.loads(attributes), target)
        if (weight := as_number(value)) is None or weight <= 0:
            raise InputError(
                f"--target {target} must be a positive number for every account, and is "
                f"{value!r} for {self._store.id(node)!r}. Crawl with another target; --reuse "
                "keeps the answers that were paid for."
            )
        return log(weight)

    def _prior(self, node: int) -> float:
        if self._plan.prior == "dirichlet":
            return dirichlet_prior(self._plan.seed, self._store.id(node))
        return float(self.degrees[node]) if self._plan.prior == "degree" else 1.0


class OutOfRandoms(BaseException):
    pass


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
        if not self.holds("list", node) and not (
            node in self.described and self._degree(node) == 0
        ):
            raise Miss(Need("list", [node]))
        return self._facts.neighbors[node]

    def _degree(self, node: int) -> int:
        if not self.holds("degree", node):
            raise Miss(Need("degree", [node]))
        return self._facts.degrees[node]
