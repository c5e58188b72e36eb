"""The walkers of a compiled run, taking their turns by the engine's own rules."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from crawler.designs.design import EARLY_SAMPLE, NO_SAMPLE
from crawler.designs.needs import LIST, NOTHING
from crawler.designs.whole_lists.follow_ups import held_back, next_follow_up
from crawler.designs.whole_lists.frontier import Frontier, enter, is_exhausted, is_trapped
from crawler.engine.turns import (
    MET,
    ORDERED,
    STEPS_A_TURN,
    begin_turn,
    end_turn,
    order_follow_ups,
)
from crawler.lab import compiler
from crawler.lab.array_source import KEPT, ArraySource
from crawler.lab.array_view import ArrayView
from crawler.lab.orders import order, receive


@compiler.with_methods
class ArrayWalkers(NamedTuple):
    arrays: ArraySource
    frontier: Frontier
    ends_when_exhausted: bool
    turns: Any
    walkers: Any
    tasks: Any
    owed: Any
    needed: Any
    followed: Any
    asked: Any
    """The nodes of the last miss; and by walker, of its follow-up and of its request."""

    def receive(self, walker: Any) -> bool:
        if walker.ordered:
            receive(self.arrays, walker, self.asked[walker.number])
        return True

    def has_follow_up(self, walker: Any) -> Any:
        return walker.follow_up != NOTHING

    def take_follow_up(self, walker: Any, closing: bool) -> Any:
        arrays, nodes = self.arrays, self.followed[walker.number]
        walker.follow_up, walker.followed = next_follow_up(
            self.tasks, arrays, self.frontier, arrays.budget, closing, self.owed, nodes
        )
        return self.has_follow_up(walker)

    def order_follow_up(self, walker: Any) -> int:
        nodes, asked = self.followed[walker.number], self.asked[walker.number]
        outcome = order(
            self.arrays, walker, walker.follow_up, nodes, walker.followed, False, 0, asked
        )
        if outcome == MET:
            walker.follow_up = NOTHING
        return outcome

    def order_need(self, walker: Any) -> int:
        if walker.need == NOTHING:
            return MET
        keeping, asked = held_back(self.tasks), self.asked[walker.number]
        return order(
            self.arrays, walker, walker.need, self.needed, walker.needed, True, keeping, asked
        )


class Memory(NamedTuple):
    """What the walks keep. Arrays have a row for each walker that needs its own."""

    shared: Any
    own: Any
    densities: Any
    counts: Any
    older: Any
    newer: Any
    epochs: Any
    proposed: Any
    imputed: Any
    constants: tuple[Any, ...]
    """The last fields of each view."""


def has_ended(pool: ArrayWalkers) -> bool:
    if pool.turns.resting >= pool.turns.walkers:
        return True
    return pool.ends_when_exhausted and (is_exhausted(pool.frontier) or is_trapped(pool.frontier))


def open_run(pool: ArrayWalkers, start: int) -> bool:
    """Enter a start. False if the budget ends first."""
    arrays, first, outcome = pool.arrays, pool.walkers[0], ORDERED
    pool.needed[0] = start
    while outcome == ORDERED:
        outcome = order(arrays, first, LIST, pool.needed, 1, False, 0, pool.asked[0])
        pool.receive(first)
    if outcome == MET:
        enter(pool.frontier, start, arrays.list_of(start))
        for row in range(len(arrays.listed)):
            arrays.listed[row, start] = arrays.described[row, start] = KEPT
    return outcome == MET


@cache
def turn_loop(move: Callable[..., int], step: Callable[..., Any]) -> Callable[..., int]:
    """It fills rows of `out` with samples, and `owners` with their walkers, and gives how many."""
    sources = compiler.register(has_ended, begin_turn, end_turn, _walk, move, step)

    def loop(pool: ArrayWalkers, memory: Memory, out: Any, owners: Any) -> int:
        filled = 0
        while sources and filled + STEPS_A_TURN <= len(out) and not has_ended(pool):
            walker = pool.walkers[pool.turns.turn]
            before, walks = walker.samples, begin_turn(pool, pool.turns, walker)
            if walks:
                _walk(move, step, pool, memory, walker, out, filled)
            end_turn(pool, pool.turns, walker, walks)
            for _ in range(walker.samples - before):
                owners[filled] = walker.number
                filled += 1
        return filled

    return compiler.compiled(loop, keep=getattr(step, "__module__", "").startswith("crawler."))


def _walk(
    move: Any, step: Any, pool: ArrayWalkers, memory: Memory, walker: Any, out: Any, filled: int
) -> None:
    """`Walker.walk` for a kernel."""
    arrays, row = pool.arrays, walker.number % len(memory.counts)
    view = ArrayView(
        walker,
        arrays.listed[walker.row],
        arrays.described[walker.row],
        pool.asked[walker.number],
        memory.densities[row],
        memory.counts[row],
        memory.older[row],
        memory.newer[row],
        memory.epochs[row],
        memory.proposed,
        memory.imputed,
        arrays,
        pool.needed,
        *memory.constants,
    )
    frontier, extent = pool.frontier, pool.frontier.extent
    own, most, walker.need = memory.own[walker.number], STEPS_A_TURN, NOTHING
    while most > 0 and walker.samples < walker.quota:
        if pool.ends_when_exhausted and is_exhausted(frontier):
            return
        drawn, entered, walker.pairs = walker.drawn, extent.entered, 0
        gave = move(step, view, frontier, memory.shared, own, out[filled])
        if view.is_void():
            walker.drawn = drawn
            return
        extent.idle = 0 if extent.entered > entered else extent.idle + 1
        most -= gave != NO_SAMPLE
        if gave == EARLY_SAMPLE and walker.burn_in > 0:
            walker.burn_in -= 1
        elif gave != NO_SAMPLE:
            walker.samples += 1
            filled += 1


def close_run(pool: ArrayWalkers) -> None:
    for number in range(len(pool.walkers)):
        pool.receive(pool.walkers[number])
    for number in range(len(pool.walkers)):
        while order_follow_ups(pool, pool.walkers[number], True) == ORDERED:
            pool.receive(pool.walkers[number])
