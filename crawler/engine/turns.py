"""How several walkers take turns. The scheduler runs these functions, and the lab compiles them.

Walkers go in a fixed order, and a turn ends with at most one request. Requests run side by side,
but a response is taken in only on its walker's next turn. So the samples depend on the seed and
the responses alone, never on which of them came first.
"""

from dataclasses import dataclass
from typing import Any, Protocol

STEPS_A_TURN = 2048
PAUSE_AT, PAUSE_TURNS = 20, 300
"""A list takes a round of turns for each page. So rounds stay short while hubs are read."""
TURNS_A_WALKER = 5
"""Between one walker's joining and the next's. Sooner, all would still be near the start."""
MET, ORDERED, UNAFFORDABLE = range(3)
"""What came of a need: it was held, a request for it is under way, or the budget is too small."""


@dataclass
class RoundRobin:
    walkers: int
    active: int
    """The first so many take turns. The others join one by one."""
    until_next: int = TURNS_A_WALKER
    turn: int = 0
    resting: int = 0
    """How many walkers in a row had nothing to do. The crawl ends when all have."""


class WalkerPool(Protocol):
    """The walkers of a crawl, and what can be done for one of them."""

    def receive(self, walker: Any) -> bool:
        """Take in what it ordered, if anything. False if the budget ended before a response."""

    def has_follow_up(self, walker: Any) -> bool: ...

    def take_follow_up(self, walker: Any, closing: bool) -> bool:
        """Hand it the design's next follow-up, if there is one."""

    def order_follow_up(self, walker: Any) -> int:
        """One that is met is dropped."""

    def order_need(self, walker: Any) -> int:
        """For its last step, if that lacked something."""


def begin_turn(pool: WalkerPool, turns: RoundRobin, walker: Any) -> bool:
    """Receive, and tell whether the walker may now take up to `STEPS_A_TURN` steps."""
    if not pool.receive(walker):
        walker.broke = True
    rests = walker.broke or walker.samples >= walker.quota
    turns.resting = turns.resting + 1 if rests else 0
    if rests or not pool.has_follow_up(walker):
        return not rests
    outcome = order_follow_ups(pool, walker, False)
    walker.broke = outcome == UNAFFORDABLE
    return outcome == MET


def end_turn(pool: WalkerPool, turns: RoundRobin, walker: Any, walked: bool) -> None:
    """Order one thing. Follow-ups come first, so that they keep up with the samples."""
    if walked:
        outcome = order_follow_ups(pool, walker, False)
        if outcome == MET:
            outcome = pool.order_need(walker)
        if outcome == UNAFFORDABLE:
            walker.broke = True
    if turns.active < turns.walkers:
        turns.until_next -= 1
        if turns.until_next == 0:
            turns.active += 1
            turns.until_next = PAUSE_TURNS if turns.active == PAUSE_AT else TURNS_A_WALKER
    turns.turn = (turns.turn + 1) % turns.active


def order_follow_ups(pool: WalkerPool, walker: Any, closing: bool) -> int:
    """A follow-up stays with its walker until it is met, so that a later resume can finish it."""
    outcome = MET
    while outcome == MET and (pool.has_follow_up(walker) or pool.take_follow_up(walker, closing)):
        outcome = pool.order_follow_up(walker)
    return outcome
