"""Live walkers. Each takes steps until it needs something, and changes nothing on a miss."""

from abc import ABC, abstractmethod
from dataclasses import asdict
from typing import Any, cast

from crawler.engine.gate import Budget
from crawler.engine.plan import PAIR_PRICE, Plan
from crawler.engine.requests import Miss, Need
from crawler.engine.territory import Territory
from crawler.engine.views import RANDOM_BLOCK, Facts, LiveView, OutOfRandoms, UncachedView
from crawler.walks.frontier import is_exhausted
from crawler.walks.tours import SAMPLE_FIELDS, Tour, advance, sample_of
from crawler.walks.view import NOWHERE, View
from crawler.walks.warm_up import WarmUp
from storage.counts import ForgetfulCounts, VisitCounts
from storage.database import Database
from storage.sequences import StoredSequence


def samples_of(database: Database, walker: int, *, tours: bool) -> StoredSequence:
    return StoredSequence(database, f"walker {walker}", len(SAMPLE_FIELDS) if tours else None)


class Walker(ABC):
    def __init__(
        self, number: int, plan: Plan, database: Database, facts: Facts, territory: Territory
    ) -> None:
        self.number, self._plan, self._territory = number, plan, territory
        self.counts: VisitCounts | None = None
        if plan.walk.self_repellent:
            kind = ForgetfulCounts if plan.forgetful else VisitCounts
            self.counts = kind(database, number, plan.lru)
        self.view = (LiveView if plan.cache else UncachedView)(facts, plan, number, self.counts)
        self.unsaved: list[Any] = []
        self._stored = samples_of(database, number, tours=plan.tours)
        self.moves = 0
        """Steps taken, burn-in and all."""
        self.paid_moves = 0
        self._last_paid = -1
        self._burn_in = plan.burn_in
        self._unused = 0
        self.awaiting: str | None = None
        """The key of a request that is under way."""
        self.errand: Need | None = None
        self.broke = False

    @property
    def samples(self) -> int:
        return len(self._stored) + len(self.unsaved)

    @property
    def finished(self) -> bool:
        return self.samples >= self._plan.quota(self.number)

    def walk(self, most: int) -> Need | None:
        """Take up to `most` steps. One that lacks something is undone, random numbers and all."""
        view, goal = self.view, self.moves + most
        while True:
            began = self.moves
            try:
                self._move(
                    min(goal - began, self._burn_in + self._plan.quota(self.number) - self.samples)
                )
                return None
            except OutOfRandoms:
                view.draw_from(view.end - self._unused, max(RANDOM_BLOCK, 2 * self._unused))
            except BaseException as stop:
                view.rewind(self._unused)
                if isinstance(stop, Miss):
                    self.paid_moves += self._last_paid != self.moves
                    self._last_paid = self.moves
                    return stop.need
                raise

    @abstractmethod
    def _move(self, most: int) -> None:
        """Before each step, note in `_unused` where its random numbers begin."""

    def save(self) -> dict[str, Any]:
        self._stored.extend(self.unsaved)
        self.unsaved.clear()
        if self.counts:
            self.counts.save()
        return {
            "drawn": self.view.end - self.view.unused(),
            "moves": [self.moves, self.paid_moves, self._last_paid, self._burn_in],
            "awaiting": self.awaiting,
            "errand": self.errand,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.view.draw_from(state["drawn"])
        self.moves, self.paid_moves, self._last_paid, self._burn_in = state["moves"]
        self.awaiting, self.errand = state["awaiting"], state["errand"] and Need(*state["errand"])


class PathWalker(Walker):
    def __init__(self, *shared: Any, budget: Budget) -> None:
        super().__init__(*shared)
        self._budget = budget
        self._memory = NOWHERE
        self.spent_on_pairs = 0

    def _move(self, most: int) -> None:
        plan, territory, view = self._plan, self._territory, self.view
        # This is the hot loop, so all that it touches is held in locals.
        step, walks_view, unused, neighbors = (
            plan.walk.step,
            cast(View, view),
            view.unused,
            view.neighbors,
        )
        visit, rank, pays_again = (
            view.visit if self.counts else None,
            territory.frontier.rank,
            plan.pays_again,
        )
        here, memory, mark, pairs = view.here, self._memory, self._unused, 0
        path: list[int] = []
        last_entry = -territory.idle
        try:
            for _ in range(most):
                mark = unused()
                if pays_again:
                    pairs = view.count_pair()
                node, remembered = step(walks_view, here, memory)
                around = neighbors(node)
                if pays_again and not self._pay(view.count_pair() - pairs - 1):
                    view.rewind(mark)
                    return
                view.here = here = node
                memory = remembered
                path.append(node)
                if visit:
                    visit(node)
                if rank[node] == NOWHERE:
                    territory.enter(node, around)
                    last_entry = len(path)
                    if plan.ends_when_exhausted and is_exhausted(territory.frontier):
                        return
        finally:
            self._memory, self._unused, territory.idle = memory, mark, len(path) - last_entry
            self.moves += len(path)
            self.unsaved += path[self._burn_in :]
            self._burn_in = max(self._burn_in - len(path), 0)

    def _pay(self, pairs: int) -> bool:
        """Settle a step under a cost model that keeps nothing."""
        price = PAIR_PRICE * max(1, pairs) if self._plan.cost_model == "paper" else 0
        if not self._budget.reserve(price):
            self.broke = True
            return False
        self._budget.settle(price, sent=True)
        self.spent_on_pairs += price
        if isinstance(self.view, UncachedView):
            self.view.listed.clear()
            self.view.described.clear()
        return True

    def save(self) -> dict[str, Any]:
        state = super().save() | {
            "place": [self.view.here, self._memory],
            "spent_on_pairs": self.spent_on_pairs,
        }
        if isinstance(self.view, UncachedView):
            state["held"] = [sorted(self.view.listed), sorted(self.view.described)]
        return state

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.view.here, self._memory = state["place"]
        self.spent_on_pairs = state["spent_on_pairs"]
        if isinstance(self.view, UncachedView):
            self.view.listed, self.view.described = map(set, state["held"])


class TourWalker(Walker):
    def __init__(self, *shared: Any, warm_up: WarmUp) -> None:
        super().__init__(*shared)
        self._warm_up, self._tour = warm_up, Tour()

    def _move(self, most: int) -> None:
        territory, frontier, view, tour = (
            self._territory,
            self._territory.frontier,
            self.view,
            self._tour,
        )
        goal = self.moves + most
        while self.moves < goal and not self.finished and not is_exhausted(frontier):
            self._unused = view.unused()
            # A move changes the tour as it draws, so it must not run out of numbers half way.
            if self._unused < RANDOM_BLOCK // 4:
                raise OutOfRandoms
            entered = frontier.extent.entered
            node, weight = advance(cast(View, view), frontier, self._warm_up, tour)
            territory.idle = 0 if frontier.extent.entered > entered else territory.idle + 1
            if node == NOWHERE:
                continue
            self.moves += 1
            if self._burn_in and tour.root == NOWHERE:
                self._burn_in -= 1
            else:
                self.unsaved.append(sample_of(tour, node, weight))

    def save(self) -> dict[str, Any]:
        return super().save() | {"tour": asdict(self._tour)}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._tour = Tour(**state["tour"])
