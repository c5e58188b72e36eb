"""The take-all stratum that a search has left, and a check that the directory lists its members."""

from dataclasses import replace

import numpy as np
from scipy.special import bdtr

from crawler import doubts
from crawler.survey.columns import Array
from crawler.survey.crawled import LEFT_OUT, Crawled, Trace
from crawler.survey.sample import Sample
from crawler.survey.take_all import with_stratum

STRAYS = 5
"""The end of the budget may leave a few accounts unbought that were seen more often than others."""
LEAST_LISTED, BY_CHANCE = 0.88, 0.01
"""Members must be on the directory's pages at this share of the rate of all accounts, unless chance
explains it. The margin allows for pages that were read to find the directory's end."""


def members_of(trace: Trace, crawled: Crawled) -> Array:
    nodes = trace.sequences["largest"]
    return np.asarray(nodes[crawled.counts(nodes)[:, 0] != LEFT_OUT])


def beside_members(draws: Sample, trace: Trace, crawled: Crawled, listed: float) -> Sample:
    """The members are among the draws' units. The directory lists so many accounts in all."""
    members = members_of(trace, crawled)
    if not (len(members) and draws.weights.main.any()):
        return draws
    found, read = crawled.in_directory(members)
    if bdtr(found, len(members), LEAST_LISTED * min(read / listed, 1)) < BY_CHANCE:
        return replace(draws, notes=[doubts.LARGEST_UNLISTED])
    sightings = np.bincount(trace.sequences["sighted"], minlength=draws.units.max() + 1)
    others = np.setdiff1d(trace.sequences["sighted"], trace.sequences["largest"])
    others = others[crawled.counts(others)[:, 0] != LEFT_OUT]
    usual = np.sort(sightings[others])[-STRAYS:][:1].max(initial=1)
    followers = crawled.counts(draws.units)[:, int(crawled.offer.directed)]
    return with_stratum(
        draws, np.isin(draws.units, members), sightings[draws.units] - usual, followers
    )
