"""What all walks on sampled lists have: a way in, dead ends, hubs, and an end on a small graph."""

from abc import abstractmethod
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from adapters.errors import InputError
from crawler.designs.degrees import (
    DegreeWeighting,
    MeanDegreeWeighting,
    Measurer,
    degree_notes,
    measured_degrees,
)
from crawler.designs.design import Context, Sampler
from crawler.designs.links import LinkSampler, LinkWeighting
from crawler.designs.needs import Miss, Need
from crawler.designs.sampled.hubs import Approach, hubs_to_survey, lone_accounts_a_slot
from crawler.designs.slots import LONGER, NOT_LAST, Slots, Stretch, slots_in
from crawler.designs.walker import Walker
from crawler.estimates import doubts
from crawler.estimates.columns import UNBOUGHT, Array
from crawler.estimates.crawled import Crawled, Trace
from crawler.estimates.lists import places_in
from crawler.estimates.questions import Question
from crawler.estimates.tally import Block, Tally
from crawler.estimates.weighting import ProfileCensus, Weighting
from crawler.walks.randomness import stream
from crawler.walks.view import NOWHERE

FREE_MOVES, FREE_MOVES_A_RESPONSE = 2000, 20
MAX_STAYS = 50_000
"""A walk with more moves than the first two allow, or more stays in a row, has bought nearly all
that it can reach. The rest is then read outright."""
LONG_STAY = 16
LINK_RATE = 0.5
"""The share of the accounts visited whose follows are drawn."""
MAX_LONGER = 0.05
"""The share of lists that may be longer than their counts: some grow while they are crawled."""

LONGER_NOTE = (
    "{longer:,} of the {checked:,} times that a list's end was seen, it was longer than its "
    "profile's count. Entries beyond a count cannot be drawn."
)
COUNTS_TOO_LOW = (
    "Many lists are longer than their profiles' counts, and the weights assume that none is. "
    "Crawl with --lists whole."
)


def degree_chance(total: Any) -> Any:
    """That the lists of a node visited are read whole. A walk seldom visits those with few."""
    return 0.05 + 0.9 / total**0.5


class SlotSamplerBase(Sampler):
    def __init__(self, context: Context, limit: int | None, *, ends: bool) -> None:
        super().__init__(context)
        self.slots, self.measurer = Slots(context.known, context.offer, limit), Measurer(context)
        self.links = LinkSampler(context, LINK_RATE)
        self.queued, self._places = array("i"), array("i")
        """The nodes whose profiles the samples use, in the order of their first use."""
        self.dead, self._reached = array("i"), array("i")
        self._moves = self._stays = self._responses = self._swept = 0
        self.limit, self._ends, self._approaches = limit, ends, list[Approach]()
        self._has_arrived = False
        self._ends_seen = self._longer = 0
        """How often the end of a list was seen, and how often it lay beyond the count."""
        self._unmatched = 0
        """A digest of the links that the last sweep has seen at one end only."""
        self._survey: dict[str, Any] = {"hubs": None if limit else [], "lone": None}

    def begin_at(self, start: int) -> None:
        if not any(self.slots.counts(start)):
            raise InputError(
                f"The profile of the start {self.context.known.id_of(start)!r} counts no links. "
                "Give another --start, or pass --lists whole."
            )
        self._approaches.append(Approach(start))

    def move(self, walker: Walker, most: int) -> None:
        if not self._has_arrived:
            walker.begin_step()
            self.settle_at(starts := self.approach())
            for node in starts + [each.hub for each in self._approaches if each.hub != NOWHERE]:
                self.queue(node)
            self._has_arrived = True
        self.take_steps(walker, most)

    @property
    def starts(self) -> list[int]:
        return [each.at for each in self._approaches]

    def approach(self) -> list[int]:
        return [each.finish(self.slots, self.context.plan.seed) for each in self._approaches]

    @abstractmethod
    def settle_at(self, starts: Sequence[int]) -> None: ...

    @abstractmethod
    def take_steps(self, walker: Walker, most: int) -> None: ...

    def queue(self, node: int) -> None:
        if node >= len(self._places) - 1:
            self._make_room()
        if not self._places[node]:
            self.queued.append(node)
            self._places[node] = len(self.queued)

    def place_of(self, node: int) -> int:
        return self._places[node] - 1

    def has_queued(self, nodes: Sequence[int]) -> list[int]:
        self._make_room()
        return list(map(self._places.__getitem__, nodes))

    def _make_room(self) -> None:
        """Places count from 1, and 0 is none. One spare entry at the end answers for NOWHERE."""
        if (short := self.context.known.room + 1 - len(self._places)) > 0:
            self._places += array("i", [0]) * (short + 4096)

    def note_end(self, stretch: Stretch) -> None:
        self._ends_seen += stretch.end != NOT_LAST
        self._longer += stretch.end == LONGER

    def note_arrival(self, node: int, side: int) -> None:
        """It was found on a list of this side, so its own list of the other cannot be empty."""
        if self.context.offer.directed and not self.slots.counts(node)[1 - side]:
            self._ends_seen, self._longer = self._ends_seen + 1, self._longer + 1
        self._moves, self._stays = self._moves + 1, 0

    def consider(self, node: int) -> None:
        """A node that a walker stands on, for the subsamples."""
        self.measurer.consider(node, degree_chance)
        if self.links.is_needed:
            self.links.consider(node, 1 / (self.slots.total(node) or 1))

    def is_stranded(self, node: int, came_from: int, stays: int) -> bool:
        """After this many stays at a node: whether the walker must turn back, and never return."""
        self._stays += 1
        if came_from == NOWHERE or stays % LONG_STAY or not self.slots.is_dead_end(node):
            return False
        if node not in self.dead:
            self.dead.append(node)
        return True

    def notice(self, nodes: Sequence[int]) -> None:
        self._responses += 1

    def follow_up(self, walker: Walker, closing: bool) -> Need | None:
        subsample = self.measurer.follow_up(walker) or self.links.follow_up(walker)
        return subsample or (None if walker.number else self._hubs(closing))

    def _hubs(self, closing: bool) -> Need | None:
        """Half way through the crawl, a hundredth of it goes to the first pages of some hubs."""
        context, survey = self.context, self._survey
        # Responses, unlike the spend, are the same whatever failed or was lost on the way.
        half = 2 * self._responses * context.offer.page_price >= context.budget.total
        if survey["hubs"] is None and (closing or half):
            known = (node for node in self.queued if context.known.counts_of(node))
            hubs = [node for node in known if self.slots.is_hub(node)]
            survey["hubs"] = hubs_to_survey(hubs, self.slots, context.plan.seed) if hubs else []
            survey["each"] = min(max(self._responses // 200, 3), 25)
        if survey["hubs"] and survey["lone"] is None:
            try:
                batch, seed = context.offer.profile_batch, context.plan.seed
                survey["lone"] = lone_accounts_a_slot(
                    survey["hubs"], self.slots, survey["each"], batch, seed
                )
            except Miss as miss:
                return miss.need
        return None

    def ending(self) -> str | None:
        if 0 < self._swept == len(self._reached):
            return "exhausted"
        is_free = self._moves > FREE_MOVES + FREE_MOVES_A_RESPONSE * self._responses
        has_ended = self._reached or (self._ends and (is_free or self._stays > MAX_STAYS))
        return "budget" if has_ended else None

    def last_needs(self) -> Iterator[Need]:
        if not self._reached:
            self._reached.extend(dict.fromkeys(self.starts))
        reached = set(self._reached)
        while self._swept < len(self._reached):
            try:
                linked = self._sweep(self._reached[self._swept])
            except Miss as miss:
                yield miss.need
                continue
            self._reached.extend(node for node in linked if node not in reached)
            reached.update(linked)
            self._swept += 1

    def _sweep(self, node: int) -> list[int]:
        slots, known = self.slots, self.context.known
        links = [(side, known.number(each)) for side in (0, 1) for each in slots.whole(node, side)]
        nodes = list(dict.fromkeys(other for _, other in links))
        slots.require_counts(nodes)
        self.measurer.measure_for_census(node)
        self.links.read_for_census(node)
        for other in nodes:
            self.queue(other)
        members = {other: None for other in nodes if slots.total(other) and other not in self.dead}
        for side, other in (link for link in links if link[1] in members):
            is_forth = side == 0 if self.context.offer.directed else node < other
            self._unmatched ^= stream(0, *((node, other) if is_forth else (other, node)))
        return list(members)

    def rosters(self) -> Mapping[str, Sequence[int]]:
        own = {"queued": self.queued, "dead": self.dead, "reached": self._reached}
        return own | {"measured": self.measurer.rows, "linked": self.links.rows}

    def save(self) -> dict[str, Any]:
        return {
            "progress": [self._moves, self._stays, self._responses, self._has_arrived],
            "swept": self._swept,
            "approaches": list(map(asdict, self._approaches)),
            "ends": [self._ends_seen, self._longer],
            "survey": self._survey,
            "unmatched": self._unmatched,
            "measurer": self.measurer.save(),
            "links": self.links.save(),
        }

    def restore(self, state: Mapping[str, Any], rosters: Mapping[str, Array]) -> None:
        self._moves, self._stays, self._responses, self._has_arrived = state["progress"]
        self._approaches = [Approach(**each) for each in state["approaches"]]
        self._survey, self._unmatched = state["survey"], state["unmatched"]
        self._swept, (self._ends_seen, self._longer) = state["swept"], state["ends"]
        for node in rosters["queued"].tolist():
            self.queue(node)
        self.dead.extend(rosters["dead"].tolist())
        self._reached.extend(rosters["reached"].tolist())
        self.measurer.restore(state["measurer"], rosters["measured"])
        self.links.restore(state["links"], rosters["linked"])


class SlotWeightingBase(Weighting):
    """Its tally is over the queued nodes."""

    def __init__(self, trace: Trace, crawled: Crawled, limit: int | None) -> None:
        super().__init__(trace, crawled)
        self.nodes, self._limit = trace.rosters["queued"], limit
        self.counts = crawled.counts(self.nodes)
        self._slots = slots_in(self.counts, crawled.offer, limit)
        self.totals = self._slots * ~np.isin(self.nodes, trace.rosters["dead"])
        """Each node's slots, or 0 if it is not of the population."""
        self._checked, self._longer = trace.state.get("ends", (0, 0))

    @cached_property
    def readable(self) -> Array:
        readable: Array = self.totals > 0
        return readable

    @cached_property
    def degrees(self) -> Array:
        if self.crawled.offer.exact_degrees:
            return self.totals
        return measured_degrees(self.trace.rosters["measured"], self.nodes)

    @abstractmethod
    def visits(self) -> Sequence[Block]:
        """The weights of the nodes that the walk stood on, in the blocks of the tally."""

    @cached_property
    def doubts(self) -> list[str]:
        too_few = self.read < doubts.MIN_NODES and self.trace.samples < 20 * doubts.MIN_NODES
        too_low = self._longer > max(MAX_LONGER * self._checked, 2)
        return [doubts.FEW_SAMPLES] * too_few + [COUNTS_TOO_LOW] * too_low

    def for_question(self, question: Question) -> Weighting:
        if question.is_of_links:
            return LinkWeighting(self, Tally(self.nodes, self.visits()), self._is_member)
        if not question.needs_degrees or self.crawled.offer.exact_degrees:
            return self
        kind = MeanDegreeWeighting if question.is_mean_degree else DegreeWeighting
        return kind(self, self.visits(), degree_chance)

    @cached_property
    def census(self) -> ProfileCensus | None:
        reached, state = self.trace.rosters["reached"], self.trace.state
        if self.trace.is_earlier or not len(reached) or state["swept"] < len(reached):
            return None
        degrees = self.degrees[places_in(self.nodes)[reached]]
        of_links = LinkWeighting.of_census(self, reached, self._is_member) or self
        return ProfileCensus(
            reached, self.crawled, degrees if (degrees >= 0).all() else self, of_links
        )

    def _is_member(self, nodes: Array) -> Array:
        """One whose profile is not bought may be."""
        counts = self.crawled.counts(nodes)
        has_slots = slots_in(counts, self.crawled.offer, self._limit) > 0
        is_dead = np.isin(nodes, self.trace.rosters["dead"])
        return np.asarray((has_slots | (counts[:, 0] == UNBOUGHT)) & ~is_dead)

    @cached_property
    def one_way_links(self) -> tuple[int, int]:
        """Only a census can tell, and only whether there are any."""
        return int(bool(self.census and self.trace.state["unmatched"])), 0

    @property
    def origin(self) -> int | None:
        approach, *_ = self.trace.state.get("approaches") or [{}]
        return approach["at"] if approach.get("hops") else None

    @property
    def hubs(self) -> Array:
        hubs: Array = self.nodes[(self._slots == 0) & (self.counts.sum(1) > 0)]
        return hubs

    @property
    def behind_hubs(self) -> float | None:
        """A survey that found none is too small to show that there are none."""
        lone = self.trace.state.get("survey", {}).get("lone")
        return lone * float(self.crawled.counts(self.hubs).sum()) if lone else None

    def notes(self, questions: Sequence[Question]) -> list[str]:
        longer = LONGER_NOTE.format(longer=self._longer, checked=self._checked)
        return [longer] * (self._longer > 0) + degree_notes(self.census or self, questions)
