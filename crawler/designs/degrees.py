"""Degree, where lists are not read whole. Counts hold a mutual follow twice, and may overstate.

So the short lists of a subsample are read whole. A long one is taken from its counts, shrunk as
the longest lists of that subsample were.
"""

from array import array
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from math import hypot
from typing import Any

import numpy as np

from crawler.designs.design import Context
from crawler.designs.needs import LIST, Miss, Need
from crawler.designs.slots import Slots, pages_for
from crawler.designs.walker import Walker
from crawler.estimates.columns import MISSING, UNBOUGHT, Array
from crawler.estimates.interval import Ratio
from crawler.estimates.lists import look_up, places_in
from crawler.estimates.questions import Question
from crawler.estimates.tally import Block, Tally
from crawler.estimates.two_phase import CERTAIN, LEFT_OUT, TwoPhase
from crawler.estimates.weighting import Weighting
from crawler.walks.randomness import stream

SHORT_PAGES = 4
NODE, OUT, IN, MUTUAL, DRAWN = range(FIELDS := 5)
"""A row of the roster `measured`. One that was not drawn was read for a census."""
MIN_MEASURED = 40
STRATUM, THIN_STRATUM, STRATUM_SPAN = 12, 4, 1.5
"""Measured accounts in each stratum of counts; and fewer, if its counts differ by this factor."""
LONG_ERROR = 0.04
"""The standard error allowed for the shrinking of long lists, as a share of their length."""

FROM_COUNTS = (
    "Degree comes from the whole lists of {read:,} accounts of the sample. Lists of over "
    f"{SHORT_PAGES} pages were not read: their length is taken from their counts, less the share "
    "of mutual and missing follows in the longest that were."
)
NOT_BOUGHT = (
    "Degree needs the lists of a subsample, and too few were bought. "
    "Resume the crawl with this --estimate and a larger budget."
)
HUBS_UNKNOWN = (
    "Some accounts of the sample have lists too long to read, and the source gives no counts, so "
    "their degree is unknown. Raise --max-pages, or ask for a median or a share."
)


class Measurer:
    """Reads the lists of the nodes that are drawn, as follow-ups."""

    def __init__(self, context: Context) -> None:
        self._context, self._slots = context, Slots(context.known, context.offer, None)
        asked = any(
            question.needs_degrees and not question.is_of_links for question in context.questions
        )
        self.is_needed = asked and not context.offer.exact_degrees
        self.rows, self._done = array("i"), set[int]()
        self._waiting: list[int] = []
        self._reading: dict[int, int] = {}
        """By walker."""

    def consider(self, node: int, chance: Callable[[Any], Any]) -> None:
        """Draw a readable node by its `chance`, which is a function of its total count."""
        context, known = self._context, self._context.known
        if not self.is_needed or node in self._done:
            return
        counts = known.counts_of(node) if context.offer.counts else (1, 0)
        if counts and 0 < pages_for(counts, context.offer) <= SHORT_PAGES:
            luck = stream(context.plan.seed, "degree", known.id_of(node)) / 2**63
            if luck < chance(sum(counts)):
                self._done.add(node)
                self._waiting.append(node)

    def follow_up(self, walker: Walker) -> Need | None:
        while walker.number in self._reading or self._waiting:
            if walker.number not in self._reading:
                self._reading[walker.number] = self._waiting.pop(0)
            try:
                self._measure(self._reading[walker.number], drawn=True)
            except Miss as miss:
                return miss.need
            del self._reading[walker.number]
        return None

    def measure_for_census(self, node: int) -> None:
        if self.is_needed and node not in self._done:
            self._measure(node, drawn=False)
            self._done.add(node)

    def _measure(self, node: int, *, drawn: bool) -> None:
        if self._context.offer.counts:
            out, back = (set(self._slots.whole(node, side)) for side in (0, 1))
            self.rows.extend([node, len(out), len(back), len(out & back), drawn])
        elif (degree := self._context.known.degree_of(node)) is None:
            raise Miss(Need(LIST, [node]))
        else:
            self.rows.extend([node, degree, 0, 0, drawn])

    def save(self) -> dict[str, Any]:
        return {"waiting": self._waiting, "reading": list(self._reading.items())}

    def restore(self, state: Mapping[str, Any], rows: Array) -> None:
        self.rows.extend(rows.tolist())
        self._waiting, self._reading = state["waiting"], dict(state["reading"])
        self._done = {*self.rows[::FIELDS], *self._waiting, *self._reading.values()}


def measured_degrees(rows: Array, nodes: Array) -> Array:
    """UNBOUGHT for a node that has no row."""
    rows = rows.reshape(-1, FIELDS)
    degrees = np.append(rows[:, OUT] + rows[:, IN] - rows[:, MUTUAL], UNBOUGHT)
    return degrees[look_up(places_in(rows[:, NODE]), nodes)]


def degree_notes(weighting: Weighting, questions: Sequence[Question]) -> list[str]:
    asked = next((question for question in questions if question.needs_degrees), None)
    of_degree = weighting.for_question(asked) if asked else weighting
    return [] if of_degree is weighting else of_degree.notes(questions)


class DegreeWeighting(Weighting):
    """The questions about degree, put to the subsample of another weighting."""

    why_empty = NOT_BOUGHT
    rests_on_few = True

    def __init__(
        self, whole: Weighting, candidates: Sequence[Block], chance: Callable[[Array], Array]
    ) -> None:
        """Each node that `candidates` weigh was drawn by its `chance`."""
        super().__init__(whole.trace, whole.crawled)
        self._whole, self._candidates, self._chance = whole, candidates, chance
        offer, nodes = self.crawled.offer, whole.tally.nodes
        self._counts = (
            self.crawled.counts(nodes) if offer.counts else np.tile([1, 0], (len(nodes), 1))
        )
        self._totals = self._counts.sum(1)
        rows = self.trace.rosters["measured"].reshape(-1, FIELDS)
        places = look_up(places_in(nodes), rows[:, NODE])
        is_candidate = np.append(
            (Tally(nodes, candidates).node_weights > 0) & whole.readable, False
        )
        is_used = is_candidate[places] & (rows[:, DRAWN] > 0)
        self._rows, self._places = rows[is_used], places[is_used]
        is_long = pages_for(self._counts.T, offer) > SHORT_PAGES
        self._from_counts = (is_long | (self._totals == 0)) & whole.readable

    @cached_property
    def lengths(self) -> Array:
        """For each node its following, followers and mutual follows, or NaN."""
        lengths = np.where(self._from_counts[:, None], self.guessed_lengths, np.nan)
        lengths[self._places] = self._rows[:, [OUT, IN, MUTUAL]]
        lengths[self._is_unread_hub] = np.nan
        return lengths

    @cached_property
    def guessed_lengths(self) -> Array:
        """The same from the counts alone, shrunk as the longest of the lists read were."""
        by_length = np.argsort(-self._totals[self._places], kind="stable")
        longest = by_length[: len(by_length) // 3 + 1]
        read, counted = self._rows[longest], self._counts[self._places[longest]].sum(0)
        shown = np.divide(read[:, [OUT, IN]].sum(0), counted, out=np.ones(2), where=counted > 0)
        mutual = read[:, MUTUAL].sum() / max(read[:, [OUT, IN]].min(1).sum(), 1)
        sides = self._counts * shown
        return np.column_stack([sides, mutual * sides.min(1)])

    @cached_property
    def degrees(self) -> Array:
        degrees = np.nan_to_num(np.rint(self.lengths @ [1, 1, -1]), nan=UNBOUGHT).astype(np.int64)
        return np.where(self._is_unread_hub, MISSING, degrees)

    @cached_property
    def _is_unread_hub(self) -> Array:
        return np.isin(self._whole.tally.nodes, self.crawled.unread_hubs)

    @cached_property
    def readable(self) -> Array:
        return self._whole.readable & (len(self._places) > 0)

    @cached_property
    def tally(self) -> TwoPhase:
        whole, factors = self._whole.tally, np.zeros(len(self._totals))
        measured = self._totals[self._places]
        factors[self._places] = 1 / self._chance(measured)
        blocks = [replace(b, weights=b.weights * factors[b.places]) for b in self._candidates]
        strata = np.searchsorted(_bounds(measured), self._totals, "right")
        strata[~self._whole.readable | (self._totals < 0)] = LEFT_OUT
        strata[self._from_counts] = CERTAIN
        return TwoPhase(whole.nodes, blocks, whole=whole, strata=strata)

    def ratio(self, above: Array, below: Array) -> Ratio:
        return self._whole.ratio(above, below)

    def r_hat(self, weight: Array, total: Array, squares: Array) -> float | None:
        return self._whole.r_hat(weight, total, squares)

    @cached_property
    def doubts(self) -> list[str]:
        return self._whole.doubts + [NOT_BOUGHT] * (len(self._places) < MIN_MEASURED)

    def notes(self, questions: Sequence[Question]) -> list[str]:
        is_told = len(self._places) and (self._from_counts & (self._totals > 0)).any()
        return [FROM_COUNTS.format(read=len(self._places))] if is_told else []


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


class MeanDegreeWeighting(DegreeWeighting):
    """The mean, unlike a share or a quantile, hangs on the long lists. Counts are its proxy."""

    _members: Array | None = None

    def for_group(self, members: Array) -> "MeanDegreeWeighting":
        own = copy(self)
        own._members, own.checks_tails = members, self._whole.checks_tails
        return own

    def degree_values(self) -> Array:
        return self._value_of(self.lengths)

    def _value_of(self, lengths: Array) -> Array:
        degrees: Array = lengths @ [1, 1, -1]
        return degrees

    def ratio(self, above: Array, below: Array) -> Ratio:
        members = np.ones(len(self._totals)) if self._members is None else self._members * 1.0
        values, proxy_error = self.degree_values() * members, 0.0
        if self.crawled.offer.counts:
            proxy = self._value_of(self.guessed_lengths) * members
            above, below = (
                above + self.tally.correction(proxy),
                below + self.tally.correction(members),
            )
            # The proxy was fitted to these very lists, so their blocks make it look too good.
            proxy_error = np.linalg.norm((values - proxy)[self._places]) / max(
                values[self._places].sum(), 1
            )
        if (ratio := self._whole.ratio(above, below)).error is None:
            return ratio
        weighted = self.tally.node_weights * np.nan_to_num(values)
        guessed = weighted[self._from_counts].sum() / (weighted.sum() or 1)
        further = hypot(LONG_ERROR * guessed, proxy_error) * ratio.value
        return replace(ratio, error=hypot(ratio.error, further))

    @cached_property
    def doubts(self) -> list[str]:
        return super().doubts + [HUBS_UNKNOWN] * bool(self._is_unread_hub.any())
