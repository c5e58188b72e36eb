"""A ratio of two block totals, with its 95% interval."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import stdtrit

from crawler.estimates.crawled import Array

R_HAT_CEILING = 100.0
"""Reported in place of infinity, when each walker saw one value and they differ."""
_NO_SPREAD = 1e-10


@dataclass(frozen=True)
class Ratio:
    value: float
    error: float | None
    """The standard error; None if the blocks show no spread to take it from."""
    freedom: float

    @classmethod
    def of(cls, above: Array, below: Array, *, lumpy: bool = False) -> "Ratio":
        """If totals come in lumps, allow for one more as large as the largest so far."""
        value = float(above.sum() / below.sum())
        residuals = (above - value * below) / below.sum()
        count, squares = int(((above != 0) | (below != 0)).sum()), residuals**2
        if count < 2 or sqrt(squares.sum()) <= _NO_SPREAD * np.abs(above).sum() / below.sum():
            return cls(value, None, 0)
        # Satterthwaite: when a few blocks hold most of the spread, it is less well known.
        freedom = min(count - 1, 3 / float(((squares / squares.sum()) ** 2).sum()))
        variance = squares.sum() * count / (count - 1) + lumpy * squares.max()
        return cls(value, sqrt(variance), freedom)

    @property
    def critical(self) -> float:
        return float(stdtrit(self.freedom, 0.975))

    def interval(self) -> tuple[float, float] | None:
        if self.error is None:
            return None
        return self.value - self.critical * self.error, self.value + self.critical * self.error

    def share_interval(self) -> tuple[float, float] | None:
        """Wilson's interval, at the sample size that independent draws would need."""
        share = self.value
        if self.error is None or not 0 < share < 1:
            return None
        pull = (self.critical * self.error) ** 2 / (share * (1 - share))
        reach = sqrt(pull * share * (1 - share) + pull**2 / 4)
        low, high = ((share + pull / 2 + sign * reach) / (1 + pull) for sign in (-1, 1))
        return max(low, 0.0), min(high, 1.0)


def split_r_hat(walker: Array, weight: Array, total: Array, squares: Array) -> float | None:
    """Gelman and Rubin's statistic over the halves of each walker, from weighted block sums."""
    first = np.searchsorted(walker, walker)
    count = np.bincount(walker)[walker]
    half = 2 * walker + (2 * (np.arange(len(walker)) - first) >= count)
    weight, total, squares = (np.bincount(half, sums) for sums in (weight, total, squares))
    weight, total, squares = (sums[weight > 0] for sums in (weight, total, squares))
    if len(weight) < 2:
        return None
    means = total / weight
    within = float((squares / weight - means**2).mean())
    floor = _NO_SPREAD * float((squares / weight).mean())
    if not floor:
        return None
    return min(sqrt(1 + float(means.var(ddof=1)) / max(within, floor)), R_HAT_CEILING)
