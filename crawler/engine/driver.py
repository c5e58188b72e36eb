"""The crawl's loop.

Walkers take turns in a fixed order, and each turn ends with at most one request. Requests run
side by side, but an answer is taken in only on its walker's next turn. So the samples depend on
the seed and the answers alone, never on which reply came first.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from adapters.base import NeighborAdapter
from crawler.engine.answers import Answers
from crawler.engine.errands import Errands
from crawler.engine.facts import Facts
from crawler.engine.gate import Gate
from crawler.engine.marks import Mark, Marks
from crawler.engine.path_walker import PathWalker
from crawler.engine.plan import Plan, idle_limit
from crawler.engine.requests import Need, Request
from crawler.engine.shopper import MET, UNAFFORDABLE, Shopper
from crawler.engine.territory import Territory
from crawler.engine.tour_walker import TourWalker
from crawler.engine.walker import Walker
from crawler.estimates.questions import Question
from crawler.walks.frontier import is_exhausted
from crawler.walks.view import NOWHERE
from crawler.walks.warm_up import WarmUp
from storage.database import Database
from storage.nodes import NodeStore

STEPS_A_TURN = 2048
CHECKPOINT_SECONDS = 2.0
MAX_UNSAVED_NODES = 4096
MAX_UNSAVED_SAMPLES = 1 << 18


class Driver:
    def __init__(
        self,
        plan: Plan,
        questions: Sequence[Question],
        adapter: NeighborAdapter,
        database: Database,
        gate: Gate,
        edges: str,
    ) -> None:
        self._plan, self._adapter, self._database, self.gate = plan, adapter, database, gate
        self.store = NodeStore(database)
        self.answers = Answers(self.store, adapter.offer, edges, plan.max_degree)
        self.territory = Territory(database, self.store)
        self._frontier, facts = self.territory.frontier, Facts(self.store, plan)
        self.shopper = Shopper(plan, adapter.offer, gate, self.answers, facts, self.territory)
        self._errands = Errands(
            plan, adapter.offer, questions, self.store, self._frontier, gate.budget
        )
        self._warm_up = WarmUp()
        shared = (plan, database, facts, self.territory)
        self.walkers: list[Walker] = [
            TourWalker(number, *shared, warm_up=self._warm_up)
            if plan.tours
            else PathWalker(number, *shared, budget=gate.budget)
            for number in range(plan.walkers)
        ]
        self._turn = 0
        checkpoint = database.get("checkpoint", {})
        self._marks = Marks(checkpoint)
        self._saved_at = self._resumed_at = time.monotonic()
        self._seconds = 0.0
        self._orders_to_repeat: list[tuple[str, int]] = []
        if checkpoint:
            self._restore(checkpoint)

    @property
    def samples(self) -> int:
        return sum(walker.samples for walker in self.walkers)

    @property
    def has_begun(self) -> bool:
        return self._frontier.extent.entered > 0

    def skip(self, node_id: str) -> None:
        """Leave out an account whose requests keep failing."""
        self.answers.exclude(self.store.number(node_id), "skipped")
        self._orders_to_repeat = [
            (key, price)
            for key, price in self._orders_to_repeat
            if node_id not in Request.from_key(key).ids
        ]

    def repeat_orders(self) -> None:
        """Those that were under way at the checkpoint."""
        while self._orders_to_repeat:
            key, price = self._orders_to_repeat.pop(0)
            self.shopper.submit(Request.from_key(key), price)

    def begin_at(self, start: int) -> None:
        self.territory.make_room()
        self.territory.enter(start)
        for walker in self.walkers:
            walker.view.here = start

    async def run(self, is_precise: Callable[[], bool] | None) -> str:
        """Crawl until there is a reason to stop, and give it. It may be cancelled at any await."""
        status = await self._take_turns(is_precise)
        for walker in self.walkers:
            await self._receive(walker)
        if status == "trapped" and await self._sweep():
            status = "exhausted"
        await self._finish_errands()
        return status

    async def _take_turns(self, is_precise: Callable[[], bool] | None) -> str:
        resting = 0
        while resting < len(self.walkers):
            if status := self._territory_status():
                return status
            walker = self.walkers[self._turn]
            await self._receive(walker)
            rests = walker.broke or walker.finished
            resting = resting + 1 if rests else 0
            if not rests:
                self._proceed(walker)
            self._turn = (self._turn + 1) % len(self.walkers)
            if self._turn == 0:
                marked = self._mark()
                if self._should_save() or (marked and is_precise):
                    self.checkpoint()
                if marked and is_precise and is_precise():
                    return "precision"
            if not rests and walker.awaiting is None:
                await asyncio.sleep(0)
        done = all(walker.finished for walker in self.walkers)
        return self._territory_status() or ("steps" if done else "budget")

    def _territory_status(self) -> str | None:
        if not self._plan.ends_when_exhausted:
            return None
        if is_exhausted(self._frontier):
            return "exhausted"
        return "trapped" if self.territory.idle > idle_limit(self._frontier.extent.seen) else None

    async def _receive(self, walker: Walker) -> None:
        if walker.awaiting:
            walker.broke |= not await self.shopper.receive(walker.awaiting, walker)
            walker.awaiting = None

    def _proceed(self, walker: Walker) -> None:
        """Walk, then order one thing. Errands come first, so that they keep up with the samples."""
        need = None if walker.errand else walker.walk(STEPS_A_TURN)
        key = MET
        while key == MET and (errand := walker.errand or self._errands.next()):
            key = self.shopper.order(errand)
            walker.errand = None if key == MET else errand
        if key == MET and need:
            key = self.shopper.order(need, walker, self._errands.held_back())
        if key == UNAFFORDABLE:
            walker.broke = True
        elif key != MET:
            walker.awaiting = key

    async def _sweep(self) -> bool:
        """The walk no longer gets anywhere. Read the rest outright, if the budget covers it."""
        budget, extent, place = self.gate.budget, self._frontier.extent, 0
        price = self._adapter.offer.page_price if self._plan.cost_model == "requests" else 1
        while budget.total and place < extent.seen:
            node = self._frontier.roster[place]
            place += 1
            if self._frontier.rank[node] == NOWHERE:
                affordable = (extent.seen - extent.entered) * price <= budget.left
                if not (affordable or self.store[node].packed is not None):
                    return False
                if not await self.shopper.buy(Need("list", [node])):
                    return False
                self.territory.enter(node)
                if self._should_save():
                    self.checkpoint()
        return is_exhausted(self._frontier)

    async def _finish_errands(self) -> None:
        """An errand stays with a walker until it is met, so that a later resume can finish it."""
        for walker in self.walkers:
            while errand := walker.errand or self._errands.next(closing=True):
                walker.errand = errand
                if not await self.shopper.buy(errand):
                    break
                walker.errand = None

    def _mark(self) -> bool:
        if self.samples < self._marks.due:
            return False
        extent, lengths = self._frontier.extent, [walker.samples for walker in self.walkers]
        self._marks.take(Mark(self.gate.budget.spent, extent.seen, extent.entered, lengths))
        return True

    def _should_save(self) -> bool:
        return (
            time.monotonic() - self._saved_at > CHECKPOINT_SECONDS
            or len(self.store.unsaved) > MAX_UNSAVED_NODES
            or sum(len(walker.unsaved) for walker in self.walkers) > MAX_UNSAVED_SAMPLES
        )

    def checkpoint(self) -> None:
        """Save all that has changed, in one transaction."""
        clock = self._adapter.clock
        for part in (self.store, self.territory, self.gate.inbox):
            part.save()
        state = {
            "turn": self._turn,
            "idle": self.territory.idle,
            "walkers": [walker.save() for walker in self.walkers],
            "warm_up": asdict(self._warm_up),
            "answers": self.answers.state(),
            "errands": self._errands.state(),
            "orders": [*self._orders_to_repeat, *self.shopper.open_orders()],
            **self._marks.state(),
            "seconds": self._seconds + time.monotonic() - self._resumed_at,
            "simulated_seconds": clock.now() if clock.simulated else None,
        }
        self._database.set("checkpoint", state)
        self._database.commit()
        if self._adapter.remote and not clock.simulated:
            self._database.sync()
        self._saved_at = time.monotonic()

    def _restore(self, state: dict[str, Any]) -> None:
        self._turn, self.territory.idle = state["turn"], state["idle"]
        for walker, saved in zip(self.walkers, state["walkers"], strict=True):
            walker.restore(saved)
        vars(self._warm_up).update(state["warm_up"])
        self.answers.restore(state["answers"])
        self._errands.restore(state["errands"])
        self._orders_to_repeat = state["orders"]
        self._seconds = state["seconds"]
