"""A session: one stretch of a crawl, from opening the source to the last checkpoint."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from adapters.base import NeighborAdapter
from adapters.errors import InputError, ServiceError
from crawler.costs import Budget, request_price
from crawler.designs.catalogue import design_of
from crawler.designs.design import OUTGROWN, Unsound
from crawler.engine.buying.dispatcher import Dispatcher
from crawler.engine.kinds import list_price
from crawler.engine.requests import Request
from crawler.engine.run.checkpoint import CrawlState
from crawler.engine.run.concurrency import most_at_once, with_walkers
from crawler.engine.run.scheduler import Waits
from crawler.engine.run.start import (
    ask_total,
    has_directory,
    look_up,
    planned,
    read_start,
    starts_of,
)
from crawler.engine.settings import Settings
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.sittings import begin_sitting, sittings_of
from crawler.engine.stored.source import note_source
from crawler.options import Progress
from storage.database import Database
from storage.errors import StorageError
from storage.ledger import Ledger

T = TypeVar("T")

TICK = 0.2


class Session:
    def __init__(
        self,
        adapter: NeighborAdapter,
        database: Database,
        settings: Settings,
        *,
        kept: bool,
        goes_on: bool = False,
    ) -> None:
        """One that `goes_on` straight after the last is part of the same sitting."""
        self._goes_on = goes_on
        self._path = database.path if kept else None
        self._adapter, self._database, self.settings = adapter, database, settings
        self._state: CrawlState | None = None
        stored = StoredCrawl(database)
        if adapter.clock.simulated:
            before = stored.checkpoint.get("simulated_seconds") or 0
            adapter.clock.set(max(before, Ledger(database).last_time()))
        self.settings = settings = settings.by_the_deadline(adapter, stored.spent)
        budget = Budget(settings.plan.ceiling, stored.spent)
        at_once = None if adapter.clock.simulated else most_at_once(settings)
        self._dispatcher = Dispatcher(
            adapter, database, budget, settings.limits, settings.patience, at_once
        )

    async def run(self, progress: Callable[[Progress], None] | None, skip: Sequence[str]) -> None:
        """A failure of the source is stored as the outcome. Anything else is raised after it."""
        outcome: dict[str, str] | None = {"status": "interrupted"}
        ticker = asyncio.create_task(self._tick(progress)) if progress else None
        try:
            await self._adapter.open()
            status = await self._crawl(skip)
            is_early = status == "budget" and self.settings.asked_budget
            outcome = {"status": "deadline" if is_early else status}
        except Unsound as error:
            outcome = {"status": "failed", "error": str(error), "doubt": error.doubt.code}
        except ServiceError as error:
            outcome = {"status": "failed", "error": str(error)}
        except InputError:
            outcome = (
                outcome if self._state else None
            )  # A crawl refused unchanged keeps its outcome.
            raise
        except StorageError:
            outcome = None  # Memory is ahead of the disk, so the last checkpoint must stand.
            raise
        finally:
            if ticker:
                ticker.cancel()
            try:
                await self._dispatcher.close()
            except StorageError:
                outcome = None
                raise
            finally:
                try:
                    if outcome:
                        self._save(outcome)
                finally:
                    await self._adapter.close()

    async def _crawl(self, skip: Sequence[str]) -> str:
        adapter, database = self._adapter, self._database
        if adapter.greets and not await self._greet():
            earlier = StoredCrawl(database).outcome["status"]
            return "budget" if earlier in ("interrupted", "failed") else str(earlier)
        self.settings = planned(self.settings, adapter)
        note_source(adapter, database, self.settings)
        self._dispatcher.withheld = self.settings.withheld
        database.set("settings", self.settings.to_dict())
        database.set("outcome", None)  # Which reads as interrupted, if the process is killed.
        if not self._goes_on:
            begin_sitting(database, StoredCrawl(database).present_mark)
        sitting = len(sittings_of(database)) - 1
        while (status := await self._sample(sitting, skip)) == OUTGROWN:
            await self._hand_over()
        return status

    async def _hand_over(self) -> None:
        """Without the directory that it would turn to, a walk goes on."""
        state, offer = self._state, self.settings.with_own_frame(self._adapter.offer)
        plan = state.scheduler.sampler.successor() if state else None
        assert state and plan
        is_drawn = design_of(plan).covers_all
        if is_drawn and not await self._drive(has_directory(state.planner, state.cache, offer)):
            self.settings = replace(
                self.settings, plan=replace(self.settings.plan, frame_at_hubs=False)
            )
            self._database.set("settings", self.settings.to_dict())
            state.save()
            return
        self.settings = with_walkers(replace(self.settings, plan=plan), self._adapter)
        state.hand_over(self.settings)

    async def _sample(self, sitting: int, skip: Sequence[str]) -> str:
        self._state, stored = None, StoredCrawl(self._database)
        state = self._state = CrawlState(stored, self.settings, self._adapter, self._dispatcher)
        await self._drive(ask_total(state.planner, self._adapter, self._database, self.settings))
        if not self._goes_on:
            await self._drive(state.scheduler.review(sitting))
        state.repeat_orders(skip)
        if not state.scheduler.has_begun and not await self._drive(self._begin(state)):
            return "budget"
        state.save()
        if state.rounds and any(each.is_of_records for each in self.settings.wanted):
            # A quota that is not known may end the crawl early too, so it goes in short stages.
            is_unsure = self.settings.ends_by and not self.settings.asked_budget
            goal = self._is_precise if self.settings.precision or is_unsure else None
            return await self._drive(state.rounds.run(goal, comes_first=bool(self.settings.focus)))
        return await self._drive(state.scheduler.run(self._is_precise))

    async def _drive(self, waits: Waits[T]) -> T:
        while True:
            try:
                key = next(waits)
            except StopIteration as end:
                outcome: T = end.value
                self._check_own_ids()
                return outcome
            self._check_own_ids()
            if self._state and self._state.is_due:
                await self._dispatcher.departures()
                self._state.save()
            await (self._dispatcher.arrival(key) if key else asyncio.sleep(0))

    def _check_own_ids(self) -> None:
        if self._state and (own := self._state.cache.own_ids):
            own.refuse_misnamed()

    async def _greet(self) -> bool:
        """False if the budget does not allow even that."""
        request, dispatcher = Request("greeting"), self._dispatcher
        listed = list_price(request, self._adapter.offer)
        price = request_price(self.settings.plan.charging, listed, 0)
        if not dispatcher.submit(request, price, price, 0):
            return False
        await dispatcher.arrival(request.key)
        return dispatcher.collect(request.key) != (request, None)

    def _begin(self, state: CrawlState) -> Waits[bool]:
        """False if the budget ends first."""
        names, ids = starts_of(self._adapter, self.settings), state.cache.starts
        for name in names[len(ids) :]:
            is_id = self._adapter.offer.lookup_price is None
            node_id = name if is_id else (yield from look_up(name, state.planner, state.cache))
            if node_id is None:
                return False
            ids.append(node_id)
            self._database.set("start", ids)
        starts = []
        for name, start in zip(names, map(state.cache.number, ids), strict=False):
            found = yield from read_start(name, start, state.scheduler, state.cache, self.settings)
            if found is None:
                return False
            starts.append(found)
        state.scheduler.begin_at(starts)
        return True

    def _save(self, outcome: dict[str, str]) -> None:
        self._database.set("outcome", outcome)
        if self._state:
            self._state.save()
        else:
            self._database.commit()

    def _is_precise(self) -> bool:
        if not (self._state and self.settings.precision):
            return False
        self._state.save()
        stored = StoredCrawl(self._database)
        estimates = map(stored.poll.answer, stored.settled(self.settings.wanted))
        return self.settings.precision.is_met(estimates)

    async def _tick(self, progress: Callable[[Progress], None]) -> None:
        while True:
            progress(self.progress())
            await asyncio.sleep(TICK)

    @property
    def has_answered(self) -> bool:
        return self._dispatcher.has_answered

    @property
    def silence(self) -> float:
        """The seconds since its first request, if the source has answered none."""
        now = self._adapter.clock.now()
        return 0 if self.has_answered else now - (self._dispatcher.first_sent or now)

    @property
    def pause(self) -> float:
        """The seconds for which the source has asked to be left alone."""
        return self._dispatcher.paused_until - self._adapter.clock.now()

    def progress(self) -> Progress:
        dispatcher, plan, clock = self._dispatcher, self.settings.plan, self._adapter.clock
        return Progress(
            database=self._path,
            spent=dispatcher.budget.spent,
            budget=plan.budget,
            steps=self._state.scheduler.samples if self._state else 0,
            max_steps=plan.steps,
            requests=dispatcher.requests,
            waiting=0 if clock.simulated else max(dispatcher.waiting_until - clock.now(), 0),
        )
