"""Samples summed into a few nearly independent blocks, from which any total can be read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, zip_longest
from math import ceil
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from crawler.estimates.columns import Array
from crawler.estimates.crawled import Trace
from crawler.estimates.lists import places_in

BATCHES = 20


@dataclass(frozen=True)
class Block:
    walker: int
    samples: int
    places: Array
    weights: Array
    """The weight that the samples give to the nodes at `places` of the tally."""
    limits: Array = field(default_factory=lambda: np.zeros(0, int))
    shares: Array = field(default_factory=lambda: np.zeros(0))
    """For each tour: the first `limit` nodes were known, and each weighs `share`."""

    def times(self, factor: float) -> "Block":
        return replace(self, weights=self.weights * factor, shares=self.shares * factor)


@dataclass(frozen=True)
class Tally:
    nodes: Array
    blocks: Sequence[Block]

    @cached_property
    def walker(self) -> Array:
        return np.array([block.walker for block in self.blocks], int)

    @cached_property
    def scale(self) -> Array:
        """The weight that each block gives, on average, to any one node; 0 for plain samples."""
        return np.array([block.shares.sum() for block in self.blocks])

    @cached_property
    def node_weights(self) -> Array:
        sampled = self._sampled.T @ np.ones(len(self.blocks))
        known = self._known.T @ np.ones(len(self.blocks))
        weights: Array = sampled + np.cumsum(known[::-1])[::-1]
        return weights

    @cached_property
    def sample_share(self) -> float:
        """That of all weight which one sample usually holds."""
        weights = self._sampled.data
        return float(weights @ weights / (weights.sum() * self.node_weights.sum() or 1))

    @cached_property
    def shared_squares(self) -> Array:
        """Of each node's squared weight, the part that the spread between blocks does not show.

        A node that many blocks count moves them all alike, if its own value is only a guess.
        """
        apart = self._sampled.copy()
        apart.sum_duplicates()
        squares: Array = self.node_weights**2 - apart.power(2).sum(0)
        return squares.clip(0)

    def totals(self, values: Array) -> Array:
        """Each block's weighted sum of one value for each node."""
        totals: Array = self._sampled @ values
        if self._known.nnz:
            totals += self._known @ np.cumsum(values)
        return totals

    @cached_property
    def _sampled(self) -> Any:
        return self._matrix([(block.places, block.weights) for block in self.blocks])

    @cached_property
    def _known(self) -> Any:
        return self._matrix([(block.limits - 1, block.shares) for block in self.blocks])

    def _matrix(self, rows: Sequence[tuple[Array, Array]]) -> Any:
        columns = np.concatenate([np.zeros(0, int), *(row[0] for row in rows)], dtype=np.int32)
        values = np.concatenate([np.zeros(0), *(row[1] for row in rows)])
        starts = np.cumsum([0, *(len(row[0]) for row in rows)], dtype=np.int32)
        return csr_array((values, columns, starts), shape=(len(rows), len(self.nodes)))


def batches_for(samples: int) -> int:
    """Fewer for a short walk, since a batch must be longer than the walk's memory."""
    return min(max(samples // 30, 8), BATCHES)


def tally_paths(trace: Trace, nodes: Array, weights: Array, skipped: Sequence[int] = ()) -> Tally:
    """Batch means: each walker's path is cut into equal runs, after the samples that it skips.

    A visit has its node's weight.
    """
    places = places_in(nodes)
    batches = 2 * ceil(batches_for(trace.samples) / (2 * len(trace.lengths)))
    blocks = []
    for walker, (length, first) in enumerate(zip_longest(trace.lengths, skipped, fillvalue=0)):
        ends = np.unique(first + np.arange(batches + 1) * (length - first) // batches)
        runs = _count_runs(trace.chunks(walker), ends[ends > 0], places, len(weights))
        for visits in islice(runs, int(first > 0), None):
            visited = np.flatnonzero(visits)
            blocks.append(
                Block(walker, int(visits.sum()), visited, visits[visited] * weights[visited])
            )
    return Tally(nodes, blocks)


def _count_runs(chunks: Iterable[Array], ends: Array, places: Array, size: int) -> Iterator[Array]:
    """The visits to each place between one end and the next, holding one chunk at a time."""
    visits, done, remaining = np.zeros(size, int), 0, ends.tolist()
    for chunk in chunks:
        while len(chunk):
            part, chunk = chunk[: remaining[0] - done], chunk[remaining[0] - done :]
            np.add.at(visits, places[part], 1)
            done += len(part)
            if done == remaining[0]:
                yield visits
                visits, remaining = np.zeros(size, int), remaining[1:]
