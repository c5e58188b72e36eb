"""The estimates of uniform draws: equal weights, in blocks that are ordered by position."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np

from crawler import doubts
from crawler.designs.directory.absences import (
    absence_factors,
    asked_in_an_outage,
    unconfirmed_absences,
)
from crawler.designs.directory.charting import LISTING_SHARE
from crawler.designs.directory.layout import Layout, layouts_in
from crawler.designs.directory.shifts import doubts_about_shifts
from crawler.designs.directory.stratum import beside_members, members_of
from crawler.designs.survey import MIN_ACCOUNTS, Considered, Population, Size, Survey
from crawler.doubts import Doubt
from crawler.survey.blocks import Block, Blocks, successive_differences
from crawler.survey.columns import UNBOUGHT, Array
from crawler.survey.crawled import LEFT_OUT, Crawled, Trace
from crawler.survey.gaps import UNBOUNDED, Gap
from crawler.survey.lists import look_up, owners, places_in
from crawler.survey.sample import Sample
from crawler.survey.take_all import drawn_among
from crawler.survey.weights import padded

MIN_BLOCKS = 20
"""With fewer, neighbouring blocks are too far apart for their differences to tell the error."""
END_VARIANCE = 1 / 12
"""That of a uniform share of one block."""
TREND_ERROR, END_BLOCKS = 0.6, 3
"""The mean position of the visits is off by about this many of their spacings, as simulated. That
moves as much weight from the blocks at one end to those at the other."""
LEAST_VISITS = 2
"""To the accounts that have joined. Fewer give them a weight, but no error."""


@dataclass(frozen=True)
class Visits:
    """The first visits of one layout, in their order."""

    layout: Layout
    lengths: Array
    nodes: Array
    factors: Array
    """The accounts that they took, end to end, and how many each counts for."""

    @property
    def share(self) -> float:
        return len(self.lengths) / self.layout.visits

    @property
    def listed(self) -> float:
        """About how many accounts the layout has, readable or not."""
        return len(self.nodes) / self.share if self.share else 0.0

    @property
    def is_whole(self) -> bool:
        """Whether every account was drawn, and none stands in for an absent one."""
        return self.share == 1 and bool(self.factors.max(initial=0) <= 1)

    @property
    def blocks(self) -> Array:
        return np.asarray(self.layout.block_of(np.arange(len(self.lengths))))

    @property
    def step_variance(self) -> float:
        """What a step in the blocks' sizes adds to the variance of their sum, over its square.

        It is that of the number of visited blocks before a random place (Watson, 1961).
        """
        visited = np.unique(self.blocks)
        offsets = visited * len(visited) / self.layout.blocks - np.arange(len(visited))
        return END_VARIANCE + float(offsets.var())

    def weighted(self, places: Array, usual_share: float) -> tuple[list[Block], Array]:
        """Its blocks in the order of their positions, and how many listed accounts each stands for.

        `places` are those of the sample's units.
        """
        layout, count = self.layout, len(self.lengths)
        visited, block, visits = np.unique(self.blocks, return_inverse=True, return_counts=True)
        weights = layout.visits / (len(visited) * visits)
        if 0 < count < min(MIN_BLOCKS, layout.visits) and layout.since:
            # A few new accounts have the chance of all others, though it seldom brings a visit.
            share = np.clip(usual_share, layout.due_at(count - 1), layout.due_at(count))
            weights = np.full(len(visited), 1 / share)
        of_account = block[owners(self.lengths)]
        if layout.is_counted and len(self.nodes) and count < layout.visits:
            weights = weights * layout.accounts / weights[of_account].sum()
        order = np.argsort(of_account, kind="stable")
        lengths = np.bincount(of_account, minlength=len(visited))
        cuts = np.cumsum(lengths)[:-1]
        parts = (np.split(each[order], cuts) for each in (places[self.nodes], self.factors))
        blocks = [Block(0, p, f * weight) for p, f, weight in zip(*parts, weights, strict=False)]
        return blocks, lengths * weights

    def mix(self, listed: Array) -> Array:
        """The factor of each block, in the weights and in each replicate.

        Even if all blocks read were alike, the directory's end may fall anywhere in one. And
        where values rise with the position, no difference between neighbours shows that all visits
        lie a little early or late.
        """
        count, undrawn = len(listed), 1 - self.share
        mix = successive_differences(count, undrawn)
        if len(mix) == 1 or not listed.any():
            return mix
        shift, at_an_end = np.zeros(count), min(END_BLOCKS, count // 2)
        shift[:at_an_end], shift[-at_an_end:] = -1 / at_an_end, 1 / at_an_end
        shift *= TREND_ERROR * sqrt(undrawn / 2)
        mix = np.vstack([mix, 1 + shift, 1 - shift])
        if self.layout.is_counted:  # Only the share that has gone is unsure, even if none has.
            shown, error = 0.0, sqrt(2 * undrawn) / len(self.nodes)
        else:
            shown = _beside_steps(listed, self.step_variance)
            error = sqrt(undrawn * END_VARIANCE) / count
        totals = mix @ listed / listed.sum()
        mix *= ((1 + shown * (totals - 1)) / totals)[:, None]
        ends = 1 + error / 2 * np.array([[-1], [1], [-1], [1]])
        return np.vstack([mix, np.tile(ends, count)])


def _beside_steps(sizes: Array, step_variance: float) -> float:
    """The share of the error that successive differences show in the sum which is real.

    A step adds twice as much to the differences at a distance of two as to those of neighbours,
    and noise adds the same to both (Matheron's transitive method; Gundersen and others, 1999).
    Successive differences show a third of a step's square.
    """
    near, far = (float(((sizes[lag:] - sizes[:-lag]) ** 2).sum()) for lag in (1, 2))
    if len(sizes) < MIN_BLOCKS or not near:
        return 1.0
    steps = min(max(far / near - 1, 0), 1)
    return sqrt(((1 - steps) / 2 + step_variance * steps) / ((1 - steps) / 2 + steps / 3))


def survey_of_directory(trace: Trace, crawled: Crawled) -> Survey:
    def is_member(nodes: Array) -> Array:
        return np.asarray(crawled.counts(nodes)[:, 0] != LEFT_OUT)

    everything = finished_visits(trace, crawled)
    drawn = np.unique(np.concatenate([np.zeros(0, int), *(each.nodes for each in everything)]))
    nodes = np.union1d(drawn, members_of(trace, crawled))
    places, members = places_in(nodes), is_member(nodes)
    by_layout = [each.weighted(places, everything[0].share) for each in everything]
    weighted = [block for blocks, _ in by_layout for block in blocks]
    mix = _side_by_side(
        [each.mix(listed) for each, (_, listed) in zip(everything, by_layout, strict=True)]
    )

    read, everyone = int(members.sum()), drawn[is_member(drawn)]
    is_charted = trace.is_earlier or not trace.state.get("frame", {}).get("charting")
    is_whole = is_charted and bool(everything) and all(each.is_whole for each in everything)
    is_thin = sum(len(each.places) > 0 for each in weighted) < MIN_BLOCKS
    is_thin |= len(everyone) < MIN_ACCOUNTS
    found = [doubts.FEW_SAMPLES] if is_thin and not is_whole else []
    draws = Sample.of_blocks(nodes, Blocks(weighted, members), mix, doubts=found)
    sample = beside_members(draws, trace, crawled, sum(each.listed for each in everything))
    strata = np.zeros(len(nodes), int)
    for number, each in enumerate(everything):
        strata[places[each.nodes]] = number
    # No chance decides when a member is bought, so each is a class of its own.
    strata = np.where(drawn_among(sample, members), strata, -1 - np.arange(len(nodes)))
    survey = Survey(
        sample=sample,
        population=Population(read=read, known=read, seen=len(nodes)),
        size=lambda: Size(sample.weights.sum()),
        doubts=_doubts_about_frame(trace, everything, crawled, is_whole=is_whole),
        gaps=list(_gaps(trace, everything, len(everyone))),
        strata=lambda units: strata[places[units]],
        considered=Considered(lambda: draws, is_member),
    )
    return survey.with_census(Sample.census(everyone), {}) if len(everyone) and is_whole else survey


def _side_by_side(mixes: list[Array]) -> Array:
    rows = max(map(len, mixes), default=1)
    return np.hstack([np.ones((rows, 0)), *(padded(each, rows) for each in mixes)])


def finished_visits(trace: Trace, crawled: Crawled) -> list[Visits]:
    """Of each layout that was in use at the trace's moment.

    A large visit is the likeliest to be cut off by the budget, and a dear one to be late. So only
    those count that come before the first unfinished one.
    """
    drawn, (numbers, ends) = trace.sequences["drawn"], trace.sequences["visits"].reshape(-1, 2).T
    starts, of_layout = np.append(0, ends)[:-1], np.zeros(len(numbers), int)
    later_rows, later_layouts = trace.sequences["later_visits"].reshape(-1, 2).T
    of_layout[later_rows] = later_layouts
    absent, of_absent = absence_factors(trace.sequences)
    factors = np.append(of_absent, 1.0)[look_up(places_in(absent), drawn)]
    counts = crawled.counts(drawn)[:, 0]
    unknown = np.append(0, np.cumsum((counts == UNBOUGHT) | np.isnan(factors)))
    is_finished = (unknown[ends] == unknown[starts]) & (ends <= trace.samples)
    factors = np.where(counts == LEFT_OUT, 0, factors)

    found: list[Visits] = []
    for number, layout in enumerate(layouts_in(trace.state.get("frame", {}))):
        if _was_in_use(layout, number, trace):
            rows = np.flatnonzero(is_finished & (of_layout == number))
            rows = rows[np.argsort(numbers[rows])]
            rows = rows[numbers[rows] == np.arange(len(rows))]
            rows = rows[: trace.part[len(found)] if trace.part else None]
            lengths = ends[rows] - starts[rows]
            taken = np.repeat(starts[rows] - np.cumsum(lengths) + lengths, lengths)
            taken += np.arange(len(taken))
            found.append(Visits(layout, lengths, drawn[taken], factors[taken]))
    return found


def _was_in_use(layout: Layout, number: int, trace: Trace) -> bool:
    if not trace.is_earlier:
        return layout.until is None
    visits = len(trace.sequences["visits"]) // 2
    was_added = number == 0 or layout.since < visits
    return was_added and (layout.until is None or visits <= layout.until)


def _doubts_about_frame(
    trace: Trace, everything: list[Visits], crawled: Crawled, *, is_whole: bool
) -> list[Doubt]:
    found, layouts = [], [each.layout for each in everything]
    # Even after every visit, a burst may have been cut short.
    may_be_cut = not is_whole or any(each.has_tail for each in layouts)
    if may_be_cut and (pages := sum(each.unlisted_pages for each in layouts)):
        price = crawled.offer.directory.price if crawled.offer.directory else 1
        budget = layouts[-1].budget + ceil(pages * price / LISTING_SHARE)
        found.append(doubts.SPARSE_POSITIONS.about(pages, budget))
    if is_whole and trace.state["frame"].get("has_shifted"):
        found.append(doubts.DIRECTORY_SHIFTED)
    delayed = asked_in_an_outage(trace.sequences)
    for each in everything:
        visit = owners(each.lengths)
        found += doubts_about_shifts(visit, each.nodes, each.factors, each.blocks, crawled, delayed)
    return found


def _gaps(trace: Trace, everything: list[Visits], read: int) -> Iterator[Gap]:
    if unsure := unconfirmed_absences(trace.sequences):
        yield Gap(doubts.UNCONFIRMED_ABSENCES, unsure / (read or 1))
    charting = None if trace.is_earlier else trace.state.get("frame", {}).get("charting")
    if everything and charting and not charting["replaces_all"]:
        yield Gap(doubts.NEW_ACCOUNTS, UNBOUNDED)
    uncovered = sum(
        each.layout.accounts
        for each in everything[1:]
        if len(each.lengths) < min(LEAST_VISITS, each.layout.visits)
        and each.layout.due_at(len(each.lengths) + 1) < everything[0].share
    )
    if uncovered:
        yield Gap(doubts.NEW_ACCOUNTS, uncovered / (everything[0].layout.accounts or 1))
