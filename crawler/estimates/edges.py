"""Each node's edges, as far as their other ends were bought, with weights that make up the rest."""

from typing import NamedTuple

import numpy as np

from crawler.estimates.clustering import pivot_draws
from crawler.estimates.columns import Array
from crawler.estimates.crawled import Crawled
from crawler.estimates.lists import lists_in_chunks, look_up, owners, places_in


class Edges(NamedTuple):
    """Over all nodes, their weighted sums are as those over all edges, up to a factor."""

    places: Array
    """Of the owners, in the tally."""
    others: Array
    weights: Array
    is_drawn: Array
    """Whether an edge was drawn at random, to stand for others."""


def edges_of_lists(order: Array, pivots: tuple[Array, int] | None, crawled: Crawled) -> Edges:
    """An edge to a known node counts for itself, and the pivot for all those to unknown ones.

    `pivots` are the roster and the seed; a census needs none. Every edge is on two lists, and
    counts mostly on the shorter, since one pivot tells little about a hub's.
    """
    ranks, offer, found = places_in(order), crawled.offer, []
    positions = places_in(pivots[0])[order] if pivots else order
    for part, lengths, listed in lists_in_chunks(crawled, order):
        owner = owners(lengths)
        weights = ((look_up(ranks, listed) >= 0) | offer.embeds_profiles) * 1.0
        is_drawn = np.zeros(len(listed), bool)
        if pivots:
            draws = pivot_draws(pivots[1], positions[part], lengths)[:, 0]
            is_drawn[(np.cumsum(lengths) - lengths + draws)[lengths > 0]] = True
            is_drawn &= weights == 0
        weights[is_drawn] = lengths[owner[is_drawn]]
        kept = (weights > 0) & (crawled.degrees(listed) != 0)
        found.append((part.start + owner[kept], listed[kept], weights[kept], is_drawn[kept]))
    places, others, weights, is_drawn = map(np.concatenate, zip(*found, strict=True))
    own, theirs = (_lengths(nodes, crawled) ** 2 for nodes in (order[places], others))
    theirs = np.where(theirs > 0, theirs, own.clip(1))
    return Edges(places, others, weights * theirs / (own + theirs), is_drawn)


def _lengths(nodes: Array, crawled: Crawled) -> Array:
    """As a profile tells them; 0 where none does."""
    offer, lengths = crawled.offer, np.zeros(len(nodes))
    if offer.exact_degrees or offer.counts:
        lengths += crawled.degrees(nodes) if offer.exact_degrees else crawled.counts(nodes).sum(1)
    return lengths.clip(0)
