"""Counting the nodes on a visited node's list, where their profiles are held."""

import numpy as np

from crawler.designs.whole_lists.tours.moves import ENTERED, MASS, NODE, SEEN, WEIGHT
from crawler.survey.columns import UNBOUGHT, Array
from crawler.survey.crawled import Crawled
from crawler.survey.lists import lists_in_chunks, look_up, owners, places_in

MIN_DESCRIBED = 0.9
"""Look ahead only if this share of the entered nodes had every neighbour's profile bought."""


class LookAhead:
    """Where every seen node's profile is held, a visit counts the nodes on its list, not itself.

    Node j is on d_j lists, so f(j) / d_j summed over all lists counts it once. Nodes that were seen
    before the tour began are counted exactly, and skipped here.
    """

    def __init__(self, crawled: Crawled, nodes: Array, degrees: Array, order: Array) -> None:
        self.nodes, self.entered = nodes, len(order)
        self._crawled, self._degrees = crawled, degrees
        self._places = places_in(nodes)
        self._seen_volume = np.cumsum(degrees)
        self._entered_volume = np.cumsum(degrees[self._places[order]])

    @classmethod
    def if_paid_for(cls, seen_nodes: Array, order: Array, crawled: Crawled) -> "LookAhead | None":
        degrees = crawled.degrees(seen_nodes)
        described = int(np.append(degrees == UNBOUGHT, True).argmax())
        if described < MIN_DESCRIBED * len(order):
            return None
        entered = len(order)
        if described < len(seen_nodes):
            entered = _first_to_list(seen_nodes[described], order, crawled)
        if entered < MIN_DESCRIBED * len(order):
            return None
        return cls(crawled, seen_nodes[:described], degrees[:described], order[:entered])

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
        # A node is not counted from the list of an unreadable neighbour, which is never read.
        # So it counts itself once for each such neighbour.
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
