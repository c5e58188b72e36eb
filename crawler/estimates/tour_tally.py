"""The tally of the `auto` walk: its warm-up and its tours, blended."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crawler.estimates.crawled import UNBOUGHT, Array, Crawled, Trace, look_up, places_in
from crawler.estimates.tally import BATCHES, Block, Tally
from crawler.walks.tours import SAMPLE_FIELDS

NODE, WEIGHT, SEEN, ENTERED, MASS, CONTROL, CLOSES = range(len(SAMPLE_FIELDS))

TOUR_BLOCKS = 64
LATENESS = 0.75
"""A tour weighs (share of the crawl done before it) ** LATENESS: later ones have less to guess."""
MIN_DESCRIBED = 0.9
"""Look ahead only if this share of the entered nodes had every neighbour's profile bought."""


def tally_tours(trace: Trace, crawled: Crawled, *, look_ahead: bool) -> Tally:
    ahead = _LookAhead.if_paid_for(trace, crawled) if look_ahead else None
    places = places_in(trace.order)
    blocks, controls = [], []
    for walker in range(len(trace.lengths)):
        rows = np.concatenate([np.zeros((0, len(SAMPLE_FIELDS))), *trace.chunks(walker)])
        if ahead:
            reach = np.maximum(places[rows[:, NODE].astype(int)] + 1, rows[:, ENTERED])
            rows = rows[np.maximum.accumulate(reach) <= ahead.entered]
        for part in _cut(rows, trace):
            nodes, is_tour = part[:, NODE].astype(int), part[:, MASS] > 0
            lateness = np.where(is_tour, part[:, ENTERED] / len(trace.order), 1) ** LATENESS
            weights = part[:, WEIGHT] * lateness
            ends = is_tour & (part[:, CLOSES] > 0)
            limits = part[ends, SEEN if ahead else ENTERED].astype(int)
            if ahead:
                columns, weights = ahead.spread(nodes, weights, part[:, SEEN])
            else:
                columns = places[nodes]
            shares = lateness[ends] / part[ends, MASS]
            blocks.append(Block(walker, len(part), columns, weights, limits, shares))
            controls.append(lateness[ends] @ part[ends, CONTROL])
    return Tally(ahead.nodes if ahead else trace.order, _calibrate(blocks, np.array(controls)))


def _cut(rows: Array, trace: Trace) -> Iterator[Array]:
    """Runs of the warm-up, then groups of whole tours. A tour that was cut short is left out."""
    walkers = len(trace.lengths)
    warm_up = int((rows[:, MASS] == 0).sum())
    runs = max(1, round(BATCHES / walkers * warm_up / max(len(rows), 1)))
    yield from filter(len, np.array_split(rows[:warm_up], runs))
    ends = warm_up + 1 + np.flatnonzero(rows[warm_up:, CLOSES])
    groups = min(len(ends), -(-TOUR_BLOCKS // walkers))
    cuts = ends[np.arange(1, groups + 1) * len(ends) // max(groups, 1) - 1]
    for start, end in zip([warm_up, *cuts], cuts, strict=False):
        yield rows[start:end]


def _calibrate(blocks: list[Block], controls: Array) -> list[Block]:
    """Reweigh the blocks of tours so that the control, whose mean is known to be 0, sums to 0."""
    tours = np.array([len(block.limits) > 0 for block in blocks], bool)
    if tours.sum() < BATCHES or not controls.any():
        return blocks
    mean = controls[tours].mean()
    factors = 1 - tours * tours.sum() * mean * (controls - mean) / (controls @ controls)
    return [
        replace(block, weights=block.weights * factor, shares=block.shares * factor)
        for block, factor in zip(blocks, factors.clip(0.2, 3), strict=True)
    ]


class _LookAhead:
    """With the profile of every seen node, a sample speaks for its unseen neighbours instead.

    Node j is in d_j lists, so f(j) / d_j summed over all lists counts it once. The seen nodes
    need no estimate at all.
    """

    def __init__(self, crawled: Crawled, nodes: Array, degrees: Array, entered: int) -> None:
        self.nodes, self.entered = nodes, entered
        self._crawled, self._degrees = crawled, degrees
        self._places = places_in(nodes)

    @classmethod
    def if_paid_for(cls, trace: Trace, crawled: Crawled) -> "_LookAhead | None":
        degrees = crawled.degrees(trace.roster)
        described = int(np.append(degrees == UNBOUGHT, True).argmax())
        if described < MIN_DESCRIBED * len(trace.order):
            return None
        entered = len(trace.order)
        if described < len(trace.roster):
            entered = _first_to_list(trace.roster[described], trace.order, crawled)
        if entered < MIN_DESCRIBED * len(trace.order):
            return None
        return cls(crawled, trace.roster[:described], degrees[:described], entered)

    def spread(self, nodes: Array, weights: Array, seen: Array) -> tuple[Array, Array]:
        lengths, listed = self._crawled.lists(nodes)
        owner = np.repeat(np.arange(len(nodes)), lengths)
        places = look_up(self._places, listed)
        # Nobody samples an unreadable node's list, so the owner takes that share of itself.
        places = np.where(self._degrees[places] > 0, places, self._places[nodes][owner])
        unseen = places >= seen[owner]
        places, owner = places[unseen], owner[unseen]
        totals = np.bincount(places, weights[owner] / self._degrees[places])
        return np.flatnonzero(totals), totals[totals != 0]


def _first_to_list(node: int, order: Array, crawled: Crawled) -> int:
    """The rank of the first entered node whose list holds `node`."""
    for start in range(0, len(order), 4096):
        lengths, listed = crawled.lists(order[start : start + 4096])
        if (found := listed == node).any():
            return start + int(np.searchsorted(np.cumsum(lengths), found.argmax(), "right"))
    return 0
