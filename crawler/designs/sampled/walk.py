"""The walk of `auto` on sampled lists.

It does not go back by the link that it came by. And it keeps some of the accounts whose profiles it
holds frozen as known: on reaching one, it jumps to any of them, in proportion to their slots. That
leaves the visits as they were, and cuts the walk into nearly independent tours.

Several strands walk side by side, so that one batch of profiles serves the next step of them all.
Any walker advances any strand. A new strand branches off an old one, and so needs no burn-in.
"""

from array import array
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from itertools import compress
from math import ceil, sqrt
from typing import Any

from adapters.base import Offer
from crawler.designs.design import Context
from crawler.designs.needs import COUNTS, Need
from crawler.designs.sampled.base import SlotSamplerBase
from crawler.designs.sampled.probes import Prober
from crawler.designs.slots import NOT_LAST, Stretch
from crawler.designs.walker import Walker
from crawler.estimates.columns import Array
from crawler.walks.randomness import GOLDEN, stream
from crawler.walks.view import NOWHERE

ROW = ("owner", "strand", "known", "slots", "empty", "first", "held", "new", "weight", "queued")
"""One sample. From `first` on, the roster `looked` has the accounts of the page that were held, and
then the new ones that were drawn, each standing for `weight` slots. The roster `queued` was then so
long, and its first `known` nodes were known to the strand."""
OWNER, STRAND, KNOWN, SLOTS, EMPTY, FIRST, HELD, NEW, NEW_WEIGHT, QUEUED = range(len(ROW))

STRANDS_BY_NUMBER, STRANDS_BY_CURSOR = (3, 30), (12, 10)
"""How many strands there are, and the steps between branchings. Each ends in an unfinished tour,
which biases a short crawl. By page number a step buys a page anyway, so a few fill the batches."""
STALE = 8
"""A strand that meets no known account freezes more, once this many times as many are held. It
takes only the earlier half, since the later lie near it and would be met too soon."""
LONG_LIST = 5000
LOOK = 3.0
"""Profiles drawn from a usual page, for each square root of the profiles that its price buys."""
KINDS = 10
"""Of pages: by their side, and by the digits of its count."""
CHEAP_PAGES = 2


def ease(offer: Offer, total: Any) -> Any:
    """By cursor, an account with longer lists is entered less readily, and its steps weigh more."""
    cheap = CHEAP_PAGES * (offer.page_size or 2**31)
    return 1.0 if offer.seeks else (cheap / (total + cheap)) ** 0.5


@dataclass
class Strand:
    here: int
    known: int = 0
    came_from: int = NOWHERE
    back_side: int = NOWHERE
    """The list that leads back, until the slot is found."""
    avoided: int = NOWHERE
    """That slot, or the one that last kept it here."""
    stays: int = 0
    slot: int = NOWHERE
    walker: int = NOWHERE
    """The slot of the next step, whose page may be under way, and who waits for that."""
    heading: int = NOWHERE
    side: int = 0
    kind: int = NOWHERE
    is_ordered: bool = False
    """The account in that slot, whose profile may be under way, and the page that it was on."""


class SlotSampler(SlotSamplerBase):
    def __init__(self, context: Context, limit: int | None) -> None:
        super().__init__(context, limit, ends=True)
        offer = context.offer
        self._batch = offer.profile_batch
        self._look = LOOK * sqrt(self._batch * offer.page_price / (offer.profile_price or 1))
        strands, self._steps_a_branch = STRANDS_BY_NUMBER if offer.seeks else STRANDS_BY_CURSOR
        self._most_strands = context.plan.walkers - 1 + min(self._batch, strands)
        self._strands: list[Strand] = []
        self._prober = Prober(self.slots, context.plan.seed, self.queue)
        self._looked, self._volumes = array("i"), array("d")
        """The second: the running total of visits due to the queued nodes whose profiles are in."""
        self._steps = self._ordered = self._turn = 0
        self._rounds = {NOWHERE: stream(context.plan.seed, "jumps") / 2**63}
        """How far round each long list the visits have come; under NOWHERE, the jumps."""
        self._spreads = [[1, 0.01] for _ in range(KINDS + 1)]
        """For each kind of page, and for all: new accounts stepped to, and their sum of 1 / c^2."""

    def settle_at(self, starts: Sequence[int]) -> None:
        self._strands = list(map(Strand, starts))

    def take_steps(self, walker: Walker, most: int) -> None:
        goal = walker.steps + most
        while walker.steps < goal and not self.ending() and not self._is_behind():
            walker.begin_step()
            if (number := self._next_strand(walker)) is None:
                return
            strand = self._strands[number]
            if strand.heading != NOWHERE:
                self._arrive(number, walker)
            elif strand.slot == NOWHERE:
                strand.slot, strand.walker = self._draw_slot(strand, walker), walker.number
            else:
                self._step(number, walker)

    def _is_behind(self) -> bool:
        return len(self.queued) - self._ordered >= 3 * self._batch

    def _next_strand(self, walker: Walker) -> int | None:
        """Its own, or one that can go on, or else one to wait for. None if a batch is due."""
        strands, counts_of = self._strands, self.context.known.counts_of
        for number, strand in enumerate(strands):
            if strand.walker == walker.number:
                return number
        for turn in range(self._turn, self._turn + len(strands)):
            strand = strands[number := turn % len(strands)]
            if strand.walker == NOWHERE and (
                strand.heading == NOWHERE or counts_of(strand.heading) is not None
            ):
                self._turn = number
                return number
        return None if self._unordered() else self._turn % len(strands)

    def _unordered(self) -> list[Strand]:
        counts_of = self.context.known.counts_of
        waiting = (each for each in self._strands if each.heading != NOWHERE)
        return [each for each in waiting if not each.is_ordered and counts_of(each.heading) is None]

    def _draw_slot(self, strand: Strand, walker: Walker) -> int:
        """A long list is in order of time, so the visits go round it evenly."""
        total, share = self.slots.total(strand.here), walker.random()
        if total > LONG_LIST:
            share = self._go_round(strand.here, share)
        if strand.avoided == NOWHERE or total == 1:
            return int(share * total)
        slot = int(share * (total - 1))
        return slot + (slot >= strand.avoided)

    def _go_round(self, key: int, first: float) -> float:
        share = self._rounds[key] = (self._rounds.get(key, first) + GOLDEN) % 1
        return share

    def _step(self, number: int, walker: Walker) -> None:
        strand, known = self._strands[number], self.context.known
        stretch, nodes = self._page(strand)
        if strand.slot == strand.avoided and self.slots.total(strand.here) > 1:
            strand.slot = NOWHERE
            return
        chosen, is_held = strand.slot - stretch.first, self.has_queued(nodes)
        new = [place for place, held in enumerate(is_held) if not held]
        kind = 5 * stretch.side + min(len(str(self.slots.counts(strand.here)[stretch.side])), 5) - 1
        wanted = self._wanted(strand.here, kind) * len(new) / stretch.slots
        choices = stretch.slots - (0 <= strand.avoided - stretch.first < stretch.slots)
        drawn, weight = self._draw_ahead(new, chosen, choices, wanted, walker)
        # No random number is drawn, and nothing is missed, from here on.
        first = len(self._looked)
        self._looked.extend(compress(nodes, is_held))
        for place in drawn:
            nodes[place] = node = known.number(stretch.ids[place])
            self.queue(node)
            self._looked.append(node)
            if self.limit:
                self._prober.meet(node, weight / stretch.slots)
        sizes = stretch.slots, stretch.slots - len(nodes), first, len(nodes) - len(new), len(drawn)
        walker.record((strand.here, number, strand.known, *sizes, weight, len(self.queued)))
        self.note_end(stretch)
        self.consider(strand.here)
        self._steps, self._turn = self._steps + 1, number + 1
        strand.avoided, strand.slot, strand.walker = strand.slot, NOWHERE, NOWHERE
        strand.back_side = NOWHERE
        if chosen >= len(nodes):
            self._stay(number)
        else:
            strand.heading, strand.side, strand.is_ordered = nodes[chosen], stretch.side, False
            strand.kind = NOWHERE if is_held[chosen] else kind

    def _page(self, strand: Strand) -> tuple[Stretch, list[int]]:
        """That of its slot, and the nodes on it. It may show the way back."""
        if self.slots.total(strand.here) == 1 and strand.back_side != NOWHERE:
            return Stretch(strand.back_side, 0, 1, (), NOT_LAST), [strand.came_from]
        stretch = self.slots.locate(strand.here, strand.slot)
        nodes = list(self.context.known.find(stretch.ids))
        if stretch.side == strand.back_side and strand.came_from in nodes:
            strand.avoided = stretch.first + nodes.index(strand.came_from)
        return stretch, nodes

    def _wanted(self, owner: int, kind: int) -> float:
        """More where the accounts on pages of this kind weighed more: Neyman's allocation."""
        (seen, squares), (all_seen, all_squares) = self._spreads[kind], self._spreads[KINDS]
        spread = sqrt(squares / seen / (all_squares / all_seen))
        return float(self._look * spread / ease(self.context.offer, self.slots.total(owner)))

    def _draw_ahead(
        self, new: list[int], chosen: int, choices: int, wanted: float, walker: Walker
    ) -> tuple[list[int], float]:
        """Which new places of a page to buy, the chosen one among them, and the weight of each."""
        to_fill_batches = 2 * (self._batch - 1) - (len(self.queued) - self._ordered)
        wanted, drawn = max(wanted, to_fill_batches), [chosen] * (chosen in new)
        if self.context.offer.embeds_profiles or wanted >= len(new):
            return new, 1.0
        if wanted < 1:
            return drawn, float(choices)
        count, others = int(wanted + walker.random()), [place for place in new if place != chosen]
        for _ in range(count - len(drawn)):
            drawn.append(others.pop(int(walker.random() * len(others))))
        return drawn, len(new) / count

    def _arrive(self, number: int, walker: Walker) -> None:
        offer, strand = self.context.offer, self._strands[number]
        total = self.slots.total(there := strand.heading)
        luck = walker.random() * ease(offer, self.slots.total(strand.here))
        if strand.kind != NOWHERE:
            for spread in (self._spreads[strand.kind], self._spreads[KINDS]):
                spread[:] = spread[0] + 1, spread[1] + (total**-2 if total else 0)
        strand.heading = NOWHERE
        if not total or luck >= ease(offer, total) or there in self.dead:
            return self._stay(number)
        self.note_arrival(there, strand.side)
        counts, back = self.slots.counts(there), 1 - strand.side if offer.directed else 0
        avoided = back * counts[0] if counts[back] == 1 else NOWHERE
        return self._settle(number, Strand(there, strand.known, strand.here, back, avoided))

    def _stay(self, number: int) -> None:
        strand = self._strands[number]
        strand.stays += 1
        if self.is_stranded(strand.here, strand.came_from, strand.stays):
            strand = Strand(strand.came_from, strand.known)
        self._settle(number, strand)

    def _settle(self, number: int, strand: Strand) -> None:
        """End a step: jump if the account is known, and branch if it is time to."""
        volumes = self._held_volumes()
        if self.place_of(strand.here) < strand.known:
            there = self.queued[bisect_right(volumes, self._go_round(NOWHERE, 0) * volumes[-1])]
            if there not in self.dead:
                strand = Strand(there, len(volumes), strand.here)
        elif len(volumes) > STALE * strand.known:
            strand.known = len(volumes) // 2
        self._strands[number] = strand
        if len(self._strands) < min(self._most_strands, 1 + self._steps // self._steps_a_branch):
            self._strands.append(replace(strand))

    def _held_volumes(self) -> "array[float]":
        volumes, counts_of = self._volumes, self.context.known.counts_of
        while len(volumes) < len(self.queued) and counts_of(self.queued[len(volumes)]) is not None:
            total = self.slots.total(self.queued[len(volumes)])
            volumes.append(
                (volumes[-1] if volumes else 0) + total * ease(self.context.offer, total)
            )
        return volumes

    def follow_up(self, walker: Walker, closing: bool) -> Need | None:
        """A batch: the accounts that strands wait for, and then those looked ahead to."""
        is_due = closing or self._is_behind()
        has_a_page_to_buy = walker.need is not None and not is_due
        waiting = [] if closing or has_a_page_to_buy else self._unordered()[: self._batch]
        batch, counts_of = dict.fromkeys(s.heading for s in waiting), self.context.known.counts_of
        for strand in waiting:
            strand.is_ordered = True
        while (waiting or is_due) and len(batch) < self._batch and self._ordered < len(self.queued):
            if counts_of(node := self.queued[self._ordered]) is None:
                batch[node] = None
            self._ordered += 1
        if batch:
            return Need(COUNTS, list(batch))
        seen, squares = self._spreads[KINDS]
        probe = None if closing else self._prober.follow_up(sqrt(squares / seen))
        return probe or super().follow_up(walker, closing)

    def held_back(self) -> int:
        offer, behind = self.context.offer, len(self.queued) - self._ordered
        return (
            0 if offer.embeds_profiles else ceil(behind / self._batch) * (offer.profile_price or 0)
        )

    def rosters(self) -> Mapping[str, Sequence[int]]:
        return {**super().rosters(), "looked": self._looked, "factors": self._prober.factors}

    def save(self) -> dict[str, Any]:
        return super().save() | {
            "strands": list(map(astuple, self._strands)),
            "pointers": [self._steps, self._ordered, self._turn],
            "spreads": self._spreads,
            "prober": self._prober.save(),
            "rounds": list(self._rounds.items()),
        }

    def restore(self, state: Mapping[str, Any], rosters: Mapping[str, Array]) -> None:
        super().restore(state, rosters)
        self._strands, self._spreads = (
            [Strand(*each) for each in state["strands"]],
            state["spreads"],
        )
        self._steps, self._ordered, self._turn = state["pointers"]
        self._rounds = dict(state["rounds"])
        self._prober.restore(state["prober"], rosters["factors"])
        self._looked.frombytes(rosters["looked"].astype("i").tobytes())
