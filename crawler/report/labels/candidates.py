"""What can be drawn for labels: a crawl's accounts, or its records. Each has a number, its key."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any
from urllib.parse import quote

import numpy as np

from adapters.base import Profile
from adapters.errors import InputError
from adapters.values.cells import fold
from crawler.checks import choose
from crawler.doubts import Unanswerable
from crawler.engine.holdings.account_names import names_in
from crawler.engine.stored.crawl import StoredCrawl
from crawler.phases.feeds.records import Feeds
from crawler.phases.feeds.weighing import Round, best_round
from crawler.phases.labels import Labels
from crawler.polls.table import renamed
from crawler.report.export.feed_tables import record_rows
from crawler.report.words.reasons import in_words
from crawler.survey.columns import Array
from crawler.survey.crawled import Mark
from crawler.survey.sample import Sample

OWN_COLUMNS = ("id", "link", "weight", "key")


@dataclass(frozen=True)
class Draw:
    seed: int
    design: str
    mark: dict[str, Any]
    """How far the crawl had come."""
    chances: dict[int, float]
    """Of every key drawn by then."""
    columns: list[str]
    """Those that its file had."""


class Candidates(ABC):
    fact: str
    """Under which its draws are stored."""
    noun: str

    def __init__(self, stored: StoredCrawl) -> None:
        self.stored = stored
        stored_draws = stored.database.get(self.fact, [])
        self.draws = [Draw(**each | {"chances": dict(each["chances"])}) for each in stored_draws]

    def remember(self, draw: Draw) -> None:
        self.draws.append(draw)
        as_json = [vars(each) | {"chances": [*each.chances.items()]} for each in self.draws]
        self.stored.database.set(self.fact, as_json)

    @property
    @abstractmethod
    def sample(self) -> Sample: ...

    @property
    @abstractmethod
    def mark(self) -> dict[str, Any]: ...

    @abstractmethod
    def ids(self) -> dict[str, int]:
        """The keys of the sample, and of all that were drawn."""

    def other_names(self) -> dict[str, int | None]:
        """In lower case, those by which people know them. None for one that several have."""
        return {}

    @abstractmethod
    def rows(self, keys: Array) -> Iterator[dict[str, Any]]:
        """What a labeller is shown."""

    @abstractmethod
    def names(self) -> Sequence[str]:
        """Those of its own values."""

    @abstractmethod
    def at(self, labels: Labels, draw: Draw | None) -> Labels:
        """The labels, as standing for the sample of this draw."""

    def has_gone_on(self, draw: Draw) -> bool:
        return draw.design != self.stored.design.name or draw.mark != self.mark


class AccountCandidates(Candidates):
    fact, noun = "draws", "account"

    @property
    def sample(self) -> Sample:
        return self.stored.poll.sample

    @property
    def mark(self) -> dict[str, Any]:
        return vars(self.stored.present_mark)

    def has_gone_on(self, draw: Draw) -> bool:
        is_same = draw.design == self.stored.design.name
        return not is_same or list(draw.mark["lengths"]) != list(self.stored.trace.lengths)

    def ids(self) -> dict[str, int]:
        nodes = [*self.sample.units.tolist(), *(self.draws[-1].chances if self.draws else ())]
        rows = self.stored.store.read(np.array(nodes, int), "id")
        return {node_id: node for (node_id,), node in zip(rows, nodes, strict=True)}

    def other_names(self) -> dict[str, int | None]:
        found: dict[str, int | None] = {}
        keys = list(self.ids().values())
        for key, row in zip(keys, self.rows(np.array(keys, int)), strict=True):
            for name in {fold(each) for each in names_in(row)}:
                found[name] = None if name in found else key
        return found

    def rows(self, keys: Array) -> Iterator[dict[str, Any]]:
        preset = self.stored.preset
        template = self.stored.source.get("profile_url") or (preset and preset.offer.profile_url)
        for profile, _ in self.stored.profiles(keys):
            own = {"id": profile.id} | ({"link": _link(template, profile)} if template else {})
            yield own | renamed(profile.attributes, OWN_COLUMNS)

    def names(self) -> Sequence[str]:
        return self.stored.attribute_names()

    def at(self, labels: Labels, draw: Draw | None) -> Labels:
        if not (draw and self.has_gone_on(draw)):
            return labels
        stored = self.stored
        if draw.design != stored.design.name:
            stored = StoredCrawl(stored.database, outgrown=draw.design)
            if not stored.trace.samples:
                raise InputError(
                    "The crawl has changed its design since these accounts were drawn, and their "
                    "sample was not kept. Draw more with `graphpoll sample`, and pass both files."
                )
        return replace(labels, at_draw=stored.poll_at(Mark(**draw.mark)).survey)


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

    @property
    def mark(self) -> dict[str, Any]:
        return asdict(best_round(self.stored.trace))

    def ids(self) -> dict[str, int]:
        found: dict[str, int] = {}
        earlier = (self._feeds_at(each) for each in self.draws if self.has_gone_on(each))
        for feeds in (*earlier, self._feeds):
            rows = feeds.contents.rows(np.arange(len(feeds.keys)))
            found |= {own: key for (own, _), key in zip(rows, feeds.keys.tolist(), strict=True)}
        return found

    def rows(self, keys: Array) -> Iterator[dict[str, Any]]:
        return record_rows(self.stored, self._feeds, keys)

    def names(self) -> Sequence[str]:
        return (self.stored.offer.records.fields if self.stored.offer.records else None) or ()

    def at(self, labels: Labels, draw: Draw | None) -> Labels:
        feeds = self._feeds_at(draw) if draw and self.has_gone_on(draw) else self._feeds
        return replace(labels, feeds=feeds)

    def _feeds_at(self, draw: Draw) -> Feeds:
        if draw.design != self.stored.design.name:
            raise InputError(
                "The crawl has changed its design since records were drawn, and their sample was "
                "not kept. Crawl afresh with --lists sampled, and draw again."
            )
        return self.stored.feeds(Round(**draw.mark))


def candidates_of(stored: StoredCrawl, table: str) -> Candidates:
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
