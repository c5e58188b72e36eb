"""The tally of the `auto` walk: its warm-up and its tours, blended."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from crawler.estimates.crawled import Array, Crawled, Trace
from crawler.estimates.lists import places_in
from crawler.estimates.look_ahead import LookAhead
from crawler.estimates.tally import BATCHES, Block, Tally, batches_for
from crawler.walks.tours import CONTROL, ENTERED, IS_ROOT, MASS, NODE, SAMPLE_FIELDS, SEEN, WEIGHT

TOUR_BLOCKS = 64
LATENESS = 0.6
"""A tour weighs (share of the crawl done before it) ** LATENESS: later ones have less to guess."""
PLAIN_POWER = 1.4
"""The plain walk weighs (its share of the samples) ** PLAIN_POWER, since tours tell more."""


def tally_tours(trace: Trace, crawled: Crawled, *, look_ahead: bool) -> Tally:
    ahead = LookAhead.if_paid_for(trace, crawled) if look_ahead else None
    places = places_in(trace.order)
    everyone = [_rows(trace, walker, places, ahead) for walker in range(len(trace.lengths))]
    escape = max(rows[rows[:, MASS] == 0, ENTERED].max(initial=0) for rows in everyone)
    blocks, control_sums = [], []
    for walker, rows in enumerate(everyone):
        for part in _cut(rows, escape, trace, crawled):
            nodes, roots = part[:, NODE].astype(int), part[:, IS_ROOT] > 0
            done = np.where(part[:, MASS] > 0, part[:, ENTERED] / len(trace.order), 1)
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
    return Tally(ahead.nodes if ahead else trace.order, blocks)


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
    plain[:, SEEN:] = 0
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
