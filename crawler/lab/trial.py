"""One setting of a study, run again and again from different seeds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adapters.errors import InputError
from crawler.designs.catalogue import design_of
from crawler.designs.plan import Plan
from crawler.estimates.crawled import Array
from crawler.estimates.poll import Poll
from crawler.estimates.questions import Question
from crawler.lab.compiled_run import CompiledRun
from crawler.lab.run import Run
from crawler.lab.scheduled_run import ScheduledRun
from crawler.lab.world import Terms, World
from crawler.walks.randomness import stream

STARTS = ("random", "low", "high")
TVD, SPENT, STEPS, ANSWERS = range(4)
"""The columns of a run's row. From `ANSWERS` on: each question's value, low, high, reliable."""


@dataclass(frozen=True)
class Trial:
    world: World
    terms: Terms
    plan: Plan
    questions: Sequence[Question]
    start: str = "random"
    """Which nodes a run may begin at: any, or those below or above the mean degree."""

    @cached_property
    def starts(self) -> Array:
        world = self.world
        if world.start is not None:
            return np.array([world.start])
        degrees = world.degrees[world.members]
        allowed = {"low": degrees < degrees.mean(), "high": degrees > degrees.mean()}
        starts: Array = world.members[allowed.get(self.start, slice(None))]
        if not len(starts):
            raise InputError("All nodes have the same degree. Leave out --start-degree.")
        return starts

    def run(self, number: int) -> Run:
        """Runs of the same number share their start across settings."""
        seed = stream(self.plan.seed, "run", number)
        start = int(self.starts[seed % len(self.starts)])
        design = design_of(replace(self.plan, seed=seed))
        design.check(self.terms.offer)
        if kernel := design.kernel(self.terms.offer, self.questions):
            return CompiledRun(self.world, self.terms, design, start, kernel)
        return ScheduledRun(self.world, self.terms, design, start, self.questions)

    def __call__(self, number: int) -> Array:
        run = self.run(number)
        trace = run.trace()
        poll = run.poll(trace)
        row: list[float | None] = [self._distance(poll), run.spent, trace.samples]
        for estimate in map(poll.answer, self.questions):
            row += [estimate.value, estimate.low, estimate.high, estimate.reliable]
        return np.array(row, float)

    def _distance(self, poll: Poll) -> float:
        """Total variation from the target. Walks that follow degree are re-weighted to uniform."""
        target = self.world.target_weights(
            "uniform" if self.plan.walk.follows_degree else self.plan.stationary
        )
        shares = poll.weights * target[poll.tally.nodes]
        if not shares.any():
            return 1.0
        wanted = target[poll.tally.nodes] / target[self.world.members].sum()
        return float(np.maximum(shares / shares.sum() - wanted, 0).sum())
