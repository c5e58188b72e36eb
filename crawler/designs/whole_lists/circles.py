"""Whether a crawl has seen only a few tight-knit circles, as in a graph of ego networks."""

from math import ceil

import numpy as np

from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled
from crawler.survey.lists import (
    common_neighbors,
    look_up,
    owners,
    places_in,
)

_OVERLAP_SAMPLE = 64
"""Links. They give the mean overlap to within a few hundredths."""
TIGHT_KNIT = 0.5
"""Linked accounts that share this much of their lists belong to one circle."""
MIN_CIRCLES = 50
"""A circle is about one effective sample."""


def has_few_circles(entered: Array, seen: int, crawled: Crawled) -> bool:
    """Members of a circle of n who each know d of the others share about d / n of their lists."""
    overlap, degree = _list_overlap(entered, crawled)
    return overlap > TIGHT_KNIT and seen < MIN_CIRCLES * degree / overlap


def _list_overlap(nodes: Array, crawled: Crawled) -> tuple[float, float]:
    """Over some links among the nodes: how much of the shorter list is shared, and its length."""
    lengths, listed = crawled.lists(nodes[:: ceil(len(nodes) / _OVERLAP_SAMPLE)])
    owner = owners(lengths)
    links = np.flatnonzero(look_up(places_in(nodes), listed) >= 0)
    links = links[:: ceil(len(links) / _OVERLAP_SAMPLE) or 1]
    shorter = np.minimum(lengths[owner[links]], crawled.degrees(listed[links]))
    links, shorter = links[shorter > 0], shorter[shorter > 0]
    if not len(links):
        return 0.0, 0.0
    shared = common_neighbors(owner, listed, links, crawled)
    return float(np.mean(shared / np.maximum(shorter - 1, 1))), float(shorter.mean())
