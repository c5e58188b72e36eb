"""The weights of `auto`: its warm-up and its tours, blended and cut into blocks."""

from collections.abc import Iterator
from functools import cached_property
from math import ceil

import numpy as np

from crawler.designs.plan import Plan
from crawler.designs.tours.moves import (
    CONTROL,
    ENTERED,
    IS_ROOT,
    MASS,
    NODE,
    SAMPLE_FIELDS,
    SEEN,
    WEIGHT,
)
from crawler.designs.whole_lists import WholeListWeighting
from crawler.estimates.crawled import UNBOUGHT, Array, Crawled, Trace
from crawler.estimates.interval import Ratio
from crawler.estimates.lists import lists_in_chunks, look_up, owners, places_in
from crawler.estimates.questions import Question
from crawler.estimates.tally import BATCHES, Block, Tally, batches_for

TOUR_BLOCKS = 64
LATENESS = 0.6
"""A tour weighs (share of the crawl done before it) ** LATENESS: later ones have less to guess."""
PLAIN_POWER = 1.4
"""The plain walk weighs (its share of the samples) ** PLAIN_POWER, since tours tell more."""
MIN_DESCRIBED = 0.9
"""Look ahead only if this share of the entered nodes had every neighbour's profile bought."""


class TourWeighting(WholeListWeighting):
    def __init__(self, plan: Plan, trace: Trace, crawled: Crawled, *, looks_ahead: bool) -> None:
        super().__init__(plan, trace, crawled)
        self._looks_ahead = looks_ahead

    @cached_property
    def tally(self) -> Tally:
        ahead = None
        if self._looks_ahead:
            ahead = LookAhead.if_paid_for(self.roster, self.order, self.crawled)
        return _tally(self.trace, self.order, self.crawled, ahead)

    def ratio(self, above: Array, below: Array) -> Ratio:
        return Ratio.of(above, below, lumpy=True)

    def for_question(self, question: Question) -> "TourWeighting":
        """Clustering needs each node's list, and so does size until there are tours."""
        needs_lists = question.needs_pivots or (
            question.kind == "size" and not self.tally.scale.any()
        )
        return self._of_lists if self._looks_ahead and needs_lists else self

    @cached_property
    def _of_lists(self) -> "TourWeighting":
        return TourWeighting(self.plan, self.trace, self.crawled, looks_ahead=False)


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
    def if_paid_for(cls, roster: Array, order: Array, crawled: Crawled) -> "LookAhead | None":
        degrees = crawled.degrees(roster)
        described = int(np.append(degrees == UNBOUGHT, True).argmax())
        if described < MIN_DESCRIBED * len(order):
            return None
        entered = len(order)
        if described < len(roster):
            entered = _first_to_list(roster[described], order, crawled)
        if entered < MIN_DESCRIBED * len(order):
            return None
        return cls(crawled, roster[:described], degrees[:described], order[:entered])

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


def _tally(trace: Trace, order: Array, crawled: Crawled, ahead: LookAhead | None) -> Tally:
    places = places_in(order)
    everyone = [_rows(trace, walker, places, ahead) for walker in range(len(trace.lengths))]
    escape = max(rows[rows[:, MASS] == 0, ENTERED].max(initial=0) for rows in everyone)
    blocks, control_sums = [], []
    for walker, rows in enumerate(everyone):
        for part in _cut(rows, escape, trace, crawled):
            nodes, roots = part[:, NODE].astype(int), part[:, IS_ROOT] > 0
            done = np.where(part[:, MASS] > 0, part[:, ENTERED] / len(order), 1)
            lateness = done**LATENESS
            weights = part[:, WEIGHT] * lateness
            if ahead:
                columns, weights = ahead.spread(nodes, weights, part[:, SEEN])
            else:
                columns = places[nodes]
            limits = part[roots, SEEN if ahead else ENTERED].astype(int)
            shares, controls = lateness[roots] / part[roots, MASS], [part[roots, CONTROL]]
            if ahead:
                controls.append(ahead.degree_control(part[roots]))
            blocks.append(Block(walker, len(part), columns, weights, limits, shares))
            control_sums.append(np.array(controls) @ lateness[roots])
    blocks = _blend(_calibrate(blocks, np.array(control_sums)))
    return Tally(ahead.nodes if ahead else order, blocks)


def _rows(trace: Trace, walker: int, places: Array, ahead: LookAhead | None) -> Array:
    rows, filled = np.empty((trace.lengths[walker], len(SAMPLE_FIELDS))), 0
    for chunk in trace.chunks(walker):
        rows[filled : filled + len(chunk)] = chunk
        filled += len(chunk)
    if ahead:
        reach = np.maximum(places[rows[:, NODE].astype(int)] + 1, rows[:, ENTERED])
        return rows[: np.count_nonzero(np.maximum.accumulate(reach) <= ahead.entered)]
    return rows


def _cut(rows: Array, escape: float, trace: Trace, crawled: Crawled) -> Iterator[Array]:
    """Runs of the plain walk, then groups of tours.

    Tours from before the last escape described only a pocket, and are left out. One that escaped
    had become a plain walk, and counts as such.
    """
    walkers, is_plain = len(trace.lengths), rows[:, MASS] == 0
    roots = np.flatnonzero(rows[:, IS_ROOT])
    for end in np.flatnonzero(is_plain[1:] & ~is_plain[:-1]) + 1:
        is_plain[roots[roots < end][-1] + 1 : end] = True
    plain = rows[is_plain & (rows[:, WEIGHT] > 0)]
    plain[:, [SEEN, ENTERED, MASS, CONTROL, IS_ROOT]] = 0  # As in a warm-up: nothing is frozen.
    plain[:, WEIGHT] = 1 / crawled.degrees(plain[:, NODE].astype(int))
    roots = roots[rows[roots, ENTERED] > escape]
    toured = len(rows) - roots[0] if len(roots) else 0
    plain_share = len(plain) / max(len(plain) + toured, 1)
    runs = round(batches_for(len(plain) * walkers) / walkers * plain_share)
    yield from filter(len, np.array_split(plain, max(runs, 1)))
    groups = min(len(roots), ceil(TOUR_BLOCKS / walkers))
    cuts = roots[np.arange(groups) * len(roots) // max(groups, 1)]
    yield from np.split(rows, cuts)[1:]


def _calibrate(blocks: list[Block], controls: Array) -> list[Block]:
    """Reweigh the blocks of tours so that each control, whose mean is known to be 0, sums to 0."""
    tours = np.array([block.is_tours for block in blocks], bool)
    if tours.sum() < BATCHES:
        return blocks
    pull = np.linalg.pinv(controls.T @ controls) @ controls.sum(0)
    factors = 1 - tours * ((controls - controls[tours].mean(0)) @ pull)
    return list(map(Block.times, blocks, factors.clip(0.2, 3)))


def _blend(blocks: list[Block]) -> list[Block]:
    """Give the plain walk a share of the weight that follows from its share of the samples."""
    tours = np.array([block.is_tours for block in blocks], bool)
    samples = np.array([block.samples for block in blocks])
    totals = np.array([block.weights.sum() + block.shares @ block.limits for block in blocks])
    if not (totals[tours].any() and totals[~tours].any()):
        return blocks
    share = (samples[~tours].sum() / samples.sum()) ** PLAIN_POWER
    factor = share / (1 - share) * totals[tours].sum() / totals[~tours].sum()
    return [block if block.is_tours else block.times(factor) for block in blocks]
