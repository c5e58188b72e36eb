"""Questions about the graph's shape: its size, and clustering."""

import numpy as np

from crawler.estimates.crawled import Array, Crawled, Trace, look_up, pivot_draws, places_in
from crawler.estimates.tally import Tally

_CHUNK = 2048
_OVERLAP_SAMPLE = 64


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
    links, degrees, met_unreadable = _links_to(marked, tally.nodes, crawled)
    if not met_unreadable:  # Then links to marked nodes count as meetings too, and there are more.
        meetings, marks = links, degrees[marked].sum()
    # One block is skipped where there are enough, since the walk meets its own last steps.
    late = turn >= half + (half > 2)
    met = np.zeros(len(tally.nodes), bool)
    for block, counts in zip(tally.blocks, late, strict=True):
        met[block.places] |= counts
    return marks * ones * late, tally.totals(meetings) * late, int((met & (meetings > 0)).sum())


def _links_to(marked: Array, nodes: Array, crawled: Crawled) -> tuple[Array, Array, bool]:
    """Each node's links to marked nodes, its degree, and whether any lists an unreadable node."""
    places = places_in(nodes[marked])
    links, degrees, met_unreadable = [], [], False
    for start in range(0, len(nodes), _CHUNK):
        lengths, listed = crawled.lists(nodes[start : start + _CHUNK])
        links.append(_sum_by_list(lengths, look_up(places, listed) >= 0))
        degrees.append(lengths)
        met_unreadable = met_unreadable or not crawled.degrees(listed).all()
    return np.concatenate(links), np.concatenate(degrees), met_unreadable


def one_way_links(nodes: Array, crawled: Crawled) -> tuple[int, int]:
    """Among readable nodes: at least how many links are listed at one end only, and all links."""
    nodes = nodes[crawled.degrees(nodes) > 0]
    places = places_in(nodes)
    balance, links = np.zeros(len(nodes)), 0
    for start in range(0, len(nodes), _CHUNK):
        lengths, listed = crawled.lists(nodes[start : start + _CHUNK])
        others = look_up(places, listed)
        balance[start : start + _CHUNK] += _sum_by_list(lengths, others >= 0)
        np.subtract.at(balance, others[others >= 0], 1)
        links += int((others >= 0).sum())
    return int(balance[balance > 0].sum()), links


def list_overlap(nodes: Array, crawled: Crawled) -> tuple[float, float]:
    """Over some links among the nodes: how much of the shorter list is shared, and its length."""
    lengths, listed = crawled.lists(nodes[:: -(-len(nodes) // _OVERLAP_SAMPLE)])
    owner = np.repeat(np.arange(len(lengths)), lengths)
    links = np.flatnonzero(look_up(places_in(nodes), listed) >= 0)
    links = links[:: -(-len(links) // _OVERLAP_SAMPLE) or 1]
    shorter = np.minimum(lengths[owner[links]], crawled.degrees(listed[links]))
    links, shorter = links[shorter > 0], shorter[shorter > 0]
    if not len(links):
        return 0.0, 0.0
    shared = _common_neighbors(owner, listed, links, crawled)
    return float(np.mean(shared / np.maximum(shorter - 1, 1))), float(shorter.mean())


def local_clustering(trace: Trace, crawled: Crawled) -> tuple[Array, Array]:
    """An unbiased value for each entered node, and whether its pivot was not bought.

    The share of a node's other neighbours that a random readable one, the pivot, links to has the
    node's clustering as its mean. Without the pivot's list, the entered neighbours stand in.
    """
    values, guessed = np.zeros(len(trace.order)), np.zeros(len(trace.order), bool)
    positions, ranks = places_in(trace.roster)[trace.order], places_in(trace.order)
    for start in range(0, len(trace.order), _CHUNK):
        part = slice(start, start + _CHUNK)
        lengths, listed = crawled.lists(trace.order[part])
        owner = np.repeat(np.arange(len(lengths)), lengths)
        draws = (np.cumsum(lengths) - lengths)[:, None] + pivot_draws(
            trace.seed, positions[part], lengths
        )
        draws = draws[lengths > 1]
        first_readable = (crawled.degrees(listed[draws.ravel()]).reshape(draws.shape) != 0).argmax(
            1
        )
        pivots = draws[np.arange(len(draws)), first_readable]
        unread = crawled.lists(listed[pivots])[0] == 0
        guessed[part][lengths > 1] = unread & (crawled.degrees(listed[pivots]) != 0)
        chosen = guessed[part][owner] & (look_up(ranks, listed) >= 0)
        chosen[chosen] = crawled.degrees(listed[chosen]) > 0
        chosen[pivots[~unread]] = True
        shared = _common_neighbors(owner, listed, np.flatnonzero(chosen), crawled)
        closed = np.bincount(owner[chosen], shared, len(lengths))
        values[part] = _closed_share(closed, _sum_by_list(lengths, chosen), lengths)
    return values, guessed


def exact_clustering(nodes: Array, crawled: Crawled) -> Array:
    """With every readable neighbour as a pivot. Each edge is looked at from its larger end."""
    places, degrees = places_in(nodes), np.append(crawled.degrees(nodes), 0)
    closed, pivots = np.zeros(len(nodes)), np.zeros(len(nodes))
    for start in range(0, len(nodes), _CHUNK):
        lengths, listed = crawled.lists(nodes[start : start + _CHUNK])
        owner, other = start + np.repeat(np.arange(len(lengths)), lengths), look_up(places, listed)
        smaller = (degrees[other] < degrees[owner]) | (
            (degrees[other] == degrees[owner]) & (other < owner)
        )
        chosen = np.flatnonzero(smaller & (degrees[other] > 0))
        shared = _common_neighbors(owner, listed, chosen, crawled)
        for end in (owner[chosen], other[chosen]):
            closed += np.bincount(end, shared, len(nodes))
            pivots += np.bincount(end, minlength=len(nodes))
    return _closed_share(closed, pivots, degrees[:-1])


def _closed_share(closed: Array, pivots: Array, degrees: Array) -> Array:
    pairs = pivots * (degrees - 1)
    shares: Array = np.divide(
        closed, pairs, out=np.where(degrees > 1, np.nan, 0.0), where=pairs > 0
    )
    return shares


def _common_neighbors(owner: Array, listed: Array, chosen: Array, crawled: Crawled) -> Array:
    """For each chosen edge from an owner to a listed node, how many neighbours the two share."""
    edges = np.sort(owner.astype(np.int64) << 32 | listed)
    shared = np.zeros(len(chosen))
    for start in range(0, len(chosen), _CHUNK):
        part = chosen[start : start + _CHUNK]
        lengths, second = crawled.lists(listed[part])
        sought = np.repeat(owner[part].astype(np.int64), lengths) << 32 | second
        found = edges.take(np.searchsorted(edges, sought), mode="clip") == sought
        shared[start : start + _CHUNK] = _sum_by_list(lengths, found)
    return shared


def _sum_by_list(lengths: Array, values: Array) -> Array:
    return np.bincount(np.repeat(np.arange(len(lengths)), lengths), values, len(lengths))
