"""One setting of a study, run again and again from different seeds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from adapters.errors import InputError
from adapters.replay.paged_graph import PagedGraph
from adapters.values.forms import fold
from crawler.designs.catalogue import Wishes, choose_design, design_of, is_lenient
from crawler.designs.plan import Plan
from crawler.estimates.estimate import Estimate
from crawler.lab.compiled_run import CompiledRun
from crawler.lab.run import Market, Run
from crawler.lab.scheduled_run import ScheduledRun
from crawler.lab.world import Terms, World, limit_of
from crawler.phases.labels import Labels, draw
from crawler.polls.poll import Poll
from crawler.questions.question import Question
from crawler.survey.columns import UNBOUGHT, Array, Column
from crawler.survey.priority import lasting_numbers
from crawler.walks.randomness import stream

STARTS = ("random", "low", "high")
TVD, SPENT, STEPS, POPULATION, ANSWERS = range(5)
"""The columns of a run's row. From `ANSWERS` on: each target's value, low, high, reliable."""


class Labelling(NamedTuple):
    """Attributes that each run learns only of some accounts that it draws."""

    names: Sequence[str]
    size: int
    proxy: str | None

    def of(self, poll: Poll, world: World, seed: int) -> Poll:
        numbers = lasting_numbers(seed, poll.crawled.ids(poll.sample.units))
        chances = draw(poll.sample, numbers, self.size, {})

        def column(name: str, nodes: Array) -> Column:
            whole = world.column(name)
            is_drawn = np.isin(nodes, list(chances))
            return Column(np.where(is_drawn, whole.codes[nodes], UNBOUGHT), whole.levels)

        columns = {fold(name): partial(column, name) for name in self.names}
        labels = Labels(columns, self.names, frozenset(columns), chances, proxy=self.proxy)
        return poll.with_labels(replace(labels, overlapping=chances.keys()))


class Scored(NamedTuple):
    """One number that is scored: a question's answer, or a group's, or a difference."""

    question: Question
    field: str = ""
    part: str = ""

    def within(self, estimate: Estimate) -> Estimate:
        return getattr(estimate, self.field).get(self.part, Estimate()) if self.field else estimate


@dataclass(frozen=True)
class Trial:
    world: World
    terms: Terms
    plan: Plan
    questions: Sequence[Question]
    start: str = "random"
    """Which nodes a run may begin at: any, or those below or above the mean degree."""
    labelling: Labelling | None = None

    @cached_property
    def targets(self) -> list[Scored]:
        targets = []
        for question in self.questions:
            truth, fields = self.world.truth(question), ("breakdown", "differences")
            targets.append(Scored(question))
            targets += [Scored(question, f, part) for f in fields for part in getattr(truth, f)]
        return targets

    @cached_property
    def source(self) -> Market:
        paged = PagedGraph(
            self.world.graph, directed=self.terms.directed, overstate=self.terms.overstate
        )
        return Market(self.world, self.terms.offer, paged)

    @cached_property
    def chosen(self) -> Plan:
        """A baseline reads every list, however long."""
        offer = self.terms.offer
        plan = choose_design(self.plan, offer, Wishes(self.questions, bool(self.world.starts)))
        return replace(plan, default_pages=None) if is_lenient(design_of(plan), offer) else plan

    def population(self, max_pages: int) -> World:
        """By a run's entry under `POPULATION`."""
        return self.world.part(max_pages, self.terms.offer, self.source.paged)

    @cached_property
    def starts(self) -> Array:
        design, world = design_of(self.chosen), self.world
        if design.reads_whole_lists and not design.on_a_large_network():
            world = self.population(design.page_limit(self.terms.offer) or 0)
        if world.starts:
            return np.array(world.starts)
        degrees = world.degrees[world.members]
        allowed = {"low": degrees < degrees.mean(), "high": degrees > degrees.mean()}
        starts: Array = world.members[allowed.get(self.start, slice(None))]
        if not len(starts):
            raise InputError("All nodes have the same degree. Leave out --start-degree.")
        return starts

    def run(self, number: int) -> Run:
        """Runs of the same number share their start across settings."""
        seed = stream(self.plan.seed, "run", number)
        starts = (
            self.starts.tolist()
            if self.plan.starts > 1
            else [int(self.starts[seed % len(self.starts)])]
        )
        design, offer = design_of(replace(self.chosen, seed=seed)), self.terms.offer
        is_plain = not (offer.directed or design.page_limit(offer) or self.plan.window)
        if is_plain and (kernel := design.kernel(offer, self.questions)):
            return CompiledRun(self.source, design, starts, kernel)
        return ScheduledRun(self.source, design, starts, self.questions)

    def __call__(self, number: int) -> Array:
        run = self.run(number)
        trace = run.trace()
        poll: Poll = run.poll(trace)
        design = run.design
        limit = limit_of(design, self.terms.offer)
        distance = self._distance(poll, self.population(limit))
        row: list[float | None] = [distance, run.spent, trace.samples, limit]
        poll = self.labelling.of(poll, self.world, run.plan.seed) if self.labelling else poll
        answers = {question: poll.answer(question) for question in self.questions}
        for estimate in (target.within(answers[target.question]) for target in self.targets):
            row += [estimate.value, estimate.low, estimate.high, estimate.reliable]
        return np.array(row, float)

    def _distance(self, poll: Poll, world: World) -> float:
        """Total variation from the target. Walks that follow degree are re-weighted to uniform."""
        is_reweighted = self.plan.walk.follows_degree or self.plan.log_law
        target = world.target_weights("uniform" if is_reweighted else self.plan.stationary)
        shares = poll.sample.weights.main * target[poll.sample.units]
        if not shares.any():
            return 1.0
        wanted = target[poll.sample.units] / target[world.members].sum()
        return float(np.maximum(shares / shares.sum() - wanted, 0).sum())
