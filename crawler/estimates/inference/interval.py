"""A 95% interval from a statistic's figures under the replicates."""

from dataclasses import dataclass, replace
from math import exp, hypot, sqrt

import numpy as np
from scipy.special import stdtrit

from crawler.survey.columns import Array

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Spread:
    value: float
    deviations: Array
    """Each replicate's figure, less the value."""
    se: float
    df: float
    down: float
    up: float
    """How far the interval reaches."""
    margin: float
    """How far it would reach without skew."""

    @classmethod
    def of(
        cls, figures: Array, df: float, *, is_lumpy: bool = False, unseen: float = 0.0
    ) -> "Spread | None":
        """None if the replicates show no spread. `unseen` is an error that they cannot show."""
        value, deviations = float(figures[0]), figures[1:] - figures[0]
        se = hypot(*deviations)
        if df < 1 or not np.isfinite(se) or se <= _ROUNDING * abs(value):
            return None
        parts = deviations / se
        df = min(df, _satterthwaite(parts))
        error = hypot(se, unseen, np.abs(deviations).max() if is_lumpy else 0)
        # Large finds that were missed lie the way of the skew, so that side is lengthened by
        # the first term of its Edgeworth expansion (Hall, 1992).
        critical = float(stdtrit(df, 0.975))
        further = _skew(parts) * (2 * critical**2 + 1) / 6
        down, up = (critical + max(-further, 0)) * error, (critical + max(further, 0)) * error
        return cls(value, deviations, se, df, down, up, critical * error)

    def lengthened(self, by: float) -> "Spread":
        """On the side that the sign tells."""
        return replace(self, down=self.down + max(-by, 0), up=self.up + max(by, 0))

    def linear(self) -> tuple[float, float]:
        return self.value - self.down, self.value + self.up

    def logarithmic(self) -> tuple[float, float]:
        """For a positive total, whose errors are in proportion to it.

        The logarithm and the longer upper reach allow for the same skew, so only one of them does.
        """
        down, up = (exp(min(reach / self.value, 20)) for reach in (self.down, self.margin))
        return self.value / down, max(self.value * up, self.value + self.up)

    def wilson(self) -> tuple[float, float]:
        """For a share, at the sample size that independent draws would need."""
        share = self.value

        def bound(reach: float, sign: int) -> float:
            pull = reach**2 / (share * (1 - share))
            return (share + pull / 2 + sign * sqrt(reach**2 + pull**2 / 4)) / (1 + pull)

        return bound(self.down, -1), bound(self.up, 1)


def _satterthwaite(parts: Array) -> float:
    """Degrees of freedom. When a few replicates hold most of the spread, it is less well known."""
    return 3 / float((parts**4).sum())


def _skew(parts: Array) -> float:
    """A replicate drops a block, and so shows its pull with the opposite sign."""
    return -float((parts**3).sum())
