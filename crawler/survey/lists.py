"""Array work on neighbour lists that lie end to end, as `Crawled.lists` gives them."""

from collections.abc import Iterator

import numpy as np

from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled

_CHUNK = 2048


def places_in(nodes: Array) -> Array:
    """The inverse of a list of distinct nodes, with -1 for the others."""
    places = np.full(int(nodes.max(initial=-1)) + 2, -1, np.int32)
    places[nodes] = np.arange(len(nodes))
    return places


def look_up(places: Array, nodes: Array) -> Array:
    """The spare last entry of `places` answers for every node beyond it."""
    return places.take(nodes, mode="clip")


def lists_in_chunks(crawled: Crawled, nodes: Array) -> Iterator[tuple[slice, Array, Array]]:
    """The lists of a few nodes at a time, to bound memory, after the slice that they belong to."""
    for start in range(0, len(nodes), _CHUNK):
        part = slice(start, start + _CHUNK)
        yield part, *crawled.lists(nodes[part])


def owners(lengths: Array) -> Array:
    """For each entry, the number of the list that holds it."""
    return np.repeat(np.arange(len(lengths)), lengths)


def sum_by_list(lengths: Array, values: Array) -> Array:
    return np.bincount(owners(lengths), values, len(lengths))


def common_neighbors(owner: Array, listed: Array, chosen: Array, crawled: Crawled) -> Array:
    """For each chosen edge from an owner to a listed node, how many neighbours the two share."""
    edges = np.sort(owner.astype(np.int64) << 32 | listed)
    shared = np.zeros(len(chosen))
    for part, lengths, second in lists_in_chunks(crawled, listed[chosen]):
        sought = np.repeat(owner[chosen[part]].astype(np.int64), lengths) << 32 | second
        found = edges.take(np.searchsorted(edges, sought), mode="clip") == sought
        shared[part] = sum_by_list(lengths, found)
    return shared
