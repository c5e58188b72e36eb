"""A plain chain: the steps of a named walk, or of a user's own, weighted by 1 / mu."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from math import exp
from typing import Any

import numpy as np

from adapters.base import Offer
from crawler import doubts
from crawler.designs.design import EARLY_SAMPLE, NO_SAMPLE, Context, Design, Kernel
from crawler.designs.paths import (
    counting,
    pay_for_step,
    sample_width,
    settled_visits,
    waits_at_leaves,
    weigh_paths,
    weight_now,
)
from crawler.designs.plan import Plan
from crawler.designs.recapture import size_by_recapture
from crawler.designs.survey import Size, Survey
from crawler.designs.walker import Walker
from crawler.designs.whole_lists.finds import Missed, finds_on_paths, missed_finds
from crawler.designs.whole_lists.follow_ups import FollowUps, plan_follow_ups
from crawler.designs.whole_lists.frontier import Frontier, enter, is_exhausted
from crawler.designs.whole_lists.sampler import SEQUENCES, WholeListSampler
from crawler.designs.whole_lists.survey import has_read_all, survey_of_lists
from crawler.questions.question import Question
from crawler.state import ByWalker
from crawler.survey.crawled import Crawled, Trace
from crawler.survey.lists import lists_in_chunks, places_in
from crawler.survey.sample import Sample
from crawler.walks.view import NOWHERE, Step

WAIT_REPLICATES = 4
"""Few, since the missed waits are few, and their total is very skewed."""


class Chain(Design):
    name = "chain"
    sequences = SEQUENCES
    is_baseline = True
    method = "by {walk}, which read the whole list of neighbours of each account"
    citation = "Hansen and Hurwitz, 1943, for the weights; Schmeiser, 1982, for batch means"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.sample_width = sample_width(plan)

    @property
    def ends_when_exhausted(self) -> bool:
        return not self.plan.pays_again and self.plan.steps is None

    def describe(self) -> str:
        return f"{self.plan.walk.name} on whole lists{counting(self.plan)}"

    def sampler(self, context: Context) -> "ChainSampler":
        tasks = self._follow_ups(context.offer, context.questions)
        return ChainSampler(context, tasks, ends=self.ends_when_exhausted)

    def survey(self, trace: Trace, crawled: Crawled) -> Survey:
        plan, nodes, is_whole = self.plan, trace.sequences["entered"], has_read_all(trace, crawled)
        degrees = crawled.degrees(nodes)
        paths = weigh_paths(plan, trace, crawled, nodes, degrees, has_met_all=is_whole)
        sample = replace(paths.sample, measured={"degree": degrees})
        missed = Missed(np.zeros(len(nodes)))
        if not (is_whole or plan.repellence):
            walked = [path for path, _ in settled_visits(plan, trace)]
            by_step = np.concatenate(paths.steps(degrees > 0))
            missed = missed_finds(finds_on_paths(walked, trace, crawled), by_step, by_step)
            places = places_in(nodes)[np.concatenate(walked)]
            missed = missed._replace(weights=np.bincount(places, missed.weights, len(nodes)))
        sample = missed.added_to(sample)
        if waits_at_leaves(plan):
            sample = _allowing_for_waits(sample, crawled)
            if crawled.degrees(trace.sequences["seen"]).max(initial=0) > trace.samples:
                sample = replace(sample, doubts=[*sample.doubts, doubts.LONG_WAITS])

        def size() -> Size:
            recaptured = size_by_recapture(nodes, paths.blocks, paths.mix, crawled)
            return missed.added_to_size(recaptured, sample.weights.main.sum())

        survey = survey_of_lists(trace, crawled, plan.seed, sample, size, lambda: sample)
        return replace(survey, steps=paths.steps)

    def kernel(self, offer: Offer, questions: Sequence[Question]) -> Kernel | None:
        walk, tasks = self.plan.walk, self._follow_ups(offer, questions)
        if (
            walk.log_stationary
            or not walk.compiled
            or (self.plan.counts_by and self.plan.forgetful)
        ):
            return None
        return Kernel(_move, walk.step, _Memory(), _Memory(), tasks)

    def _follow_ups(self, offer: Offer, questions: Sequence[Question]) -> FollowUps:
        return plan_follow_ups(self.plan, offer, questions, looks_ahead=False)


class ChainSampler(WholeListSampler):
    _memories: ByWalker[int]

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
        visit, law = view.visit if plan.walk.self_repellent else None, plan.log_law
        here, memory, mark, pairs = view.here, self._memories[walker.number], unused(), 0
        path: list[Any] = []
        last_entry = -frontier.extent.idle
        try:
            for _ in range(most):
                mark = unused()
                if pays_again:
                    pairs = view.count_pair()
                node, remembered = step(walks_view, here, memory)
                neighbors(node)  # A walker stands only where the list is bought.
                sample = (node, weight_now(law, walks_view, node)) if law else node
                if pays_again:
                    pairs = view.count_pair() - pairs - 1
                    if not pay_for_step(self.context, walker, node, pairs):
                        break
                view.here = here = node
                memory = remembered
                path.append(sample)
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


@dataclass
class _Memory:
    memory: int = NOWHERE


def _move(step: Step, view: Any, frontier: Frontier, _: Any, own: _Memory, row: Any) -> int:
    node, memory = step(view, view.standing(), own.memory)
    around = view.neighbors(node)
    if len(row) > 1:
        row[1] = exp(-view.log_weight(node))
    if not view.settle_at(node):
        return NO_SAMPLE
    own.memory, row[0] = memory, node
    enter(frontier, node, around)
    return EARLY_SAMPLE


def _allowing_for_waits(sample: Sample, crawled: Crawled) -> Sample:
    """For the long waits that the walk was lucky to miss. Its blocks show the shorter ones.

    Waits are geometric, so each step at a leaf of a hub of degree D adds 2 D to the variance of the
    leaves' weight. D is taken as the mean degree at the far end of a link.
    """
    weights, degrees = sample.weights.main, sample.measured["degree"]
    at_leaves, waits = weights * (degrees == 1), 0.0
    if not at_leaves.any():
        return sample
    for part, lengths, listed in lists_in_chunks(crawled, sample.units):
        far = crawled.degrees(listed)
        waits += np.repeat(weights[part], lengths) @ np.where(far > weights.max(), far, 0)
    error = at_leaves * (2 * waits / (weights @ degrees) / at_leaves.sum()) ** 0.5
    return sample.with_shortfall(error, WAIT_REPLICATES)
