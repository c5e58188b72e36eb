"""The ratio of two totals."""

import numpy as np

from crawler.estimates.statistics.statistic import Statistic
from crawler.survey.columns import Array
from crawler.survey.weights import Weights


def ratio(weights: Weights, above: Array, below: Array) -> Array:
    ratios: Array = (weights @ above) / (weights @ below)
    return ratios


def residuals(weights: Weights, above: Array, below: Array) -> Array:
    mean_above, mean_below = (np.average(each, weights=weights.main) for each in (above, below))
    influence: Array = (above - below * mean_above / mean_below) / mean_below
    return influence


RATIO = Statistic("ratio", ratio, residuals)
RECIPROCITY = Statistic("share", ratio, bounds=(0, 1), needs="follows")
"""Of the follows that are returned, over all follows."""
