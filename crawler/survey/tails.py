"""A Pareto law fitted to the largest of some amounts, to tell what a sample has missed.

Hill's (1975) exponent hardly depends on whether the very largest was met. So, unlike a rule about
the largest, it does not favour the samples that missed the giants (Johansson, 2003).
"""

from math import isqrt
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from crawler.survey.columns import Array

WELL_FITTED = 10
"""With fewer amounts, the exponent is unsure by over a third."""
HEAVY_EXPONENT = 1.6
"""With a heavier tail, even an interval that is lengthened for it misses too often."""
SKEWED_EXPONENT = 2.5
"""The same for an ill fitted one. One sample in 20 of the heaviest tails then looks lighter."""
CAUTION, SMALL_SAMPLE_CAUTION = 1.5, 8
"""The shortfall is that of a heavier law: by so many standard errors, and so many of their squares.

A heavy tail passes the verdict only where it looks light, and in a small sample it often does.
"""
LEAST_EXPONENT, RAREST = 1.01, 1e-6
"""The law ends at values that this share of the tail exceeds, since a population is finite."""
SAME_LAW = 0.005
"""The chance below which a tail is too light to be a sample of another."""


class Tail(NamedTuple):
    exponent: float
    """Under 2 the law has no variance, and under 1 no mean."""
    threshold: float
    fitted: int
    total: float
    """So many amounts are over the threshold, and sum to this."""

    @property
    def is_heavy(self) -> bool:
        """Or too ill fitted to rule that out: its cautious exponent must be about 1 or more."""
        if self.fitted < WELL_FITTED:
            return self.exponent < SKEWED_EXPONENT
        return self.exponent < max(HEAVY_EXPONENT, 0.95 * self._caution)

    @property
    def _caution(self) -> float:
        return float(1 + CAUTION / self.fitted**0.5 + SMALL_SAMPLE_CAUTION / self.fitted)

    @property
    def _cautious_exponent(self) -> float:
        return max(self.exponent / self._caution, LEAST_EXPONENT)

    def share_over(self, value: float) -> float:
        """Of the tail, under the cautious law."""
        return float(min(self.threshold / value, 1) ** self._cautious_exponent)

    def shortfall(self, rarest: float = RAREST, law: "Tail | None" = None) -> float:
        """By how much they sum to less than their law expects, if it lacks its rarest share."""
        power = 1 - 1 / (law or self)._cautious_exponent
        expected = self.fitted * self.threshold * (1 - rarest**power) / power
        return max(float(expected - self.total), 0)

    def may_follow(self, other: "Tail") -> bool:
        """Whether these amounts are not too light to have come from the other's law."""
        return self._chance_of_lighter(other) > SAME_LAW

    def is_like(self, other: "Tail") -> bool:
        """Nor too heavy."""
        return SAME_LAW < self._chance_of_lighter(other) < 1 - SAME_LAW

    def _chance_of_lighter(self, law: "Tail") -> float:
        return float(gammainc(self.fitted, self.fitted * law.exponent / self.exponent))


def fitted_count(amounts: Array) -> int:
    """The tail is the largest root n of n amounts, and at most a fifth of the positive ones."""
    return min(isqrt(len(amounts)), int((amounts > 0).sum()) // 5)


def fit_tail(amounts: Array, least: int = WELL_FITTED) -> Tail | None:
    count = fitted_count(amounts)
    if count < least:
        return None
    threshold, *largest = np.partition(amounts, -count - 1)[-count - 1 :]
    if not (excess := float(np.log(np.divide(largest, threshold)).mean())):
        return None
    return Tail(1 / excess, float(threshold), count, float(sum(largest)))


def shared_top(values: Array, others: Array) -> float:
    """Of the units in the tail of the values, the share that is in or near that of the others."""
    if not (count := fitted_count(values)):
        return 0.0
    top = np.argpartition(values, -count)[-count:]
    return float((others[top] > np.partition(others, -2 * count - 1)[-2 * count - 1]).mean())
