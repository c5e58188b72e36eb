"""Draws summed into nearly independent blocks, and the replicates that their spread gives."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, zip_longest
from math import ceil, sqrt
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

from crawler.survey.columns import Array
from crawler.survey.crawled import Trace
from crawler.survey.lists import places_in
from crawler.survey.weights import Weights, running_totals
from crawler.walks.randomness import stream, uniforms

BATCHES, LEAST_BATCHES, LEAST_STEPS = 20, 8, 30
"""Batch means do best with 10 to 30 batches (Schmeiser, 1982), each longer than a walk's memory."""
MAX_CORRELATION, LEAST_GROUPS = 0.3, 5
"""Between successive batches. Twenty independent ones exceed it once in about 20 walks."""
MAX_REPLICATES = 100
"""More blocks share replicates, to keep an export narrow. Student's t is then 1.98, not 1.96."""


@dataclass(frozen=True)
class Block:
    walker: int
    places: Array
    weights: Array
    """The weight that the draws give to the units at `places`."""
    limits: Array = field(default_factory=lambda: np.zeros(0, int))
    shares: Array = field(default_factory=lambda: np.zeros(0))
    """For each tour: the first `limit` units were known, and each weighs `share`."""

    def times(self, factor: float) -> "Block":
        return replace(self, weights=self.weights * factor, shares=self.shares * factor)


class Blocks:
    def __init__(self, blocks: Sequence[Block], members: Array) -> None:
        """`members` tells which units belong to the population. The others get no weight."""
        self.walker = np.array([block.walker for block in blocks], int)
        self.scale = np.array([block.shares.sum() for block in blocks])
        """The weight that each block gives, on average, to any one unit; 0 without tours."""
        count = len(members)
        self._drawn = _matrix([(b.places, b.weights * members[b.places]) for b in blocks], count)
        self.matrix = aslinearoperator(self._drawn)
        if self.scale.any():
            known = aslinearoperator(_matrix([(b.limits - 1, b.shares) for b in blocks], count))
            kept = csr_array((members * 1.0, np.arange(count), np.arange(count + 1)))
            self.matrix += known @ running_totals(count) @ aslinearoperator(kept)

    def __len__(self) -> int:
        return len(self.walker)

    def totals(self, values: Array) -> Array:
        """Each block's weighted sum of one value for each unit."""
        totals: Array = self.matrix.matvec(np.asarray(values, float))
        return totals

    def joined(self, degrees: Array) -> Array:
        """Each batch's group. Neighbours are joined for as long as their degrees are correlated.

        A long stay in one sparse region makes several batches alike, which then hide its error.
        """
        logs, weights = self.totals(np.log(degrees.clip(1))), self.totals(np.ones(len(degrees)))
        pulls = np.round(logs - weights * logs.sum() / (weights.sum() or 1), 9)
        groups = np.arange(len(self))
        while (count := groups.max(initial=0) + 1) >= 2 * LEAST_GROUPS:
            summed = np.bincount(groups, pulls)
            if summed[1:] @ summed[:-1] <= MAX_CORRELATION * (summed @ summed):
                break
            groups = groups * (count // 2) // count
        return groups

    def weights(self, mix: Array) -> Weights:
        """`mix` has the factor of each block in the weights, and then in each replicate."""
        return Weights(self.matrix).mixed(mix)

    @cached_property
    def lone_weights(self) -> Array:
        """Of the units that owe most of their drawn weight to one block; 0 for the others."""
        drawn, squares = self._drawn.sum(0), self._drawn.power(2).sum(0)
        return np.where(2 * squares > drawn**2, drawn, 0)


def _matrix(rows: Sequence[tuple[Array, Array]], width: int) -> Any:
    columns = np.concatenate([np.zeros(0, int), *(row[0] for row in rows)], dtype=np.int32)
    values = np.concatenate([np.zeros(0), *(row[1] for row in rows)])
    starts = np.cumsum([0, *(len(row[0]) for row in rows)], dtype=np.int32)
    matrix = csr_array((values, columns, starts), shape=(len(rows), width))
    matrix.sum_duplicates()
    return matrix


def jackknife(groups: Array, controls: Array | None = None) -> Array:
    """The mix that drops one group of blocks at a time. `groups` numbers each block's.

    If the blocks were calibrated by `controls`, the spread that those explain is no error. Each
    replicate then fits that regression again, without its block.
    """
    labels, group = np.unique(groups % MAX_REPLICATES, return_inverse=True)
    if (count := len(labels)) < 2:
        return np.ones((1, len(groups)))
    dropped = np.eye(count)[:, group]
    if controls is not None:
        summed = dropped @ controls
        fitted = summed @ np.linalg.pinv(summed)
        leverage = fitted.diagonal().clip(max=0.9)
        dropped = (dropped - fitted @ dropped) / (1 - leverage[:, None])
    factors = 1 - sqrt(count / (count - 1)) * (dropped - dropped.mean(1, keepdims=True))
    return np.vstack([np.ones(len(groups)), factors.clip(1e-3)])


def successive_differences(count: int, undrawn: float) -> Array:
    """The mix for a systematic sample of so many blocks, which leaves this share undrawn.

    Each replicate moves weight from some blocks to their two neighbours, or back (Fay and Train,
    1995). Beside first differences, these second ones make less of a step in the values, which
    evenly spread blocks hardly mistake (Wolter, 2007).
    """
    if count < 2 or not undrawn:
        return np.ones((1, count))
    pattern = np.array([1, -2, 1] if count > 2 else [1, -1])
    firsts = np.arange(count + 1 - len(pattern))
    shift = random_signs(firsts) * sqrt(undrawn * count / (len(firsts) * pattern @ pattern))
    mix = np.ones((1 + min(len(firsts), MAX_REPLICATES), count))
    for offset, factor in enumerate(pattern):
        mix[1 + firsts % MAX_REPLICATES, firsts + offset] += factor * shift
    return mix.clip(1e-3)


def random_signs(positions: Array) -> Array:
    """They keep the errors that share a replicate from adding up."""
    return np.where(uniforms(stream(0, "signs"), positions) < 0.5, -1.0, 1.0)


def batches_for(samples: int) -> int:
    return min(max(samples // LEAST_STEPS, LEAST_BATCHES), BATCHES)


def batch_means(
    trace: Trace, nodes: Array, weights: Array, skipped: Sequence[int] = ()
) -> list[Block]:
    """Each walker's path is cut into equal runs, after the samples that it skips.

    A visit has its node's weight, times any of its own.
    """
    places = places_in(nodes)
    batches = 2 * ceil(batches_for(trace.samples) / (2 * len(trace.lengths)))
    blocks = []
    for walker, (length, first) in enumerate(zip_longest(trace.lengths, skipped, fillvalue=0)):
        ends = np.unique(first + np.arange(batches + 1) * (length - first) // batches)
        runs = _count_runs(trace.chunks(walker), ends[ends > 0], places, len(weights))
        for visits in islice(runs, int(first > 0), None):
            visited = np.flatnonzero(visits)
            blocks.append(Block(walker, visited, visits[visited] * weights[visited]))
    return blocks


def visits_in(samples: Array) -> tuple[Array, Array]:
    """Their nodes and their own weights. A sample that has a weight is a row of the two."""
    if samples.ndim == 1:
        return samples, np.ones(len(samples))
    return samples[:, 0].astype(int), samples[:, 1]


def _count_runs(chunks: Iterable[Array], ends: Array, places: Array, size: int) -> Iterator[Array]:
    """The visits to each place between one end and the next, holding one chunk at a time."""
    visits, done, remaining = np.zeros(size), 0, ends.tolist()
    for chunk in chunks:
        while len(chunk):
            part, chunk = chunk[: remaining[0] - done], chunk[remaining[0] - done :]
            nodes, weights = visits_in(part)
            np.add.at(visits, places.take(nodes), weights)
            done += len(part)
            if done == remaining[0]:
                yield visits
                visits, remaining = np.zeros(size), remaining[1:]
