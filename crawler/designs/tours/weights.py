"""The weights of `auto`: its warm-up and its tours, blended and cut into blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crawler.designs.plan import Plan
from crawler.designs.tours.look_ahead import LookAhead
from crawler.designs.tours.moves import (
    CONTROL,
    ENTERED,
    IS_ROOT,
    MASS,
    NODE,
    SAMPLE_FIELDS,
    SEEN,
    WEIGHT,
    Tour,
    unwalked,
)
from crawler.designs.tours.totals import TourTotals
from crawler.designs.whole_lists import WholeListWeighting
from crawler.estimates import doubts
from crawler.estimates.columns import Array
from crawler.estimates.crawled import Crawled, Trace
from crawler.estimates.interval import Ratio
from crawler.estimates.lists import places_in
from crawler.estimates.questions import Question
from crawler.estimates.size import Size
from crawler.estimates.tally import BATCHES, Block, Tally, batches_for

PLAIN_WORTH = 0.6
"""Of a step of the warm-up, beside one of an early tour."""
MAX_UNWALKED = 0.25
"""The share of the excursions that may be unfinished, and so are taken to be like the others."""


@dataclass(frozen=True)
class Blend:
    tally: Tally
    controls: Array | None
    """For each block, sums whose mean is 0 and by which the weights were calibrated."""
    plain_share: float
    unwalked_share: float


class TourWeighting(WholeListWeighting):
    rests_on_few = True

    def __init__(
        self, plan: Plan, trace: Trace, crawled: Crawled, *, looks_ahead: bool, caps: bool = True
    ) -> None:
        super().__init__(plan, trace, crawled)
        self._looks_ahead, self._caps = looks_ahead, caps

    @cached_property
    def tally(self) -> Tally:
        return self._blend.tally

    def ratio(self, above: Array, below: Array) -> Ratio:
        return Ratio.of(above, below, lumpy=True, controls=self._blend.controls)

    def size(self) -> Size:
        size, tours = super().size(), sum(len(block.limits) for block in self.tally.blocks)
        return size._replace(witnesses=tours) if tours else size

    @cached_property
    def doubts(self) -> list[str]:
        blend = self._blend
        is_early = blend.plain_share > 1 / BATCHES and self.plan.is_unsettled(self.trace.lengths)
        is_cut_off = blend.unwalked_share > MAX_UNWALKED
        return super().doubts + [doubts.SHORT_WALKS] * is_early + [doubts.UNFINISHED] * is_cut_off

    def for_question(self, question: Question) -> "TourWeighting":
        """Some questions need each node's list, and so does size until there are tours.

        Size is a total, which would be too small if large finds were capped.
        """
        is_size = question.kind == "size" and not question.subjects
        needs_lists = question.needs_lists or (is_size and not self.tally.scale.any())
        looks_ahead, caps = self._looks_ahead and not needs_lists, self._caps and not is_size
        if (looks_ahead, caps) == (self._looks_ahead, self._caps):
            return self
        return TourWeighting(
            self.plan, self.trace, self.crawled, looks_ahead=looks_ahead, caps=caps
        )

    @cached_property
    def _ahead(self) -> LookAhead | None:
        if not self._looks_ahead:
            return None
        return LookAhead.if_paid_for(self.roster, self.order, self.crawled)

    @cached_property
    def _ranks(self) -> Array:
        return places_in(self.order)

    @cached_property
    def _blend(self) -> Blend:
        everyone = list(map(self._rows, range(len(self.trace.lengths))))
        escape = max(rows[rows[:, MASS] == 0, ENTERED].max(initial=0) for rows in everyone)
        plain, toured = zip(*(self._split(rows, escape) for rows in everyone), strict=True)
        tours = TourTotals(toured, self._unwalked(toured), self.order, self.roster, self.crawled)
        worth = PLAIN_WORTH * sum(map(len, plain))
        plain_share = worth / (worth + tours.worth or 1)
        blocks, controls = tours.blocks(self._block, self._ahead, caps=self._caps)
        runs = list(self._plain_blocks(plain, len(tours.rows)))
        if runs and blocks:
            factor = plain_share / (1 - plain_share) * _total(blocks) / (_total(runs) or 1)
            runs = [block.times(factor) for block in runs]
        blocks = runs + blocks
        by_walker = np.argsort([block.walker for block in blocks], kind="stable").tolist()
        if controls is not None:
            controls = np.pad(controls, ((len(runs), 0), (0, 0)))[by_walker]
        nodes = self._ahead.nodes if self._ahead else self.order
        return Blend(
            Tally(nodes, [blocks[each] for each in by_walker]),
            controls,
            plain_share,
            tours.unwalked,
        )

    def _rows(self, walker: int) -> Array:
        rows = np.concatenate([np.zeros((0, len(SAMPLE_FIELDS))), *self.trace.chunks(walker)])
        if self._ahead:
            reach = np.maximum(self._ranks[rows[:, NODE].astype(int)] + 1, rows[:, ENTERED])
            return rows[: np.count_nonzero(np.maximum.accumulate(reach) <= self._ahead.entered)]
        return rows

    def _split(self, rows: Array, escape: float) -> tuple[Array, Array]:
        """A walker's plain steps, and its tours.

        Tours from before the last escape described only a pocket, and are left out. One that
        escaped had become a plain walk, and counts as such.
        """
        is_plain, roots = rows[:, MASS] == 0, np.flatnonzero(rows[:, IS_ROOT])
        for end in np.flatnonzero(is_plain[1:] & ~is_plain[:-1]) + 1:
            is_plain[roots[roots < end][-1] + 1 : end] = True
        is_plain[: self.plan.settling(len(rows))] = False
        plain = rows[is_plain & (rows[:, WEIGHT] > 0)]
        plain[:, [SEEN, ENTERED, MASS, CONTROL, IS_ROOT]] = 0  # As in a warm-up: nothing is frozen.
        plain[:, WEIGHT] = 1 / self.crawled.degrees(plain[:, NODE].astype(int))
        roots = roots[rows[roots, ENTERED] > escape]
        return plain, rows[roots[0] if len(roots) else len(rows) :]

    def _unwalked(self, toured: tuple[Array, ...]) -> list[float]:
        """For each walker. The state is that of the crawl's end, and tells nothing of before."""
        states = () if self.trace.is_earlier else self.trace.state.get("tours", ())
        owed = [unwalked(Tour(**state)) for state in states] or [0.0] * len(toured)
        return [weight * (len(rows) > 0) for weight, rows in zip(owed, toured, strict=True)]

    def _plain_blocks(self, plain: tuple[Array, ...], toured: int) -> Iterator[Block]:
        steps = sum(map(len, plain))
        runs = round(batches_for(steps) / len(plain) * steps / max(steps + toured, 1))
        for walker, rows in enumerate(plain):
            for part in filter(len, np.array_split(rows, max(runs, 1))):
                yield self._block(walker, part, part[:, WEIGHT])

    def _block(self, walker: int, rows: Array, weights: Array) -> Block:
        nodes = rows[:, NODE].astype(int)
        if self._ahead:
            return Block(walker, len(rows), *self._ahead.spread(nodes, weights, rows[:, SEEN]))
        return Block(walker, len(rows), self._ranks[nodes], weights)


def _total(blocks: list[Block]) -> float:
    return float(sum(block.weights.sum() + block.shares @ block.limits for block in blocks))
