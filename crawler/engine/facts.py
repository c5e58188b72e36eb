"""What walks ask about nodes, from the paid answers. What is not held raises `Miss`."""

import json
from collections.abc import Callable, Sequence
from math import log
from typing import Any, Generic, TypeVar

from adapters.errors import InputError
from crawler.engine.plan import Plan
from crawler.engine.requests import Miss, Need
from crawler.estimates.attributes import as_number, attribute_value
from crawler.walks.randomness import dirichlet_prior
from storage.nodes import NodeStore

T = TypeVar("T")

MEMO_NODES = 20_000
MEMO_NEIGHBORS = 1_000_000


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
    """Shared by all walkers."""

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
