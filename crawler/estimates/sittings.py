"""Whether answers that were bought at different times tell the same.

A sitting is one run of a crawl, from its start or a resume to its end. Those of a crawl whose
answers were reused count too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from crawler.estimates import doubts
from crawler.estimates.columns import Array
from crawler.estimates.crawled import Crawled, Period
from crawler.estimates.doubts import Doubt
from crawler.estimates.estimate import Estimate
from crawler.estimates.sample import Sample
from crawler.estimates.subsample import subsample

MIN_Z = 3.5
"""Standard errors. A service that holds still passes it once in 2,000 comparisons."""
MIN_CHANGE = 0.02
"""Of the value. A large poll sees that every service drifts, and its answer is for the period."""
MIN_SIDE = 0.03
"""The share of the sample that each side of a comparison must have."""
MAX_SPLITS = 3


class Split(NamedTuple):
    is_early: Array
    """For each unit, whether it was bought before the pause."""
    doubt: Doubt
    """What to say if the two sides disagree."""


def longest_pauses(periods: Sequence[Period]) -> list[int]:
    """For each pause, the number of the sitting after it."""
    return sorted(range(1, len(periods)), key=lambda n: periods[n - 1].ended - periods[n].began)


def disagreement(periods: Sequence[Period], later: int) -> Doubt:
    early, late = periods[:later], periods[later:]
    times = early[0].began, early[-1].ended, late[0].began, late[-1].ended
    return doubts.SITTINGS_DISAGREE.about(*times)


def splits_of(
    nodes: Array, weights: Array, crawled: Crawled, *, only_reuse: bool = False
) -> list[Split]:
    """At the longest pauses that leave enough of these nodes on either side."""
    periods, splits = crawled.periods, list[Split]()
    sittings = crawled.sittings(nodes) if len(periods) > 1 else nodes[:0]
    shares = np.cumsum(np.bincount(sittings, weights[: len(sittings)], len(periods)))
    for later in longest_pauses(periods):
        is_wanted = not only_reuse or periods[later - 1].is_reused > periods[later].is_reused
        if is_wanted and MIN_SIDE * shares[-1] < shares[later - 1] < (1 - MIN_SIDE) * shares[-1]:
            splits.append(Split(sittings < later, disagreement(periods, later)))
        if len(splits) == MAX_SPLITS:
            break
    return splits


def sides_of(sample: Sample, is_early: Array, strata: Array) -> list[Sample]:
    """The earlier and the later units, each as a subsample of the strata that have both."""
    weights, (_, stratum) = sample.weights.main, np.unique(strata, return_inverse=True)
    early = np.bincount(stratum, weights * is_early) / np.bincount(stratum, weights).clip(1e-300)
    chances = early[stratum]
    is_used = (weights > 0) & (chances > MIN_SIDE / 2) & (chances < 1 - MIN_SIDE / 2)
    if not is_used.any():
        return []
    whole, sides = replace(sample, doubts=()), []
    for is_in, chance in ((is_used & is_early, chances), (is_used & ~is_early, 1 - chances)):
        sides.append(subsample(whole, np.flatnonzero(is_in), chance[is_in]).scaled_to(np.ones(1)))
    return sides


def differ(early: Estimate, late: Estimate, caution: float = 1.0) -> bool:
    """Of two estimates whose errors are independent."""
    pairs = list(_pairs(early, late))
    return any(_is_far(a, b, caution * hypot(a.se or 0, b.se or 0), len(pairs)) for a, b in pairs)


def has_moved(early: Estimate, whole: Estimate) -> bool:
    """Of an estimate, and a later one that includes it. Their difference has Hausman's error."""
    pairs = list(_pairs(early, whole))
    for a, b in pairs:
        before, after = (a.se or 0) ** 2, (b.se or 0) ** 2
        is_outside = not (a.low or 0) <= (b.value or 0) <= (a.high or 0)
        if is_outside and _is_far(a, b, sqrt(max(abs(before - after), before / 3)), len(pairs)):
            return True
    return False


def _pairs(one: Estimate, other: Estimate) -> Iterator[tuple[Estimate, Estimate]]:
    """The two, and their parts, where the first is sound enough to be compared."""
    names = [name for name in one.breakdown if name in other.breakdown]
    for a, b in [(one, other), *((one.breakdown[name], other.breakdown[name]) for name in names)]:
        if a.reliable and a.se and b.value is not None:
            yield a, b


def _is_far(a: Estimate, b: Estimate, error: float, comparisons: int) -> bool:
    first, second = a.value or 0, b.value or 0
    scale = min(first, 1 - first) if a.kind == "share" else abs(first)
    critical = -float(stdtrit(max(a.df or 0, 30), ndtr(-MIN_Z) / comparisons))
    return abs(first - second) > max(critical * error, 0 if a.unit else MIN_CHANGE * scale)
