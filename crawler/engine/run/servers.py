"""A poll of many servers. Each is a crawl of its own, and all that they share is the budget.

An allowance is on disk before its server may spend it, and the allowances never sum to more than
the budget. What a server leaves over goes to the others, which then go on.
"""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path

from adapters.base import NeighborAdapter, Offer
from adapters.errors import InputError
from crawler import doubts
from crawler.designs.servers import (
    FAILED,
    MAY_LIST_NOBODY,
    WHOLE,
    Server,
    ServerDraw,
    allot,
    fix_measures,
)
from crawler.engine.run.session import TICK, Session
from crawler.engine.settings import Settings, on_server
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import poll_in
from crawler.engine.stored.reuse import take_over
from crawler.engine.stored.servers import StoredServers
from crawler.options import Progress
from crawler.walks.randomness import stream
from storage.database import Database
from storage.errors import StorageError
from storage.packing import Packed

MOST_OPEN, FILES_A_SERVER = 256, 14
ASKING_SHARE = 1 / 3
"""Of the budget: the most that may go to asking servers for their sizes."""
SIZES_WAIT = 2.0
"""Seconds without a further size, after which the draw does not wait for the rest."""
SILENCE, LONG_PAUSE = 10.0, 20 * 60.0
"""Seconds. A server that has never answered, or asks for such a pause, is not waited for."""
UNANSWERED = 3
"""After so many requests in vain, a server gets no further allowance in this sitting."""
LEAST_GAIN, LEAST_GROWTH = 2, 1.1
"""A server is taken up again only for more than so many requests, and by this factor."""
FIRST_STAGE, STAGE_GROWTH = 100, 1.3


@dataclass
class _Sitting:
    number: int
    silent_before: float
    """The seconds of its server's last sittings, if those had no answer."""
    session: Session | None = None
    """None while it waits for its turn."""
    fault: str | None = None
    """Why it was given up."""

    @property
    def silence(self) -> float:
        if self.session is None or self.session.has_answered:
            return 0
        return self.silent_before + self.session.silence

    @property
    def stall(self) -> str | None:
        """Why it is not worth waiting for, if it is not."""
        if self.silence > SILENCE:
            return f"It has not answered in {SILENCE:.0f} s."
        if self.session and self.session.pause > LONG_PAUSE:
            return f"It asks for a pause of {self.session.pause / 60:,.0f} minutes."
        return None


class ServersSession:
    def __init__(
        self,
        open_at: Callable[[str], NeighborAdapter],
        offer: Offer,
        database: Database,
        settings: Settings,
    ) -> None:
        self._open_at, self._offer, self._settings = open_at, offer, settings
        self._database, self._stored = database, StoredServers(database)
        self._servers = self._stored.servers
        self._sittings: dict[asyncio.Task[None], _Sitting] = {}
        self._slots = asyncio.Semaphore(_most_open())
        self._has_answer, self._begun = False, set[int]()
        self._silences: dict[int, float] = {}
        self._skip: Sequence[str] = ()

    async def run(self, progress: Callable[[Progress], None] | None, skip: Sequence[str]) -> None:
        status, self._skip = "interrupted", skip
        ticker = asyncio.create_task(self._tick(progress)) if progress else None
        try:
            self._begin()
            if self._servers[0].measure is None:
                await self._ask_sizes()
            draw = ServerDraw(self._servers, self._settings.plan.seed)
            for budget in self._stages():
                while self._grant(draw, budget):
                    await self._wait(1.0)
                if (status := self._status()) != "budget":
                    break
        finally:
            tasks = [*self._sittings, *filter(None, [ticker])]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            self._database.set("outcome", {"status": status})
            self._database.commit()

    def _begin(self) -> None:
        """Servers that failed are tried again, and so are all if there are new questions."""
        before = Settings.from_dict(self._database.get("settings"))
        questions = self._settings.questions
        asks_more = len(before.questions) < len(questions) or any(
            q.needs_degrees for q in questions
        )
        for number, server in enumerate(self._servers):
            if (
                server.status == FAILED
                or server.is_suspect
                or (asks_more and server.status == WHOLE)
            ):
                server.status, server.error = "interrupted", None
                self._stored.save(number)
        self._database.set("settings", self._settings.to_dict())
        self._database.set("outcome", None)
        self._database.commit()

    async def _ask_sizes(self) -> None:
        price, budget = self._offer.total_price, self._settings.plan.ceiling
        unsized = [n for n, each in enumerate(self._servers) if each.stated is None]
        if price and price * len(unsized) <= ASKING_SHARE * budget:
            for number in (n for n in unsized if not self._servers[n].is_asked):
                self._start(number, price)
        while self._sittings and (await self._wait(SIZES_WAIT) or self._has_queue):
            pass
        fix_measures(self._servers)
        self._stored.save_all()
        self._database.commit()

    @property
    def _has_queue(self) -> bool:
        return any(each.session is None for each in self._sittings.values())

    def _stages(self) -> Iterator[int]:
        """A poll that stops at a precision shares its budget out bit by bit."""
        ceiling, allowed = self._settings.plan.ceiling, sum(s.allowance for s in self._servers)
        budget = max(FIRST_STAGE, allowed) if self._settings.precision else ceiling
        while budget < ceiling:
            yield budget
            budget = ceil(budget * STAGE_GROWTH)
        yield ceiling

    def _grant(self, draw: ServerDraw, budget: int) -> bool:
        """Begin the sittings that are due. False if none is left."""
        servers = self._servers
        # One that has stalled may yet answer, but nothing is held back from the others for it.
        stalled = {each.number for each in self._sittings.values() if each.stall}
        as_if = [replace(s, status=FAILED) if n in stalled else s for n, s in enumerate(servers)]
        taken, allowances = allot(as_if, draw, self._stored.taken, budget, self._offer)
        self._stored.take(taken)
        busy = {each.number for each in self._sittings.values()}
        spare = budget - sum(each.allowance for each in servers)
        for number in (n for n in draw.order[:taken].tolist() if n not in busy):
            server = servers[number]
            gain = min(int(allowances[number]) - server.allowance, spare)
            is_cut_off = server.is_open or server.status == "interrupted"
            is_worth_it = gain > LEAST_GAIN and (
                not busy or server.allowance + gain > LEAST_GROWTH * server.allowance
            )
            is_new = gain > 0 and not server.samples
            if server.status not in (FAILED, WHOLE) and (is_cut_off or is_worth_it or is_new):
                self._start(number, server.allowance + gain)
                spare -= gain
        return bool(self._sittings)

    def _start(self, number: int, allowance: int) -> None:
        self._servers[number].allowance = allowance
        sitting = _Sitting(number, self._silences.get(number, 0))
        self._sittings[asyncio.create_task(self._sit(sitting))] = sitting

    async def _wait(self, seconds: float) -> bool:
        """For the next sittings to end. False if none has."""
        ended, _ = await asyncio.wait(
            self._sittings, timeout=seconds, return_when=asyncio.FIRST_COMPLETED
        )
        for task in ended:
            del self._sittings[task]
            if not task.cancelled():
                task.result()
        self._give_up_on_stalled()
        return bool(ended)

    def _give_up_on_stalled(self) -> None:
        """If they keep others from their turn, or the poll from its end."""
        faults = {task: each.stall for task, each in self._sittings.items()}
        if self._has_queue or (self._has_answer and all(faults.values())):
            for task, sitting in self._sittings.items():
                if faults[task] and not sitting.fault:
                    sitting.fault = faults[task]
                    task.cancel()

    async def _sit(self, sitting: _Sitting) -> None:
        async with self._slots:
            server, packed = self._servers[sitting.number], Packed(self._database, sitting.number)
            try:
                adapter = self._open_at(server.base_url)
            except InputError as error:  # Such as a token that is lacking.
                server.status, server.error = FAILED, str(error)
                self._save(sitting.number)
                return
            first = {"settings": self._settings_of(server, None).to_dict()}
            database = packed.open_to_write(first, was_open=server.is_open)
            try:
                server.is_open = True
                self._save(sitting.number)
                settings = self._settings_of(server, Settings.from_dict(database.get("settings")))
                if not database.get("source"):
                    self._reuse(server, database, settings, adapter)
                goes_on = sitting.number in self._begun
                self._begun.add(sitting.number)
                server.spent = StoredCrawl(database).spent
                sitting.session = Session(adapter, database, settings, kept=True, goes_on=goes_on)
                with suppress(asyncio.CancelledError):
                    await sitting.session.run(None, on_server(self._skip, server.name))
                self._note(server, sitting, StoredCrawl(database))
                packed.pack(database)
                server.is_open = False
                self._save(sitting.number)
                self._database.sync()
                packed.tidy()
            except OSError as error:
                raise StorageError(f"Cannot use {packed.path}: {error.strerror}.") from error
            finally:
                database.close()

    def _reuse(
        self, server: Server, database: Database, settings: Settings, adapter: NeighborAdapter
    ) -> None:
        if not ((path := self._database.get("reused")) and Path(path).exists()):
            return
        with Database.open(Path(path)) as outer:
            for number, earlier in enumerate(StoredServers(outer).servers):
                if earlier.base_url == server.base_url and earlier.samples:
                    inner = Packed(outer, number).open_to_read(is_open=earlier.is_open)
                    assert inner
                    with inner:
                        take_over(StoredCrawl(inner), database, settings, adapter)
                    database.set("reused", path)
                    database.commit()

    def _save(self, number: int) -> None:
        self._stored.save(number)
        self._database.commit()

    def _settings_of(self, server: Server, before: Settings | None) -> Settings:
        shared = self._settings
        seed = stream(shared.plan.seed, "seed", server.name) % 10**9
        plan = before.plan if before else replace(shared.plan, seed=seed, design=None)
        return replace(
            shared,
            servers=None,
            server=server.name,
            precision=None,
            known_totals=None,
            stated_total=server.stated or None,
            options=replace(shared.options, base_url=server.base_url),
            plan=replace(
                plan,
                budget=server.allowance,
                window=shared.plan.window,
                largest_ids=on_server(shared.plan.largest_ids, server.name),
            ),
        )

    def _note(self, server: Server, sitting: _Sitting, stored: StoredCrawl) -> None:
        assert sitting.session
        outcome, has_answered = stored.outcome, sitting.session.has_answered
        in_vain = 0 if has_answered else stored.spent - server.spent
        self._has_answer |= has_answered
        self._silences[sitting.number] = sitting.silence
        server.spent, server.samples = stored.spent, stored.trace.samples
        server.status, server.error = outcome["status"], outcome.get("error")
        if server.stated is None:
            server.stated, server.is_asked = stored.stated_total, True
        server.listed = stored.design.population_guess(stored.trace)
        is_small = (server.stated or 0) < MAY_LIST_NOBODY
        if outcome.get("doubt") == doubts.EMPTY_DIRECTORY.code and is_small:
            server.status, server.error, server.listed = WHOLE, None, 0
        elif sitting.fault or (server.status == "budget" and in_vain >= UNANSWERED):
            server.status, server.error = FAILED, sitting.fault or "It does not answer."
        if server.status == WHOLE:
            server.allowance = server.spent

    def _status(self) -> str:
        taken = [each for each in self._servers if each.status]
        if not any(each.samples for each in taken) and any(e.status == FAILED for e in taken):
            return FAILED
        is_over = all(each.status in (WHOLE, FAILED) for each in self._servers)
        return WHOLE if is_over else "precision" if self._is_precise() else "budget"

    def _is_precise(self) -> bool:
        if not (goal := self._settings.precision):
            return False
        with poll_in([self._database]) as stored:
            return goal.is_met(map(stored.poll.answer, stored.settled(self._settings.wanted)))

    async def _tick(self, progress: Callable[[Progress], None]) -> None:
        while True:
            now = {s.number: s.session.progress() for s in self._sittings.values() if s.session}
            pairs = [(now.get(n), each) for n, each in enumerate(self._servers)]
            spent = sum(own.spent if own else each.spent for own, each in pairs)
            progress(
                Progress(
                    database=self._database.path,
                    spent=spent,
                    budget=self._settings.plan.budget,
                    steps=sum(own.steps if own else each.samples for own, each in pairs),
                    max_steps=None,
                    requests=spent,
                    waiting=min((each.waiting for each in now.values()), default=0),
                )
            )
            await asyncio.sleep(TICK)


def _most_open() -> int:
    """Each server holds some files and connections, and a process may have only so many."""
    try:
        import resource
    except ImportError:  # Windows has no such limit.
        return MOST_OPEN
    wanted = (MOST_OPEN + 8) * FILES_A_SERVER
    soft, hard = (wanted if n < 0 else n for n in resource.getrlimit(resource.RLIMIT_NOFILE))
    if soft < min(wanted, hard):
        with suppress(OSError, ValueError):
            _, limit = resource.getrlimit(resource.RLIMIT_NOFILE)
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(wanted, hard), limit))
            soft = min(wanted, hard)
    return min(max(soft // FILES_A_SERVER - 8, 4), MOST_OPEN)
