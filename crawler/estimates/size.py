"""The number of nodes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from crawler.estimates.columns import Array
from crawler.estimates.crawled import Crawled
from crawler.estimates.interval import Ratio
from crawler.estimates.lists import (
    lists_in_chunks,
    look_up,
    places_in,
    sum_by_list,
)
from crawler.estimates.tally import Tally


class Size(NamedTuple):
    ratio: Ratio | None
    """None if the samples do not bear on it yet."""
    witnesses: int
    """How many nodes do."""
    totals: tuple[Array, Array] | None = None
    """Those of each block whose ratio it is."""

    @classmethod
    def of(cls, ratio: Callable[..., Ratio], above: Array, below: Array, witnesses: int) -> "Size":
        found = ratio(above, below) if below.any() and above.any() else None
        return cls(found, witnesses, (above, below))


def size_totals(tally: Tally, lists: Crawled | None, readable: Array) -> tuple[Array, Array, int]:
    """Block totals whose ratio is the number of nodes, and how many nodes bear on it.

    Tours estimate totals outright. A plain walk marks the nodes of its first half and counts how
    often the rest meets them again, as in Katzir, Liberty and Somekh (2011). Of several walkers,
    half mark and the others meet.
    """
    ones = tally.totals(readable.astype(float))
    if tally.scale.any():
        return ones * (tally.scale > 0), tally.scale, int(readable.sum())
    early, late = _halves(tally.walker)
    marked = np.zeros(len(tally.nodes), bool)
    for block, counts in zip(tally.blocks, early, strict=True):
        marked[block.places] |= counts
    meetings, marks = marked.astype(float), marked.sum()
    if lists:
        links, degrees, met_unreadable = _links_to(marked, tally.nodes, lists)
        if not met_unreadable:  # Then each link to a marked node is a meeting, and there are more.
            meetings, marks = links, degrees[marked].sum()
    met = np.zeros(len(tally.nodes), bool)
    for block, counts in zip(tally.blocks, late, strict=True):
        met[block.places] |= counts
    witnesses = int((met & (meetings > 0)).sum())
    return marks * ones * late, tally.totals(meetings) * late, witnesses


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
