"""A part of the directory, cut into blocks, and the order in which they are visited."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import gcd
from typing import Any, NamedTuple

import numpy as np

from crawler.designs.directory.pages import Edition
from crawler.state import from_json
from crawler.walks.randomness import stream

STRIDES_TRIED = 100
FIRST_BLOCKS = 100
"""A visit takes so few accounts that the budget buys about this many, if it can."""
TAIL = 0
"""As a width: the directory's last page, as it was when the end was found."""


class Ranges(NamedTuple):
    """Ranges of positions, of one width and side by side. The first is that over `after`."""

    after: int
    width: int
    ranges: int = 1
    parts: int = 1
    """The accounts of each range are cut into so many blocks."""


@dataclass(kw_only=True)
class Layout:
    edition: int
    runs: Sequence[Ranges]
    end: int
    """The position after which new accounts are looked for. The tail begins there."""
    passes: int
    first: int
    stride: int
    depth: int = 1
    """For a layout that was made for a small budget: how many passes a block gets in a row, once
    `FIRST_BLOCKS` have had one each. A resume then pays for no more pages than a large crawl."""
    phase: float = 0.0
    """Its visit v is due when every layout is drawn to the share (v + phase) / visits."""
    accounts: int = 0
    """About how many it holds."""
    is_counted: bool = False
    """Whether that is exact."""
    is_listed: bool = False
    """Whether all its pages were read."""
    unlisted_pages: int = 0
    """If its positions are sparse, and it was not listed: about how many pages that would take."""
    budget: int = 0
    """The crawl's, when that was decided."""
    since: int = 0
    until: int | None = None
    """How many visits the crawl had made when this layout was added, and when it was replaced."""
    begun: int = 0
    """How many of its visits."""
    repeated: int | None = None
    """If it comes from an earlier wave: how many visits that made."""

    @property
    def draws(self) -> tuple[Any, ...]:
        """Layouts that agree in this take the same accounts, under one seed."""
        return self.edition, list(self.runs), self.passes, self.first, self.stride, self.depth

    @cached_property
    def _firsts(self) -> list[int]:
        return list(accumulate((run.ranges * run.parts for run in self.runs), initial=0))

    @property
    def blocks(self) -> int:
        return self._firsts[-1]

    @property
    def visits(self) -> int:
        return self.blocks * self.passes

    @property
    def has_tail(self) -> bool:
        return self.runs[-1].width == TAIL

    def due_at(self, visit: int) -> float:
        return (visit + self.phase) / self.visits

    def block_of(self, visit: Any) -> Any:
        """It takes an array too."""
        return (self.first + self._turn_and_pass(visit)[0] * self.stride) % self.blocks

    def _turn_and_pass(self, visit: Any) -> tuple[Any, Any]:
        """The place of its block in the order of blocks, and how many visits that has had."""
        first = min(FIRST_BLOCKS, self.blocks)
        cycle = np.where(visit < first * self.depth, first, self.blocks)
        is_in_a_row = (visit >= first * self.depth) & (visit < self.blocks * self.depth)
        rounds, turn = np.divmod(visit, cycle)
        turn, rounds = np.where(is_in_a_row, np.divmod(visit, self.depth), (turn, rounds))
        return turn, rounds

    def range_of(self, block: int) -> tuple[int, Ranges, int]:
        """The position after which it lies, its run, and which part of its range it is."""
        place = bisect_right(self._firsts, block) - 1
        run = self.runs[place]
        number, part = divmod(block - self._firsts[place], run.parts)
        return run.after + number * run.width, run, part

    def ids_of(self, visit: int, edition: Edition, seed: int) -> Sequence[Any]:
        """Those that a visit takes."""
        block = int(self.block_of(visit))
        after, run, part = self.range_of(block)
        if run.width == TAIL:
            ids = edition.page(after).ids
        else:
            ids = edition.between(after, after + run.width)
        ids = ids[len(ids) * part // run.parts : len(ids) * (part + 1) // run.parts]
        turn = (int(self._turn_and_pass(visit)[1]) + stream(seed, "pass", block)) % self.passes
        return ids[turn :: self.passes]


def draw_stride(blocks: int, seed: int) -> int:
    """A step that meets every block once, and leaves no wide gap after any number of steps.

    It is drawn, since one fixed step has so few samples to give that a question may be unlucky in
    them all. Gaps are small if the terms of the continued fraction of step / blocks are.
    """

    def sum_of_terms(step: int) -> int:
        total, whole = 0, blocks
        while step:
            total, whole, step = total + whole // step, step, whole % step
        return total

    drawn = (stream(seed, "stride", number) % blocks for number in range(STRIDES_TRIED))
    return min((step for step in drawn if gcd(step, blocks) == 1), key=sum_of_terms, default=1)


def layouts_in(state: Mapping[str, Any]) -> list[Layout]:
    """That of a stored frame, or of a panel."""
    return from_json(list[Layout], state.get("layouts", []))
