"""A run of any design, by the engine's own scheduler and planner."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from crawler.costs import Budget
from crawler.designs.catalogue import design_of
from crawler.designs.design import OUTGROWN, Context, Design
from crawler.designs.needs import LIST, Need
from crawler.designs.walker import Walker
from crawler.engine.buying.planner import Planner
from crawler.engine.run.feed_rounds import FeedRounds
from crawler.engine.run.scheduler import Scheduler, Waits
from crawler.lab.cache import InstantSender, LabCache
from crawler.lab.run import Market, Run
from crawler.lab.world import Purchases
from crawler.phases.catalogue import Buyers
from crawler.polls.crawl import CrawlPoll
from crawler.questions.question import Question
from crawler.state import state_of
from crawler.survey.columns import Array
from storage.counts import ForgetfulCounts, VisitCounts
from storage.database import Database


class ScheduledRun(Run):
    def __init__(
        self, source: Market, design: Design, starts: Sequence[int], questions: Sequence[Question]
    ) -> None:
        super().__init__(source, design)
        self._starts, self._questions = starts, questions
        self._budget, self._cache = Budget(self.plan.ceiling), LabCache(source)
        self._scheduler = self._schedule()

    @property
    def spent(self) -> int:
        return self._budget.spent

    def samples(self) -> Iterator[tuple[int, Array]]:
        for _ in self._run():
            pass  # Every response is there at once.
        return self._samples()

    def _samples(self) -> Iterator[tuple[int, Array]]:
        width = self.design.sample_width
        for walker in self._scheduler.walkers:
            samples = np.array(walker.unsaved, np.float64 if width else np.int32)
            yield walker.number, samples.reshape(-1, width) if width else samples

    def sequences(self) -> Mapping[str, Array]:
        of_feeds = self._rounds.sequences() if self._rounds else {}
        sequences = {**self._scheduler.sequences(), **of_feeds}
        return {n: np.array(s, float if n == "ranked" else np.int32) for n, s in sequences.items()}

    def state(self) -> Mapping[str, Any]:
        return state_of(self._scheduler.sampler)

    def feeds(self) -> Mapping[str, Any]:
        return state_of(self._rounds)["stages"] if self._rounds else {}

    def purchases(self) -> Purchases:
        return self._cache.purchases()

    def _schedule(self) -> Scheduler:
        plan, offer, cache = self.plan, self.source.offer, self._cache
        cache.serve(self.design)
        walkers = [Walker(number, plan) for number in range(plan.walkers)]
        context = Context(plan, offer, self._questions, cache, self._budget, walkers, self._counts)
        planner = Planner(plan, offer, cache, InstantSender(self._budget))
        buyers = Buyers(self.design, context, {}, {})
        scheduler = Scheduler(self.design.sampler(context), buyers, planner)
        self._rounds = (
            FeedRounds(scheduler, planner, self.design, self._poll) if plan.window else None
        )
        return scheduler

    def _poll(self) -> CrawlPoll:
        return self.poll(self.trace_of(self._samples()))

    def _run(self) -> Waits[None]:
        while (yield from self._sample()) == OUTGROWN:
            successor = self._scheduler.sampler.successor()
            assert successor
            self.design, self.plan = design_of(successor), successor
            self._scheduler = self._schedule()

    def _sample(self) -> Waits[str]:
        scheduler, need = self._scheduler, self.design.start_need
        starts = () if need is None else self._starts
        for start in starts:
            if not (yield from scheduler.buy(Need(need or LIST, [start]))):
                return "budget"
        if self._cache.has_met_hub and scheduler.sampler.successor():
            return OUTGROWN
        scheduler.begin_at(starts)
        status = yield from self._rounds.run(None) if self._rounds else scheduler.run(lambda: False)
        self.is_trapped = status == "trapped"
        return status

    def _counts(self, walker: int) -> VisitCounts:
        kind = ForgetfulCounts if self.plan.forgetful else VisitCounts
        return kind(self._database, walker, self.plan.lru)

    @cached_property
    def _database(self) -> Database:
        return Database.in_memory()
