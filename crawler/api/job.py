"""A crawl that is ready to run: its source is open, its options hold, and its file exists."""

import re
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from adapters.base import NeighborAdapter
from adapters.errors import InputError
from crawler.engine.expedition import Expedition, Progress
from crawler.engine.settings import Settings
from crawler.engine.start import check_offer, start_name
from crawler.engine.stored import StoredCrawl
from crawler.lab.world import World
from crawler.report.result import Result, read_result
from storage.database import Database
from storage.errors import Refused, StorageError
from storage.reuse import copy_answers
from storage.sequences import StoredSequence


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

    @classmethod
    def begin(
        cls,
        adapter: NeighborAdapter,
        settings: Settings,
        path: Path | None,
        reuse: Path | None,
        progress: Callable[[Progress], None] | None,
    ) -> "Job":
        _check_for_free(adapter, settings)
        is_temporary = path is None and not adapter.remote
        with _reusable(reuse, adapter, settings) as earlier:
            if is_temporary:
                path = Path(tempfile.mkdtemp(prefix="graphpoll-")) / "crawl.db"
            facts = {"settings": settings.to_dict()}
            database = Database.create(path or _fresh_name(settings), facts)
            if earlier:
                copy_answers(earlier, database)
                database.set("source", earlier.get("source"))
                database.set("reused", str(reuse and reuse.resolve()))
                database.commit()
        return cls(adapter, database, settings, progress, is_new=True, is_temporary=is_temporary)

    async def run(self) -> None:
        try:
            expedition = Expedition(
                self.adapter, self.database, self.settings, kept=not self.is_temporary
            )
            await expedition.run(self.progress, self.skip)
        except StorageError as error:
            self.disk_failure = str(error)
            self.database.rollback()

    def finish(self) -> Result:
        with self.database:
            truths = {} if self.disk_failure else self._note_truths()
            stored, kept = StoredCrawl(self.database), not self.is_temporary
            result = read_result(
                stored, self.settings.questions, truths, self.disk_failure, kept=kept
            )
        if self.is_temporary:  # It lasts as long as the result, which reads from it.
            weakref.finalize(result, shutil.rmtree, self.database.path.parent, ignore_errors=True)
        return result

    def abandon(self, error: BaseException) -> None:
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
        return len(StoredSequence(self.database, "entered")) > 0

    def _note_truths(self) -> dict[str, Any]:
        """For a replay, store each question's true answer, or those of its parts."""
        if (truth := self.adapter.truth) is None or not self._has_begun():
            return {}
        truths = {}
        with suppress(InputError):  # Such as a start whose neighbours are all unreadable.
            world = World.of(truth, self.settings.plan.max_degree, self.database.get("start"))
            for question in self.settings.questions:
                exact = world.truth(question)
                parts = {name: part.value for name, part in exact.breakdown.items()}
                truths[question.text] = parts or exact.value
            self.database.set("truth", truths)
            self.database.commit()
        return truths


def _check_for_free(adapter: NeighborAdapter, settings: Settings) -> None:
    if adapter.greets:
        return
    start_name(adapter, settings)
    check_offer(adapter.offer, settings)
    if settings.plan.target_attribute and adapter.truth:
        world = World.of(adapter.truth, settings.plan.max_degree, settings.start)
        world.target_weights(settings.plan.target_attribute)


@contextmanager
def _reusable(
    path: Path | None, adapter: NeighborAdapter, settings: Settings
) -> Iterator[Database | None]:
    if path is None:
        yield None
        return
    with Database.open(path) as earlier:
        before = Settings.from_dict(earlier.get("settings"))
        identity = earlier.get("source", {}).get("identity")
        if identity is None or (not adapter.greets and identity != adapter.identity):
            raise Refused(f"{path} holds no answers of this source. Leave out --reuse.")
        if (before.edges, before.plan.max_degree) != (settings.edges, settings.plan.max_degree):
            raise Refused(
                f"{path} was crawled with --edges {before.edges} and --max-degree "
                f"{before.plan.max_degree or 'unset'}. Use the same, or leave out --reuse."
            )
        yield earlier


def _fresh_name(settings: Settings) -> Path:
    source = re.sub(r"\W+", "-", Path(settings.source or "crawl").stem).strip("-")[:30]
    stem = f"graphpoll-{source}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (Path(f"{stem}{f'-{n}' * (n > 1)}.db") for n in count(1))
    return next(p for p in names if not (p.exists() or Path(f"{p}.lock").exists()))
