"""A Pareto law fitted to the largest of some amounts, to tell what a sample has missed.

Hill's (1975) exponent hardly depends on whether the very largest was met. So, unlike a rule about
the largest, it does not favour the samples that missed the giants (Johansson, 2003).
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from crawler.estimates.columns import Array

MIN_FITTED = 10
"""With fewer amounts, the exponent is unsure by over a third."""
CAUTION = 1.5
"""The shortfall is that of a law which is heavier by this many standard errors."""
LEAST_EXPONENT = 1.2
"""Towards 1 the law's mean grows without bound, while a population's does not."""


class Tail(NamedTuple):
    exponent: float
    """Under 2 the law has no variance, and under 1 no mean."""
    shortfall: float
    """By how much the largest amounts sum to less than the law expects; 0 if they do not."""


def fitted_count(amounts: Array) -> int:
    """The tail is the largest root n of n amounts, and at most a fifth of the positive ones."""
    return min(isqrt(len(amounts)), int((amounts > 0).sum()) // 5)


def fit_tail(amounts: Array, least: int = MIN_FITTED) -> Tail | None:
    count = fitted_count(amounts)
    if count < least:
        return None
    threshold, *largest = np.partition(amounts, -count - 1)[-count - 1 :]
    if not (excess := float(np.log(np.divide(largest, threshold)).mean())):
        return None
    expected = (
        count * threshold / (1 - min(excess * (1 + CAUTION / count**0.5), 1 / LEAST_EXPONENT))
    )
    return Tail(1 / excess, max(float(expected - sum(largest)), 0))
