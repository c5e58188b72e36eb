"""The standard deviation of a value over the population."""

from crawler.estimates.statistics.mean import mean
from crawler.estimates.statistics.statistic import Statistic
from crawler.survey.columns import Array
from crawler.survey.weights import Weights


def deviation(weights: Weights, values: Array) -> Array:
    offsets = values - mean(weights, values)[0]
    deviations: Array = (mean(weights, offsets**2) - mean(weights, offsets) ** 2).clip(0) ** 0.5
    return deviations


def influence(weights: Weights, values: Array) -> Array:
    squares: Array = (values - mean(weights, values)[0]) ** 2
    return squares / (2 * float(deviation(weights, values)[0]) or 1)


DEVIATION = Statistic("deviation", deviation, influence, spelling="sd", bounds=(0, float("inf")))
