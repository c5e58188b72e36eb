"""Gelman and Rubin's statistic, which compares the halves of several chains."""

from math import sqrt

import numpy as np

from crawler.survey.columns import Array

CEILING = 100.0
"""Reported in place of infinity, when each walker saw one value and they differ."""
CHAINS = 4
"""Many walkers from one start are dealt among so many, since very short ones differ by chance."""


def halves_of(walker: Array, starts: int = 1) -> Array:
    """For each block, given its walker's number, the half of a chain that it falls in."""
    chain = walker % (starts if starts > 1 else CHAINS)
    turn = np.arange(len(walker)) - np.searchsorted(walker, walker)
    halves: Array = 2 * chain + (2 * turn >= np.bincount(walker)[walker])
    return halves


def split_r_hat(halves: Array, weight: Array, total: Array, squares: Array) -> float | None:
    """From each block's weight, and its weighted sums of the values and of their squares."""
    weight, total, squares = (np.bincount(halves, sums) for sums in (weight, total, squares))
    weight, total, squares = (sums[weight > 0] for sums in (weight, total, squares))
    if len(weight) < 2 or not squares.any():
        return None
    means = total / weight
    within = max(float((squares / weight - means**2).mean()), 1e-300)
    return min(sqrt(1 + float(means.var(ddof=1)) / within), CEILING)
