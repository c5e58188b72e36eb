"""A ratio of two block totals, with its 95% interval."""

from dataclasses import dataclass, field, replace
from math import sqrt

import numpy as np
from scipy.special import stdtrit

from crawler.estimates.columns import Array

R_HAT_CEILING = 100.0
"""Reported in place of infinity, when each walker saw one value and they differ."""
TEAMS = 4
"""Many walkers are compared in so many groups, since very short chains differ by chance."""
_NO_SPREAD = 1e-10


@dataclass(frozen=True)
class Ratio:
    value: float
    error: float | None
    """The standard error; None if the blocks show no spread to take it from."""
    freedom: float
    skew: float = 0.0
    """That of the estimate, as its blocks show it."""
    residuals: Array | None = field(default=None, compare=False)
    """Each block's part in the error."""

    @classmethod
    def of(
        cls, above: Array, below: Array, *, lumpy: bool = False, controls: Array | None = None
    ) -> "Ratio":
        """If totals come in lumps, allow for one more as large as the largest so far.

        If the blocks were calibrated by `controls`, the spread that those explain is no error.
        """
        value = float(above.sum() / below.sum())
        residuals = (above - value * below) / below.sum()
        count = int(((above != 0) | (below != 0)).sum())
        if count < 2 or np.linalg.norm(residuals) <= _NO_SPREAD * np.abs(above).sum() / below.sum():
            return cls(value, None, 0)
        if controls is not None:
            residuals = _unexplained(residuals, controls)
        squares = residuals**2
        # Satterthwaite: when a few blocks hold most of the spread, it is less well known.
        freedom = min(count - 1, 3 / float(((squares / squares.sum()) ** 2).sum()))
        variance = squares.sum() * count / (count - 1) + lumpy * squares.max()
        skew = float(residuals @ squares / squares.sum() ** 1.5)
        return cls(value, sqrt(variance), freedom, skew, residuals)

    def with_variance(self, more: float, third_cumulant: float = 0.0) -> "Ratio":
        """With a further error, which is independent of the blocks' and well known."""
        if self.error is None:
            return self
        growth = 1 + max(more, 0) / self.error**2
        error, freedom = self.error * sqrt(growth), min(self.freedom * growth**2, 1e6)
        skew = self.skew / growth**1.5 + third_cumulant / error**3
        # No blocks can show a skew beyond 1, and there the expansion in `reaches` fails.
        return replace(self, error=error, freedom=freedom, skew=min(max(skew, -1.0), 1.0))

    def correlation(self, other: "Ratio") -> float:
        """Of their errors. Ratios over different blocks are taken to have none."""
        own, theirs = self.residuals, other.residuals
        if own is None or theirs is None or len(own) != len(theirs):
            return 0.0
        return float(np.clip(own @ theirs / ((self.error or 1) * (other.error or 1)), -1, 1))

    @property
    def reaches(self) -> tuple[float, float]:
        """How far the interval goes down and up.

        Large finds that were missed lie the way of the skew. So that side is lengthened by the
        first term of its Edgeworth expansion (Hall, 1992), and the other is left as it is.
        """
        critical, error = float(stdtrit(self.freedom, 0.975)), self.error or 0.0
        further = self.skew * (2 * critical**2 + 1) / 6
        return (critical + max(-further, 0)) * error, (critical + max(further, 0)) * error

    def interval(self) -> tuple[float, float] | None:
        if self.error is None:
            return None
        down, up = self.reaches
        return self.value - down, self.value + up

    def share_interval(self) -> tuple[float, float] | None:
        """Wilson's interval, at the sample size that independent draws would need."""
        share = self.value
        if self.error is None or not 0 < share < 1:
            return None

        def bound(reach: float, sign: int) -> float:
            pull = reach**2 / (share * (1 - share))
            return (share + pull / 2 + sign * sqrt(reach**2 + pull**2 / 4)) / (1 + pull)

        down, up = self.reaches
        return max(bound(down, -1), 0.0), min(bound(up, 1), 1.0)


def _unexplained(residuals: Array, controls: Array) -> Array:
    """Each block's residual from a regression that was fitted without it."""
    inverse = np.linalg.pinv(controls)
    leverage = (controls * inverse.T).sum(1).clip(max=0.9)
    unexplained: Array = (residuals - controls @ (inverse @ residuals)) / (1 - leverage)
    return unexplained


def split_r_hat(
    walker: Array, weight: Array, total: Array, squares: Array, teams: int = TEAMS
) -> float | None:
    """Gelman and Rubin's statistic, from weighted block sums.

    It compares the halves of `teams` chains, among which the walkers are dealt.
    """
    first = np.searchsorted(walker, walker)
    count = np.bincount(walker)[walker]
    half = 2 * (walker % teams) + (2 * (np.arange(len(walker)) - first) >= count)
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
