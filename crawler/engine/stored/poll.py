"""A stored poll is a list of crawls of separate populations: files, or the servers in one file."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters.base import Offer
from adapters.errors import InputError
from adapters.files.tables.totals import Totals
from adapters.options import DETECTED
from adapters.values.dialect import Dialect
from crawler import doubts
from crawler.designs.servers import FAILED, WHOLE, Server, ServerDraw
from crawler.doubts import Doubt
from crawler.engine.settings import Settings
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.servers import StoredServers, holds_servers
from crawler.polls.crawl import CrawlPoll
from crawler.polls.poll import Poll
from crawler.polls.pool import SOURCE, Part, Pool
from crawler.questions.attributes import check_attributes
from crawler.questions.grammar import parse_grouping, settled
from crawler.questions.question import Question
from crawler.survey.crawled import Period
from crawler.survey.gaps import UNBOUNDED, Gap
from crawler.survey.tails import fit_tail
from storage.database import Database
from storage.lock import is_locked
from storage.packing import Packed

MAX_UNSIZED = 0.1
"""Of the servers that are left to chance, the share whose size may be unknown."""
_WORST_FIRST = (
    *(FAILED, "running", "interrupted", "deadline", "budget", "steps", "precision", "panel"),
    *("trapped", WHOLE),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Member:
    name: str
    stored: StoredCrawl | None
    first_node: int = 0
    chance: float = 1.0
    factor: float = 1.0
    server: Server | None = None
    home: Database
    settings: Settings
    suffix: str = ""
    """The file that holds it, that file's settings, and what ends the names of its facts there."""
    earlier: Callable[[], CrawlPoll] | None = None
    """Its poll at some earlier moment, in place of the present one."""

    @property
    def crawl(self) -> StoredCrawl:
        assert self.stored
        return self.stored

    @property
    def has_sample(self) -> bool:
        return self.stored is not None and bool(self.stored.poll.sample.weights.main.any())

    @property
    def is_missing(self) -> bool:
        if self.has_sample or not self.server:
            return not self.has_sample
        has_no_members = self.settings.within and self.server.samples and not self.server.error
        return not (has_no_members or (self.server.status == WHOLE and not self.server.is_suspect))

    @property
    def part(self) -> Part:
        poll = None
        if self.has_sample:
            poll = self.earlier() if self.earlier else self.crawl.poll
        return Part(self.name, poll, self.first_node, self.chance, self.factor)


class File(NamedTuple):
    database: Database
    settings: Settings
    servers: Sequence[Server] = ()


class StoredPoll:
    def __init__(self, files: Sequence[File], members: Sequence[Member]) -> None:
        self.files, self.members = files, members
        self.crawls = [each.stored for each in members if each.stored]
        self.servers = [server for each in files for server in each.servers]
        self.settings = files[0].settings
        self.is_pool = len(files) > 1 or bool(self.servers)
        self.totals = self.settings.known_totals if len(files) == 1 else None
        self.dialect = self.crawls[0].dialect if self.crawls else DETECTED
        records = [each.offer.records for each in self.crawls if each.source.identity]
        is_alike = all(each and records[0] and each.name == records[0].name for each in records)
        self.offer = Offer(
            records=records[0] if records and is_alike else None,
            has_links=any(each.offer.has_links for each in self.crawls),
        )

    def crawl_for(self, wanted: str) -> StoredCrawl:
        if self.is_pool:
            raise InputError(
                f"{wanted} need a poll of one source, and this is a pool of several, whose ids may "
                "clash. Export a table, which has the column source, and go on from there."
            )
        return self.crawls[0]

    def named(self, member: Member, texts: Iterable[str]) -> list[str]:
        """In a pool, each text about a member begins with its name."""
        return [f"{member.name}: {each}" if self.is_pool else each for each in texts]

    @property
    def questions(self) -> list[Question]:
        asked = (question for each in self.files for question in each.settings.questions)
        return list({each.text: each for each in asked}.values())

    @property
    def outcome(self) -> tuple[str, str | None]:
        """The worst status of its files, and any error behind that."""
        outcomes = (each.database.get("outcome") or _unfinished(each) for each in self.files)
        worst = min(outcomes, key=lambda each: _WORST_FIRST.index(each["status"]))
        errors = (f"{each.name}: {each.error}" for each in self.servers if each.error)
        is_of_a_server = worst["status"] == FAILED and "error" not in worst
        return worst["status"], next(errors, None) if is_of_a_server else worst.get("error")

    @property
    def periods(self) -> list[Period]:
        return sorted(period for each in self.crawls for period in each.periods)

    @cached_property
    def poll(self) -> Poll:
        poll = self.pool if self.is_pool else self.members[0].part.poll or self.crawls[0].poll
        return replace(poll, totals=self.totals) if self.totals else poll

    @cached_property
    def pool(self) -> Pool:
        found, parts = list[Doubt](), [each.part for each in self.members]
        for each in self.members:
            if each.is_missing and not each.server:
                found.append(doubts.UNWEIGHTED_SOURCE.about(each.name))
        if self._may_lack_giants():
            found.append(doubts.UNSIZED_SERVERS)
        missing = [m.factor * _most_in(m.server) for m in self.members if m.is_missing and m.server]
        if not missing:
            return Pool.of(parts, found, [])
        most = sum(missing)
        likely = most * self.listed_share if most < UNBOUNDED else 0
        return Pool.of(parts, found, [Gap(doubts.MISSING_SERVERS, most, likely)])

    @cached_property
    def listed_share(self) -> float:
        """Of the accounts that the servers state, the share in their directories."""
        servers = ((m.factor, m.server) for m in self.members if m.server and not m.is_missing)
        sizes = [(n * (s.listed or 0), n * s.stated) for n, s in servers if s.stated]
        return min(sum(a for a, _ in sizes) / sum(b for _, b in sizes), 1) if sizes else 1.0

    def without(self, names: Collection[str]) -> "StoredPoll":
        return StoredPoll(self.files, [each for each in self.members if each.name not in names])

    def _may_lack_giants(self) -> bool:
        drawn = [each for each in self.members if each.chance < 1 and each.server]
        unsized = sum(each.stated is None for each in self.servers)
        if not drawn or unsized <= MAX_UNSIZED * len(self.servers):
            return False
        tail = fit_tail(np.array([m.factor * (m.server.listed or 0) for m in drawn if m.server]))
        return tail is None or tail.is_heavy

    def settled(self, questions: Sequence[Question], more: Iterable[str] = ()) -> list[Question]:
        """As they read with this poll's attributes, and `more`."""
        names = self.declared_names
        if any(question.is_provisional for question in questions):
            names = [*self.attribute_names(), *more]
        return settled(questions, names, self.offer.records)

    @property
    def declared_names(self) -> list[str] | None:
        """Those of the attributes, unless only the profiles tell them."""
        is_declared = all(each.offer.attributes is not None for each in self.crawls)
        return self.attribute_names() if is_declared else None

    def attribute_names(self) -> list[str]:
        names = (name for each in self.crawls for name in each.attribute_names())
        return list(dict.fromkeys([*names, *([SOURCE] if self.is_pool else [])]))


def _unfinished(file: File) -> dict[str, str]:
    return {"status": "running" if is_locked(file.database.path) else "interrupted"}


def _most_in(server: Server) -> float:
    """A server of unknown size bounds nothing."""
    return server.listed or server.stated or (0 if server.stated == 0 else UNBOUNDED)


@contextmanager
def open_polls(
    paths: Sequence[Path],
    dialect: Dialect = DETECTED,
    *,
    write: bool = False,
    totals: Totals | None = None,
) -> Iterator[StoredPoll]:
    with ExitStack() as stack:
        databases = [stack.enter_context(Database.open(path, write=write)) for path in paths]
        stored = stack.enter_context(poll_in(databases, dialect))
        if totals:
            names = stored.attribute_names()
            check_attributes([parse_grouping(each, names).name for each in totals], names)
            stored.totals = totals
        yield stored


@contextmanager
def poll_in(databases: Sequence[Database], dialect: Dialect = DETECTED) -> Iterator[StoredPoll]:
    with ExitStack() as stack:
        files, members = list[File](), list[Member]()
        crawls = [StoredCrawl(each) for each in databases]
        for stored, name in zip(crawls, _names(crawls), strict=True):
            home, settings = stored.database, stored.settings
            if holds_servers(home):
                servers = StoredServers(home)
                files.append(File(home, settings, servers.servers))
                members += _servers_of(stored, servers, stack)
            else:
                files.append(File(home, settings))
                members.append(Member(name=name, stored=stored, home=home, settings=settings))
        first = 0
        for number, member in enumerate(members):
            members[number] = replace(member, first_node=first)
            if member.stored:
                member.stored.dialect, first = dialect, first + member.stored.store.size
        yield StoredPoll(files, members)


def _servers_of(outer: StoredCrawl, stored: StoredServers, stack: ExitStack) -> Iterator[Member]:
    draw, taken = ServerDraw(stored.servers, outer.settings.plan.seed), stored.taken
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
        yield Member(
            name=server.name,
            stored=crawl,
            chance=float(chances[number]),
            factor=float(factors[number]),
            server=server,
            home=outer.database,
            settings=outer.settings,
            suffix=f" {number}",
        )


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
