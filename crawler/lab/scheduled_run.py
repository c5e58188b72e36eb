"""A run of any design, on a market, by the engine's own scheduler and planner."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from crawler.costs import Budget, pay
from crawler.designs.design import Context, Design
from crawler.designs.needs import LIST, Need
from crawler.designs.walker import Walker
from crawler.engine.planner import Planner
from crawler.engine.requests import Buyer, Request
from crawler.engine.scheduler import Scheduler, Waits
from crawler.estimates.crawled import Array
from crawler.estimates.questions import Question
from crawler.lab.market import KEPT, SHARED, Market, deliver_page, deliver_profile
from crawler.lab.run import Run
from crawler.lab.world import Terms, World
from storage.counts import ForgetfulCounts, VisitCounts
from storage.database import Database


class ScheduledRun(Run):
    def __init__(
        self, world: World, terms: Terms, design: Design, start: int, questions: Sequence[Question]
    ) -> None:
        super().__init__(world, terms, design)
        plan, self._start, self._budget = self.plan, start, Budget(self.plan.ceiling)
        cache = _Cache(world, self.market)
        walkers = [Walker(number, plan) for number in range(plan.walkers)]
        context = Context(plan, terms.offer, questions, cache, self._budget, walkers, self._counts)
        planner = Planner(plan, terms.offer, cache, _Sender(self._budget))
        self._scheduler = Scheduler(design.sampler(context), planner)

    @property
    def spent(self) -> int:
        return self._budget.spent

    def samples(self) -> Iterator[tuple[int, Array]]:
        for _ in self._run():
            pass  # Every response is there at once.
        width = self.design.sample_width
        for walker in self._scheduler.walkers:
            samples = np.array(walker.unsaved, np.float64 if width else np.int32)
            yield walker.number, samples.reshape(-1, width) if width else samples

    def rosters(self) -> Mapping[str, Array]:
        rosters = self._scheduler.sampler.rosters()
        return {name: np.array(nodes, np.int32) for name, nodes in rosters.items()}

    def _run(self) -> Waits[None]:
        scheduler, need = self._scheduler, self.design.start_need
        if need is None or (yield from scheduler.buy(Need(need, [self._start]))):
            scheduler.begin_at(None if need is None else self._start)
            yield from scheduler.run(lambda: False)

    def _counts(self, walker: int) -> VisitCounts:
        kind = ForgetfulCounts if self.plan.forgetful else VisitCounts
        return kind(self._database, walker, self.plan.lru)

    @cached_property
    def _database(self) -> Database:
        return Database.in_memory()


class _Sender:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._orders: dict[str, tuple[Request, bool]] = {}

    def submit(self, request: Request, price: int, retry_price: int, keeping: int) -> bool:
        if request.key not in self._orders and pay(self.budget, price, keeping):
            self._orders[request.key] = request, True
        return request.key in self._orders

    def collect(self, key: str) -> tuple[Request, bool] | None:
        return self._orders.pop(key, None)


class _Cache:
    """Its requests name nodes by their numbers."""

    def __init__(self, world: World, market: Market) -> None:
        self._graph, self._market, self.room = world.graph, market, len(world.graph)
        self._listed, self._described = market.listed[SHARED], market.described[SHARED]
        self._pages: dict[tuple[int, Buyer], int] = {}

    def list_of(self, node: int) -> Sequence[int] | None:
        return self._market.list_of(node).tolist() if self._listed[node] else None

    def degree_of(self, node: int) -> int | None:
        return int(self._market.degrees[node]) if self._described[node] else None

    def has_profile(self, node: int) -> bool:
        return bool(self._described[node])

    def attributes_of(self, node: int) -> Mapping[str, Any]:
        return self._graph.attributes_of(node) if self.degree_of(node) else {}

    def id_of(self, node: int) -> str:
        return self._graph.ids[node]

    def lacks(self, what: int, node: int) -> bool:
        return not (self._listed if what == LIST else self._described)[node]

    def is_charged(self, node: int) -> bool:
        return bool(self._market.charged[node])

    def note_charged(self, node: int) -> None:
        self._market.charged[node] = True

    def page_request(self, node: int, buyer: Buyer) -> Request:
        page = self._pages.get((node, buyer))
        return Request("page", [str(node)], str(page) if page else None, buyer)

    def profiles_request(self, nodes: Sequence[int], buyer: Buyer) -> Request:
        return Request("profiles", list(map(str, nodes)), None, buyer)

    def nodes_in(self, request: Request) -> list[int]:
        return list(map(int, request.ids))

    def admit(self, request: Request, response: Any) -> list[int]:
        nodes = self.nodes_in(request)
        if request.kind == "profiles":
            for node in nodes:
                deliver_profile(self._market, node, SHARED, KEPT)
            return nodes
        page = self._pages.pop((nodes[0], request.buyer), 0)
        if deliver_page(self._market, nodes[0], page):
            return nodes
        self._pages[nodes[0], request.buyer] = page + 1
        return []
