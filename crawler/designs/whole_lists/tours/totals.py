"""Tours as estimates of totals: how much each counts, and what is known of its luck."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from math import ceil, sqrt

import numpy as np

from crawler.designs.whole_lists.finds import Missed, missed_finds
from crawler.designs.whole_lists.tours.look_ahead import LookAhead
from crawler.designs.whole_lists.tours.moves import (
    CONTROL,
    ENTERED,
    IS_ROOT,
    MASS,
    NODE,
    SEEN,
    WEIGHT,
)
from crawler.survey.blocks import BATCHES, Block
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled
from crawler.survey.lists import lists_in_chunks, look_up, owners, places_in, sum_by_list

TOUR_BLOCKS = 64
"""Tours are uncorrelated, so they can have more blocks than a walk, and controls need them."""
LATENESS, LEAST_UNREAD = 3, 0.13
"""A tour weighs (the share of links that were unread before it) ** -LATENESS, since later ones have
less to guess. That share is taken to be at least LEAST_UNREAD."""


class TourTotals:
    def __init__(
        self,
        by_walker: Sequence[Array],
        unwalked: Sequence[float],
        order: Array,
        seen_nodes: Array,
        crawled: Crawled,
    ) -> None:
        """Each walker's rows, and the weight of the excursions that its last tour has not ended."""
        self.rows, self._seen, self._crawled = np.concatenate(by_walker), seen_nodes, crawled
        lengths = np.array(list(map(len, by_walker)))
        self._is_root = self.rows[:, IS_ROOT] > 0
        self._roots, self._tour = self.rows[self._is_root], np.cumsum(self._is_root) - 1
        self._walkers, self._walker = len(lengths), owners(lengths)[self._is_root]
        self._degrees = crawled.degrees(self.rows[:, NODE].astype(int))
        entered = crawled.degrees(order)
        self._all_readable = bool(entered.all())
        self._read_links = np.cumsum(entered)[self._roots[:, ENTERED].astype(int) - 1]
        self._weights = self.rows[:, WEIGHT]
        self.cut_off = 0.0
        """The share of the excursions that the crawl's end left unfinished."""
        if any(unwalked):
            self._finish(np.array(unwalked)[lengths > 0], np.cumsum(lengths)[lengths > 0] - 1)

    def _finish(self, unwalked: Array, last_rows: Array) -> None:
        """Scale up the excursions for those cut off, as for lifetimes that are censored."""
        owed = unwalked @ self._lateness[self._tour[last_rows]]
        self.cut_off = float(owed / max(self._exits @ self._lateness, owed))
        self._weights = np.where(self._is_root, 1, 1 / max(1 - self.cut_off, 0.5)) * self._weights

    @property
    def count(self) -> int:
        return len(self._roots)

    @property
    def worth(self) -> float:
        """In steps of the earliest tours."""
        return float(self._lateness[self._tour].sum())

    def _by_tour(self, values: Array) -> Array:
        return np.bincount(self._tour, values, len(self._roots))

    @cached_property
    def _found_links(self) -> Array:
        """Each tour's estimate of the unread nodes' total degree, over its mass."""
        return self._by_tour(self.rows[:, WEIGHT] * self._degrees)

    @cached_property
    def _lateness(self) -> Array:
        if not len(self._roots):
            return np.zeros(0)
        scale = 1 / self._roots[:, MASS]
        links = (self._read_links @ scale + self._found_links.sum()) / scale.sum()
        lateness: Array = 1 - self._read_links / max(
            links, self._read_links.max() / (1 - LEAST_UNREAD)
        )
        return lateness**-LATENESS

    def _capped(self) -> Array:
        """No find counts for more than root n usual tours: the truncation of Ionides (2008)."""
        found = self._found_links * self._lateness
        total = found.sum() + (self._read_links / self._roots[:, MASS]) @ self._lateness
        cap = total / sqrt(len(found))
        capped: Array = self._lateness * cap / np.maximum(found, cap)
        return capped

    @cached_property
    def _seen_links(self) -> Array:
        """For each row, how many of the node's neighbours were seen before its tour."""
        positions, counts = places_in(self._seen), np.zeros(len(self.rows))
        for part, lengths, listed in lists_in_chunks(self._crawled, self.rows[:, NODE].astype(int)):
            is_seen = look_up(positions, listed) < np.repeat(self.rows[part, SEEN], lengths)
            counts[part] = sum_by_list(lengths, is_seen)
        return counts

    @cached_property
    def _exits(self) -> Array:
        exits: Array = (self._degrees - self._seen_links)[self._is_root] * self._roots[:, WEIGHT]
        return exits

    def _controls(self, ahead: LookAhead | None) -> Array:
        """For each tour, quantities of mean 0 that tell how lucky its root and excursions were."""
        controls = [self._roots[:, CONTROL]]
        if self._all_readable:  # Then the edges into the unseen part are counted from either end.
            entries = self._by_tour(self._weights * self._seen_links * ~self._is_root)
            controls.append(entries - self._exits)
        if ahead:
            controls.append(ahead.degree_control(self._roots))
        return np.column_stack(controls)

    def missed(self, *, caps: bool) -> Missed:
        """By row."""
        counts = self._capped() if caps else self._lateness
        weights = self._weights * self._lateness[self._tour]
        return missed_finds(self._tour, weights, self._weights * counts[self._tour])

    def blocks(
        self, of_rows: Callable[[int, Array, Array], Block], ahead: LookAhead | None, *, caps: bool
    ) -> tuple[list[Block], Array | None]:
        """Groups of each walker's tours, and their controls if there are enough to calibrate by."""
        if not len(self._roots):
            return [], None
        counts = self._capped() if caps else self._lateness
        weights, controls = self._weights * counts[self._tour], self._controls(ahead)
        limits = self._roots[:, SEEN if ahead else ENTERED].astype(int)
        firsts = np.append(np.flatnonzero(self._is_root), len(self.rows))
        blocks, sums = [], []
        for walker in range(self._walkers):
            own = np.flatnonzero(self._walker == walker)
            for tours in filter(len, np.array_split(own, ceil(TOUR_BLOCKS / self._walkers))):
                rows = slice(firsts[tours[0]], firsts[tours[-1] + 1])
                shares = counts[tours] / self._roots[tours, MASS]
                block = of_rows(walker, self.rows[rows], weights[rows])
                blocks.append(replace(block, limits=limits[tours], shares=shares))
                sums.append(counts[tours] @ controls[tours])
        return _calibrate(blocks, np.array(sums)) if len(blocks) >= BATCHES else (blocks, None)


def _calibrate(blocks: list[Block], controls: Array) -> tuple[list[Block], Array]:
    """Reweigh the blocks so that each control, whose mean is known to be 0, sums to 0."""
    pull = np.linalg.pinv(controls.T @ controls) @ controls.sum(0)
    factors = (1 - (controls - controls.mean(0)) @ pull).clip(0.2, 3)
    return list(map(Block.times, blocks, factors)), controls * factors[:, None]
