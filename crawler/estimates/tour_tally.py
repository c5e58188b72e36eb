"""The tally of the `auto` walk: its warm-up and its tours, blended."""

from collections.abc import Iterator

import numpy as np

from crawler.estimates.crawled import UNBOUGHT, Array, Crawled, Trace, look_up, places_in
from crawler.estimates.tally import BATCHES, Block, Tally, batches_for
from crawler.walks.tours import SAMPLE_FIELDS

NODE, WEIGHT, SEEN, ENTERED, MASS, CONTROL, IS_ROOT = range(len(SAMPLE_FIELDS))

TOUR_BLOCKS = 64
LATENESS = 0.6
"""A tour weighs (share of the crawl done before it) ** LATENESS: later ones have less to guess."""
PLAIN_POWER = 1.4
"""The plain walk weighs (its share of the samples) ** PLAIN_POWER, since tours tell more."""
MIN_DESCRIBED = 0.9
"""Look ahead only if this share of the entered nodes had every neighbour's profile bought."""


def tally_tours(trace: Trace, crawled: Crawled, *, look_ahead: bool) -> Tally:
    ahead = _LookAhead.if_paid_for(trace, crawled) if look_ahead else None
    places = places_in(trace.order)
    everyone = [_rows(trace, walker, places, ahead) for walker in range(len(trace.lengths))]
    escape = max(rows[rows[:, MASS] == 0, ENTERED].max(initial=0) for rows in everyone)
    blocks, control_sums = [], []
    for walker, rows in enumerate(everyone):
        for part in _cut(rows, escape, trace, crawled):
            nodes, roots = part[:, NODE].astype(int), part[:, IS_ROOT] > 0
            lateness = (
                np.where(part[:, MASS] > 0, part[:, ENTERED] / len(trace.order), 1) ** LATENESS
            )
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
    return Tally(
        ahead.nodes if ahead else trace.order, _blend(_calibrate(blocks, np.array(control_sums)))
    )


def _rows(trace: Trace, walker: int, places: Array, ahead: "_LookAhead | None") -> Array:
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
    plain[:, SEEN:] = 0
    plain[:, WEIGHT] = 1 / crawled.degrees(plain[:, NODE].astype(int))
    roots = roots[rows[roots, ENTERED] > escape]
    toured = len(rows) - roots[0] if len(roots) else 0
    runs = round(
        batches_for(len(plain) * walkers) / walkers * len(plain) / max(len(plain) + toured, 1)
    )
    yield from filter(len, np.array_split(plain, max(runs, 1)))
    groups = min(len(roots), -(-TOUR_BLOCKS // walkers))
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


class _LookAhead:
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
