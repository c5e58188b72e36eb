"""The walk of `auto` on sampled lists.

It does not go back by the link that it came by. And it keeps some of the accounts whose profiles it
holds frozen as known: on reaching one, it jumps to any of them, in proportion to their slots. That
leaves the visits as they were, and cuts the walk into nearly independent tours.

Several branches of the walk go side by side, so that one batch of profiles serves the next step of
them all. Any walker advances any branch. A new one splits off an old one, and needs no burn-in.
With several walkers there are many, and a new one begins with a jump instead.
"""

from array import array
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from math import ceil, sqrt

from crawler.costs import left
from crawler.designs.design import Context
from crawler.designs.needs import COUNTS, PAGE, Need
from crawler.designs.plan import Plan
from crawler.designs.sampled_lists.base import SlotSamplerBase
from crawler.designs.sampled_lists.probes import Prober
from crawler.designs.sampled_lists.target import GroupedTarget, Target, ease
from crawler.designs.slots import NOT_LAST, SlotRange
from crawler.designs.walker import Walker
from crawler.state import Part, Saved, Sequences
from crawler.walks.randomness import GOLDEN, stream
from crawler.walks.view import NOWHERE

ROW = ("owner", "branch", "known", "slots", "empty", "first", "held", "new", "weight", "queued")
"""One sample. From `first` on, the sequence `looked` has the accounts of the page that were held,
and then the new ones that were drawn, each standing for `weight` slots. The sequence `queued` was
then so long, and its first `known` nodes were known to the branch."""
OWNER, BRANCH, KNOWN, SLOTS, EMPTY, FIRST, HELD, NEW, NEW_WEIGHT, QUEUED = range(len(ROW))
FACTOR = len(ROW)
"""With counts by group, one more column has the factor that the owner's group had at that step."""

BRANCHES_BY_NUMBER, BRANCHES_BY_CURSOR = (3, 30), (12, 10)
"""How many branches there are, and the steps between branchings. Each ends in an unfinished tour,
which biases a short crawl. By page number a step buys a page anyway, so a few fill the batches."""
STALE = 8
"""A branch that meets no known account freezes more, once this many times as many are held. It
takes only the earlier half, since the later lie near it and would be met too soon."""
LONG_LIST = 5000
LOOK = 3.0
"""Profiles drawn from a usual page, for each square root of the profiles that its price buys."""
LOOK_OF_MANY = 1.75
"""Times that, by page number. One walker also draws profiles to fill its batches, which those of
many seldom need. Without more, a page of few drawn accounts would give each a large weight."""
KINDS = 10
"""Of pages: by their side, and by the digits of its count."""


def row_width(plan: Plan) -> int:
    return len(ROW) + bool(plan.counts_by)


@dataclass
class Branch:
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
    _branches: Saved[list[Branch]]
    _prober: Part[Prober]
    _target: Part[Target]
    _steps: Saved[int]
    _ordered: Saved[int]
    _turn: Saved[int]
    _last_joined: Saved[int]
    _rounds: Saved[dict[int, float]]
    """How far round each long list the visits have come; under NOWHERE, the jumps."""
    _spreads: Saved[list[list[float]]]
    """For each kind of page, and for all: new accounts stepped to, and their sum of 1 / c^2."""

    def __init__(self, context: Context, limit: int | None) -> None:
        super().__init__(context, limit, ends=True)
        offer = context.offer
        self._batch = offer.profile_batch
        self._look = LOOK * sqrt(self._batch * offer.page_price / (offer.profile_price or 1))
        if self._is_one_of_many and offer.seeks and self._batch > 1:
            self._look *= LOOK_OF_MANY
        branches, self._steps_a_branch = BRANCHES_BY_NUMBER if offer.seeks else BRANCHES_BY_CURSOR
        self._own_branches = min(self._batch, branches)
        self._branches = []
        self._prober = Prober(self.slots, context.plan.seed, self.queue)
        self._looked = array("i")
        target = GroupedTarget if context.plan.counts_by else Target
        self._target = target(context, self.slots, self.queued)
        self._steps = self._ordered = self._turn = self._last_joined = 0
        self._rounds = {NOWHERE: stream(context.plan.seed, "jumps") / 2**63}
        self._spreads = [[1, 0.01] for _ in range(KINDS + 1)]

    def settle_at(self, starts: Sequence[int]) -> None:
        self._branches = list(map(Branch, starts))

    def take_steps(self, walker: Walker, most: int) -> None:
        goal, self._last_joined = walker.steps + most, max(self._last_joined, walker.number)
        while walker.steps < goal and not self.ending() and not self._is_behind():
            walker.begin_step()
            if (number := self._next_branch(walker)) is None:
                return
            branch = self._branches[number]
            if branch.heading != NOWHERE:
                self._arrive(number, walker)
            elif branch.slot == NOWHERE and self._is_winding_down():
                walker.broke = True
                return
            elif branch.slot == NOWHERE:
                branch.slot, branch.walker = self._draw_slot(branch, walker), walker.number
            else:
                self._step(number, walker)

    def _is_winding_down(self) -> bool:
        """Whether the steps under way need all the budget that is left.

        By cursor they are mostly those on long lists, and to cut them off would bias the sample.
        """
        context, owed = self.context, 0
        if context.offer.seeks or len(context.walkers) == 1:
            return False
        size = context.known.page_size or 2**31
        for branch in (each for each in self._branches if each.walker != NOWHERE):
            need, counts = context.walkers[branch.walker].need, self.slots.counts(branch.here)
            if need and need.what == PAGE:
                _, side, reading = need.nodes
                owed += max((branch.slot - side * counts[0]) // size - reading, 0)
        reserved = owed * context.offer.page_price + self.held_back()
        return owed > 0 and left(context.budget) <= reserved

    @property
    def _is_one_of_many(self) -> bool:
        return self.context.plan.splits and len(self.context.walkers) > 1

    def _is_behind(self) -> bool:
        return len(self.queued) - self._ordered >= 3 * self._batch

    def _next_branch(self, walker: Walker) -> int | None:
        """Its own, or one that can go on, or else one to wait for. None if a batch is due."""
        branches, counts_of = self._branches, self.context.known.counts_of
        for number, branch in enumerate(branches):
            if branch.walker == walker.number:
                return number
        for turn in range(self._turn, self._turn + len(branches)):
            branch = branches[number := turn % len(branches)]
            if branch.walker == NOWHERE and (
                branch.heading == NOWHERE or counts_of(branch.heading) is not None
            ):
                self._turn = number
                return number
        return None if self._unordered() else self._turn % len(branches)

    def _unordered(self) -> list[Branch]:
        counts_of = self.context.known.counts_of
        waiting = (each for each in self._branches if each.heading != NOWHERE)
        return [each for each in waiting if not each.is_ordered and counts_of(each.heading) is None]

    def _draw_slot(self, branch: Branch, walker: Walker) -> int:
        """A long list is in order of time, so the visits go round it evenly."""
        total, share = self.slots.total(branch.here), walker.random()
        if total > LONG_LIST:
            share = self._go_round(branch.here, share)
        if branch.avoided == NOWHERE or total == 1:
            return int(share * total)
        slot = int(share * (total - 1))
        return slot + (slot >= branch.avoided)

    def _go_round(self, key: int, first: float) -> float:
        share = self._rounds[key] = (self._rounds.get(key, first) + GOLDEN) % 1
        return share

    def _step(self, number: int, walker: Walker) -> None:
        branch, known = self._branches[number], self.context.known
        span, nodes = self._page(branch)
        if branch.slot == branch.avoided and self.slots.total(branch.here) > 1:
            branch.slot = NOWHERE
            return
        chosen, is_held = branch.slot - span.first, self.has_queued(nodes)
        new = [place for place, held in enumerate(is_held) if not held]
        kind = 5 * span.side + min(len(str(self.slots.counts(branch.here)[span.side])), 5) - 1
        wanted = self._wanted(branch.here, kind) * len(new) / span.slots
        choices = span.slots - (0 <= branch.avoided - span.first < span.slots)
        drawn, weight = self._draw_ahead(new, chosen, choices, wanted, walker)
        # No random number is drawn, and nothing is missed, from here on.
        first = len(self._looked)
        self._looked.extend(compress(nodes, is_held))
        for place in drawn:
            nodes[place] = node = known.number(span.ids[place])
            self.queue(node)
            self._looked.append(node)
            if self.limit:
                self._prober.meet(node, weight / span.slots)
        sizes = span.slots, span.slots - len(nodes), first, len(nodes) - len(new), len(drawn)
        row = branch.here, number, branch.known, *sizes, weight, len(self.queued)
        walker.end_step((*row, *self._target.visit(branch.here)))
        self.note_end(span)
        self.consider(branch.here)
        self._steps, self._turn = self._steps + 1, number + 1
        branch.avoided, branch.slot, branch.walker = branch.slot, NOWHERE, NOWHERE
        branch.back_side = NOWHERE
        if chosen >= len(nodes):
            self._stay(number)
        else:
            branch.heading, branch.side, branch.is_ordered = nodes[chosen], span.side, False
            branch.kind = NOWHERE if is_held[chosen] else kind

    def _page(self, branch: Branch) -> tuple[SlotRange, list[int]]:
        """That of its slot, and the nodes on it. It may show the way back."""
        if self.slots.total(branch.here) == 1 and branch.back_side != NOWHERE:
            return SlotRange(branch.back_side, 0, 1, (), NOT_LAST), [branch.came_from]
        span = self.slots.locate(branch.here, branch.slot)
        nodes = list(self.context.known.find(span.ids))
        if span.side == branch.back_side and branch.came_from in nodes:
            branch.avoided = span.first + nodes.index(branch.came_from)
        return span, nodes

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
        wanted, drawn = max(wanted, to_fill_batches), [chosen] if chosen in new else []
        if self.context.offer.embeds_profiles or wanted >= len(new):
            return new, 1.0
        if wanted < 1:
            return drawn, float(choices)
        count, others = int(wanted + walker.random()), [place for place in new if place != chosen]
        for _ in range(count - len(drawn)):
            drawn.append(others.pop(int(walker.random() * len(others))))
        return drawn, len(new) / count

    def _arrive(self, number: int, walker: Walker) -> None:
        offer, branch = self.context.offer, self._branches[number]
        total = self.slots.total(there := branch.heading)
        luck = walker.random() * self._target.of_a_slot(branch.here)
        if branch.kind != NOWHERE:
            for spread in (self._spreads[branch.kind], self._spreads[KINDS]):
                spread[:] = spread[0] + 1, spread[1] + (total**-2 if total else 0)
        branch.heading = NOWHERE
        if not total or luck >= self._target.of_a_slot(there) or there in self.dead:
            return self._stay(number)
        self.note_arrival(there, branch.side)
        counts, back = self.slots.counts(there), 1 - branch.side if offer.directed else 0
        avoided = back * counts[0] if counts[back] == 1 else NOWHERE
        return self._settle(number, Branch(there, branch.known, branch.here, back, avoided))

    def _stay(self, number: int) -> None:
        branch = self._branches[number]
        branch.stays += 1
        if self.is_stranded(branch.here, branch.came_from, branch.stays):
            branch = Branch(branch.came_from, branch.known)
        self._settle(number, branch)

    def _settle(self, number: int, branch: Branch) -> None:
        """End a step: jump if the account is known, and branch if it is time to."""
        volumes = self._target.held_volumes()
        if self.place_of(branch.here) < branch.known:
            branch = self._jump(branch.here) or branch
        elif len(volumes) > STALE * branch.known:
            branch.known = len(volumes) // 2
        self._branches[number] = branch
        if len(self._branches) < self._branches_wanted():
            # Many copies would all miss the known accounts at first, and that adds up to a bias.
            may_jump = self._is_one_of_many and any(volumes[-1:])
            self._branches.append((may_jump and self._jump(branch.here)) or replace(branch))

    def _branches_wanted(self) -> int:
        """Enough to fill a batch, and one more for each further walker that has joined."""
        due = 1 + self._steps // self._steps_a_branch
        if not self._is_one_of_many:
            return min(self._own_branches + len(self.context.walkers) - 1, due)
        return min(self._own_branches, due) + min(self._last_joined, self._steps)

    def _jump(self, came_from: int) -> Branch | None:
        """To any account that is held, in proportion to its visits."""
        volumes = self._target.volumes
        there = self.queued[bisect_right(volumes, self._go_round(NOWHERE, 0) * volumes[-1])]
        return None if there in self.dead else Branch(there, len(volumes), came_from)

    def follow_up(self, walker: Walker, closing: bool) -> Need | None:
        """A batch: the accounts that branches wait for, and then those looked ahead to."""
        is_due = closing or self._is_behind()
        has_a_page_to_buy = walker.need is not None and not is_due
        waiting = [] if closing or has_a_page_to_buy else self._unordered()[: self._batch]
        batch, counts_of = dict.fromkeys(s.heading for s in waiting), self.context.known.counts_of
        for branch in waiting:
            branch.is_ordered = True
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

    def sequences(self) -> Mapping[str, Sequence[int]]:
        return {**super().sequences(), "looked": self._looked, "factors": self._prober.factors}

    def resume(self, sequences: Sequences) -> None:
        super().resume(sequences)
        self._looked.frombytes(sequences["looked"].astype("i").tobytes())
