"""A sample's weights and their replicates.

A replicate is the same sample weighted as if luck had gone a little otherwise. The variance of any
statistic is the plain sum, over the replicates, of its squared difference from the estimate.
Replicates are kept as products of sparse factors, since a dense array would be too large.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from crawler.survey.columns import Array


class Weights:
    """A matrix with a column for each unit. Row 0 is the weights, and each other a replicate."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = aslinearoperator(matrix)

    def __len__(self) -> int:
        return int(self.matrix.shape[0])

    def __matmul__(self, values: Array) -> Array:
        """The weighted total of one value for each unit, under each row."""
        totals: Array = self.matrix.matvec(np.asarray(values, float))
        return totals

    def __iter__(self) -> Iterator[Array]:
        return map(self.matrix.rmatvec, np.eye(len(self)))

    def __add__(self, other: "Weights") -> "Weights":
        rows = max(len(self), len(other))
        return Weights(self.padded(rows).matrix + other.padded(rows).matrix)

    @cached_property
    def main(self) -> Array:
        return next(iter(self))

    def sum(self) -> Array:
        return self._sums

    @cached_property
    def _sums(self) -> Array:
        return self @ np.ones(self.matrix.shape[1])

    def select(self, places: Array, factors: Array | float = 1.0) -> "Weights":
        """Those of the units at `places`, which may repeat, each times its factor."""
        count = len(places)
        entries = np.broadcast_to(factors, count), places, np.arange(count + 1)
        picks = csr_array(entries, shape=(count, self.matrix.shape[1]))
        return Weights(self.matrix @ aslinearoperator(picks.T))

    def mixed(self, mix: Any) -> "Weights":
        """With rows that are these combinations of the present ones."""
        return Weights(aslinearoperator(mix) @ self.matrix)

    def padded(self, rows: int) -> "Weights":
        """With further replicates that change nothing, up to so many rows."""
        return self if rows <= len(self) else self.mixed(padded(np.eye(len(self)), rows))

    def with_replicates(self, changes: Any) -> "Weights":
        """For a further source of error. Each row of `changes` is added to the weights."""
        rows = len(self) + changes.shape[0]
        below = aslinearoperator(np.eye(rows)[:, len(self) :]) @ aslinearoperator(changes)
        return Weights(self.padded(rows).matrix + below)

    def variances(self) -> Array:
        """Of each unit's own weight."""
        return sum(((row - self.main) ** 2 for row in self), np.zeros(len(self.main)))


def padded(figures: Array, rows: int) -> Array:
    """Figures under each row of some weights, for those weights with further replicates."""
    return np.concatenate([figures, np.repeat(figures[:1], rows - len(figures), axis=0)])


def running_totals(count: int) -> Any:
    """The matrix whose row i sums the first i + 1 of so many units."""
    return LinearOperator(
        (count, count), np.cumsum, lambda values: np.cumsum(values[::-1])[::-1], dtype=float
    )
