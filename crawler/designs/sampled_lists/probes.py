"""Reading small accounts on the side, where hubs are left out.

An account with c slots, of which only r lead anywhere, is counted r / c from the pages that list
it, and for the rest while a walker stays on it. One that follows a few hubs and little else is
seldom stood on, and then weighs a great deal. So some of the small accounts that a step looks ahead
to are probed: their lists are read, and what pages give them is multiplied by c / r in place of
their stays. With a chance p of a probe, the factor is 1 + (c / r - 1) / p, and 1 without a probe.
"""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from math import sqrt

from crawler.designs.needs import Miss, Need
from crawler.designs.slots import Slots
from crawler.state import Saved, Sequences, Stateful
from crawler.walks.randomness import stream

SMALL = 12
UNIT = 1000
"""Factors are stored as whole numbers of this part."""
EAGERNESS = 2.0
MIN_GAIN = 2.0
"""A probe must be this many times as likely as a visit, or the account is left to its stays."""


@dataclass
class Candidate:
    node: int
    chance: float
    """Of a visit from the page where it was met; once it is drawn, of its probe."""
    ordered: list[int] = field(default_factory=list)
    links: list[int] | None = None


class Prober(Stateful):
    _met: Saved[list[Candidate]]
    _drawn: Saved[list[Candidate]]
    """In order, so that a crawl's end favours none. One with a chance of 0 is not probed."""
    _spreads: Saved[list[list[float]]]
    """For each kind of account: those probed, and their sum of (1 / r - 1 / c)^2."""

    def __init__(self, slots: Slots, seed: int, queue: Callable[[int], None]) -> None:
        self._slots, self._seed, self._queue = slots, seed, queue
        self.factors = array("i")
        """Pairs of a node and its factor."""
        self._met = []
        self._drawn = []
        self._spreads = [[1, 0.05] for _ in range(4)]

    def meet(self, node: int, chance_of_visit: float) -> None:
        self._met.append(Candidate(node, chance_of_visit))

    def follow_up(self, usual_weight: float) -> Need | None:
        counts_of = self._slots.known.counts_of
        while self._met and counts_of(self._met[0].node) is not None:
            self._draw(self._met.pop(0), usual_weight)
        for each in self._drawn:
            if each.links is None and (need := self._read(each)):
                return need
        while self._drawn and (links := self._drawn[0].links) is not None:
            if None in map(counts_of, links):
                break
            self._settle(self._drawn.pop(0), sum(self._slots.total(n) > 0 for n in links))
        return None

    def _spread(self, node: int) -> list[float]:
        following, followers = self._slots.counts(node)
        return self._spreads[2 * (followers > 0) + (3 * (following + followers) > SMALL)]

    def _draw(self, candidate: Candidate, usual_weight: float) -> None:
        if not 1 < self._slots.total(node := candidate.node) <= SMALL:
            return
        probed, squares = self._spread(node)
        chance = min(candidate.chance * EAGERNESS * sqrt(squares / probed) / usual_weight, 1)
        if chance >= MIN_GAIN * candidate.chance:
            is_drawn = stream(self._seed, "probe", self._slots.known.id_of(node)) / 2**63 < chance
            self._drawn.append(Candidate(node, chance) if is_drawn else Candidate(node, 0, [], []))

    def _read(self, candidate: Candidate) -> Need | None:
        """The next page, unless it is under way."""
        try:
            ids = [each for side in (0, 1) for each in self._slots.whole(candidate.node, side)]
        except Miss as miss:
            is_new, candidate.ordered = candidate.ordered != miss.need.nodes, list(miss.need.nodes)
            return miss.need if is_new else None
        candidate.links = list(map(self._slots.known.number, ids))
        for node in candidate.links:
            self._queue(node)
        return None

    def _settle(self, candidate: Candidate, live: int) -> None:
        total, factor = self._slots.total(candidate.node), 1.0
        if 0 < live <= total:
            spread = self._spread(candidate.node)
            spread[:] = spread[0] + 1, spread[1] + (1 / live - 1 / total) ** 2
            factor += (total / live - 1) / candidate.chance
        self.factors.extend([candidate.node, round(factor * UNIT)])

    def resume(self, sequences: Sequences) -> None:
        self.factors.extend(sequences["factors"].tolist())
