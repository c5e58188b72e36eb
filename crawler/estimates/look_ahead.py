"""Using the profiles of nodes that were seen but not entered."""

import numpy as np

from crawler.estimates.crawled import UNBOUGHT, Array, Crawled, Trace
from crawler.estimates.lists import lists_in_chunks, look_up, owners, places_in
from crawler.walks.tours import ENTERED, MASS, NODE, SEEN, WEIGHT

MIN_DESCRIBED = 0.9
"""Look ahead only if this share of the entered nodes had every neighbour's profile bought."""


class LookAhead:
    """With the profile of every seen node, a sample speaks for its unseen neighbours instead.

    Node j is in d_j lists, so f(j) / d_j summed over all lists counts it once. The seen nodes
    need no estimate at all.
    """

    def __init__(self, crawled: Crawled, nodes: Array, degrees: Array, order: Array) -> None:
        self.nodes, self.entered = nodes, len(order)
        self._crawled, self._degrees = crawled, degrees
        self._places = places_in(nodes)
        self._seen_volume = np.cumsum(degrees)
        self._entered_volume = np.cumsum(degrees[self._places[order]])

    @classmethod
    def if_paid_for(cls, trace: Trace, crawled: Crawled) -> "LookAhead | None":
        degrees = crawled.degrees(trace.roster)
        described = int(np.append(degrees == UNBOUGHT, True).argmax())
        if described < MIN_DESCRIBED * len(trace.order):
            return None
        entered = len(trace.order)
        if described < len(trace.roster):
            entered = _first_to_list(trace.roster[described], trace.order, crawled)
        if entered < MIN_DESCRIBED * len(trace.order):
            return None
        return cls(crawled, trace.roster[:described], degrees[:described], trace.order[:entered])

    def degree_control(self, roots: Array) -> Array:
        """The frontier's total degree is known, so a root's degree tells how lucky its draw was."""
        node, seen, entered = roots[:, [NODE, SEEN, ENTERED]].astype(int).T
        volume = self._seen_volume[seen - 1] - self._entered_volume[entered - 1]
        drawn = roots[:, WEIGHT] * self._degrees[self._places[node]]
        control: Array = drawn - volume / roots[:, MASS]
        return control

    def spread(self, nodes: Array, weights: Array, seen: Array) -> tuple[Array, Array]:
        lengths, listed = self._crawled.lists(nodes)
        owner = owners(lengths)
        places = look_up(self._places, listed)
        # Nobody samples an unreadable node's list, so the owner takes that share of itself.
        places = np.where(self._degrees[places] > 0, places, self._places[nodes][owner])
        unseen = places >= seen[owner]
        places, owner = places[unseen], owner[unseen]
        totals = np.bincount(places, weights[owner] / self._degrees[places])
        return np.flatnonzero(totals), totals[totals != 0]


def _first_to_list(node: int, order: Array, crawled: Crawled) -> int:
    """The rank of the first entered node whose list holds `node`."""
    for part, lengths, listed in lists_in_chunks(crawled, order):
        if (found := listed == node).any():
            return int(part.start + owners(lengths)[found.argmax()])
    return 0
