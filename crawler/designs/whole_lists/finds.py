"""The pockets that a walk was lucky, or unlucky, not to fall into.

A find is the weight that one tour gathers, or a plain walk between one discovery and the next.
Where many accounts hang on few links, the sizes of finds have a heavy tail. Most crawls then miss
the largest, and their blocks agree all too well. So a Pareto law is fitted to the largest finds.
If it is heavy, what it expects beyond them is an error of the weights, in their direction.

A rule about the standard error cannot do this: it would pass just the crawls that missed them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crawler.designs.survey import Size
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled, Trace
from crawler.survey.lists import lists_in_chunks, look_up, places_in
from crawler.survey.sample import Sample
from crawler.survey.tails import CAUTION, fit_tail, fitted_count

ALLOWANCE, REPLICATES = 0.24, 4
"""The standard error, as a share of the shortfall, where the tail is heaviest."""
LIGHT_EXPONENT = 2.0
"""From here on the finds have a variance, which the blocks show, and nothing is allowed."""
LEAST_FITTED = 5
"""A short crawl has few finds, and needs the allowance most."""
LEAST_EXPONENT = 1.2
"""Towards 1 the law's mean grows without bound, while a population's does not."""


class Missed(NamedTuple):
    weights: Array
    """The standard error for the finds that were missed, spread over steps or units."""

    def added_to(self, sample: Sample) -> Sample:
        return sample.with_shortfall(self.weights, REPLICATES)

    def added_to_size(self, size: Size, total_weight: float) -> Size:
        return size.with_shortfall(self.weights.sum() / (total_weight or 1), REPLICATES)


def missed_finds(find: Array, weights: Array, counted: Array) -> Missed:
    """Each step has the number of its find, its weight, and what the estimate counts of that."""
    finds = np.bincount(find, weights)
    tail = fit_tail(finds, LEAST_FITTED)
    if not tail or tail.exponent >= LIGHT_EXPONENT:
        return Missed(np.zeros(len(find)))
    is_large = np.isin(find, np.argsort(-finds, kind="stable")[: fitted_count(finds)])
    exponent = max(tail.exponent / (1 + CAUTION / tail.fitted**0.5), LEAST_EXPONENT)
    expected = tail.fitted * tail.threshold / (1 - 1 / exponent)
    shortfall = max(expected - tail.total, 0) + (weights - counted) @ is_large
    heaviness = np.interp(tail.exponent, (LEAST_EXPONENT, LIGHT_EXPONENT), (1, 0))
    return Missed(weights * is_large * ALLOWANCE * heaviness * shortfall / (weights @ is_large))


def finds_on_paths(paths: Sequence[Array], trace: Trace, crawled: Crawled) -> Array:
    """For each step of some plain walks, end to end, the number of its find."""
    entered, positions = trace.sequences["entered"], places_in(trace.sequences["seen"])
    newest = np.zeros(len(entered), int)
    for part, lengths, listed in lists_in_chunks(crawled, entered):
        firsts = (np.cumsum(lengths) - lengths)[lengths > 0]
        newest[part][lengths > 0] = np.maximum.reduceat(look_up(positions, listed), firsts)
    discovers, ranks = np.diff(np.maximum.accumulate(newest), prepend=-1) > 0, places_in(entered)
    begins = []
    for path in paths:
        nodes, firsts = np.unique(path, return_index=True)
        begins.append(np.arange(len(path)) == 0)
        begins[-1][firsts[discovers[ranks[nodes]]]] = True
    finds: Array = np.cumsum(np.concatenate(begins)) - 1
    return finds
