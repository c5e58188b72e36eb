"""Whether a walk has mixed, told from the links that it saw and not from any question.

Each node hangs on the first list that named it, which makes a tree of discovery. Taken depth first,
the nodes read are cut into parts, so that a part is what one stretch of the crawl found. Every
other link is a second meeting. In a mixed walk those join all parts alike, and the chain that they
define on the parts has a small second eigenvalue. Across a narrow bridge there are next to none,
and it is near 1. Meetings within a part are left out, since any clustered network has them.

A walk that never left one closed region shows no bridge. But then, as on a web site, nearly all of
its lists name the same few nodes.

Nor does a short walk see a region that it never entered. That is a risk where the network has
communities at all, which shows as more meetings between nodes close in the tree than chance gives.
"""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order

from crawler import doubts
from crawler.doubts import Doubt
from crawler.survey.columns import Array
from crawler.survey.lists import look_up, places_in

PARTS = 50
"""Enough for a region of a few percent of the crawl to have a part of its own."""
MAX_DIVISION, MAX_SAMENESS = 0.86, 0.11
"""Well mixed graphs stay under these, and those with bridges, or closed web sites, go over."""
NARROW, MANY_CROSSINGS = 0.06, 150
"""A division matters only if less than this share of the meetings cross it, and fewer than so many.
Countries of friends have 0.1 and more, and bridges under 0.03."""
SHORT_CRAWL = 1200
"""Lists. Take a region with 15% of all links, of which 2% lead out. A walk enters it once in 330
steps, so it takes so many to miss it in only one crawl of 40."""
NEARBY, MAX_LOCALITY = 15, 0.06
"""Places in the tree, about one memory of a walk; and the share of steps by which meetings so near
may exceed chance. Networks of towns or circles have 0.1 to 0.4, and those without about 0.02."""
NO_DIVISION, CLEAR_DIVISION = 0.35, 0.55
"""Second eigenvalues. Networks without communities have about 0.2, and those with them 0.7."""

Links: TypeAlias = Callable[[], Iterable[tuple[Array, Array, Array]]]
"""In chunks: the rank of each link's owner, the node named, and the chance of a step along it."""


class Meetings:
    def __init__(self, read: Array, room: int, links: Links) -> None:
        """`read` are the owners of lists, in order, and all nodes are numbered below `room`."""
        count = len(read)
        finder, named = np.full(room, count, np.int32), np.zeros(room, np.int32)
        for ranks, nodes, _ in links():
            np.minimum.at(finder, nodes, ranks.astype(np.int32))
            np.add.at(named, nodes, np.int32(1))
        parents = np.where(finder[read] < np.arange(count), finder[read], count)
        place, own_rank = _depth_first(parents), places_in(read)
        part = place * PARTS // count
        by_parts, nearby, shared = np.zeros(PARTS * PARTS), 0.0, 0.0
        for ranks, nodes, chances in links():
            rank = look_up(own_rank, nodes)
            is_second = (finder[nodes] != ranks) & (rank != parents[ranks])
            met, weights = np.where(rank >= 0, rank, finder[nodes]), chances * is_second
            by_parts += np.bincount(part[ranks] * PARTS + part[met], weights, PARTS * PARTS)
            nearby += float(weights @ (np.abs(place[ranks] - place[met]) < NEARBY))
            shared += float(chances @ (named[nodes] - 1))
        self.read, self.seen = count, max(int(np.count_nonzero(named)), 1)
        between = by_parts.reshape(PARTS, PARTS) * (1 - np.eye(PARTS))
        self._division, self._between = _second_eigenvalue(between), float(between.sum())
        meetings = float(by_parts.sum()) / count
        # A step's meetings as the far ones tell them, if near ones came no more readily.
        returns = (meetings - nearby / count) / ((1 - NEARBY / count) ** 2 or 1)
        self._is_local = meetings - returns > MAX_LOCALITY
        self._sameness = shared / count**2 - float(named.sum() / count / self.seen)
        """The chance that one list's step leads to a node of another, beyond that of even links."""

    @property
    def communities(self) -> float:
        """From 0 to 1: how clearly the network has some, whether small or large."""
        if self._is_local:
            return 1.0
        return float(np.interp(self._division, (NO_DIVISION, CLEAR_DIVISION), (0, 1)))

    @property
    def _crossings(self) -> float:
        """About how many meetings cross the division, less those that were added to each part."""
        return (1 - self._division) * (self._between + PARTS / 2) - PARTS / 2

    def doubts(self) -> list[Doubt]:
        is_narrow = self._crossings < min(NARROW * self._between, MANY_CROSSINGS)
        if self._division > MAX_DIVISION and is_narrow:
            return [doubts.NOT_MIXED]
        return [doubts.ONE_REGION] if self._sameness > MAX_SAMENESS else []


def _depth_first(parents: Array) -> Array:
    """The place of each rank in the tree. The starts hang on a root beyond the last rank."""
    count = len(parents)
    tree = csr_array((np.ones(count), (parents, np.arange(count))), shape=(count + 1, count + 1))
    places: Array = places_in(depth_first_order(tree, count, return_predecessors=False)[1:])
    return places[:count].astype(np.int64)


def _second_eigenvalue(meetings: Array) -> float:
    """Each part gets one more meeting, spread evenly, so that a few chance ones prove nothing."""
    between = meetings + meetings.T + 1 / PARTS
    scale = between.sum(1) ** -0.5
    return float(np.linalg.eigvalsh(between * np.outer(scale, scale))[-2])
