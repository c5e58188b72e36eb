"""The regions that a walk among communities may never have entered.

Nothing in its sample shows them, and its blocks agree all the better without them. A region of many
accounts is missed only if it has few links, so its accounts are like those of the least degree. The
weight of those is given a known error, which falls as the crawl grows.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from crawler.estimates.columns import Array
from crawler.estimates.doubts import Doubt
from crawler.estimates.mixing import Meetings
from crawler.estimates.sample import Sample
from crawler.estimates.survey import Size

MISSED, SHORT_WALK = 0.25, 2000
"""The standard error as a share of the accounts, up to so many lists. Both were chosen on generated
countries that hold a seventh of the accounts each, and hang on 100 links."""
ENOUGH_WALKED, ENOUGH_TOURED = 1 / 2, 1 / 3
"""The error is 0 once this share of the accounts seen is read. Tours try more of the ways out."""
REPLICATES = 4
"""Few, since a crawl misses one region or a few."""


class Regions(NamedTuple):
    """What the links that were read tell of the network beyond them."""

    doubts: Sequence[Doubt] = ()
    missed: float = 0.0
    """The standard error for those that were missed, as a share of the weight."""

    def added_to(self, sample: Sample, degrees: Array) -> Sample:
        sample = replace(sample, doubts=[*self.doubts, *sample.doubts])
        if not (self.missed and (weights := sample.weights.main).any()):
            return sample
        sparse = weights / degrees.clip(1)
        error = sparse * self.missed * weights.sum() / sparse.sum()
        return sample.with_shortfall(error, REPLICATES)

    def added_to_size(self, size: Size, sample: Sample) -> Size:
        """In the replicates that this sample gains."""
        if not self.missed:
            return size
        return size.padded(len(sample.weights)).with_shortfall(self.missed, REPLICATES)


def missed_regions(meetings: Meetings, *, has_toured: bool = False) -> float:
    enough = meetings.seen * (ENOUGH_TOURED if has_toured else ENOUGH_WALKED)
    unread = max(1 - meetings.read / enough, 0)
    return MISSED * meetings.communities * unread * min(SHORT_WALK / meetings.read, 1)
