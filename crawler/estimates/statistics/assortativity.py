"""Newman's (2003) assortativity. Its units are links, with the values at their two ends."""

from dataclasses import replace

import numpy as np

from crawler import doubts
from crawler.doubts import Unanswerable
from crawler.estimates.statistics.mean import mean
from crawler.estimates.statistics.statistic import Statistic
from crawler.survey.columns import Array
from crawler.survey.weights import Weights

MIN_OF_RARER = 30
"""Where one kind is rare, its few links with itself decide the coefficient."""


def of_numbers(weights: Weights, own: Array, theirs: Array) -> Array:
    _require_variety(own, theirs)
    centre = np.average(own + theirs, weights=weights.main) / 2
    own, theirs = own - centre, theirs - centre
    drift = mean(weights, (own + theirs) / 2) ** 2
    variance = mean(weights, (own**2 + theirs**2) / 2) - drift
    correlations: Array = (mean(weights, own * theirs) - drift) / variance
    return correlations


def of_categories(weights: Weights, own: Array, theirs: Array) -> Array:
    _require_variety(own, theirs)
    ends = np.array([own, theirs], int)
    sizes = np.bincount(ends.ravel(), np.tile(weights.main, 2)) / (2 * weights.main.sum())
    # The sum of the squared sizes. A replicate gets it to first order, which takes one total.
    by_chance = mean(weights, sizes[ends].sum(0)) - sizes @ sizes
    coefficients: Array = (mean(weights, (own == theirs) * 1.0) - by_chance) / (1 - by_chance)
    return coefficients


def _require_variety(own: Array, theirs: Array) -> None:
    if np.ptp([own, theirs]) == 0:
        raise Unanswerable(doubts.NO_VARIETY)


def _has_few_of_the_rest(owners: Array, own: Array, theirs: Array) -> bool:
    """Of the accounts whose value is not the commonest."""
    _, counts = np.unique(own[np.unique(owners, return_index=True)[1]], return_counts=True)
    return bool(counts.sum() - counts.max() < MIN_OF_RARER)


ASSORTATIVITY = Statistic(
    "assortativity", of_numbers, bounds=(-1, 1), needs="edges", is_thin=_has_few_of_the_rest
)
ASSORTATIVITY_OF_CATEGORIES = replace(ASSORTATIVITY, compute=of_categories)
