"""A named walk, or a user's own, on sampled lists. Its neighbours are slots, and its degree c."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from math import log
from typing import cast

from crawler import doubts
from crawler.designs.design import Context
from crawler.designs.history import Histories
from crawler.designs.paths import pay_for_step, waits_at_leaves, weigh_paths, weight_now
from crawler.designs.plan import Plan
from crawler.designs.recapture import size_by_recapture
from crawler.designs.sampled_lists.base import SlotSamplerBase
from crawler.designs.sampled_lists.population import Reach
from crawler.designs.slots import SlotRange, Slots
from crawler.designs.survey import Survey
from crawler.designs.walker import Walker
from crawler.designs.whole_lists.views import attribute_weight
from crawler.state import Part, Saved, Stateful
from crawler.survey.blocks import BATCHES
from crawler.walks.mtm import BALANCINGS
from crawler.walks.target import log_density
from crawler.walks.view import NOWHERE, View

_BASE = 1 << 40


def _code(node: int, side: int = 0) -> int:
    """What a walk takes for a node.

    The two slots of a mutual follow differ, as do empty ones. So a walk that avoids going back
    avoids just the one link by which it came.
    """
    return _BASE + 2 * node + side


def _node(code: int) -> int:
    return (code - _BASE) // 2


class _SlotList:
    def __init__(self, view: "SlotView", node: int, length: int) -> None:
        self._view, self._node, self._length = view, node, length
        self._span = SlotRange(0, 0, 0, (), 0)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, slot: int) -> int:
        if not 0 <= slot < self._length:
            raise IndexError(slot)
        if not 0 <= slot - self._span.first < self._span.slots:
            self._span = self._view.slots.locate(self._node, slot)
            self._view.ranges.append(self._span)
        span, known = self._span, self._view.slots.known
        if slot - span.first >= len(span.ids):
            return NOWHERE - 1 - slot
        self._view.met.append(node := known.number(span.ids[slot - span.first]))
        return _code(node, span.side)

    def require_counts(self) -> None:
        """Page by page, so that a long list is not gone through again for each profile."""
        slots, slot = self._view.slots, 0
        while slot < self._length:
            span = slots.locate(self._node, slot)
            slots.require_counts(list(map(slots.known.number, span.ids)))
            slot += span.slots


class SlotView(Stateful):
    here: Saved[int]
    memory: Saved[int]
    came_from: Saved[int]
    stays: Saved[int]

    def __init__(self, sampler: "SlotChainSampler", walker: Walker) -> None:
        context, self._dead, self._walker = sampler.context, sampler.dead, walker
        plan = self._plan = context.plan
        self.slots = Slots(
            context.known, context.offer, sampler.limit, None if plan.cache else walker
        )
        self.alpha, self.forgetful = plan.repellence, plan.forgetful
        self.balancing = BALANCINGS.index(plan.balancing)
        self.history = sampler.histories[walker.number]
        self.here = self.memory = self.came_from = NOWHERE
        self.stays = self.pairs = 0
        self.met: list[int] = []
        self.ranges: list[SlotRange] = []
        """What the current step has looked at."""

    def random(self) -> float:
        return self._walker.random()

    def neighbors(self, code: int) -> Sequence[int]:
        return cast(Sequence[int], _SlotList(self, _node(code), self.degree(code)))

    def degree(self, code: int) -> int:
        if code < 0 or (_node(code) in self._dead and _node(code) != self.here):
            return 0
        return self.slots.total(_node(code))

    def prefetch(self, codes: Sequence[int]) -> None:
        if isinstance(codes, _SlotList):
            codes.require_counts()
        else:
            self.slots.require_counts([_node(code) for code in codes if code >= 0])

    def log_weight(self, code: int) -> float:
        log_factor = self.history.log_factor
        return self._log_weight(code) + (log_factor(_node(code)) if log_factor else 0)

    def _log_weight(self, code: int) -> float:
        target = self._plan.stationary
        if target in ("uniform", "degree"):
            return 0.0 if target == "uniform" else log(self._held_total(code))
        self._held_total(code)  # Which buys the profile.
        return log(attribute_weight(self.slots.known, _node(code), target))

    def log_density(self, code: int) -> float:
        return log_density(cast(View, self), code)

    def prior(self, code: int) -> float:
        id_of = self.slots.known.id_of
        return self._plan.prior_of(lambda: id_of(_node(code)), lambda: self._held_total(code))

    def _held_total(self, code: int) -> int:
        return sum(self.slots.known.counts_of(_node(code)) or self.slots.counts(_node(code)))

    def visits(self, code: int) -> float:
        return self.history.visits(_node(code)) if code >= 0 else 0

    def note_imputed(self, code: int, visits: float) -> None:
        self.history.note_imputed(_node(code), visits)

    def standing(self) -> int:
        return _code(self.here)

    def count_pair(self) -> None:
        self.pairs += 1


class SlotChainSampler(SlotSamplerBase):
    histories: Part[Histories]
    _views: Part[list[SlotView]]

    def __init__(self, context: Context, limit: int | None, *, ends: bool) -> None:
        super().__init__(context, limit, ends=ends)
        self.histories = Histories(context, self.slots.total)
        self._views = [SlotView(self, walker) for walker in context.walkers]

    def approach(self) -> list[int]:
        """A textbook walk begins at its start, unless hubs may be in the way."""
        return super().approach() if self.limit else self.starts

    def settle_at(self, starts: Sequence[int]) -> None:
        for view, walker, start in zip(self._views, self.context.walkers, cycle(starts)):
            view.here = start
            walker.hold_only(start)

    def take_steps(self, walker: Walker, most: int) -> None:
        context, plan, view = self.context, self.context.plan, self._views[walker.number]
        law = plan.log_law
        for _ in range(most):
            if self.ending():
                break
            walker.begin_step()
            view.pairs, view.met, view.ranges = 0, [], []
            view.history.imputed.clear()
            code, memory = plan.walk.step(cast(View, view), view.standing(), view.memory)
            view.degree(code)  # A walker stands only where the profile is bought.
            weight = weight_now(law, cast(View, view), code) if law else None
            if plan.pays_again and not pay_for_step(context, walker, _node(code), view.pairs):
                walker.undo_step()
                break
            self._settle(view, walker, code, memory)
            walker.end_step(view.here if weight is None else (_node(code), weight))

    def _settle(self, view: SlotView, walker: Walker, code: int, memory: int) -> None:
        for node in view.met:
            if self.context.known.counts_of(node) is not None:
                self.queue(node)
        for span in view.ranges:
            self.note_end(span)
        if (node := _node(code)) != view.here:
            side = (code - _BASE) % 2
            if memory == view.standing():  # The way back is on the list of the other side.
                memory = _code(view.here, 1 - side if self.context.offer.directed else 0)
            view.here, view.came_from, view.stays = node, view.here, 0
            self.note_arrival(node, side)
            self.consider(node)
        else:
            view.stays += 1
            if self.is_stranded(node, view.came_from, view.stays):
                view.here, view.came_from, view.stays = view.came_from, NOWHERE, 0
                walker.hold_only(view.here)
        view.memory = memory
        view.history.add(view.here)


def survey_of_chain(plan: Plan, reach: Reach) -> Survey:
    trace, nodes = reach.trace, reach.nodes
    # Once every node that was met has been visited many times, no other is near.
    has_met_all = bool(reach.totals.any())
    paths = weigh_paths(plan, trace, reach.crawled, nodes, reach.totals, has_met_all=has_met_all)
    found = list(paths.sample.doubts)
    # Without lists, nothing tells how often a hub is met. So a wait must fit in one batch.
    if waits_at_leaves(plan) and reach.totals.max(initial=0) * BATCHES > trace.samples:
        found.append(doubts.LONG_WAITS)
    sample = replace(paths.sample, doubts=found + reach.doubts())
    size = partial(size_by_recapture, nodes, paths.blocks, paths.mix, None)
    return replace(reach.survey(sample, size, lambda: sample), steps=paths.steps)
