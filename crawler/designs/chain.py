"""A plain chain: the steps of a named walk, or of a user's own, weighted by 1 / mu."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from adapters.base import Offer
from crawler.costs import pay, step_price
from crawler.designs.design import EARLY_SAMPLE, NO_SAMPLE, Context, Design, Kernel
from crawler.designs.follow_ups import FollowUps, plan_follow_ups
from crawler.designs.frontier import Frontier, enter, is_exhausted
from crawler.designs.walker import Walker
from crawler.designs.whole_lists import ROSTERS, WholeListSampler, WholeListWeighting
from crawler.estimates import doubts
from crawler.estimates.attributes import as_number
from crawler.estimates.crawled import Array, Crawled, Trace
from crawler.estimates.interval import Ratio
from crawler.estimates.lists import places_in
from crawler.estimates.questions import Question
from crawler.estimates.tally import Tally, tally_paths
from crawler.walks.view import NOWHERE, Step

MIN_WALKERS = 3
"""With this many self-repellent walkers, their spread gives the interval."""
MIN_SWEEPS = 10
"""Visits to the least visited node before a self-repellent walk's early bias has worn off."""


class Chain(Design):
    name = "chain"
    rosters = ROSTERS
    is_baseline = True

    @property
    def ends_when_exhausted(self) -> bool:
        return not self.plan.pays_again and self.plan.steps is None

    def sampler(self, context: Context) -> "ChainSampler":
        tasks = self._follow_ups(context.offer, context.questions)
        return ChainSampler(context, tasks, ends=self.ends_when_exhausted)

    def weighting(self, trace: Trace, crawled: Crawled) -> "ChainWeighting":
        return ChainWeighting(self.plan, trace, crawled)

    def kernel(self, offer: Offer, questions: Sequence[Question]) -> Kernel | None:
        walk, tasks = self.plan.walk, self._follow_ups(offer, questions)
        return Kernel(_move, walk.step, _Memory(), _Memory(), tasks) if walk.compiled else None

    def _follow_ups(self, offer: Offer, questions: Sequence[Question]) -> FollowUps:
        return plan_follow_ups(self.plan, offer, questions, looks_ahead=False)


class ChainSampler(WholeListSampler):
    def __init__(self, context: Context, tasks: FollowUps, *, ends: bool) -> None:
        super().__init__(context, tasks, ends=ends)
        self._memories = [NOWHERE] * len(self.views)

    def begin_at(self, start: int) -> None:
        super().begin_at(start)
        for view, walker in zip(self.views, self.context.walkers, strict=True):
            view.here, walker.listed, walker.described = start, {start}, {start}

    def move(self, walker: Walker, most: int) -> None:
        plan, frontier, view = self.context.plan, self.frontier, self.views[walker.number]
        # This is the hot loop, so all that it touches is held in locals.
        step, walks_view, pays_again = plan.walk.step, view.ready(), plan.pays_again
        unused, neighbors, rank = walker.unused, view.neighbors, frontier.rank
        visit = view.visit if plan.walk.self_repellent else None
        here, memory, mark, pairs = view.here, self._memories[walker.number], unused(), 0
        path: list[int] = []
        last_entry = -frontier.extent.idle
        try:
            for _ in range(most):
                mark = unused()
                if pays_again:
                    pairs = view.count_pair()
                node, remembered = step(walks_view, here, memory)
                neighbors(node)  # A walker stands only where the list is bought.
                if pays_again and not self._pay(walker, node, view.count_pair() - pairs - 1):
                    break
                view.here = here = node
                memory = remembered
                path.append(node)
                if visit:
                    visit(node)
                if rank[node] == NOWHERE:
                    self.enter(node)
                    last_entry = len(path)
                    if self.ends and is_exhausted(frontier):
                        break
        finally:
            self._memories[walker.number], walker.unused_at_step = memory, mark
            frontier.extent.idle = len(path) - last_entry
            walker.steps += len(path)
            walker.unsaved += path[walker.burn_in :]
            walker.burn_in = max(walker.burn_in - len(path), 0)
        if walker.broke:
            walker.undo_step()

    def _pay(self, walker: Walker, node: int, pairs: int) -> bool:
        """Settle a step to `node` under a cost model that keeps nothing else."""
        price = step_price(self.context.plan.charging, pairs)
        walker.broke = not pay(self.context.budget, price, 0)
        if not walker.broke:
            walker.spent_on_pairs += price
            walker.listed, walker.described = {node}, {node}
        return not walker.broke

    def save(self) -> dict[str, Any]:
        places = zip((view.here for view in self.views), self._memories, strict=True)
        return super().save() | {"places": list(places)}

    def restore(self, state: Mapping[str, Any], rosters: Mapping[str, Array]) -> None:
        super().restore(state, rosters)
        for number, view in enumerate(self.views):
            view.here, self._memories[number] = state["places"][number]


@dataclass
class _Memory:
    memory: int = NOWHERE


def _move(step: Step, view: Any, frontier: Frontier, _: Any, own: _Memory, row: Any) -> int:
    node, memory = step(view, view.standing(), own.memory)
    around = view.neighbors(node)
    if not view.settle_at(node):
        return NO_SAMPLE
    own.memory, row[0] = memory, node
    enter(frontier, node, around)
    return EARLY_SAMPLE


class ChainWeighting(WholeListWeighting):
    @cached_property
    def _sample_weights(self) -> Array:
        """1 / mu for each entered node: what turns samples of the target into uniform ones."""
        if self.plan.stationary == "uniform":
            return np.ones(len(self.order))
        if self.plan.stationary == "degree":
            target = self.crawled.degrees(self.order).astype(float)
        else:
            target = self.crawled.column(self.plan.stationary, self.order).numbers(as_number)
        weights: Array = np.divide(1, target, out=np.zeros(len(target)), where=target > 0)
        return weights

    @cached_property
    def tally(self) -> Tally:
        return tally_paths(self.trace, self.order, self._sample_weights)

    def ratio(self, above: Array, below: Array) -> Ratio:
        """Batches of a self-repellent walk cancel each other, so whole walkers are compared."""
        if self.plan.repellence and self.plan.walkers >= MIN_WALKERS:
            above, below = (np.bincount(self.tally.walker, sums) for sums in (above, below))
        return Ratio.of(above, below)

    @cached_property
    def doubts(self) -> list[str]:
        is_early = self.plan.repellence > 0 and not (self.census and self._sweeps() >= MIN_SWEEPS)
        return [doubts.FIRST_SWEEP] * is_early + super().doubts

    def _sweeps(self) -> float:
        visits = self.tally.node_weights[self.readable] / self._sample_weights[self.readable]
        return float(visits.min()) / self.plan.walkers

    def draws(self, values: Array) -> list[Array]:
        """Each step is one."""
        weighted, places = values * self._sample_weights, places_in(self.order)
        paths = (np.concatenate([[], *self.trace.chunks(w)]) for w in range(self.plan.walkers))
        return [weighted[places[path.astype(int)]] for path in paths]
