"""What can be drawn for labels: a poll's accounts, or its records. Each has a number, its key.

Each member of a pool remembers its own part of a draw. So sheets that were drawn from the members
one by one can be read into the pool too.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property, partial
from hashlib import blake2b
from itertools import groupby
from typing import Any
from urllib.parse import quote

import numpy as np

from adapters.base import Profile
from adapters.errors import InputError
from adapters.values.forms import fold
from crawler.checks import choose
from crawler.doubts import Unanswerable
from crawler.engine.holdings.account_names import names_in
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import Member, StoredPoll
from crawler.phases.feeds.records import Feeds
from crawler.phases.feeds.weighing import Round, best_round
from crawler.phases.labels import Labels
from crawler.polls.crawl import CrawlPoll
from crawler.polls.poll import Poll
from crawler.polls.pool import SOURCE
from crawler.polls.table import renamed
from crawler.report.export.feed_tables import record_rows
from crawler.report.words.reasons import in_words
from crawler.state import as_json, from_json
from crawler.survey.columns import Array
from crawler.survey.crawled import Mark
from crawler.survey.sample import Sample

OWN_COLUMNS = ("id", "link", "weight", "key")


@dataclass(frozen=True, kw_only=True)
class Draw:
    """One member's part of a sheet."""

    sheet: int
    """A later sheet has a higher number."""
    seed: int
    is_by_id: bool = False
    """Whether it went by the accounts' lasting numbers, and so overlaps the other phases."""
    design: str
    mark: dict[str, Any]
    """How far the crawl had come."""
    chances: dict[int, float]
    """Of every key of its own that was drawn by then."""
    columns: list[str]
    """Those that the sheet had."""
    standing: Sequence[float] = (1.0, 1.0)
    """The member's chance and factor."""
    is_pooled: bool = False


@dataclass(frozen=True)
class DrawnSoFar:
    """All that had been drawn once it was written."""

    draws: Mapping[str, Draw]
    """By the names of the members."""
    chances: dict[int, float]
    columns: Sequence[str]

    @property
    def is_pooled(self) -> bool:
        return max(self.draws.values(), key=lambda each: each.sheet).is_pooled


class Candidates(ABC):
    fact: str
    """Under which its draws are stored."""
    noun: str

    def __init__(self, stored: StoredPoll) -> None:
        self.stored = stored
        self.members = [each for each in stored.members if self._has_some(each)]
        self.draws = {each.name: self._draws_of(each) for each in self.members}

    def _draws_of(self, member: Member) -> list[Draw]:
        return from_json(list[Draw], member.home.get(self.fact + member.suffix, []))

    def remember(self, member: Member, draw: Draw) -> None:
        self.draws[member.name].append(draw)
        member.home.set(self.fact + member.suffix, as_json(list[Draw], self.draws[member.name]))

    @cached_property
    def sheets(self) -> list[DrawnSoFar]:
        sheets: list[DrawnSoFar] = []
        for number in sorted({each.sheet for some in self.draws.values() for each in some}):
            draws, chances, columns = dict[str, Draw](), dict[int, float](), list[str]()
            for member in self.members:
                if earlier := [each for each in self.draws[member.name] if each.sheet <= number]:
                    last = draws[member.name] = earlier[-1]
                    chances |= {self.in_pool(member, k): p for k, p in last.chances.items()}
                    columns += last.columns
            sheets.append(DrawnSoFar(draws, chances, columns))
        return sheets

    @cached_property
    def ids(self) -> dict[int, tuple[Member, str]]:
        """By key, of the sample and of all that were drawn."""
        return {
            self.in_pool(member, key): (member, own)
            for member in self.members
            for key, own in self.ids_in(member)
        }

    def code_of(self, key: int, *, is_pooled: bool) -> str:
        """A spreadsheet may round or shorten an id, and leaves this as it is."""
        member, own = self.ids[key]
        text = f"{member.crawl.periods[0].began} {own}" if is_pooled else own
        return "k" + blake2b(text.encode(errors="replace"), digest_size=6).hexdigest()

    def other_names(self) -> dict[str, int | None]:
        """In lower case, those by which people know them. None for one that several have."""
        return {}

    def has_gone_on(self, sheet: DrawnSoFar) -> bool:
        return any(
            each.name not in sheet.draws or self._has_gone_on(each.crawl, sheet.draws[each.name])
            for each in self.members
        )

    def at(self, labels: Labels, sheet: DrawnSoFar | None) -> Labels:
        """The labels, as standing for the sample from which this sheet was drawn."""
        if not (sheet and self.has_gone_on(sheet)):
            return self._of_poll(labels, None)
        members = []
        for member in self.stored.members:
            if draw := sheet.draws.get(member.name):
                chance, factor = draw.standing
                earlier = partial(self._poll_at, member.crawl, draw)
                members.append(replace(member, chance=chance, factor=factor, earlier=earlier))
            elif member in self.members and not member.server:
                raise InputError(
                    f"Nothing was drawn from {member.name}, so the labels do not stand for it. "
                    "Draw from all these polls with one `graphpoll sample`, and pass every file."
                )
            elif member not in self.members:
                members.append(member)
        return self._of_poll(labels, StoredPoll(self.stored.files, members).poll)

    @property
    @abstractmethod
    def sample(self) -> Sample: ...

    @abstractmethod
    def in_pool(self, member: Member, key: int) -> int: ...

    @abstractmethod
    def ids_in(self, member: Member) -> Iterator[tuple[int, str]]:
        """With its own keys."""

    @abstractmethod
    def mark_of(self, crawl: StoredCrawl) -> dict[str, Any]: ...

    @abstractmethod
    def rows(self, keys: Array) -> Iterator[dict[str, Any]]:
        """What a labeller is shown."""

    @abstractmethod
    def names(self) -> Sequence[str]:
        """Those of its own values."""

    @abstractmethod
    def _has_some(self, member: Member) -> bool: ...

    @abstractmethod
    def _has_gone_on(self, crawl: StoredCrawl, draw: Draw) -> bool: ...

    @abstractmethod
    def _poll_at(self, crawl: StoredCrawl, draw: Draw) -> CrawlPoll: ...

    @abstractmethod
    def _of_poll(self, labels: Labels, earlier: Poll | None) -> Labels: ...


class AccountCandidates(Candidates):
    fact, noun = "draws", "account"

    @property
    def sample(self) -> Sample:
        return self.stored.poll.sample

    def in_pool(self, member: Member, key: int) -> int:
        return member.first_node + key

    def ids_in(self, member: Member) -> Iterator[tuple[int, str]]:
        drawn = (key for each in self.draws[member.name][-1:] for key in each.chances)
        nodes = np.array([*member.crawl.poll.sample.units.tolist(), *drawn], int)
        return zip(nodes.tolist(), member.crawl.ids(nodes), strict=True)

    def mark_of(self, crawl: StoredCrawl) -> dict[str, Any]:
        return vars(crawl.present_mark)

    def other_names(self) -> dict[str, int | None]:
        found: dict[str, int | None] = {}
        for key, row in zip(self.ids, self.rows(np.array([*self.ids], int)), strict=True):
            for name in {fold(each) for each in names_in(row)}:
                found[name] = None if name in found else key
        return found

    def rows(self, keys: Array) -> Iterator[dict[str, Any]]:
        for member, some in groupby(keys.tolist(), lambda key: self.ids[key][0]):
            crawl, template = member.crawl, member.crawl.offer.profile_url
            source = {SOURCE: member.name} if self.stored.is_pool else {}
            for profile, _ in crawl.profiles(np.array([*some]) - member.first_node):
                link = {"link": _link(template, profile)} if template else {}
                own = {"id": profile.id} | source | link
                yield own | renamed(profile.attributes, [*OWN_COLUMNS, *source])

    def names(self) -> Sequence[str]:
        return self.stored.attribute_names()

    def _has_some(self, member: Member) -> bool:
        return member.has_sample

    def _has_gone_on(self, crawl: StoredCrawl, draw: Draw) -> bool:
        is_same = draw.design == crawl.design.name
        return not is_same or list(draw.mark["lengths"]) != list(crawl.trace.lengths)

    def _poll_at(self, crawl: StoredCrawl, draw: Draw) -> CrawlPoll:
        if not self._has_gone_on(crawl, draw):
            return crawl.poll
        if draw.design != crawl.design.name:
            crawl = StoredCrawl(crawl.database, outgrown=draw.design)
            if not crawl.trace.samples:
                raise InputError(
                    "The crawl has changed its design since these accounts were drawn, and their "
                    "sample was not kept. Draw more with `graphpoll sample`, and pass both files."
                )
        return crawl.poll_at(Mark(**draw.mark))

    def _of_poll(self, labels: Labels, earlier: Poll | None) -> Labels:
        overlapping = {
            self.in_pool(member, key)
            for member in self.members
            for draw in self.draws[member.name][-1:]
            for key in (draw.chances if draw.is_by_id else ())
        }
        return replace(labels, overlapping=overlapping, at_draw=earlier.survey if earlier else None)


class RecordCandidates(Candidates):
    fact, noun = "record_draws", "record"

    @cached_property
    def _feeds(self) -> Feeds:
        try:
            return self.stored.poll.feeds
        except Unanswerable as error:
            raise InputError(in_words(error.doubt)) from None

    @cached_property
    def sample(self) -> Sample:
        return self._feeds.records_of(self._feeds.accounts)

    def in_pool(self, member: Member, key: int) -> int:
        return key ^ member.part.salt

    def ids_in(self, member: Member) -> Iterator[tuple[int, str]]:
        crawl = member.crawl
        earlier = (each for each in self.draws[member.name] if self._has_gone_on(crawl, each))
        for poll in (*(self._poll_at(crawl, each) for each in earlier), crawl.poll):
            rows = poll.feeds.contents.rows(np.arange(len(poll.feeds.keys)))
            yield from zip(poll.feeds.keys.tolist(), (own for own, _ in rows), strict=True)

    def mark_of(self, crawl: StoredCrawl) -> dict[str, Any]:
        return asdict(best_round(crawl.trace))

    def rows(self, keys: Array) -> Iterator[dict[str, Any]]:
        return record_rows(self.stored.poll.crawled, self._feeds, keys)

    def names(self) -> Sequence[str]:
        return (self.stored.offer.records.fields if self.stored.offer.records else None) or ()

    def _has_some(self, member: Member) -> bool:
        try:
            return member.has_sample and len(member.crawl.poll.feeds.keys) > 0
        except Unanswerable:
            return False

    def _has_gone_on(self, crawl: StoredCrawl, draw: Draw) -> bool:
        return draw.design != crawl.design.name or draw.mark != self.mark_of(crawl)

    def _poll_at(self, crawl: StoredCrawl, draw: Draw) -> CrawlPoll:
        if draw.design != crawl.design.name:
            raise InputError(
                "The crawl has changed its design since records were drawn, and their sample was "
                "not kept. Crawl afresh with --lists sampled, and draw again."
            )
        return replace(crawl.poll, read_feeds=cache(partial(crawl.feeds, Round(**draw.mark))))

    def _of_poll(self, labels: Labels, earlier: Poll | None) -> Labels:
        return replace(labels, feeds=earlier.feeds if earlier else self._feeds)


def candidates_of(stored: StoredPoll, table: str) -> Candidates:
    records = stored.offer.records
    choose("--table", table, ["accounts", *([records.name] if records else [])])
    return AccountCandidates(stored) if table == "accounts" else RecordCandidates(stored)


def _link(template: str, profile: Profile) -> str | None:
    """A placeholder is a whole address, or else a piece of one."""
    fields = {**profile.attributes, "id": profile.id}
    names = re.findall(r"\{([\w.]+)\}", template)
    if not all(name in fields for name in names):
        return None
    safe = ":/@%?=&" if template.startswith("{") else ":"
    link = re.sub(r"\{([\w.]+)\}", lambda name: quote(str(fields[name[1]]), safe), template)
    return link if link.startswith(("https://", "http://")) else None
