"""A plain chain: the steps of a named walk, or of a user's own, weighted by 1 / mu."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np

from adapters.base import Offer
from crawler.designs.design import EARLY_SAMPLE, NO_SAMPLE, Context, Design, Kernel
from crawler.designs.follow_ups import FollowUps, plan_follow_ups
from crawler.designs.frontier import Frontier, enter, is_exhausted
from crawler.designs.paths import PathWeighting, pay_for_step
from crawler.designs.walker import Walker
from crawler.designs.whole_lists import ROSTERS, WholeListSampler, WholeListWeighting
from crawler.estimates.columns import Array
from crawler.estimates.crawled import Crawled, Trace
from crawler.estimates.interval import Ratio
from crawler.estimates.lists import lists_in_chunks
from crawler.estimates.questions import Question
from crawler.walks.view import NOWHERE, Step


class Chain(Design):
    name = "chain"
    rosters = ROSTERS
    is_baseline = True

    @property
    def ends_when_exhausted(self) -> bool:
        return not self.plan.pays_again and self.plan.steps is None

    def describe(self) -> str:
        return f"{self.plan.walk.name} on whole lists"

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
        starts = cycle(self.frontier.order[: self.frontier.extent.entered])
        for view, walker, own in zip(self.views, self.context.walkers, starts, strict=False):
            view.here = own
            walker.hold_only(own)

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
                if pays_again:
                    pairs = view.count_pair() - pairs - 1
                    if not pay_for_step(self.context, walker, node, pairs):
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


class ChainWeighting(PathWeighting, WholeListWeighting):
    @property
    def path_nodes(self) -> Array:
        return self.order

    @property
    def path_degrees(self) -> Array:
        return self.crawled.degrees(self.order)

    @property
    def is_short_for_its_hubs(self) -> bool:
        return bool(self.crawled.degrees(self.roster).max(initial=0) > self.trace.samples)

    def with_unseen_error(self, ratio: Ratio, influence: Array) -> Ratio:
        """Allow for the long waits that the walk was lucky to miss.

        Waits are geometric. So each step at a leaf of a hub of degree D adds 2 D to the variance of
        the leaf's visits, and 6 D ** 2 to their third cumulant.
        """
        if not self.waits_at_leaves or not (at_leaves := self.weights * (self.degrees == 1)).any():
            return ratio
        wait, square = self._longer_waits
        return ratio.with_variance(
            2 * wait * float(at_leaves @ influence**2), 6 * square * float(at_leaves @ influence**3)
        )

    @cached_property
    def _longer_waits(self) -> list[float]:
        """The means of D and D ** 2 at a link's far end. Waits that the blocks show count as 0."""
        totals, longest = np.zeros(2), self.weights.max()
        for part, lengths, listed in lists_in_chunks(self.crawled, self.order):
            far = self.crawled.degrees(listed).astype(float)
            far[far <= longest] = 0
            visits = np.repeat(self.weights[part], lengths)
            totals += visits @ far, visits @ far**2
        means: list[float] = (totals / (self.weights @ self.degrees)).tolist()
        return means
