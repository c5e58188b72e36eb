"""Quantiles. Woodruff's (1952) interval is that of the share above, mapped back to values."""

import numpy as np

from crawler.estimates.statistics.statistic import Statistic
from crawler.survey.columns import Array
from crawler.survey.weights import Weights


def _places(weights: Weights, values: Array, *levels: float) -> tuple[Array, Array]:
    """The distinct values in order, and the place among them of the quantile at each level."""
    distinct, codes = np.unique(values, return_inverse=True)
    below = np.cumsum(np.bincount(codes, weights.main))
    places = np.searchsorted(below / below[-1], np.subtract(levels, 1e-12))
    return distinct, places.clip(max=len(distinct) - 1)


def quantile(weights: Weights, values: Array, level: float) -> Array:
    """Only under the weights themselves, since a dropped block may not move it at all."""
    distinct, places = _places(weights, values, level)
    found: Array = distinct[places]
    return found


def is_above(weights: Weights, values: Array, level: float) -> Array:
    distinct, (place,) = _places(weights, values, level)
    return np.asarray(values > distinct[min(place, len(distinct) - 2)], float)


def woodruff(
    down: float, up: float, weights: Weights, values: Array, level: float
) -> tuple[float, float]:
    """If the share above may be smaller by `down`, the quantile's level may be so much lower."""
    distinct, (low, high) = _places(weights, values, level - down, level + up)
    if low == high:  # Many ties: it is still only an estimate, so the next values are kept.
        low, high = max(low - 1, 0), min(high + 1, len(distinct) - 1)
    return float(distinct[low]), float(distinct[high])


QUANTILE = Statistic("quantile", quantile, is_above, invert=woodruff)
