"""A crawl that asks about records goes in stages: the design samples accounts, then feeds are read.

Stages are measured in responses, which unlike the spend are the same whatever failed on the way.
Like the scheduler, this does no I/O, and can be saved at any yield.
"""

from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from math import ceil
from typing import Any

import numpy as np

from crawler.costs import left
from crawler.designs.asking_again import MAX_OMISSIONS, MAX_OUTAGE, outage
from crawler.designs.design import OUTGROWN, Design
from crawler.designs.needs import FROM_THE_FIRST, PROFILE, RECORDS, Need
from crawler.engine.buying.planner import Planner
from crawler.engine.run.scheduler import PAUSED, Scheduler, Waits
from crawler.engine.turns import UNAFFORDABLE
from crawler.phases.feeds import ranking
from crawler.phases.feeds.reading import (
    LEAST_SLICES,
    NEVER,
    UNTRIED,
    Allowance,
    FeedPlace,
    FeedReading,
)
from crawler.phases.feeds.suspects import LONG_RUN, Suspects
from crawler.phases.feeds.weighing import FEED_FIELDS, SEQUENCES, Round, reading_of
from crawler.polls.crawl import CrawlPoll
from crawler.questions.attributes import as_number, attribute_value
from crawler.state import Saved, Sequences, Stateful
from crawler.survey.columns import Array
from crawler.survey.crawled import FeedPage
from crawler.survey.priority import Ranking

LONGEST_FIRST_STAGE = 4000
"""A larger budget is spent in stages that double, so that a crawl has answers early."""
FIRST_LOOK, LOOK_GROWTH = 150, 1.3
"""The stages of a crawl that stops at a precision."""
LONGEST_FEED, LEAST_ALLOWED = 0.02, 26
"""The most that one feed takes: a share of the budget, but at least the pages of four slices."""
FAILED_PROBES = 3
"""Feeds in which seeking a time may fail, before it is given up for all."""
LEFT_A_FEED = 6
"""Near the budget's end fewer feeds are read at once, since all after a cut one are in vain."""


@dataclass
class _Stages:
    limits: list[int | None] = field(default_factory=list)
    reach: int = 0
    """The crawl's budget and steps when this stage began, and the responses by which it ends."""
    begun_at: int | None = None
    """The design's responses before its first sample."""
    pause_at: int = 0
    ending: str | None = None
    """The design's status, once it has done its part of the stage."""
    pages: int = 0
    seeks_time: int = UNTRIED
    failed_probes: int = 0
    is_by_id: bool = True
    """Whether feeds are ranked by the accounts' lasting numbers, or by numbers of their own."""
    suspects: Suspects = field(default_factory=Suspects)
    rounds: list[Round] = field(default_factory=list)


@dataclass
class _Feed:
    """One that has been begun."""

    node: int
    needs: list[Need] = field(default_factory=list)
    ordered: list[Need] = field(default_factory=list)
    row: list[int] = field(default_factory=list)
    reading: FeedReading | None = None
    """Once it lacks nothing."""


class FeedRounds(Stateful):
    _stages: Saved[_Stages]

    def __init__(
        self, scheduler: Scheduler, planner: Planner, design: Design, poll: Callable[[], CrawlPoll]
    ) -> None:
        """`poll` gives the crawl as it stands."""
        self._scheduler, self._planner, self._poll = scheduler, planner, poll
        self._context = context = scheduler.sampler.context
        self._plan = design.plan
        self._share = ranking.design_share(design, context.offer, context.questions)
        self._stages, self._feeds = _Stages(), array("i")
        self._ranked = np.zeros((0, 2))
        self._read: set[int] = set()
        scheduler.sampler.until_pause = self._until_pause

    def run(
        self, is_precise: Callable[[], bool] | None, *, comes_first: bool = False
    ) -> Waits[str]:
        """Give the status. `is_precise` is asked after each stage, if the crawl has such a goal.

        If it `comes_first`, no account is sampled for as long as a sampled one's feed is unread.
        """
        stages = self._stages
        if comes_first and self._scheduler.samples and not self._plan.steps:
            self._share = 0.0
        if stages.limits != [self._plan.budget, self._plan.steps]:
            self._begin_stage(is_precise is not None)
        while True:
            if stages.ending is None and not (self._share or stages.pause_at):
                self._begin_round(self._scheduler.sampler.ending() or PAUSED)
            if stages.ending is None:
                ending = yield from self._scheduler.run(lambda: False, self._is_paused)
                if ending == OUTGROWN:
                    return ending
                self._begin_round(ending)
            if not (yield from self._read_feeds()):
                return "budget"
            if is_precise and is_precise():
                return "precision"
            if stages.ending != PAUSED and (self._is_last or stages.rounds[-1].threshold is None):
                return str(stages.ending)
            self._begin_stage(is_precise is not None)

    @property
    def _requests(self) -> int:
        """How many the whole budget buys."""
        return self._plan.ceiling // self._price

    @property
    def _price(self) -> int:
        assert self._context.offer.records
        return self._context.offer.records.price or 1

    @property
    def _is_last(self) -> bool:
        return self._stages.reach >= self._requests or self._stages.ending == "steps"

    def _begin_stage(self, has_goal: bool) -> None:
        stages, received = self._stages, self._planner.received
        spent, reach = received + stages.pages, float(self._requests)
        if has_goal:
            reach = min(max(FIRST_LOOK, LOOK_GROWTH * spent), reach)
        while self._plan.budget and reach > max(LONGEST_FIRST_STAGE, 3 * spent):
            reach /= 2
        # Once every feed has been read, the next accounts will want as many pages as those did.
        is_spare = bool(stages.rounds) and stages.rounds[-1].threshold is None
        spare = min(reach - spent, left(self._context.budget) // self._price)
        stages.pause_at = (
            received + ceil(max(spare, 1) * received / (spent or 1)) if is_spare else 0
        )
        stages.limits = [self._plan.budget, self._plan.steps]
        stages.reach, stages.ending = ceil(reach), None

    def _is_paused(self) -> bool:
        stages, received = self._stages, self._planner.received
        if stages.begun_at is None:
            stages.begun_at = received if self._scheduler.samples else None
            return False
        return self._until_pause() <= 0

    def _until_pause(self) -> float:
        """About half the walkers have a request under way."""
        stages, received = self._stages, self._planner.received
        begun_at = received if stages.begun_at is None else stages.begun_at
        share = begun_at + self._share * (stages.reach - begun_at)
        return max(share - (self._plan.walkers - 1) / 2, stages.pause_at) - received

    def _begin_round(self, ending: str) -> None:
        poll, stages = self._poll(), self._stages
        sample, moment = poll.sample, self._scheduler.mark()
        counts = ranking.counts_of(sample.units, poll.crawled, self._plan)
        sizes = ranking.sizes_of(sample.weights.main, counts, self._context.questions)
        nodes, sizes = sample.units[sizes > 0], sizes[sizes > 0] / (sizes.max(initial=0) or 1)
        order = Ranking(self._numbers(nodes, poll.crawled.ids(nodes)), sizes).order
        first = len(self._ranked)
        self._ranked = np.vstack([self._ranked, np.column_stack([nodes, sizes])[order]])
        stages.rounds.append(
            Round(list(moment.lengths), dict(moment.sizes), first, len(order), sample.is_census)
        )
        stages.ending = ending

    def _numbers(self, nodes: Array, ids: Iterable[str]) -> Array:
        return ranking.numbers_of(nodes, ids, self._plan.seed, is_by_id=self._stages.is_by_id)

    @property
    def _has_read_enough(self) -> bool:
        stages, received = self._stages, self._planner.received
        if stages.ending == "steps":
            return stages.pages >= received * (1 - self._share) / self._share
        return not self._is_last and received + stages.pages >= stages.reach

    def _read_feeds(self) -> Waits[bool]:
        """False if the budget ends first. The earliest feeds get their pages first."""
        this, is_affordable = self._stages.rounds[-1], True
        begun: dict[int, _Feed] = {}
        orders: deque[tuple[str, _Feed]] = deque()
        while self._take_in_finished(this, begun) and (is_affordable or orders):
            is_affordable = is_affordable and (yield from self._follow_up(is_closing=False))
            width = min(self._plan.walkers, left(self._context.budget) // LEFT_A_FEED + 1)
            for feed in self._unfinished(this, begun) if is_affordable else ():
                while feed.needs and is_affordable and len(orders) < width:
                    outcome, key = self._planner.order(feed.needs[0])
                    if is_affordable := outcome != UNAFFORDABLE:
                        feed.ordered.append(feed.needs.pop(0))
                        orders.append((key or "", feed))
                if len(orders) >= width or not is_affordable:
                    break
            if orders:
                key, feed = orders.popleft()
                yield key or None
                is_affordable &= not key or self._planner.receive(key, None) is not None
                feed.ordered.pop(0)
                self._look_at(feed)
        for key, _ in orders:
            yield key or None
            self._planner.receive(key, None)
        if this.threshold is None:
            return (yield from self._follow_up(is_closing=True))
        return self._has_read_enough

    def _follow_up(self, *, is_closing: bool) -> Waits[bool]:
        """Ask again for the feeds that are suspect. False if the budget ends first."""
        suspects = self._stages.suspects
        if len(suspects.run) >= (1 if is_closing else LONG_RUN) and suspects.witnesses:
            if not (yield from self._wait_out()):
                return False
        elif len(suspects.run) >= MAX_OUTAGE:
            suspects.end_run()
            raise outage("feed")
        if is_closing and self._stages.rounds[-1].is_census:
            suspects.ask_all()
        while suspects.due:
            node, attempt = suspects.due[0]
            feed = _Feed(node, [Need(RECORDS, [node, attempt, FROM_THE_FIRST, 0])])
            while not feed.reading:
                if not (yield from self._buy(feed.needs[0])):
                    return False
                self._look_at(feed)
            self._take_in(feed, feed.reading)
            suspects.note_answer(feed.reading)
        return True

    def _wait_out(self) -> Waits[bool]:
        """Until a feed that had records before has some again."""
        suspects = self._stages.suspects
        for _ in range(MAX_OUTAGE - LONG_RUN):
            node = suspects.witnesses[suspects.checks % len(suspects.witnesses)]
            place = FeedPlace(MAX_OMISSIONS + suspects.checks, FROM_THE_FIRST, 0)
            if not (yield from self._buy(Need(RECORDS, [node, *place]))):
                return False
            suspects.checks, self._stages.pages = suspects.checks + 1, self._stages.pages + 1
            page = self._context.known.record_page(node, place)
            if isinstance(page, FeedPage) and (page.times or page.keys or page.more):
                suspects.end_run()
                return True
        raise outage("feed")

    def _buy(self, need: Need) -> Waits[bool]:
        outcome, key = self._planner.order(need)
        if key is None:
            return outcome != UNAFFORDABLE
        yield key
        return self._planner.receive(key, None) is not None

    def _node_at(self, this: Round, position: int) -> int:
        return int(self._ranked[this.first + position, 0])

    def _unfinished(self, this: Round, begun: dict[int, _Feed]) -> Iterator[_Feed]:
        """In their order, beginning further ones for as long as more are wanted."""
        yield from [feed for feed in begun.values() if feed.needs]
        for position in range(max(begun, default=this.done - 1) + 1, this.count):
            feed = begun[position] = _Feed(self._node_at(this, position))
            if feed.node not in self._read:
                self._look_at(feed)
                yield feed

    def _look_at(self, feed: _Feed) -> None:
        """Note what it lacks, or else its row and its cost."""
        known, offer, stages = self._context.known, self._context.offer, self._stages
        if offer.profile_price is not None and not known.has_profile(feed.node):
            needs = [Need(PROFILE, [feed.node])]
        else:
            count = self._count_of(feed.node)
            row = [*self._allowance(count), count, stages.seeks_time]
            reading = reading_of(feed.node, row, known.record_page, offer.records, self._plan)
            needs = [Need(RECORDS, [feed.node, *place]) for place in reading.lacking]
            if stages.seeks_time == UNTRIED and reading.seeks_time > NEVER:
                stages.seeks_time = reading.seeks_time
            row[-1] = reading.seeks_time
            feed.row, feed.reading = row, None if needs else reading
        feed.needs = [need for need in needs if need not in feed.ordered]

    def _allowance(self, count: int) -> Allowance:
        """In a census only the slices of long feeds are left to err, so they are read at length."""
        assert self._context.offer.records
        requests = self._requests if self._plan.budget else self._planner.received
        most = max(int(LONGEST_FEED * requests), LEAST_ALLOWED)
        whole, lead = (most // 3, 2) if self._stages.rounds[-1].is_census else (LEAST_SLICES, 1)
        is_short = 0 <= count <= whole * self._context.offer.records.page_size
        return Allowance(whole, most, whole if is_short else lead)

    def _take_in(self, feed: _Feed, reading: FeedReading) -> None:
        stages = self._stages
        self._feeds.extend([feed.node, *feed.row])
        self._read.add(feed.node)
        stages.pages += reading.cost
        if stages.seeks_time == UNTRIED and reading.seeks_time == NEVER:
            stages.failed_probes += 1
            stages.seeks_time = NEVER if stages.failed_probes == FAILED_PROBES else UNTRIED

    def _count_of(self, node: int) -> int:
        assert self._context.offer.records
        name, attributes = self._context.offer.records.count, self._context.known.attributes_of
        count = as_number(attribute_value(attributes(node), name)) if name else None
        return -1 if count is None else int(min(max(count, 0), 2**31 - 1))

    def _take_in_finished(self, this: Round, begun: dict[int, _Feed]) -> bool:
        """Those that no unfinished feed comes before. False if the round is over."""
        while this.done < this.count and not self._has_read_enough:
            if (node := self._node_at(this, this.done)) not in self._read:
                if not ((feed := begun.get(this.done)) and feed.reading):
                    break
                self._take_in(feed, feed.reading)
                self._stages.suspects.note(node, feed.reading)
            begun.pop(this.done, None)
            this.done += 1
        this.threshold = None
        if this.done < this.count:
            node, size = self._node_at(this, this.done), self._ranked[this.first + this.done, 1]
            (number,) = self._numbers(np.array([node]), [self._context.known.id_of(node)])
            this.threshold = float(number / size)
        return this.threshold is not None and not self._has_read_enough

    def sequences(self) -> Mapping[str, Any]:
        return dict(zip(SEQUENCES, (self._ranked, self._feeds), strict=True))

    @property
    def _received(self) -> Saved[int]:
        return self._planner.received

    @_received.setter
    def _received(self, responses: int) -> None:
        self._planner.received = responses

    def resume(self, sequences: Sequences) -> None:
        self._ranked = sequences["ranked"]
        self._feeds.extend(sequences["feeds"].tolist())
        self._read = set(self._feeds[::FEED_FIELDS])
