"""The weights of `auto`: its warm-up and its tours, blended and cut into blocks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crawler import doubts
from crawler.designs.plan import MEMORY, Plan
from crawler.designs.recapture import size_by_recapture
from crawler.designs.survey import Size, Survey
from crawler.designs.whole_lists.finds import Missed, finds_on_paths, missed_finds
from crawler.designs.whole_lists.survey import survey_of_lists
from crawler.designs.whole_lists.tours.look_ahead import LookAhead
from crawler.designs.whole_lists.tours.moves import (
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
from crawler.designs.whole_lists.tours.totals import TourTotals
from crawler.estimates.inference.r_hat import halves_of
from crawler.survey.blocks import BATCHES, Block, Blocks, batches_for, jackknife
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled, Trace
from crawler.survey.lists import places_in
from crawler.survey.sample import Sample

PLAIN_WORTH = 0.6
"""Of a step of the warm-up, beside one of an early tour, which counts the known exactly."""
MAX_CUT_OFF = 0.25
"""The share of the excursions that may be unfinished, and so are taken to be like the others."""


def survey_of_tours(plan: Plan, trace: Trace, crawled: Crawled, *, looks_ahead: bool) -> Survey:
    seen, entered = trace.sequences["seen"], trace.sequences["entered"]
    ahead = LookAhead.if_paid_for(seen, entered, crawled) if looks_ahead else None
    blend = Blend(plan, trace, crawled, ahead)
    sample = blend.sample()
    found = [doubts.SHORT_WALKS] if blend.has_short_walks else []

    def without_looking_ahead() -> Blend:
        return Blend(plan, trace, crawled, None) if ahead else blend

    def size() -> Size:
        return (blend if blend.tours.count else without_looking_ahead()).size()

    def of_entered() -> Sample:
        return replace(without_looking_ahead().sample(), doubts=sample.doubts)

    sample = replace(sample, doubts=[*found, *sample.doubts])
    return survey_of_lists(trace, crawled, plan.seed, sample, size, of_entered)


class Blend:
    """The steps of the warm-up and the tours, each weighted by what it is worth."""

    def __init__(self, plan: Plan, trace: Trace, crawled: Crawled, ahead: LookAhead | None) -> None:
        self.plan, self.trace, self.crawled, self._ahead = plan, trace, crawled, ahead
        seen, entered = trace.sequences["seen"], trace.sequences["entered"]
        self._ranks, self._nodes = places_in(entered), ahead.nodes if ahead else entered
        self._degrees = crawled.degrees(self._nodes)
        everyone = list(map(self._rows, range(len(trace.lengths))))
        escape = max(rows[rows[:, MASS] == 0, ENTERED].max(initial=0) for rows in everyone)
        plain, toured = zip(*(self._split(rows, escape) for rows in everyone), strict=True)
        self.tours = TourTotals(toured, self._unwalked(toured), entered, seen, crawled)
        self.plain_steps = list(map(len, plain))
        worth = PLAIN_WORTH * sum(self.plain_steps)
        self.plain_share = worth / (worth + self.tours.worth or 1)
        self._plain = plain
        self._runs = list(self._plain_blocks(plain, len(self.tours.rows)))

    @property
    def has_short_walks(self) -> bool:
        if self.tours.cut_off > MAX_CUT_OFF:
            return True
        if self.plain_share > 1 / BATCHES and self.plan.is_unsettled(self.trace.lengths):
            return True
        return self.plain_share > 1 / 2 and self.plan.is_crowded(self.plain_steps)

    def sample(self) -> Sample:
        blocks, mix = self._blocks(caps=True)
        halves, measured = halves_of(blocks.walker, self.plan.starts), {"degree": self._degrees}
        is_lumpy = self.plain_share > 1 / 2  # Tours are many and independent, and batches are not.
        sample = Sample.of_blocks(
            self._nodes, blocks, mix, measured=measured, is_lumpy=is_lumpy, halves=halves
        )
        sample = replace(sample, one_more=sample.heavy_share, meets_hubs=True)
        return self._missed(sample.weights.main.sum(), caps=True).added_to(sample)

    def size(self) -> Size:
        """Tours estimate totals outright. One would be too small if large finds were capped."""
        blocks, mix = self._blocks(caps=False)
        totals = blocks.totals(np.ones(len(self._nodes)))
        if self.tours.count:
            size = Size.of(mix, totals * (blocks.scale > 0), blocks.scale, self.tours.count)
        else:
            has_split = self.plan.first_walkers < self.plan.walkers
            apart = self._blocks_apart() if has_split else blocks
            size = size_by_recapture(self._nodes, apart, mix, self.crawled)
        return self._missed(totals.sum(), caps=False).added_to_size(size, totals.sum())

    def _blocks_apart(self) -> Blocks:
        """A walker that split off meets the others' trail at once, which tells nothing of size."""
        apart = tuple(rows.copy() for rows in self._plain)
        for rows in apart[self.plan.first_walkers :]:
            rows[: min(MEMORY, len(rows) // 2), WEIGHT] = 0
        return Blocks(list(self._plain_blocks(apart, 0)), self._degrees > 0)

    def _missed(self, total_weight: float, *, caps: bool) -> Missed:
        """By unit. The tours tell it for the whole, or the warm-up if that has more weight."""
        if self.tours.count and self.plain_share < 1 / 2:
            rows, missed = self.tours.rows, self.tours.missed(caps=caps)
            scale = 1 / (1 - self.plain_share)
        else:
            rows, paths = np.concatenate(self._plain), [r[:, NODE].astype(int) for r in self._plain]
            find = finds_on_paths(paths, self.trace, self.crawled)
            missed = missed_finds(find, rows[:, WEIGHT], rows[:, WEIGHT])
            scale = total_weight / (rows[:, WEIGHT].sum() or 1)
        block = self._block(0, rows[missed.weights > 0], scale * missed.weights[missed.weights > 0])
        by_unit = np.bincount(block.places, block.weights, len(self._nodes))
        return missed._replace(weights=by_unit * (self._degrees > 0))

    def _blocks(self, *, caps: bool) -> tuple[Blocks, Array]:
        """With the mix that gives their replicates."""
        runs, (tours, controls) = self._runs, self.tours.blocks(self._block, self._ahead, caps=caps)
        if runs and tours:
            factor = self.plain_share / (1 - self.plain_share) * _total(tours) / (_total(runs) or 1)
            runs = [block.times(factor) for block in runs]
        blocks = runs + tours
        by_walker = np.argsort([block.walker for block in blocks], kind="stable").tolist()
        if controls is not None:
            controls = np.pad(controls, ((len(runs), 0), (0, 0)))[by_walker]
        ordered = Blocks([blocks[each] for each in by_walker], self._degrees > 0)
        groups = np.arange(len(blocks)) if tours else ordered.joined(self._degrees)
        return ordered, jackknife(groups, controls)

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
            return Block(walker, *self._ahead.spread(nodes, weights, rows[:, SEEN]))
        return Block(walker, self._ranks[nodes], weights)


def _total(blocks: list[Block]) -> float:
    return float(sum(block.weights.sum() + block.shares @ block.limits for block in blocks))
