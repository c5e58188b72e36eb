"""Checking the whole lists that a source gave against each other, and against its profiles."""

import numpy as np

from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled
from crawler.survey.lists import lists_in_chunks, look_up, places_in, sum_by_list

MAX_SHORTFALL = 10
"""A list that lacks more entries than this, by its profile's exact degree, was cut."""


def one_way_links(nodes: Array, crawled: Crawled) -> tuple[int, int]:
    """Among readable nodes: at least how many links are listed at one end only, and all links."""
    nodes = nodes[crawled.degrees(nodes) > 0]
    places = places_in(nodes)
    balance, links = np.zeros(len(nodes)), 0
    for part, lengths, listed in lists_in_chunks(crawled, nodes):
        others = look_up(places, listed)
        balance[part] += sum_by_list(lengths, others >= 0)
        np.subtract.at(balance, others[others >= 0], 1)
        links += int((others >= 0).sum())
    return int(balance[balance > 0].sum()), links


def are_cut(nodes: Array, crawled: Crawled) -> bool:
    claimed, found = crawled.counts(nodes)[:, 0], crawled.degrees(nodes)
    return bool(((found == found.max(initial=0)) & (claimed > found + MAX_SHORTFALL)).any())
