"""One of a crawl's concurrent walkers: its random numbers, its samples and what it waits for."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from crawler.designs.needs import LIST, Miss, Need
from crawler.designs.plan import Plan
from crawler.state import Saved, Stateful
from crawler.walks.randomness import stream, uniforms

RANDOM_BLOCK = 4096


class OutOfRandoms(BaseException):
    """A step used up the prepared block, and is run again on a fresh one."""


class Walker(Stateful):
    steps: Saved[int]
    paid_steps: Saved[int]
    last_paid: Saved[int]
    burn_in: Saved[int]
    spent_on_pairs: Saved[int]
    listed: Saved[set[int]]
    described: Saved[set[int]]
    pages: Saved[set[tuple[int, ...]]]
    """Without a cache: the lists, profiles and single pages that the current step holds."""
    need: Saved[Need | None]
    follow_up: Saved[Need | None]
    awaiting: Saved[str | None]
    """The key of a request that is under way."""

    def __init__(self, number: int, plan: Plan) -> None:
        self.number, self.quota, self.burn_in = number, plan.quota(number), plan.burn_in
        self.unsaved: list[Any] = []
        self.saved = 0
        """How many samples come before those in `unsaved`."""
        self.steps = self.paid_steps = self.spent_on_pairs = 0
        self.last_paid = -1
        self.listed = set()
        self.described = set()
        self.pages = set()
        self.need = None
        self.follow_up = None
        self.awaiting = None
        self.broke = False
        self.unused_at_step = 0
        """How many of the block's random numbers were left when the current step began."""
        self._key = stream(plan.seed, "walker", number)
        self._draw_from(0, 0)

    @property
    def samples(self) -> int:
        return self.saved + len(self.unsaved)

    @property
    def finished(self) -> bool:
        return self.samples >= self.quota

    def holds(self, what: int, node: int) -> bool:
        return node in (self.listed if what == LIST else self.described)

    def hold_only(self, node: int) -> None:
        self.listed, self.described, self.pages = {node}, {node}, set()

    def begin_step(self) -> None:
        self.unused_at_step = self.unused()

    def end_step(self, sample: Any) -> None:
        """The burn-in takes the first samples."""
        self.steps += 1
        if self.burn_in:
            self.burn_in -= 1
        else:
            self.unsaved.append(sample)

    def undo_step(self) -> None:
        self._block.__setstate__(self._end - self._first - self.unused_at_step)

    def walk(self, move: Callable[["Walker", int], None], most: int) -> None:
        """Take up to `most` steps. One that lacks something is undone, and leaves its `need`."""
        goal, self.need = self.steps + most, None
        while True:
            try:
                return move(self, min(goal - self.steps, self.burn_in + self.quota - self.samples))
            except OutOfRandoms:
                unused = self.unused_at_step
                self._draw_from(self._end - unused, max(RANDOM_BLOCK, 2 * unused))
            except Miss as miss:
                self.undo_step()
                self.paid_steps += self.last_paid != self.steps
                self.last_paid, self.need = self.steps, miss.need
                return None
            except BaseException:
                self.undo_step()
                raise

    def _draw_from(self, position: int, size: int) -> None:
        """Prepare a block of random numbers, so that drawing one runs no Python."""
        self._first, self._end, self.unused_at_step = position, position + size, size
        self._block: Any = iter(uniforms(self._key, np.arange(position, self._end)).tolist())
        self.unused: Callable[[], int] = self._block.__length_hint__
        self.random: Callable[[], float] = chain(self._block, _out_of_randoms()).__next__

    @property
    def _drawn(self) -> Saved[int]:
        return self._end - self.unused()

    @_drawn.setter
    def _drawn(self, position: int) -> None:
        self._draw_from(position, 0)


def _out_of_randoms() -> Iterator[float]:
    yield from ()
    raise OutOfRandoms
