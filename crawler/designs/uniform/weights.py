"""The estimates of uniform draws: equal weights, in blocks that are ordered by position."""

from functools import partial
from math import sqrt
from typing import Any

import numpy as np

from adapters.base import Offer
from crawler.designs.subsamples import with_subsamples
from crawler.designs.uniform.blocks import Layout
from crawler.estimates import doubts
from crawler.estimates.blocks import Block, Blocks, successive_differences
from crawler.estimates.columns import UNBOUGHT, Array
from crawler.estimates.crawled import LEFT_OUT, Crawled, Trace
from crawler.estimates.poll import MIN_ACCOUNTS
from crawler.estimates.sample import Sample
from crawler.estimates.survey import Population, Size, Survey

MIN_BLOCKS = 20
"""With fewer, neighbouring blocks are too far apart for their differences to tell the error."""
END_VARIANCE = 1 / 12
"""That of a uniform share of one block."""
DEGREE_RATE = 0.07
"""Accounts whose lists are read, for each request for profiles."""


def degree_chance(offer: Offer, total: Any) -> Any:
    """Longer lists vary more, and are read more often. Without counts, lists are all there is."""
    tilt = 0.4 + total**0.5 / 8
    if not offer.counts:
        tilt = np.full(np.shape(total), 3 * offer.profile_batch**0.5)
    chance = DEGREE_RATE / offer.profile_batch * tilt
    return chance / (1 + chance)


def survey_of_directory(trace: Trace, crawled: Crawled) -> Survey:
    stored = trace.state.get("layout")
    layout = Layout(*stored) if stored else Layout(0, 1, 1, 1, 0, 1)
    by_block = _finished_visits(trace, crawled, layout)
    undrawn = 1 - sum(map(len, by_block)) / layout.visits

    def is_member(nodes: Array) -> Array:
        return np.asarray(crawled.counts(nodes)[:, 0] != LEFT_OUT)

    taken = [np.concatenate(visits) for visits in by_block]
    nodes, places = np.unique(np.concatenate([np.zeros(0, int), *taken]), return_inverse=True)
    parts = np.split(places, np.cumsum(list(map(len, taken)), dtype=int))
    members, weighted = is_member(nodes), []
    for part, visits in zip(parts, by_block, strict=False):
        weight = layout.visits / (len(taken) * len(visits))
        weighted.append(Block(0, part, np.full(len(part), weight)))
    blocks, read = Blocks(weighted, members), int(members.sum())
    is_thin = sum(len(part) > 0 for part in taken) < MIN_BLOCKS or read < MIN_ACCOUNTS
    found = [doubts.FEW_SAMPLES] if is_thin and undrawn else []
    sample = Sample.of_blocks(nodes, blocks, _mix(len(blocks), undrawn), doubts=found)
    population = Population(read=read, known=read, seen=len(nodes))
    return with_subsamples(
        Survey(sample=sample, population=population, size=lambda: Size(sample.weights.sum())),
        trace,
        crawled,
        candidates=lambda: sample,
        degree_chance=partial(degree_chance, crawled.offer),
        is_member=is_member,
        everyone=nodes[members] if read and not undrawn else None,
        has_all_follows=crawled.offer.directed and crawled.is_closed,
    )


def _finished_visits(trace: Trace, crawled: Crawled, layout: Layout) -> list[list[Array]]:
    """For each block in order, the accounts that each visit to it took.

    A large visit is the likeliest to be cut off by the budget, and a dear one to be late. So only
    those count that come before the first unfinished one.
    """
    drawn, (numbers, ends) = trace.sequences["drawn"], trace.sequences["visits"].reshape(-1, 2).T
    starts = np.append(0, ends)[:-1]
    unbought = np.append(0, np.cumsum(crawled.counts(drawn)[:, 0] == UNBOUGHT))
    whole = np.sort(numbers[(unbought[ends] == unbought[starts]) & (ends <= trace.samples)])
    by_block: dict[int, list[Array]] = {}
    for visit in np.flatnonzero(numbers < (whole == np.arange(len(whole))).sum()):
        block = layout.block_of(int(numbers[visit]))
        by_block.setdefault(block, []).append(drawn[starts[visit] : ends[visit]])
    return [by_block[block] for block in sorted(by_block)]


def _mix(count: int, undrawn: float) -> Array:
    """Even if all blocks read were alike, each end of the directory may fall anywhere in one."""
    mix = successive_differences(count, undrawn)
    if len(mix) == 1:
        return mix
    ends = 1 + np.array([[-1], [1]]) * sqrt(undrawn * END_VARIANCE) / count
    return np.vstack([mix, np.tile(ends, count)])
