"""The number of nodes, from a plain walk: it marks some, and counts how often it meets them again.

The first half of the walk marks, as in Katzir, Liberty and Somekh (2011). Of several walkers, half
mark and the others meet.
"""

import numpy as np

from crawler.designs.survey import Size
from crawler.survey.blocks import Blocks
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled
from crawler.survey.lists import lists_in_chunks, look_up, places_in, sum_by_list


def size_by_recapture(nodes: Array, blocks: Blocks, mix: Array, lists: Crawled | None) -> Size:
    early, late = _halves(blocks.walker)
    marked, met = (blocks.matrix.rmatvec(half * 1.0) > 0 for half in (early, late))
    meetings, marks = marked.astype(float), marked.sum()
    if lists:
        links, degrees, met_unreadable = _links_to(marked, nodes, lists)
        if not met_unreadable:  # Then each link to a marked node is a meeting, and there are more.
            meetings, marks = links, degrees[marked].sum()
    above, below = marks * blocks.totals(np.ones(len(nodes))), blocks.totals(meetings)
    return Size.of(mix, above * late, below * late, int((met & (meetings > 0)).sum()))


def _halves(walker: Array) -> tuple[Array, Array]:
    """Which blocks mark, and which meet. A walk meets its own last steps, so a gap is left."""
    if len(walkers := np.unique(walker)) > 1:
        early = walker < walkers[len(walkers) // 2]
        return early, ~early
    turn, half = np.arange(len(walker)), len(walker) // 2
    return turn < half, turn >= half + (half > 2)


def _links_to(marked: Array, nodes: Array, crawled: Crawled) -> tuple[Array, Array, bool]:
    """Each node's links to marked nodes, its degree, and whether any lists an unreadable node."""
    places = places_in(nodes[marked])
    links, degrees, met_unreadable = [], [], False
    for _, lengths, listed in lists_in_chunks(crawled, nodes):
        links.append(sum_by_list(lengths, look_up(places, listed) >= 0))
        degrees.append(lengths)
        met_unreadable = met_unreadable or not crawled.degrees(listed).all()
    return np.concatenate(links), np.concatenate(degrees), met_unreadable
