"""Exact asymptotic variances per step, by sparse solves. `values` have mean 0 under `target`."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import LinearOperator, cg, gcrotmk

from adapters.errors import InputError
from crawler.survey.columns import Array

MAX_EDGES = 2_000_000
MAX_TURNS = 30_000_000
"""The sum of squared degrees: the entries of a chain that remembers where it came from."""
_TOLERANCE = 1e-9


class Transitions:
    """Metropolis-Hastings on a connected graph. With a degree target it is the simple walk."""

    def __init__(self, adjacency: Any, weights: Array) -> None:
        self.target = weights / weights.sum()
        self.degrees = np.diff(adjacency.indptr)
        self._starts, self._heads = adjacency.indptr, adjacency.indices
        self._tails = np.repeat(np.arange(len(weights)), self.degrees)
        per_edge = weights / self.degrees
        self._ratios = per_edge[self._heads] / per_edge[self._tails]
        self._moves = np.minimum(self._ratios, 1) / self.degrees[self._tails]
        self._leaving = np.bincount(self._tails, self._moves)

    def variance(self, values: Array) -> float:
        """The sum over eigen-directions of (1 + l) / (1 - l)."""
        return 2 * self._resolvent(values, 0, 1) - float(self.target @ values**2)

    def srrw_variance(self, values: Array, alpha: float) -> float:
        """Each direction divided by 2 alpha (l + 1) + 1, which is split in partial fractions."""
        slow = self._resolvent(values, 0, 1)
        fast = self._resolvent(values, 4 * alpha + 1, -2 * alpha)
        return (2 * slow - fast) / (4 * alpha + 1)

    def _resolvent(self, values: Array, a: float, b: float) -> float:
        """<f, (a I + b (I - P))^-1 f> under the target, in which P is symmetric."""
        root = np.sqrt(self.target)
        links = self._moves * root[self._tails] / root[self._heads]
        laplacian = diags_array(self._leaving) - csr_array((links, self._heads, self._starts))
        matrix = a * eye_array(len(root)) + b * laplacian
        scaled = values * root
        solution, failed = cg(matrix, scaled, rtol=_TOLERANCE, M=diags_array(1 / matrix.diagonal()))
        _check(failed)
        return float(scaled @ solution)

    def delayed_acceptance_variance(self, values: Array) -> float:
        """On the chain of (here, came from). With a degree target that is `nbrw`."""
        if int(self.degrees.astype(np.int64) @ self.degrees) > MAX_TURNS:
            raise InputError(
                f"This walk's exact variance needs a sum of squared degrees of at most "
                f"{MAX_TURNS:,}. Validate it on a smaller graph, or choose mh."
            )
        here = self._tails
        jumps = self._jumps()
        flow = self.target[here] * self._moves
        state_values, stationary = values[here], flow / self._leaving[here]
        flow = flow / flow.sum()
        # (I - P) h = f, divided by the chance of leaving. The mean term makes it regular.
        operator = LinearOperator(jumps.shape, lambda h: h - jumps @ h + flow @ h, dtype=float)
        solution, failed = gcrotmk(operator, state_values / self._leaving[here], rtol=1e-7, m=40)
        _check(failed)
        return float(stationary @ (state_values * (2 * solution - state_values)))

    def _jumps(self) -> Any:
        """Where the chain goes when it moves. A state is the edge that leads back."""
        here, widths = self._tails, self.degrees[self._tails]
        starts = np.concatenate([[0], np.cumsum(widths)])
        state = np.repeat(np.arange(len(here), dtype=np.int32), widths)
        edge = np.arange(starts[-1]) - (starts[:-1] - self._starts[here])[state]
        back = edge == state
        accepted = np.minimum(self._ratios, 1)
        diverted = np.minimum(accepted[edge] / accepted[state], 1) ** 2
        diverted *= (self._moves / np.maximum(widths - 1, 1))[state] * ~back
        diverted[back] = -np.bincount(state, diverted)
        chances = (self._moves[edge] + diverted) / self._leaving[here][state]
        reverse = np.lexsort((here, self._heads)).astype(np.int32)
        return csr_array((chances, reverse[edge], starts), shape=(len(here), len(here)))


def _check(failed: int) -> None:
    if failed:
        raise InputError("The graph mixes too slowly to solve for the variance. Try a smaller one.")
