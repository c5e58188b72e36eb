"""What all live walkers do: take steps until one needs something, and undo that one."""

from abc import ABC, abstractmethod
from typing import Any

from crawler.engine.facts import Facts
from crawler.engine.plan import Plan
from crawler.engine.requests import Miss, Need
from crawler.engine.territory import Territory
from crawler.engine.views import RANDOM_BLOCK, LiveView, OutOfRandoms, UncachedView
from crawler.walks.tours import SAMPLE_FIELDS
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
            wanted = self._burn_in + self._plan.quota(self.number) - self.samples
            try:
                self._move(min(goal - self.moves, wanted))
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
