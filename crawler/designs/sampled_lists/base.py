"""What all walks on sampled lists have: a way in, dead ends, hubs, and an end on a small graph."""

from abc import abstractmethod
from array import array
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from adapters.errors import InputError
from crawler.designs.design import OUTGROWN, Context, Sampler
from crawler.designs.needs import Miss, Need
from crawler.designs.plan import Plan
from crawler.designs.sampled_lists.hubs import Approach, hubs_to_survey, lone_accounts_a_slot
from crawler.designs.slots import LONGER, NOT_LAST, SlotRange, Slots
from crawler.designs.walker import Walker
from crawler.state import Saved, Sequences
from crawler.walks.randomness import stream
from crawler.walks.view import NOWHERE

FREE_MOVES, FREE_MOVES_A_RESPONSE = 2000, 20
MAX_STAYS = 50_000
"""A walk with more moves than the first two allow, or more stays in a row, has bought nearly all
that it can reach. The rest is then read outright."""
LONG_STAY = 16


class SlotSamplerBase(Sampler):
    _moves: Saved[int]
    _stays: Saved[int]
    _responses: Saved[int]
    _swept: Saved[int]
    _ends_seen: Saved[int]
    _longer: Saved[int]
    """How often the end of a list was seen, and how often it lay beyond the count."""
    _unmatched: Saved[int]
    """A digest of the links that the last sweep has seen at one end only."""
    _has_arrived: Saved[bool]
    _approaches: Saved[list[Approach]]
    _survey: Saved[dict[str, Any]]

    def __init__(self, context: Context, limit: int | None, *, ends: bool) -> None:
        super().__init__(context)
        self.slots = Slots(context.known, context.offer, limit)
        self.queued, self._places = array("i"), array("i")
        """The nodes whose profiles the samples use, in the order of their first use."""
        self.dead, self._reached = array("i"), array("i")
        self._moves = self._stays = self._responses = self._swept = 0
        self.limit, self._ends, self._approaches = limit, ends, list[Approach]()
        self._has_arrived = False
        self._ends_seen = self._longer = 0
        self._unmatched = 0
        self._survey = {"hubs": None if limit else [], "lone": None}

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

    def note_end(self, span: SlotRange) -> None:
        self._ends_seen += span.end != NOT_LAST
        self._longer += span.end == LONGER

    def note_arrival(self, node: int, side: int) -> None:
        """It was found on a list of this side, so its own list of the other cannot be empty."""
        if self.context.offer.directed and not self.slots.counts(node)[1 - side]:
            self._ends_seen, self._longer = self._ends_seen + 1, self._longer + 1
        self._moves, self._stays = self._moves + 1, 0

    def consider(self, node: int) -> None:
        """A node that a walker stands on, for the subsamples."""
        if self.later.are_needed:
            self.later.consider(node, 1 / (self.slots.total(node) or 1))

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
        return None if walker.number else self._hubs(closing)

    def _hubs(self, closing: bool) -> Need | None:
        """Half way through the crawl, a hundredth of it goes to the first pages of some hubs."""
        context, survey = self.context, self._survey
        if survey["hubs"] is None and (closing or self._is_half_way):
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

    @property
    def _is_half_way(self) -> bool:
        """Responses, unlike the spend, are the same whatever failed or was lost on the way."""
        return 2 * self._responses * self.context.offer.page_price >= self.context.budget.total

    def successor(self) -> Plan | None:
        """A hub that is first met late has few links, and too little budget is left for draws."""
        plan = self.context.plan
        is_due = plan.frame_at_hubs and self.slots.has_met_hub and not self._is_half_way
        return plan.on_the_frame() if is_due else None

    def ending(self) -> str | None:
        if self.successor():
            return OUTGROWN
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
        self.later.read_for_census(node)
        for other in nodes:
            self.queue(other)
        members = {other: None for other in nodes if slots.total(other) and other not in self.dead}
        for side, other in (link for link in links if link[1] in members):
            is_forth = side == 0 if self.context.offer.directed else node < other
            self._unmatched ^= stream(0, *((node, other) if is_forth else (other, node)))
        return list(members)

    def sequences(self) -> Mapping[str, Sequence[int]]:
        return {"queued": self.queued, "dead": self.dead, "reached": self._reached}

    def resume(self, sequences: Sequences) -> None:
        for node in sequences["queued"].tolist():
            self.queue(node)
        self.dead.extend(sequences["dead"].tolist())
        self._reached.extend(sequences["reached"].tolist())
