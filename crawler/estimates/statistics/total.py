"""Totals over the population."""

from crawler.estimates.statistics.mean import own_values
from crawler.estimates.statistics.statistic import Statistic
from crawler.survey.columns import Array
from crawler.survey.weights import Weights


def total(weights: Weights, values: Array) -> Array:
    return weights @ values


TOTAL = Statistic("total", total, own_values, spelling="sum", is_total=True)
COUNT = Statistic("count", total, own_values, is_total=True)
SIZE = Statistic("size", Weights.sum, is_total=True)
