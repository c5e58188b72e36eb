"""Stored polls of separate populations, read as one: several files, or the servers in one file."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters.base import Offer
from adapters.errors import InputError
from adapters.options import DETECTED
from adapters.values.dialect import Dialect
from crawler import doubts
from crawler.designs.servers import FAILED, WHOLE, Draw, Server
from crawler.doubts import Doubt
from crawler.engine.settings import Settings
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.servers import StoredServers, holds_servers
from crawler.polls.pool import SOURCE, Part, PooledPoll
from crawler.questions.grammar import settled
from crawler.questions.question import Question
from crawler.survey.crawled import Period
from crawler.survey.gaps import UNBOUNDED, Gap
from crawler.survey.tails import fit_tail
from storage.database import Database
from storage.packing import Packed

MAX_UNSIZED = 0.1
"""Of the servers that are left to chance, the share whose size may be unknown."""


@dataclass(frozen=True)
class Member:
    name: str
    stored: StoredCrawl | None
    chance: float = 1.0
    factor: float = 1.0
    server: Server | None = None

    @property
    def has_sample(self) -> bool:
        return self.stored is not None and bool(self.stored.poll.sample.weights.main.any())

    @property
    def is_missing(self) -> bool:
        is_empty = self.server and self.server.status == WHOLE and not self.server.is_suspect
        return not (self.has_sample or is_empty)

    @property
    def part(self) -> Part:
        if not (self.stored and self.has_sample):
            return Part(self.name, None, 0, self.chance, self.factor)
        return Part(self.name, self.stored.poll, self.stored.store.size, self.chance, self.factor)


class File(NamedTuple):
    database: Database
    settings: Settings
    servers: Sequence[Server] = ()


class StoredPool:
    def __init__(self, files: Sequence[File], members: Sequence[Member]) -> None:
        self.files, self.members = files, members
        self.crawls = [each.stored for each in members if each.stored]
        self.servers = [server for each in files for server in each.servers]
        self.settings = files[0].settings
        records = [each.offer.records for each in self.crawls if each.source]
        is_alike = all(each and records[0] and each.name == records[0].name for each in records)
        self.offer = Offer(records=records[0] if records and is_alike else None)

    @property
    def periods(self) -> list[Period]:
        return sorted(period for each in self.crawls for period in each.periods)

    @cached_property
    def poll(self) -> PooledPoll:
        found, parts = list[Doubt](), [each.part for each in self.members]
        for each in self.members:
            if each.is_missing and not each.server:
                found.append(doubts.UNWEIGHTED_SOURCE.about(each.name))
        if self._may_lack_giants():
            found.append(doubts.UNSIZED_SERVERS)
        missing = [m.factor * _most_in(m.server) for m in self.members if m.is_missing and m.server]
        if not missing:
            return PooledPoll(parts, found, [])
        most = sum(missing)
        likely = most * self.listed_share if most < UNBOUNDED else 0
        return PooledPoll(parts, found, [Gap(doubts.MISSING_SERVERS, most, likely)])

    @cached_property
    def listed_share(self) -> float:
        """Of the accounts that the servers state, the share in their directories."""
        servers = ((m.factor, m.server) for m in self.members if m.server and not m.is_missing)
        sizes = [(n * (s.listed or 0), n * s.stated) for n, s in servers if s.stated]
        return min(sum(a for a, _ in sizes) / sum(b for _, b in sizes), 1) if sizes else 1.0

    def without(self, names: Collection[str]) -> "StoredPool":
        return StoredPool(self.files, [each for each in self.members if each.name not in names])

    def _may_lack_giants(self) -> bool:
        drawn = [each for each in self.members if each.chance < 1 and each.server]
        unsized = sum(each.stated is None for each in self.servers)
        if not drawn or unsized <= MAX_UNSIZED * len(self.servers):
            return False
        tail = fit_tail(np.array([m.factor * (m.server.listed or 0) for m in drawn if m.server]))
        return tail is None or tail.is_heavy

    def settled(self, questions: Sequence[Question], more: Iterable[str] = ()) -> list[Question]:
        return settled(questions, [*self.attribute_names(), *more], self.offer.records)

    def attribute_names(self) -> list[str]:
        names = (name for each in self.crawls for name in each.attribute_names())
        return list(dict.fromkeys([*names, SOURCE]))


def _most_in(server: Server) -> float:
    """A server of unknown size bounds nothing."""
    return server.listed or server.stated or (0 if server.stated == 0 else UNBOUNDED)


@contextmanager
def open_polls(
    paths: Sequence[Path], dialect: Dialect = DETECTED
) -> Iterator[StoredCrawl | StoredPool]:
    """One crawl stays as it is."""
    with ExitStack() as stack:
        databases = [stack.enter_context(Database.open(path)) for path in paths]
        if len(databases) == 1 and not holds_servers(databases[0]):
            stored = StoredCrawl(databases[0])
            stored.dialect = dialect
            yield stored
            return
        pool = pool_of(databases, stack)
        for each in pool.crawls:
            each.dialect = dialect
        yield pool


def pool_of(databases: Sequence[Database], stack: ExitStack) -> StoredPool:
    """What it opens is closed with the stack."""
    files, members = list[File](), list[Member]()
    crawls = [StoredCrawl(each) for each in databases]
    for stored, name in zip(crawls, _names(crawls), strict=True):
        if holds_servers(stored.database):
            servers = StoredServers(stored.database)
            files.append(File(stored.database, stored.settings, servers.servers))
            members += _servers_of(stored, servers, stack)
        else:
            files.append(File(stored.database, stored.settings))
            members.append(Member(name, stored))
    return StoredPool(files, members)


def _servers_of(outer: StoredCrawl, stored: StoredServers, stack: ExitStack) -> Iterator[Member]:
    draw, taken = Draw(stored.servers, outer.settings.plan.seed), stored.taken
    chances = draw.chances(taken)
    # One that the budget ended before is as if it had not been drawn, if others stand for it.
    is_unvisited = np.array([each.is_unvisited for each in stored.servers]) & (chances < 1)
    if not (chances < 1)[draw.order[:taken]] @ ~is_unvisited[draw.order[:taken]]:
        is_unvisited[:] = False
    factors = draw.factors(taken, ~is_unvisited)
    for number in (n for n in draw.order[:taken].tolist() if not is_unvisited[n]):
        server = stored.servers[number]
        inner = Packed(outer.database, number).open_to_read(is_open=server.is_open)
        crawl = StoredCrawl(stack.enter_context(inner)) if inner else None
        if crawl and server.status == FAILED and "doubt" in crawl.outcome:
            crawl = None  # Its directory cannot be sampled evenly.
        yield Member(server.name, crawl, float(chances[number]), float(factors[number]), server)


def _names(crawls: Sequence[StoredCrawl]) -> list[str]:
    """By their sources if those differ, and otherwise by their files."""

    def source(settings: Settings) -> str:
        name = settings.options.base_url or settings.source or ""
        if "://" in name:
            return name.split("/")[2]
        return name.removeprefix("mastodon:") if ":" in name else Path(name).name

    paths = [each.database.path for each in crawls]
    for names in ([source(each.settings) for each in crawls], [each.stem for each in paths]):
        if all(names) and len(set(map(str.casefold, names))) == len(names):
            return names
    return list(map(str, paths))


def one_crawl(stored: StoredCrawl | StoredPool, wanted: str) -> StoredCrawl:
    if isinstance(stored, StoredPool):
        raise InputError(
            f"{wanted} need a poll of one source, and this is a pool of several, whose ids may "
            "clash. Export the samples, which have the column source, and go on from there."
        )
    return stored
