"""The regions that a walk among communities may never have entered.

Nothing in its sample shows them, and its blocks agree all the better without them. They are allowed
for only if the links that were read show communities. A region of many accounts is missed only if
it has few links, so its accounts are like those of the least degree.

The size lacks all of such a region. A mean lacks only its difference from the rest, and on real
graphs the blocks show as much once the crawl is not short.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from crawler.designs.mixing import SHORT_CRAWL, Meetings
from crawler.designs.survey import Size
from crawler.doubts import Doubt
from crawler.survey.columns import Array
from crawler.survey.sample import Sample

OF_WEIGHTS, OF_SIZE = 0.4, 0.25
"""Standard errors, as shares of the accounts, before anything is read. Both were chosen on
generated countries that hold a seventh of the accounts each, and hang on 100 links."""
ENOUGH = 0.4
"""Both are 0 once this share of the accounts seen is read."""
REPLICATES = 4
"""Few, since a crawl misses one region or a few."""


class Regions(NamedTuple):
    """What the links that were read tell of the network beyond them."""

    doubts: Sequence[Doubt] = ()
    of_weights: float = 0.0
    of_size: float = 0.0
    """The standard errors for those that were missed, as shares."""

    @classmethod
    def of(cls, meetings: Meetings) -> "Regions":
        read, enough = meetings.read, ENOUGH * meetings.seen
        early = max(1 - read / min(enough, SHORT_CRAWL), 0)
        unread = max(1 - read / enough, 0) * min(2 * SHORT_CRAWL / read, 1)
        clearly = meetings.communities
        return cls(meetings.doubts(), OF_WEIGHTS * clearly * early, OF_SIZE * clearly * unread)

    def added_to(self, sample: Sample, degrees: Array) -> Sample:
        sample = replace(sample, doubts=[*self.doubts, *sample.doubts])
        if not (self.of_weights and (weights := sample.weights.main).any()):
            return sample
        sparse = weights / degrees.clip(1)
        error = sparse * self.of_weights * weights.sum() / sparse.sum()
        return sample.with_shortfall(error, REPLICATES)

    def added_to_size(self, size: Size, sample: Sample) -> Size:
        """In the replicates that this sample gains."""
        if not self.of_size:
            return size
        return size.padded(len(sample.weights)).with_shortfall(self.of_size, REPLICATES)
