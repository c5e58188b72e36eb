"""A crawl as its last checkpoint left it. Reading it sends no request."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any
from zlib import crc32

import numpy as np

from adapters.base import Profile
from adapters.errors import OPTED_OUT
from adapters.options import DETECTED
from adapters.sources import preset_of
from adapters.values.meanings import Meanings
from crawler.designs.catalogue import design_of
from crawler.designs.needs import BAD_ANSWER
from crawler.designs.reach import gaps_of
from crawler.designs.survey import Survey
from crawler.doubts import Doubt
from crawler.engine.holdings.feed_pages import FeedPages, StoredContents
from crawler.engine.holdings.frames.bought import ids_on_pages
from crawler.engine.holdings.known_accounts import ABOUT_THE_LIST
from crawler.engine.settings import Settings
from crawler.engine.stored.list_faults import are_cut, one_way_links
from crawler.engine.stored.losses import beyond_the_top, lost_answers, unreached_members
from crawler.engine.stored.sittings import Sitting, sittings_of
from crawler.engine.stored.source import StoredSource, corrected
from crawler.phases.catalogue import PHASES, survey_of
from crawler.phases.feeds import weighing as of_feeds
from crawler.phases.feeds.records import Feeds
from crawler.polls.crawl import Course, CrawlPoll
from crawler.questions.attributes import attribute_value
from crawler.questions.grammar import settled
from crawler.questions.question import Question
from crawler.questions.values import in_normal_form, typed, with_date_order, with_meanings
from crawler.survey.columns import MISSING, UNBOUGHT, Array, Column, Function
from crawler.survey.crawled import LEFT_OUT, FeedPage, ListFaults, Mark, Period, Trace
from crawler.survey.gaps import Gap
from crawler.survey.pauses import MAX_SPLITS, MIN_SIDE, disagreement, longest_pauses
from storage.database import Database
from storage.ledger import Ledger
from storage.nodes import HUB, NUMBER, NodeStore
from storage.pages import PageStore
from storage.sequences import StoredSequence


class StoredCrawl:
    def __init__(self, database: Database, outgrown: str | None = None, part: Any = None) -> None:
        """With `outgrown`, it has the samples that this design left when another took over.

        With `part`, it has only those that it shares with another poll: see `Design.shared_part`.
        """
        self._part, self.dialect = part, DETECTED
        """How the user says that values and labels are written."""
        self.database, self.store = database, NodeStore(database)
        self.settings = Settings.from_dict(database.get("settings"))
        self.checkpoint: dict[str, Any] = database.get("checkpoint", {})
        self.source = StoredSource.of(database)
        self.outcome: dict[str, Any] = database.get("outcome") or {"status": "interrupted"}
        self.totals = Ledger(database).totals()
        plan, self._prefix = self.settings.plan, f"{outgrown}/" if outgrown else ""
        self.design = design_of(replace(plan, design=outgrown or plan.design))
        self.is_closed = not (self.settings.ids or self.settings.within)
        self.preset = preset_of(self.settings.source, self.settings.options.frame)
        offer = corrected(self.source.offer, self.preset) if self.preset else self.source.offer
        self.offer = self.settings.with_own_frame(offer)
        self._feed_pages = FeedPages(PageStore(database), plan.window, None)

    @property
    def spent(self) -> int:
        on_pairs = sum(w["spent_on_pairs"] for w in self.checkpoint.get("walkers", []))
        return sum(total.spent for total in self.totals.values()) + int(on_pairs)

    @property
    def cost_of_responses(self) -> int:
        """With those that were reused."""
        return self.spent + int(self.database.get("reused_cost", 0))

    @cached_property
    def panel(self) -> dict[str, Any] | None:
        return self.design.panel(self.trace, self)

    def shared_with(self, other: "StoredCrawl") -> "StoredCrawl":
        """With only the draws that the other has made too."""
        cut = StoredCrawl(
            self.database, part=self.design.shared_part(self.panel or {}, other.panel or {})
        )
        cut.dialect = self.dialect
        return cut

    @property
    def is_panel(self) -> bool:
        """Whether it has made the draws of an earlier wave again."""
        earlier = self.settings.plan.panel
        return bool(earlier and self.panel and self.design.shared_part(self.panel, earlier))

    @property
    def stated_total(self) -> int | None:
        """The user's figure, or else the source's."""
        return self.settings.stated_total or self.database.get("stated_total") or None

    @property
    def starts(self) -> list[str]:
        """The ids of those that have been found."""
        return list(self.database.get("start", []))

    @cached_property
    def _sittings(self) -> list[Sitting]:
        """Those that bought something."""
        return [each for each in sittings_of(self.database) if each.ended is not None]

    @property
    def periods(self) -> list[Period]:
        return [Period(s.began, s.ended or s.began, s.is_reused) for s in self._sittings]

    @cached_property
    def _bought_in(self) -> Array:
        beginnings = [each.began for each in self._sittings]
        return np.asarray(np.searchsorted(beginnings, self.store.bought(), "right") - 1).clip(0)

    def sittings(self, nodes: Array) -> Array:
        return self._bought_in[nodes]

    def in_directory(self, nodes: Array) -> tuple[int, int]:
        """Pages may overlap, so their distinct ids are counted by a sample of their hashes."""
        wanted = set(self.ids(nodes))
        pages = PageStore(self.database)
        every, found, counted = pages.count("directory ") // 100 + 1, set[str](), set[int]()
        for ids in ids_on_pages(pages):
            found.update(wanted.intersection(ids))
            digests = (crc32(each.encode(errors="replace")) for each in ids)
            counted.update(each for each in digests if each % every == 0)
        return len(found), every * len(counted)

    @property
    def marks(self) -> list[Mark]:
        return [Mark(**mark) for mark in self.checkpoint.get("marks", [])]

    @property
    def present_mark(self) -> Mark:
        sizes = {name: len(nodes) for name, nodes in self.sequences.items()}
        return Mark(self.spent, list(map(len, self.samples)), sizes)

    @cached_property
    def samples(self) -> list[StoredSequence]:
        names = (f"{self._prefix}walker {number}" for number in range(self.settings.plan.walkers))
        return [StoredSequence(self.database, name, self.design.sample_width) for name in names]

    @cached_property
    def sequences(self) -> dict[str, StoredSequence]:
        names = [*self.design.sequences, *(each.name for each in PHASES)]
        widths = dict.fromkeys(names) | of_feeds.SEQUENCES
        return {
            name: StoredSequence(self.database, self._prefix + name, width)
            for name, width in widths.items()
        }

    @cached_property
    def trace(self) -> Trace:
        sequences = {name: nodes.whole() for name, nodes in self.sequences.items()}
        lengths, state = list(map(len, self.samples)), self.checkpoint.get("sampler", {})
        return Trace(
            lengths,
            lambda walker: self.samples[walker].chunks(),
            sequences,
            state,
            self.checkpoint.get("feeds", {}).get("stages", {}),
            part=self._part,
            is_trapped=self.outcome["status"] == "trapped",
        )

    @cached_property
    def survey(self) -> Survey:
        return survey_of(self.design, self.trace, self)

    @cached_property
    def poll(self) -> CrawlPoll:
        census = self.survey.census if self.design.ends_when_exhausted else None
        found = [Doubt(self.outcome["doubt"])] if "doubt" in self.outcome else []
        return CrawlPoll(
            survey=census or self.survey,
            crawled=self,
            is_trapped=self.trace.is_trapped,
            course=Course(found, self._before_pauses),
            read_feeds=cache(self.feeds),
            find_gaps=partial(self._gaps, census or self.survey),
        )

    def feeds(self, read: of_feeds.Round | None = None) -> Feeds:
        """Those of this round, or of the best."""
        return of_feeds.feeds_of(self.design, self.trace, self, self.poll.sample, read)

    def record_page(self, node: int, place: Sequence[int]) -> FeedPage | str | None:
        return self._feed_pages.get(node, place)

    def record_contents(
        self, keys: Array, pages: Array, places: Sequence[tuple[int, Sequence[int]]]
    ) -> StoredContents:
        return StoredContents(self._feed_pages, keys, pages, places, self._as_field)

    def _as_field(self, name: str, column: Column) -> Column:
        optional = self.offer.records.optional if self.offer.records else ()
        return self._as_values(name, with_meanings(name, column, Meanings(optional=optional)))

    def _gaps(self, survey: Survey) -> list[Gap]:
        settings = self.settings
        reasons = Counter({why: len(nodes) for why, nodes in self.unreadable.items()})
        lost = len(self.lost_pages)
        pages = PageStore(self.database).count("directory ") if lost else 0
        read = survey.population.read
        found = list(lost_answers(reasons, len(self.bad_answers), lost / max(pages, 1), read))
        if self.is_numbered and (total := self.stated_total):
            found += beyond_the_top(survey, total)
        if not settings.within:
            return found + gaps_of(self.design, survey, self, settings.stated_total)
        if not (self.design.covers_all or settings.plan.is_narrowed):
            found += unreached_members(reasons, survey, settings.stated_total)
        return found + gaps_of(self.design, survey, self)

    @property
    def lost_pages(self) -> list[int]:
        """The positions after which a page of the directory could not be had."""
        positions = self._failures.get("lost_pages", [])
        return sorted(set(positions))

    @property
    def _failures(self) -> dict[str, Any]:
        failures: dict[str, Any] = self.checkpoint.get("cache", {}).get("failures", {})
        return failures

    def _before_pauses(self) -> list[tuple[CrawlPoll, Doubt]]:
        found, periods, samples = [], self.periods, self.trace.samples
        for later in longest_pauses(periods):
            mark = self._sittings[later].mark
            if mark and MIN_SIDE * samples < sum(mark.lengths) < (1 - MIN_SIDE) * samples:
                found.append((self.poll_at(mark), disagreement(periods, later)))
            if len(found) == MAX_SPLITS:
                break
        return found

    @cached_property
    def bad_answers(self) -> list[str]:
        """The ids of the accounts about which an answer could not be used."""
        of_pages = self._failures.get("given_up", [])
        return list(dict.fromkeys([*self.ids_unreadable_as(BAD_ANSWER), *of_pages]))

    def poll_at(self, mark: Mark) -> CrawlPoll:
        """As it stood earlier."""
        trace = self.trace.until(mark.lengths, mark.sizes)
        return CrawlPoll(survey=survey_of(self.design, trace, self), crawled=self)

    def ids(self, nodes: Array) -> Iterator[str]:
        return (node_id for (node_id,) in self.store.read(nodes, "id"))

    @cached_property
    def _degrees(self) -> Array:
        degrees: Array = self.store.numbers("degree", missing=UNBOUGHT)[:, 0]
        return degrees

    def degrees(self, nodes: Array) -> Array:
        return self._degrees[nodes]

    @cached_property
    def unreadable(self) -> dict[str, Array]:
        return self.store.unreadable()

    def ids_unreadable_as(self, reason: str) -> list[str]:
        return list(self.ids(self.unreadable[reason])) if reason in self.unreadable else []

    @cached_property
    def unread_hubs(self) -> Array:
        return self.unreadable.get(HUB, np.zeros(0, int))

    @cached_property
    def _counts(self) -> Array:
        counts: Array = self.store.numbers("following", "followers", missing=UNBOUGHT)
        described = self.store.described()
        counts[described[counts[described, 0] < 0]] = MISSING
        for reason, nodes in self.unreadable.items():
            if reason not in ABOUT_THE_LIST:
                counts[nodes] = LEFT_OUT
        return counts

    def counts(self, nodes: Array) -> Array:
        return self._counts[nodes]

    @cached_property
    def _follows(self) -> Array:
        follows: Array = self.store.numbers("follows", "returned", missing=UNBOUGHT)
        return follows

    def follows(self, nodes: Array) -> Array:
        return self._follows[nodes]

    def lists(self, nodes: Array) -> tuple[Array, Array]:
        packed = [data or b"" for (data,) in self.store.read(nodes, "neighbors")]
        lengths = np.fromiter(map(len, packed), np.int64, len(nodes)) // NUMBER.itemsize
        return lengths, np.frombuffer(b"".join(packed), NUMBER)

    def column(self, subject: str | Function, nodes: Array) -> Column:
        sold = self.offer.profile_price is not None

        def value(profile: Profile, bought: bool) -> Any:
            if not bought and (sold or profile.degree is None):
                return ...
            if isinstance(subject, str):
                return attribute_value(profile.attributes, subject)
            return None if profile.unreadable in self._left_out else subject(profile)

        if not isinstance(subject, str):
            return Column.of(value(*pair) for pair in self.profiles(nodes))
        column = Column.of(value(*pair) for pair in self.profiles(nodes, as_sent=True))
        return self._as_values(subject, with_meanings(subject, column, self.offer.meanings))

    def _as_values(self, name: str, column: Column) -> Column:
        """A replay's columns got their types when its file was read."""
        if not self.offer.replays:
            column = in_normal_form(name, typed(name, column, self.dialect), self.dialect)
        return with_date_order(name, column, self.dialect)

    def accounts(self, nodes: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        return ((profile.id, profile.attributes) for profile, _ in self.profiles(nodes))

    def list_faults(self, nodes: Array) -> ListFaults:
        has_wrong_degrees = bool(self.checkpoint.get("cache", {}).get("wrong_degrees"))
        return ListFaults(*one_way_links(nodes, self), has_wrong_degrees and are_cut(nodes, self))

    @cached_property
    def _left_out(self) -> set[str]:
        """The reasons that keep an account out of this design's population."""
        return set(self.unreadable) - set(() if self.design.reads_whole_lists else ABOUT_THE_LIST)

    @property
    def is_numbered(self) -> bool:
        return self.offer.directory is not None and self.offer.directory.numbered_from is not None

    @property
    def directory_covers(self) -> str | None:
        return self.offer.directory.covers if self.offer.directory else None

    @cached_property
    def opted_out(self) -> set[str]:
        """The ids that no export may hold."""
        return set(self.ids_unreadable_as(OPTED_OUT))

    def unreadable_counts(self) -> dict[str, int]:
        return {reason: len(self.unreadable[reason]) for reason in sorted(self._left_out)}

    def profiles(self, nodes: Array, *, as_sent: bool = False) -> Iterator[tuple[Profile, bool]]:
        """Each node's profile, without placeholders, and whether its attributes were bought."""
        rows = self.store.read(
            nodes, "id", "attributes", "degree", "unreadable", "following", "followers"
        )
        defaults = dict(self.preset.account.defaults) if self.preset else {}
        for node_id, text, degree, why, *counts in rows:
            attributes = json.loads(text or "{}")
            attributes = defaults | attributes if attributes else attributes
            attributes = attributes if as_sent else self.offer.meanings.known(attributes)
            own = (
                counts
                if self.offer.directed and (counts[0] or 0) >= 0 and None not in counts
                else None
            )
            yield Profile(node_id, attributes, degree, why, own), text is not None

    def settled(self, questions: Sequence[Question], more: Iterable[str] = ()) -> list[Question]:
        """As they read with this crawl's attributes, and `more`."""
        if any(question.is_provisional for question in questions):
            return settled(questions, [*self.attribute_names(), *more], self.offer.records)
        return settled(questions, self.offer.attributes, self.offer.records)

    def attribute_names(self) -> list[str]:
        """Those that the source declared, or else those of the accounts read."""
        if (declared := self.offer.attributes) is not None:
            return list(declared)
        profiles = self.profiles(self.poll.sample.units)
        return list({name: None for profile, _ in profiles for name in profile.attributes})
