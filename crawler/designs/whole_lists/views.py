"""The `View` that a walk has of what was paid for. What is not held raises `Miss`."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from math import log
from typing import Any, Generic, TypeVar, cast

from adapters.errors import InputError
from crawler.designs.design import Known
from crawler.designs.history import History
from crawler.designs.needs import DEGREE, LIST, PROFILE, Miss, Need
from crawler.designs.plan import Plan
from crawler.designs.walker import Walker
from crawler.questions.attributes import as_number, attribute_value
from crawler.state import Saved, Stateful
from crawler.walks.mtm import BALANCINGS
from crawler.walks.target import log_density
from crawler.walks.view import NOWHERE, View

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


def attribute_weight(known: Known, node: int, target: str) -> float:
    value = attribute_value(known.attributes_of(node), target)
    if (weight := as_number(value)) is None or weight <= 0:
        raise InputError(
            f"--target {target} must be a positive number for every account, and is "
            f"{value!r} for {known.id_of(node)!r}. Crawl with another target; --reuse "
            "keeps the answers that were paid for."
        )
    return weight


class Memos:
    """What the views of all walkers have in common."""

    def __init__(self, known: Known, plan: Plan) -> None:
        self._known, self._plan = known, plan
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
        if (neighbors := self._known.list_of(node)) is None:
            raise Miss(Need(LIST, [node]))
        return neighbors

    def _degree(self, node: int) -> int:
        if (degree := self._known.degree_of(node)) is None:
            raise Miss(Need(DEGREE, [node]))
        return degree

    def _log_weight(self, node: int) -> float:
        target = self._plan.stationary
        if target in ("uniform", "degree"):
            return 0.0 if target == "uniform" else log(self.degrees[node])
        if not self._known.has_profile(node):
            raise Miss(Need(PROFILE, [node]))
        return log(attribute_weight(self._known, node, target))

    def _prior(self, node: int) -> float:
        return self._plan.prior_of(lambda: self._known.id_of(node), lambda: self.degrees[node])


class CachedView(Stateful):
    """The methods of `View` are bound straight to dicts and iterators, for speed."""

    here: Saved[int]

    def __init__(self, memos: Memos, plan: Plan, walker: Walker, history: History) -> None:
        self._memos, self._walker, self.random = memos, walker, walker.random
        self.alpha, self.forgetful = plan.repellence, plan.forgetful
        self.balancing = BALANCINGS.index(plan.balancing)
        self.neighbors: Callable[[int], Sequence[int]] = memos.neighbors.__getitem__
        self.degree: Callable[[int], int] = memos.degrees.__getitem__
        self.log_weight: Callable[[int], float] = memos.log_weights.__getitem__
        if log_factor := history.log_factor:
            self.log_weight = lambda node: memos.log_weights[node] + log_factor(node)
        self.prior = memos.priors.__getitem__
        self.visits, self._count = history.visits, history.add
        self.note_imputed, self._forget_imputed = history.note_imputed, history.imputed.clear
        self._constants = memos.constants.__getitem__
        self.log_density: Callable[[int], float] = partial(log_density, cast(View, self))
        self._densities = Memo(self.log_density, capacity=min(plan.lru or MEMO_NODES, MEMO_NODES))
        if plan.cache and not (plan.forgetful or log_factor):
            self.log_density = self._densities.__getitem__
            memos.by_degree.append(self._densities)
        self.count_pair: Callable[[], Any] = count().__next__
        self.here = NOWHERE

    def ready(self) -> View:
        """Call it before each run of steps, since the walker renews its block of numbers."""
        self.random = self._walker.random
        self._forget_imputed()
        return cast(View, self)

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
            raise Miss(Need(DEGREE, missing))


class UncachedView(CachedView):
    """Holds only what this step has bought, and the node that it began at."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self.neighbors, self.degree = self._neighbors, self._degree

    def _neighbors(self, node: int) -> Sequence[int]:
        is_unreadable = self._walker.holds(DEGREE, node) and self._degree(node) == 0
        if not (is_unreadable or self._walker.holds(LIST, node)):
            raise Miss(Need(LIST, [node]))
        return self._memos.neighbors[node]

    def _degree(self, node: int) -> int:
        if not self._walker.holds(DEGREE, node):
            raise Miss(Need(DEGREE, [node]))
        return self._memos.degrees[node]
