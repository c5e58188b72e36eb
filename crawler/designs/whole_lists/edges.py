"""Each node's edges, as far as their other ends were bought, with weights that make up the rest."""

from dataclasses import replace

import numpy as np

from crawler.designs.whole_lists.clustering import pivot_draws
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled
from crawler.survey.lists import lists_in_chunks, look_up, owners, places_in
from crawler.survey.sample import Sample, as_links
from crawler.survey.subsample import subsample


def edges_of_lists(
    sample: Sample, pivots: tuple[Array, int] | None, crawled: Crawled, *, as_follows: bool = False
) -> Sample:
    """An edge to a known node counts for itself, and the pivot for all those to unknown ones.

    `pivots` are the nodes seen and the seed; a census needs none. Every edge is on two lists, and
    counts mostly on the shorter, since one pivot tells little about a hub's.
    """
    order, offer, found = sample.units, crawled.offer, []
    ranks, positions = places_in(order), places_in(pivots[0])[order] if pivots else order
    for part, lengths, listed in lists_in_chunks(crawled, order):
        owner = owners(lengths)
        chances = ((look_up(ranks, listed) >= 0) | offer.embeds_profiles) * 1.0
        if pivots:
            draws = pivot_draws(pivots[1], positions[part], lengths)[:, 0]
            drawn = (np.cumsum(lengths) - lengths + draws)[lengths > 0]
            chances[drawn] = np.maximum(chances[drawn], 1 / lengths[lengths > 0])
        kept = (chances > 0) & (crawled.degrees(listed) != 0)
        if as_follows:  # They come first in a list.
            turns = np.arange(len(listed)) - (np.cumsum(lengths) - lengths)[owner]
            kept &= turns < crawled.follows(order[part])[owner, 0]
        found.append((part.start + owner[kept], listed[kept], chances[kept]))
    places, others, chances = map(np.concatenate, zip(*found, strict=True))
    own, theirs = (_lengths(nodes, crawled) ** 2 for nodes in (order[places], others))
    theirs = np.where(theirs > 0, theirs, own.clip(1))
    edges = subsample(sample, places, chances, 1.0 if as_follows else theirs / (own + theirs))
    return replace(edges, measured={"other": others}, accounts=sample.weights.sum())


def links_of_lists(sample: Sample, pivots: tuple[Array, int] | None, crawled: Crawled) -> Sample:
    is_directed = crawled.offer.directed
    edges = edges_of_lists(sample, pivots, crawled, as_follows=is_directed)
    return as_links(edges, is_directed=is_directed)


def _lengths(nodes: Array, crawled: Crawled) -> Array:
    """As a profile tells them; 0 where none does."""
    offer, lengths = crawled.offer, np.zeros(len(nodes))
    if offer.exact_degrees or offer.counts:
        lengths += crawled.degrees(nodes) if offer.exact_degrees else crawled.counts(nodes).sum(1)
    return lengths.clip(0)
