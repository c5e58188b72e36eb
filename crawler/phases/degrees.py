"""Degree, where lists are not read whole. Counts hold a mutual follow twice, and may overstate.

So the short lists of a subsample are read whole. A long one is taken from its counts, shrunk as
the longest lists of that subsample were.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import scipy

from adapters.base import Offer
from crawler import doubts
from crawler.designs.design import Context, Design
from crawler.designs.needs import LIST, Miss, Need
from crawler.designs.slots import pages_for
from crawler.designs.survey import Groups, Survey
from crawler.designs.walker import Walker
from crawler.doubts import Unanswerable
from crawler.phases.phase import Buyer, Phase, Queue
from crawler.questions.question import Question
from crawler.survey.columns import MISSING, UNBOUGHT, Array
from crawler.survey.crawled import Crawled
from crawler.survey.lists import look_up, places_in
from crawler.survey.priority import lasting_number
from crawler.survey.sample import Sample
from crawler.survey.subsample import calibrate, subsample
from crawler.survey.weights import Weights

DRAWN_RATE = 0.07
"""Among uniform draws: the accounts whose lists are read, for each request for profiles."""
SHORT_PAGES = 4
"""So that no account of the subsample costs more than a few requests."""
NODE, OUT, IN, MUTUAL, DRAWN = range(FIELDS := 5)
"""A row of the sequence `measured`."""
FOR_A_CENSUS, BY_CHANCE, IN_TURN = range(3)
"""Why it was read. Those in turn go on from the subsample, as if its chances were raised."""
MIN_MEASURED = 40
"""Fewer do not tell how much the long lists are to be shrunk."""
STRATUM, THIN_STRATUM, STRATUM_SPAN = 12, 4, 1.5
"""Measured accounts in each stratum of counts; and fewer, if its counts differ by this factor."""
LONG_ERROR, LONG_REPLICATES = 0.04, 16
"""The standard error allowed for the shrinking of long lists, as a share of their length.

No sample shows that error, and it does not fall as the budget grows.
"""
MIN_IN_GROUP, MAX_GROUPS = 3, 15
"""A group is calibrated in its size and its counts, which takes more accounts than those two."""


def chance_of(design: Design, offer: Offer, total: Any) -> Any:
    """That an account's lists are read, by its total count. It takes an array of those too."""
    if not design.covers_all:  # A walk seldom visits those with few links.
        return 0.05 + 0.9 / total**0.5
    # Longer lists vary more, and are read more often. Without counts, lists are all there is.
    tilt = 0.4 + total**0.5 / 8
    if not offer.counts:
        tilt = np.full(np.shape(total), 3 * offer.profile_batch**0.5)
    odds = DRAWN_RATE / offer.profile_batch * tilt
    return odds / (1 + odds)


class DegreeBuyer(Buyer):
    def __init__(self, design: Design, context: Context, rows: Array, queue: Queue) -> None:
        super().__init__(design, context, rows, queue)
        asked = any(each.needs_degrees and not each.is_of_links for each in context.questions)
        self.is_needed = asked and not (context.offer.exact_degrees or design.reads_whole_lists)
        self._done = {*self.rows[::FIELDS], *queue.waiting, *queue.reading.values()}
        self._backlog: list[int] = []
        """Those that are read in turn while the budget lasts, the next one last."""
        self._why = BY_CHANCE

    def consider(self, node: int, weight: float) -> None:
        if node not in self._done and self.priority(node) < 1:
            self.queue.waiting.append(node)
            self._done.add(node)

    def catch_up(self, nodes: Sequence[int], weights: Sequence[float]) -> None:
        ranked = sorted((self.priority(node), node) for node in set(nodes) - self._done)
        self._backlog = [node for priority, node in ranked[::-1] if priority < np.inf]
        self._why = IN_TURN

    def follow_up(self, walker: Walker) -> Need | None:
        while not (need := super().follow_up(walker)) and self._backlog:
            if (node := self._backlog.pop()) not in self._done:
                self.queue.waiting.append(node)
                self._done.add(node)
        return need

    def priority(self, node: int) -> float:
        """It is infinite for an account whose lists are long."""
        offer, known = self.context.offer, self.context.known
        counts = known.counts_of(node) if offer.counts else (1, 0)
        if not (counts and 0 < pages_for(counts, offer) <= SHORT_PAGES):
            return np.inf
        number = lasting_number(self.context.plan.seed, known.id_of(node))
        return float(number / chance_of(self.design, offer, sum(counts)))

    def read(self, drawn: int) -> None:
        self.rows.extend([drawn, *self._lengths(drawn), self._why])

    def read_for_census(self, node: int, *, is_in_turn: bool) -> None:
        queue = self.queue
        if node in queue.waiting or node in queue.reading.values():  # It was drawn already.
            self.read(node)
            queue.waiting = [each for each in queue.waiting if each != node]
            queue.reading = {walker: each for walker, each in queue.reading.items() if each != node}
        elif node not in self._done:
            why = IN_TURN if is_in_turn and self.priority(node) < np.inf else FOR_A_CENSUS
            self.rows.extend([node, *self._lengths(node), why])
            self._done.add(node)

    def _lengths(self, node: int) -> tuple[int, int, int]:
        if self.context.offer.counts:
            out, back = (set(self.slots.whole(node, side)) for side in (0, 1))
            return len(out), len(back), len(out & back)
        if (degree := self.context.known.degree_of(node)) is None:
            raise Miss(Need(LIST, [node]))
        return degree, 0, 0


def measured_degrees(rows: Array, nodes: Array) -> Array:
    """UNBOUGHT for a node that has no row."""
    rows = rows.reshape(-1, FIELDS)
    degrees = np.append(rows[:, OUT] + rows[:, IN] - rows[:, MUTUAL], UNBOUGHT)
    return degrees[look_up(places_in(rows[:, NODE]), nodes)]


def weigh(survey: Survey, rows: Array, design: Design, crawled: Crawled) -> Survey:
    if design.reads_whole_lists:
        return survey
    is_told = crawled.offer.exact_degrees
    if census := survey.census:
        everyone = census.sample.units
        degrees = crawled.counts(everyone)[:, 0] if is_told else measured_degrees(rows, everyone)
        if (degrees >= 0).all() and not len(crawled.unread_hubs):
            survey = replace(survey, census=census.measuring(degree=degrees))
    if is_told:
        return survey.measuring(degree=crawled.counts(survey.sample.units)[:, 0].clip(UNBOUGHT))
    part = cache(partial(DegreeSubsample, survey, rows, design, crawled))
    return survey.with_subsamples({"degree": lambda *asked: part().for_question(*asked)})


DEGREES = Phase("measured", DegreeBuyer, weigh, ["degree"])


class DegreeSubsample:
    """Its units are the accounts whose lists were read, and those that are told by their counts."""

    def __init__(self, survey: Survey, rows: Array, design: Design, crawled: Crawled) -> None:
        assert survey.considered
        whole, candidates = survey.sample, survey.considered.sample()
        offer, nodes, rows = crawled.offer, whole.units, rows.reshape(-1, FIELDS)
        chance, self._has_counts = partial(chance_of, design, offer), offer.counts
        self._has_all_follows = design.covers_all and offer.directed and crawled.is_closed
        """Whether every follow of the population is from one of its accounts to another."""
        counts = crawled.counts(nodes) if offer.counts else np.tile([1, 0], (len(nodes), 1))
        totals, read = counts.sum(1), look_up(places_in(nodes), rows[:, NODE])
        is_used = np.append(candidates.weights.main > 0, False)[read] & (rows[:, DRAWN] > 0)
        lengths, read = rows[is_used][:, [OUT, IN, MUTUAL]], read[is_used]
        if not len(read):
            raise Unanswerable(doubts.FEW_DEGREES)
        is_long = pages_for(counts.T, offer) > SHORT_PAGES
        # No weights could make the lists that were read stand for one that is far longer.
        is_long |= totals > STRATUM_SPAN * totals[read].max()
        self._is_told = (is_long | (totals == 0)) & (whole.weights.main > 0)
        self._places = np.append(read, np.flatnonzero(self._is_told))
        self._guesses = _shrunk(counts, counts[read], lengths)
        self._lengths = np.vstack([lengths, self._guesses[self._is_told]])
        self._strata = np.searchsorted(_bounds(totals[read]), totals, "right")
        self._strata[self._is_told] = -1
        self._is_hub = np.isin(nodes[self._places], crawled.unread_hubs)
        error = LONG_ERROR * whole.weights.main * is_long
        self._whole = whole.with_shortfall(error, LONG_REPLICATES)
        chances = chance(totals[read])
        if (rows[:, DRAWN] == IN_TURN).any():
            is_short = (candidates.weights.main > 0) & ~self._is_told
            chances = (chances * _rise(chance(totals[is_short]), len(read))).clip(max=1)
        self._part = self._drawn(candidates, chances)
        if (is_long & self._is_told).any():
            note = doubts.DEGREES_FROM_COUNTS.about(len(read), SHORT_PAGES)
            self._part = replace(self._part, notes=[note])

    def _drawn(self, candidates: Sample, chances: Array) -> Sample:
        """Those read have the weights of the candidates, and the others those of the whole."""
        everyone, read = np.arange(len(self._is_told)), len(chances)
        weights = candidates.weights.select(everyone, ~self._is_told * 1.0)
        weights += self._whole.weights.select(everyone, self._is_told * 1.0)
        chances = np.append(chances, np.ones(len(self._places) - read))
        part = subsample(replace(self._whole, weights=weights), self._places, chances)
        degrees, drawn = np.rint(self._lengths @ [1, 1, -1]).astype(int), part.weights.main[:read]
        return replace(
            part,
            weights=Weights(np.array(list(part.weights))),
            measured={
                **part.measured,
                "degree": np.where(self._is_hub, MISSING, degrees),
                "chance": chances,
            },
            doubts=[*part.doubts, doubts.FEW_DEGREES] if read < MIN_MEASURED else part.doubts,
            # Counts tell nearly all of a short list's length, so its draw brings no surprise.
            lone_weights=part.lone_weights * ((chances == 1) | (not self._has_counts)),
            one_more=float(drawn @ drawn / (drawn.sum() * part.weights.main.sum())),
        )

    def for_question(self, question: Question, groups: Groups) -> Sample:
        if not (question.sums_degrees and self._has_counts):
            part = self._calibrated
        elif self._has_all_follows and not question.group_names:
            part = self._balanced()
        else:
            part = self._calibrated_in(groups(self._whole))
        if question.sums_degrees and self._is_hub.any():
            return replace(part, doubts=[*part.doubts, doubts.HUBS_UNKNOWN])
        return part

    @cached_property
    def _calibrated(self) -> Sample:
        return self._calibrated_in([])

    def _calibrated_in(self, groups: Sequence[Array]) -> Sample:
        is_short, places = ~self._is_told, self._places
        guesses = self._guesses @ [1, 1, -1] * is_short
        predictors = [guesses] if self._has_counts else []
        by_size = sorted(groups, key=lambda members: -members[places].sum())[:MAX_GROUPS]
        for members in (each & is_short for each in by_size):
            if members[places].sum() >= MIN_IN_GROUP:
                predictors += [members * 1.0, members * guesses]
        return calibrate(self._part, self._whole, places, self._strata, predictors)

    def _balanced(self) -> Sample:
        """A uniform sample misses the largest lists of followers, but each follow has a follower.

        So the weights are made to give as many followers as follows. The mean degree then hangs
        on the follows alone, whose tail is far lighter.
        """
        strata, excess = np.zeros(len(self._strata)), self._lengths @ [1, -1, 0]
        guesses = self._guesses @ [2, 0, -1]
        part = calibrate(self._calibrated, self._whole, self._places, strata, [guesses], [excess])
        weights, wanted = part.weights.main, self._whole.weights.main @ guesses
        if abs(weights @ excess) + abs(weights @ guesses[self._places] - wanted) > 1e-3 * wanted:
            return replace(self._calibrated, doubts=[*part.doubts, doubts.FEW_DEGREES])
        return replace(part, lone_weights=np.zeros(len(excess)))


def _rise(chances: Array, count: int) -> float:
    """The factor by which these chances give so many draws."""
    if count >= len(chances):
        return float(1 / chances.min(initial=1))
    return float(
        scipy.optimize.brentq(
            lambda by: (by * chances).clip(max=1).sum() - count, 0, 1 / chances.min()
        )
    )


def _shrunk(counts: Array, read_counts: Array, read_lengths: Array) -> Array:
    """Following, followers and mutual follows, in the proportions of the longest third read."""
    longest = np.argsort(-read_counts.sum(1), kind="stable")[: len(read_counts) // 3 + 1]
    counted, lengths = read_counts[longest].sum(0), read_lengths[longest]
    shown = np.divide(lengths[:, :2].sum(0), counted, out=np.ones(2), where=counted > 0)
    sides, mutual = (
        counts.clip(0) * shown,
        lengths[:, 2].sum() / max(lengths[:, :2].min(1).sum(), 1),
    )
    return np.column_stack([sides, mutual * sides.min(1)])


def _bounds(counts: Array) -> list[int]:
    """Where each stratum but the first begins. Small accounts are seldom drawn, yet weigh most."""
    bounds, ordered, first = list[int](), np.sort(counts).tolist(), 0
    for place in range(1, len(ordered) - THIN_STRATUM + 1):
        is_wide = ordered[place] >= STRATUM_SPAN * (ordered[first] if bounds else 1)
        is_full = place - first >= (THIN_STRATUM if is_wide else STRATUM)
        if is_full and ordered[place] > ordered[place - 1]:
            bounds.append(ordered[place])
            first = place
    return bounds
