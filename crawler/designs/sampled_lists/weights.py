"""The estimates of `auto` on sampled lists."""

from functools import cached_property

import numpy as np

from crawler import doubts
from crawler.designs.groups import wary_of_rare_groups
from crawler.designs.mixing import Meetings
from crawler.designs.plan import Plan
from crawler.designs.regions import Regions
from crawler.designs.sampled_lists.population import Reach
from crawler.designs.sampled_lists.probes import UNIT
from crawler.designs.sampled_lists.target import ease
from crawler.designs.sampled_lists.walk import (
    BRANCH,
    EMPTY,
    FACTOR,
    FIRST,
    HELD,
    KNOWN,
    NEW,
    NEW_WEIGHT,
    OWNER,
    QUEUED,
    SLOTS,
    row_width,
)
from crawler.designs.survey import Size, Survey
from crawler.estimates.inference.r_hat import halves_of
from crawler.survey.blocks import Block, Blocks, batches_for, jackknife
from crawler.survey.columns import UNBOUGHT, Array
from crawler.survey.lists import owners, places_in
from crawler.survey.sample import Sample

STANDS_FOR = -1
"""The column that is added to the rows: how many steps each stands for."""
LONG_TOURS = 0.4
"""If this share of the steps is in unfinished tours, many of those would outlast their branch."""
BURN_IN = 6
"""Steps of each branch. With 3 the size was still 2% too low, and more than 6 gained nothing."""


class SlotSteps:
    """A slot that leads to a known account is spread over all known accounts, by their slots.

    The walk meets those in that proportion in any case, so it need only tell how often it does.
    That also tells how many slots the network has, and so its size.
    """

    def __init__(self, reach: Reach, plan: Plan) -> None:
        self._plan, self._begin_with_jumps = plan, plan.splits and plan.walkers > 1
        self._reach, self.trace, self.crawled = reach, reach.trace, reach.crawled
        self.nodes, self.totals, self.readable = reach.nodes, reach.totals, reach.totals > 0
        self._places = places_in(self.nodes)

    def survey(self) -> Survey:
        mix = jackknife(np.arange(len(self._parts)))
        found = self._reach.doubts()
        regions = Regions() if found else self._regions()
        if self._begin_with_jumps and self._plan.is_unsettled(self.trace.lengths):
            found.append(doubts.SHORT_WALKS)
        blocks = list(map(self._block, self._parts))

        def sample_of(some: list[Block]) -> Sample:
            halves = halves_of(np.zeros(len(some), int))
            sample = Sample.of_blocks(
                self.nodes,
                Blocks(some, self.readable),
                mix,
                doubts=found,
                is_lumpy=True,
                halves=halves,
            )
            return wary_of_rare_groups(sample) if self._plan.counts_by else sample

        sample = sample_of(blocks)

        def size() -> Size:
            return regions.added_to_size(self._size(blocks), sample)

        def visits() -> Sample:
            own = sample_of(list(map(self._block_of_visits, self._parts)))
            return regions.added_to(own, self.totals)

        return self._reach.survey(regions.added_to(sample, self.totals), size, visits)

    def _size(self, blocks: list[Block]) -> Size:
        parts = self._parts
        if parts and (rows := np.concatenate(parts))[:, STANDS_FOR].mean() > 1 + LONG_TOURS:
            parts = _in_parts(self._after_burn_in(rows))
            blocks = list(map(self._block, parts))
        volumes = [self._volumes[rows[:, KNOWN].astype(int)].mean() for rows in parts]
        hits = np.array([block.shares @ self._volumes[block.limits] for block in blocks])
        totals = Blocks(blocks, self.readable).totals(self.readable)
        mix = jackknife(np.arange(len(parts)))
        return Size.of(mix, totals * volumes, hits, round(hits.sum()))

    def _after_burn_in(self, rows: Array) -> Array:
        """Without each branch's first steps, and with none that stands for another.

        Just after a jump a branch meets known accounts far too often. Where tours are long,
        counting steps twice does not make up for that, and the size would be a tenth too low.
        The burn-in ends at a time, as the crawl does, since some kinds of step take longer.
        """
        branch, in_time = rows[:, BRANCH].astype(int), np.argsort(rows[:, FIRST], kind="stable")
        rounds = np.empty(len(rows))
        rounds[in_time] = np.cumsum(1 / (np.maximum.accumulate(branch[in_time]) + 1))
        began = rounds[np.searchsorted(branch, branch)]
        rows[:, STANDS_FOR] = 1
        return np.asarray(rows[(rounds >= began + BURN_IN) | (branch == 0)])

    @cached_property
    def _parts(self) -> list[Array]:
        """The steps whose profiles were all bought, branch after branch, in runs of one length."""
        trace = self.trace
        chunks = [chunk for walker in range(len(trace.lengths)) for chunk in trace.chunks(walker)]
        rows = np.concatenate([np.zeros((0, row_width(self._plan))), *chunks])
        rows = rows[np.argsort(rows[:, FIRST], kind="stable")]
        rows = rows[
            rows[:, QUEUED] <= np.append(self._reach.counts[:, 0] == UNBOUGHT, True).argmax()
        ]
        rows = rows[self.readable[self._owners(rows)]]
        rows = rows[np.argsort(rows[:, BRANCH], kind="stable")]
        rows = np.column_stack([rows, self._steps_stood_for(rows)])
        return _in_parts(rows)

    def _owners(self, rows: Array) -> Array:
        return self._places.take(rows[:, OWNER].astype(int))

    def _step_weights(self, rows: Array) -> Array:
        totals = self.totals[self._owners(rows)]
        factors = rows[:, FACTOR] if self._plan.counts_by else 1
        return np.asarray(rows[:, STANDS_FOR] / ease(self.crawled.offer, totals) / factors)

    def _steps_stood_for(self, rows: Array) -> Array:
        """1 for each step, and 2 for those that make up for unfinished tours.

        The walk is reversible, so the rest of such a tour is on average like the part that was
        walked, and its steps count twice. A branch that began as a copy has made up for its rest
        by its first steps.
        """
        if not (self._begin_with_jumps and len(rows)):
            return np.ones(len(rows))
        branch, places = rows[:, BRANCH].astype(int), np.arange(len(rows))
        is_jump = self._owners(rows) < rows[:, KNOWN]
        last_jump = np.full(branch.max() + 1, len(rows))
        last_jump[branch[is_jump & (branch > 0)]] = places[is_jump & (branch > 0)]
        return np.where(places > last_jump[branch], 2.0, 1.0)

    @cached_property
    def _volumes(self) -> Array:
        """The slots of the first so many nodes."""
        return np.append(0, np.cumsum(self.totals, dtype=np.int64))

    @cached_property
    def _factors(self) -> Array:
        """For each node, what `probes.py` puts in place of its stays, or 0."""
        nodes, stored = self.trace.sequences["factors"].reshape(-1, 2).T
        factors = np.zeros(len(self.nodes))
        factors[self._places[nodes]] = stored / UNIT
        return factors

    def _looked_at(self, rows: Array) -> tuple[Array, Array, Array]:
        """For each account that the steps looked at: its row, its turn in that, and its node."""
        lengths = (rows[:, HELD] + rows[:, NEW]).astype(int)
        step = owners(lengths)
        turn = np.arange(len(step)) - (np.cumsum(lengths) - lengths)[step]
        return step, turn, self.trace.sequences["looked"][rows[step, FIRST].astype(int) + turn]

    def _regions(self) -> Regions:
        if not self._parts or self._reach.is_whole:
            return Regions()
        rows = np.concatenate(self._parts)
        rows = rows[np.argsort(rows[:, FIRST], kind="stable")]
        own, (step, _, nodes) = self._owners(rows), self._looked_at(rows)
        read = own[np.sort(np.unique(own, return_index=True)[1])]
        ranks, places = places_in(read)[own][step], self._places[nodes]
        _, once = np.unique(ranks.astype(np.int64) << 32 | places, return_index=True)
        chances = 1 / self.totals[own].clip(max=self.crawled.offer.page_size or 2**30)[step]
        links = [(ranks[once], places[once], chances[once])]
        return Regions.of(Meetings(read, len(self.nodes), lambda: links))

    def _block(self, rows: Array) -> Block:
        own, (step, turn, nodes) = self._owners(rows), self._looked_at(rows)
        places = self._places[nodes]
        slots = np.where(turn < rows[step, HELD], 1, rows[step, NEW_WEIGHT])
        # The owner stands for the slots that keep the walker there, the empty ones too.
        places = np.append(np.where(self.readable[places], places, own[step]), own)
        step, slots = np.append(step, np.arange(len(rows))), np.append(slots, rows[:, EMPTY])
        shares = slots * (self._step_weights(rows) / rows[:, SLOTS])[step]
        known = rows[step, KNOWN].astype(int)
        is_known = places < known
        limits, which = np.unique(known[is_known], return_inverse=True)
        spread = np.bincount(which, shares[is_known], len(limits)) / self._volumes[limits]
        factors = self._factors[places]
        shares *= np.where(factors > 0, factors * (places != own[step]), 1)
        used, which = np.unique(places[~is_known], return_inverse=True)
        weights = shares[~is_known] / self.totals[used][which]
        return Block(0, used, np.bincount(which, weights, len(used)), limits, spread)

    def _block_of_visits(self, rows: Array) -> Block:
        places = self._owners(rows)
        return Block(0, places, self._step_weights(rows) / self.totals[places])


def _in_parts(rows: Array) -> list[Array]:
    return list(filter(len, np.array_split(rows, batches_for(len(rows)))))
