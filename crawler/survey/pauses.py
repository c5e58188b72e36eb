"""The pauses of a crawl, at which what was bought before can be held against what came after.

A sitting is one run of a crawl, from its start or a resume to its end. Those of a crawl whose
answers were reused count too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crawler import doubts
from crawler.doubts import Doubt
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled, Period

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
