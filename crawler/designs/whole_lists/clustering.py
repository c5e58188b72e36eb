"""Local clustering, measured through one random neighbour of each node: its pivot."""

import numpy as np

from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled
from crawler.survey.lists import (
    common_neighbors,
    lists_in_chunks,
    look_up,
    owners,
    places_in,
    sum_by_list,
)
from crawler.walks.randomness import stream, uniforms

PIVOT_DRAWS = 8
"""With half of all accounts private, one node in 256 still finds no readable pivot."""


def pivot_key(seed: int) -> int:
    """The stream that picks each node's pivot, by the node's place among those seen."""
    return stream(seed, "pivot")


def pivot_draws(seed: int, positions: Array, degrees: Array) -> Array:
    """For each node a row of places in its list. The first readable neighbour is its pivot."""
    firsts = PIVOT_DRAWS * positions.astype(np.int64)
    draws = uniforms(pivot_key(seed), firsts[:, None] + np.arange(PIVOT_DRAWS))
    places: Array = (draws * degrees[:, None]).astype(np.int64)
    return places


def local_clustering(
    order: Array, seen_nodes: Array, seed: int, crawled: Crawled
) -> tuple[Array, Array]:
    """An unbiased value for each entered node, and whether its pivot was not bought.

    The share of a node's other neighbours that a random readable one, the pivot, links to has the
    node's clustering as its mean. Without the pivot's list, the entered neighbours stand in.
    """
    values, guessed = np.zeros(len(order)), np.zeros(len(order), bool)
    positions, ranks = places_in(seen_nodes)[order], places_in(order)
    for part, lengths, listed in lists_in_chunks(crawled, order):
        owner, firsts = owners(lengths), np.cumsum(lengths) - lengths
        draws = (firsts[:, None] + pivot_draws(seed, positions[part], lengths))[lengths > 1]
        is_readable = crawled.degrees(listed[draws.ravel()]).reshape(draws.shape) != 0
        pivots = draws[np.arange(len(draws)), is_readable.argmax(1)]
        unread = crawled.lists(listed[pivots])[0] == 0
        guessed[part][lengths > 1] = unread & (crawled.degrees(listed[pivots]) != 0)
        chosen = guessed[part][owner] & (look_up(ranks, listed) >= 0)
        chosen[chosen] = crawled.degrees(listed[chosen]) > 0
        chosen[pivots[~unread]] = True
        shared = common_neighbors(owner, listed, np.flatnonzero(chosen), crawled)
        closed = np.bincount(owner[chosen], shared, len(lengths))
        values[part] = _closed_share(closed, sum_by_list(lengths, chosen), lengths)
    return values, guessed


def exact_clustering(nodes: Array, crawled: Crawled) -> Array:
    """With every readable neighbour as a pivot. Each edge is looked at from its larger end."""
    places, degrees = places_in(nodes), np.append(crawled.degrees(nodes), 0)
    closed, pivots = np.zeros(len(nodes)), np.zeros(len(nodes))
    for part, lengths, listed in lists_in_chunks(crawled, nodes):
        owner, other = part.start + owners(lengths), look_up(places, listed)
        smaller = (degrees[other] < degrees[owner]) | (
            (degrees[other] == degrees[owner]) & (other < owner)
        )
        chosen = np.flatnonzero(smaller & (degrees[other] > 0))
        shared = common_neighbors(owner, listed, chosen, crawled)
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
