"""One stretch of a crawl, from opening the source to the last checkpoint, however it ends."""

import asyncio
from collections.abc import Callable, Sequence

from adapters.base import NeighborAdapter
from adapters.errors import InputError, ServiceError
from crawler.engine.budget import Budget
from crawler.engine.driver import Driver
from crawler.engine.gate import Gate
from crawler.engine.settings import Settings
from crawler.engine.start import check_source, find_start, greet
from crawler.engine.stored import StoredCrawl
from crawler.options import Progress
from storage.database import Database
from storage.errors import StorageError
from storage.ledger import Ledger

TICK = 0.2
MIN_PRECISE_ESS = 100
"""With fewer samples an interval may be narrow by luck, and stopping would select for that."""


class Expedition:
    def __init__(
        self, adapter: NeighborAdapter, database: Database, settings: Settings, *, kept: bool
    ) -> None:
        self._path = database.path if kept else None
        self._adapter, self._database, self._settings = adapter, database, settings
        self._driver: Driver | None = None
        stored = StoredCrawl(database)
        if adapter.clock.simulated:
            before = stored.checkpoint.get("simulated_seconds") or 0
            adapter.clock.set(max(before, Ledger(database).last_time()))
        budget = Budget(settings.plan.budget, stored.spent)
        self._gate = Gate(adapter, database, budget, settings.limits, settings.patience)

    async def run(self, progress: Callable[[Progress], None] | None, skip: Sequence[str]) -> None:
        """A failure of the source is recorded as the outcome. Anything else is raised after it."""
        outcome: dict[str, str] | None = {"status": "interrupted"}
        ticker = asyncio.create_task(self._tick(progress)) if progress else None
        try:
            await self._adapter.open()
            outcome = {"status": await self._crawl(skip)}
        except ServiceError as error:
            outcome = {"status": "failed", "error": str(error)}
        except InputError:
            outcome = outcome if self._driver else None  # Refused at the door, it stays as it was.
            raise
        except StorageError:
            outcome = None  # Memory is ahead of the disk, so the last checkpoint must stand.
            raise
        finally:
            if ticker:
                ticker.cancel()
            try:
                await self._gate.close()
            finally:
                try:
                    if outcome:
                        self._save(outcome)
                finally:
                    await self._adapter.close()

    async def _crawl(self, skip: Sequence[str]) -> str:
        adapter, database, settings = self._adapter, self._database, self._settings
        if adapter.greets and not await greet(adapter, self._gate, settings):
            earlier = StoredCrawl(database).outcome["status"]
            return "budget" if earlier in ("interrupted", "failed") else str(earlier)
        check_source(adapter, database, settings)
        database.set("settings", settings.to_dict())
        database.set("outcome", None)  # Which reads as interrupted, if the process is killed.
        driver = self._driver = Driver(
            settings.plan, settings.questions, adapter, database, self._gate, settings.edges
        )
        for node_id in skip:
            driver.skip(node_id)
        driver.repeat_orders()
        if not driver.has_begun and not await find_start(adapter, driver, database, settings):
            return "budget"
        driver.checkpoint()
        return await driver.run(self._is_precise if settings.precision else None)

    def _save(self, outcome: dict[str, str]) -> None:
        self._database.set("outcome", outcome)
        if self._driver:
            self._driver.checkpoint()
        else:
            self._database.commit()

    def _is_precise(self) -> bool:
        poll = StoredCrawl(self._database).poll
        return all(
            estimate.reliable
            and (estimate.ess is None or estimate.ess >= MIN_PRECISE_ESS)
            and estimate.margin is not None
            and estimate.margin <= (self._settings.precision or 0)
            for estimate in map(poll.answer, self._settings.questions)
        )

    async def _tick(self, progress: Callable[[Progress], None]) -> None:
        while True:
            progress(self._progress())
            await asyncio.sleep(TICK)

    def _progress(self) -> Progress:
        gate, plan, clock = self._gate, self._settings.plan, self._adapter.clock
        return Progress(
            database=self._path,
            spent=gate.budget.spent,
            budget=plan.budget,
            steps=self._driver.samples if self._driver else 0,
            max_steps=plan.steps,
            requests=gate.requests,
            waiting=0 if clock.simulated else max(gate.pacer.waiting_until - clock.now(), 0),
        )
