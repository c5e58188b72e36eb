"""Whether a walk has mixed, told from the links that it saw and not from any question.

Each node hangs on the first list that named it, which makes a tree of discovery. Taken depth first,
the nodes read are cut into parts, so that a part is what one stretch of the crawl found. Every
other link is a second meeting. In a mixed walk those join all parts alike, and the chain that they
define on the parts has a small second eigenvalue. Across a narrow bridge there are next to none,
and it is near 1. Meetings within a part are left out, since any clustered network has them.

A walk that never left one closed region shows no bridge. But then, as on a web site, nearly all of
its lists name the same few nodes.
"""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order

from crawler.estimates import doubts
from crawler.estimates.columns import Array
from crawler.estimates.doubts import Doubt
from crawler.estimates.lists import look_up, places_in

PARTS = 50
"""Enough for a region of a few percent of the crawl to have a part of its own."""
MAX_DIVISION, MAX_SAMENESS = 0.86, 0.11
"""Well mixed graphs stay under these, and those with bridges, or closed web sites, go over."""

Links: TypeAlias = Callable[[], Iterable[tuple[Array, Array, Array]]]
"""In chunks: the rank of each link's owner, the node named, and the chance of a step along it."""


def doubts_about_mixing(read: Array, room: int, links: Links) -> list[Doubt]:
    """`read` are the owners of lists, in order, and all nodes are numbered below `room`."""
    count = len(read)
    finder, named = np.full(room, count, np.int32), np.zeros(room, np.int32)
    for ranks, nodes, _ in links():
        np.minimum.at(finder, nodes, ranks.astype(np.int32))
        np.add.at(named, nodes, np.int32(1))
    parents = np.where(finder[read] < np.arange(count), finder[read], count)
    part, own_rank = _parts(parents), places_in(read)
    meetings, shared = np.zeros(PARTS * PARTS), 0.0
    for ranks, nodes, chances in links():
        rank = look_up(own_rank, nodes)
        is_second = (finder[nodes] != ranks) & (rank != parents[ranks])
        pairs = part[ranks] * PARTS + part[np.where(rank >= 0, rank, finder[nodes])]
        meetings += np.bincount(pairs, chances * is_second, PARTS * PARTS)
        shared += float(chances @ (named[nodes] - 1))
    even = float(named.sum() / count / max(np.count_nonzero(named), 1))
    if _second_eigenvalue(meetings.reshape(PARTS, PARTS)) > MAX_DIVISION:
        return [doubts.NOT_MIXED]
    # The chance that one list's step leads to a node of another, beyond what even links give.
    sameness = shared / count**2 - even
    return [doubts.ONE_REGION] if sameness > MAX_SAMENESS else []


def _parts(parents: Array) -> Array:
    """By rank. The starts hang on a root beyond the last rank."""
    count = len(parents)
    tree = csr_array((np.ones(count), (parents, np.arange(count))), shape=(count + 1, count + 1))
    parts: Array = places_in(depth_first_order(tree, count, return_predecessors=False)[1:])
    return parts[:count].astype(np.int64) * PARTS // count


def _second_eigenvalue(meetings: Array) -> float:
    """Each part gets one more meeting, spread evenly, so that a few chance ones prove nothing."""
    between = (meetings + meetings.T) * (1 - np.eye(PARTS)) + 1 / PARTS
    scale = between.sum(1) ** -0.5
    return float(np.linalg.eigvalsh(between * np.outer(scale, scale))[-2])
