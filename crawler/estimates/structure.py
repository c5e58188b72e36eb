"""Questions about the graph's shape: its size, and clustering."""

import numpy as np

from crawler.estimates.crawled import Array, Crawled, Trace, look_up, pivot_indices, places_in
from crawler.estimates.tally import Tally

_CHUNK = 2048


def size_totals(tally: Tally, crawled: Crawled, readable: Array) -> tuple[Array, Array, int]:
    """Block totals whose ratio is the number of nodes, and how many nodes bear on it.

    Tours estimate totals outright. A plain walk marks the nodes of its first half and counts how
    often the rest meets them again, as in Katzir, Liberty and Somekh (2011).
    """
    ones = tally.totals(readable.astype(float))
    if tally.scale.any():
        return ones * (tally.scale > 0), tally.scale, int(readable.sum())
    turn = np.arange(len(tally.blocks)) - np.searchsorted(tally.walker, tally.walker)
    half = np.bincount(tally.walker)[tally.walker] // 2
    marked = np.zeros(len(tally.nodes), bool)
    for block, early in zip(tally.blocks, turn < half, strict=True):
        marked[block.places] |= early
    meetings, marks = marked.astype(float), marked.sum()
    if readable.all():
        links, listed = _links_to(marked, tally.nodes, crawled)
        if listed.all():
            meetings, marks = links, listed[marked].sum()
    # One block is skipped where there are enough, since the walk meets its own last steps.
    late = turn >= half + (half > 2)
    met = np.zeros(len(tally.nodes), bool)
    for block, counts in zip(tally.blocks, late, strict=True):
        met[block.places] |= counts
    return marks * ones * late, tally.totals(meetings) * late, int((met & (meetings > 0)).sum())


def _links_to(marked: Array, nodes: Array, crawled: Crawled) -> tuple[Array, Array]:
    """For each node, its links to marked nodes and the length of its list."""
    places = places_in(nodes[marked])
    links, degrees = [], []
    for start in range(0, len(nodes), _CHUNK):
        lengths, listed = crawled.lists(nodes[start : start + _CHUNK])
        links.append(_sum_by_list(lengths, look_up(places, listed) >= 0))
        degrees.append(lengths)
    return np.concatenate(links), np.concatenate(degrees)


def local_clustering(trace: Trace, crawled: Crawled, *, exact: bool) -> tuple[Array, Array]:
    """An unbiased value for each entered node, and whether its pivot was not bought.

    The share of a node's other neighbours that one random neighbour, the pivot, links to has the
    node's clustering as its mean. Without the pivot's list, any bought neighbour stands in.
    """
    values, guessed = np.zeros(len(trace.order)), np.zeros(len(trace.order), bool)
    positions = places_in(trace.roster)[trace.order]
    for start in range(0, len(trace.order), _CHUNK):
        part = slice(start, start + _CHUNK)
        lengths, listed = crawled.lists(trace.order[part])
        owner = np.repeat(np.arange(len(lengths)), lengths)
        bought = look_up(places_in(trace.order), listed) >= 0
        chosen = bought & (crawled.degrees(listed) > 0)
        if not exact:
            pivots = np.cumsum(lengths) - lengths + pivot_indices(trace.seed, positions[part], lengths)
            pivots = pivots[lengths > 1]
            unread = crawled.lists(listed[pivots])[0] == 0
            guessed[part][lengths > 1] = unread & (crawled.degrees(listed[pivots]) != 0)
            chosen &= guessed[part][owner]
            chosen[pivots[~unread]] = True
        shared = _common_neighbors(owner, listed, np.flatnonzero(chosen), crawled, len(lengths))
        pairs = _sum_by_list(lengths, chosen) * (lengths - 1)
        unknown = np.where(lengths > 1, np.nan, 0.0)
        values[part] = np.divide(shared, pairs, out=unknown, where=pairs > 0)
    return values, guessed


def _common_neighbors(
    owner: Array, listed: Array, chosen: Array, crawled: Crawled, owners: int
) -> Array:
    """For each owner, how many of its neighbours its chosen neighbours list, in all."""
    edges = np.sort(owner.astype(np.int64) << 32 | listed)
    shared = np.zeros(owners)
    for start in range(0, len(chosen), _CHUNK):
        part = chosen[start : start + _CHUNK]
        lengths, second = crawled.lists(listed[part])
        whose = np.repeat(owner[part], lengths)
        sought = whose.astype(np.int64) << 32 | second
        found = edges.take(np.searchsorted(edges, sought), mode="clip") == sought
        shared += np.bincount(whose[found], minlength=owners)
    return shared


def _sum_by_list(lengths: Array, values: Array) -> Array:
    return np.bincount(np.repeat(np.arange(len(lengths)), lengths), values, len(lengths))
