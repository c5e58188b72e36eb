"""The scheduler: it gives the walkers their turns until there is a reason to stop.

It does no I/O. Its generators yield the key of a request that must have ended before they go on,
or None where other tasks may run. A crawl can be saved, or dropped, at any yield.
"""

from collections.abc import Callable, Generator, Sequence
from typing import TypeAlias, TypeVar

from crawler.designs.design import OUTGROWN, Sampler
from crawler.designs.needs import Need
from crawler.designs.walker import Walker
from crawler.engine.buying.planner import Planner
from crawler.engine.turns import (
    MET,
    ORDERED,
    STEPS_A_TURN,
    RoundRobin,
    begin_turn,
    end_turn,
    order_follow_ups,
)
from crawler.phases.catalogue import Buyers
from crawler.state import Part, Saved, Stateful
from crawler.survey.crawled import Mark

T = TypeVar("T")
Waits: TypeAlias = Generator[str | None, None, T]

FIRST_MARK, MARK_GROWTH = 20, 1.15
PAUSED = "paused"


class Scheduler(Stateful):
    walkers: Part[list[Walker]]
    sampler: Part[Sampler]
    has_begun: Saved[bool]
    _marks: Saved[list[Mark]]
    _next_mark: Saved[int]

    def __init__(self, sampler: Sampler, buyers: Buyers, planner: Planner) -> None:
        self.sampler, self.walkers, self._planner = sampler, list(sampler.context.walkers), planner
        self.buyers = sampler.later = buyers
        self.has_begun = False
        plan = sampler.context.plan
        self._turns = RoundRobin(plan.walkers, plan.first_walkers)
        self._marks = []
        self._next_mark = FIRST_MARK

    @property
    def samples(self) -> int:
        return sum(walker.samples for walker in self.walkers)

    def begin_at(self, starts: Sequence[int]) -> None:
        for start in starts:
            self.sampler.begin_at(start)
        self.has_begun = True

    def review(self, sitting: int) -> Waits[None]:
        for need in self.sampler.review(sitting):
            if not (yield from self.buy(need)):
                return

    def run(
        self, is_precise: Callable[[], bool], is_paused: Callable[[], bool] | None = None
    ) -> Waits[str]:
        """Give the status. `is_precise` is asked at each mark, and `is_paused` at each turn."""
        status = yield from self._take_turns(is_precise, is_paused)
        has_ended = status == self.sampler.ending()
        for walker in self.walkers:
            yield from self._wait_for(walker)
        if status == OUTGROWN:
            return status
        if has_ended:
            for need in self.sampler.last_needs():
                if is_paused and is_paused():  # A census leaves the feeds their share too.
                    return PAUSED
                if not (yield from self.buy(need)):
                    break
            if (status := self.sampler.ending() or status) == OUTGROWN:
                return status
        for walker in self.walkers:
            while order_follow_ups(self, walker, True) == ORDERED:
                if not (yield from self._wait_for(walker)):
                    break
        return status

    def buy(self, need: Need) -> Waits[bool]:
        """Meet a need now, if the budget allows."""
        while True:
            outcome, key = self._planner.order(need)
            if key is None:
                return outcome == MET
            yield key
            if not self._take_in(key, None):
                return False

    def _take_turns(
        self, is_precise: Callable[[], bool], is_paused: Callable[[], bool] | None
    ) -> Waits[str]:
        turns = self._turns
        while turns.resting < turns.walkers and not self.sampler.ending():
            if is_paused and is_paused():
                return PAUSED
            walker = self.walkers[turns.turn]
            if walker.awaiting:
                yield walker.awaiting
            if walks := begin_turn(self, turns, walker):
                walker.walk(self.sampler.move, STEPS_A_TURN)
            end_turn(self, turns, walker, walks)
            if turns.turn == 0 and self._mark() and is_precise():
                return "precision"
            if not (turns.resting or walker.awaiting):
                yield None
        done = all(walker.finished for walker in self.walkers)
        return self.sampler.ending() or ("steps" if done else "budget")

    def _wait_for(self, walker: Walker) -> Waits[bool]:
        if walker.awaiting:
            yield walker.awaiting
        return self.receive(walker)

    def _take_in(self, key: str, walker: Walker | None) -> bool:
        met = self._planner.receive(key, walker)
        self.sampler.notice(met or ())
        return met is not None

    def sequences(self) -> dict[str, Sequence[int]]:
        return {**self.sampler.sequences(), **self.buyers.sequences()}

    def mark(self) -> Mark:
        sizes = {name: len(nodes) for name, nodes in self.sequences().items()}
        lengths = [walker.samples for walker in self.walkers]
        return Mark(self.sampler.context.budget.spent, lengths, sizes)

    def _mark(self) -> bool:
        if (samples := self.samples) < self._next_mark:
            return False
        self._marks.append(self.mark())
        self._next_mark = int(samples * MARK_GROWTH) + 1
        return True

    # What `turns.WalkerPool` asks for.

    def receive(self, walker: Walker) -> bool:
        arrived = walker.awaiting is None or self._take_in(walker.awaiting, walker)
        walker.awaiting = None
        return arrived

    def has_follow_up(self, walker: Walker) -> bool:
        return walker.follow_up is not None

    def take_follow_up(self, walker: Walker, closing: bool) -> bool:
        walker.follow_up = self.sampler.follow_up(walker, closing) or self.buyers.follow_up(walker)
        return walker.follow_up is not None

    def order_follow_up(self, walker: Walker) -> int:
        assert walker.follow_up
        outcome, walker.awaiting = self._planner.order(walker.follow_up)
        if outcome == MET:
            walker.follow_up = None
        return outcome

    def order_need(self, walker: Walker) -> int:
        if walker.need is None:
            return MET
        outcome, walker.awaiting = self._planner.order(
            walker.need, walker, self.sampler.held_back()
        )
        return outcome

    @property
    def _turn(self) -> Saved[tuple[int, int, int]]:
        return self._turns.turn, self._turns.active, self._turns.until_next

    @_turn.setter
    def _turn(self, stored: tuple[int, int, int]) -> None:
        self._turns.turn, *joining = stored
        if self.sampler.context.plan.splits:
            self._turns.active, self._turns.until_next = joining
