"""Krippendorff's alpha for two coders: one less their disagreement over that of chance."""

from dataclasses import replace

import numpy as np

from crawler.estimates.statistics import assortativity
from crawler.estimates.statistics.statistic import Statistic
from crawler.survey.columns import Array
from crawler.survey.weights import Weights

MIN_OF_RARER = 10


def of_numbers(weights: Weights, first: Array, second: Array) -> Array:
    return _alpha(assortativity.of_numbers(weights, first, second), len(first))


def of_categories(weights: Weights, first: Array, second: Array) -> Array:
    return _alpha(assortativity.of_categories(weights, first, second), len(first))


def _alpha(coefficients: Array, units: int) -> Array:
    """Newman's coefficient of the pairs, but that chance pairs no value with itself."""
    return np.asarray(1 - (1 - coefficients) * (2 * units - 1) / (2 * units))


def _has_few_of_the_rest(units: Array, first: Array, second: Array) -> bool:
    _, counts = np.unique([first, second], return_counts=True)
    return bool(counts.sum() - counts.max() < 2 * MIN_OF_RARER)


AGREEMENT = Statistic("agreement", of_numbers, bounds=(-1, 1), is_thin=_has_few_of_the_rest)
AGREEMENT_OF_CATEGORIES = replace(AGREEMENT, compute=of_categories)
