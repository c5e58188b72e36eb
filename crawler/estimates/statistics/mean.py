"""Means, and shares, which are means of values that are 0 or 1."""

from crawler.estimates.statistics.statistic import Statistic
from crawler.survey.columns import Array
from crawler.survey.weights import Weights


def mean(weights: Weights, values: Array) -> Array:
    # Centred, so that large values with a small spread lose no digits.
    centre = weights.main @ values / weights.main.sum()
    means: Array = centre + weights @ (values - centre) / weights.sum()
    means[0] = centre
    return means


def own_values(weights: Weights, values: Array) -> Array:
    return values


MEAN = Statistic("mean", mean, own_values)
SHARE = Statistic("share", mean, own_values, bounds=(0, 1))
CLUSTERING = Statistic("clustering", mean, own_values, bounds=(0, 1), needs="clustering")
