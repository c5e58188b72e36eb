"""A crawl that is ready to run: its source is open, its options hold, and its file exists."""

import asyncio
import shutil
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any

from adapters.base import NeighborAdapter
from adapters.errors import InputError
from adapters.replay.paged_graph import PagedGraph
from crawler.engine.holdings.within import truth_within
from crawler.engine.pulse import PulseWriter
from crawler.engine.run.session import Session
from crawler.engine.settings import Settings
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import poll_in
from crawler.lab.world import World
from crawler.options import Progress
from crawler.report.result import Result, read_result
from storage.database import Database
from storage.errors import StorageError


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a crawl. It is checkpointed, and `result` holds what it has so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.resume_command or "interrupted")
        self.result = result


def _wait_for(ended: threading.Event) -> None:
    """On Windows, a wait without a time-out does not notice Ctrl-C."""
    while not ended.wait(0.1):
        pass


@dataclass
class Job:
    adapter: NeighborAdapter
    database: Database
    settings: Settings
    progress: Callable[[Progress], None] | None
    skip: Sequence[str] = ()
    is_new: bool = False
    is_temporary: bool = False
    disk_failure: str | None = None

    async def complete(self) -> Result:
        try:
            await self._run()
        except BaseException as error:
            self._abandon(error)
            raise
        return self._finish()

    def complete_blocking(self) -> Result:
        """It runs in a thread, so a running loop is no obstacle and Ctrl-C tears no step."""
        ended = threading.Event()
        loop = asyncio.new_event_loop()
        task = loop.create_task(self._run())

        def run() -> None:
            try:
                with asyncio.Runner(loop_factory=lambda: loop) as runner:
                    runner.get_loop().run_until_complete(asyncio.wait([task]))
            finally:
                ended.set()

        threading.Thread(target=run, name="graphpoll", daemon=True).start()
        try:
            _wait_for(ended)
        except KeyboardInterrupt:
            if not loop.is_closed():
                loop.call_soon_threadsafe(task.cancel)
            _wait_for(ended)
            raise Interrupted(self._finish()) from None
        if error := task.exception():
            self._abandon(error)
            raise error
        return self._finish()

    async def _run(self) -> None:
        ends_by, told = self.settings.ends_by, self.progress
        pulse = PulseWriter(self.database.path, ends_by)

        def progress(now: Progress) -> None:
            pulse.note(now)
            if told:
                told(now)

        try:
            with closing(pulse):
                await self._crawl_until(ends_by, progress)
        except StorageError as error:
            self.disk_failure = str(error)
            self.database.rollback()

    async def _crawl_until(
        self, ends_by: float | None, progress: Callable[[Progress], None]
    ) -> None:
        """At the deadline it stops as it does at Ctrl-C."""
        try:
            async with asyncio.timeout(ends_by and ends_by - time.time()) as limit:
                await self._crawl(progress)
        except TimeoutError:
            if not limit.expired():
                raise
            self.database.set("outcome", {"status": "deadline"})
            self.database.commit()

    async def _crawl(self, progress: Callable[[Progress], None]) -> None:
        session = Session(self.adapter, self.database, self.settings, kept=not self.is_temporary)
        await session.run(progress, self.skip)

    def _finish(self) -> Result:
        with self.database:
            truths = {} if self.disk_failure else self._note_truths()
            with poll_in([self.database]) as stored:
                result = read_result(stored, self.settings.questions, truths, self.disk_failure)
        if self.is_temporary:  # It lasts as long as the result, which reads from it.
            result = replace(result, database=None, resume_command=None)
            weakref.finalize(result, shutil.rmtree, self.database.path.parent, ignore_errors=True)
        return result

    def _abandon(self, error: BaseException) -> None:
        """A crawl that was refused before it began leaves no file in the way of the next try."""
        refused = self.is_new and isinstance(error, InputError) and not self._has_begun()
        self.database.close()
        if self.is_temporary:
            shutil.rmtree(self.database.path.parent, ignore_errors=True)
        elif refused:
            self.database.path.unlink()
        else:
            error.add_note(f"The crawl so far is stored in {self.database.path}.")

    def _has_begun(self) -> bool:
        return bool(self.database.get("checkpoint", {}).get("has_begun"))

    def _note_truths(self) -> dict[str, Any]:
        """For a replay, store each question's true answer, or those of its parts."""
        if (truth := self.adapter.truth) is None or not self._has_begun() or self.settings.ids:
            return {}
        truths, stored = {}, StoredCrawl(self.database)
        with suppress(InputError):  # Such as a start whose neighbours are all unreadable.
            truth = truth_within(truth, self.settings.condition(self.adapter.offer.attributes))
            world = World.of(
                truth,
                self.settings.plan.max_degree,
                () if stored.design.covers_all else stored.starts,
            )
            world = replace(
                world, window=stored.settings.plan.window, is_directed=stored.offer.directed
            )
            offer, overstate = self.adapter.offer, self.settings.options.overstate
            paged = PagedGraph(truth.graph, directed=offer.directed, overstate=overstate)
            world = world.covered_by(stored.design, offer, paged)
            for question in stored.settled(self.settings.questions):
                exact = world.truth(question)
                parts, differences = (
                    {name: part.value for name, part in some.items()}
                    for some in (exact.breakdown, exact.differences)
                )
                by_groups = question.by and [exact.value, parts, differences]
                truths[question.text] = by_groups or parts or exact.value
            self.database.set("truth", truths)
            self.database.commit()
        return truths
