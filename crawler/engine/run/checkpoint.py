"""A crawl's working parts, put together from its last checkpoint and saved to the next."""

import time
from collections.abc import Sequence

from adapters.base import NeighborAdapter
from crawler.designs.catalogue import design_of
from crawler.designs.design import Context
from crawler.designs.walker import Walker
from crawler.engine.buying.dispatcher import Dispatcher
from crawler.engine.buying.planner import Planner
from crawler.engine.holdings.cache import ResponseCache
from crawler.engine.holdings.feed_pages import FeedPages
from crawler.engine.holdings.frames.bought import BoughtPages
from crawler.engine.holdings.frames.frame import FreeList, HeldFrame
from crawler.engine.holdings.frames.numbers import SerialIds
from crawler.engine.holdings.own_ids import OwnIds
from crawler.engine.holdings.single_pages import SinglePages
from crawler.engine.requests import Request
from crawler.engine.run.feed_rounds import FeedRounds
from crawler.engine.run.scheduler import Scheduler
from crawler.engine.settings import Settings, lists_itself
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.sittings import drop_marks, note_purchase
from crawler.phases.catalogue import Buyers
from crawler.phases.phase import Queue
from crawler.polls.crawl import CrawlPoll
from crawler.state import as_json, from_json, restore, state_of
from storage.counts import ForgetfulCounts, VisitCounts
from storage.pages import PageStore
from storage.reuse import drop_samples

CHECKPOINT_SECONDS = 2.0
MAX_UNSAVED_SAMPLES = 1 << 18


class CrawlState:
    def __init__(
        self,
        stored: StoredCrawl,
        settings: Settings,
        adapter: NeighborAdapter,
        dispatcher: Dispatcher,
    ) -> None:
        self._stored, self._adapter, self._dispatcher = stored, adapter, dispatcher
        self._plan = plan = settings.plan
        self._counts: list[VisitCounts] = []
        offer, design = settings.with_own_frame(adapter.offer), design_of(plan)
        pages = SinglePages(stored.database)
        own_ids = OwnIds(settings.own_accounts, adapter, pages.store) if settings.ids else None
        frame = _frame_of(adapter, own_ids, pages.store)
        feeds = FeedPages(pages.store, plan.window, settings.kept_fields)
        self.cache = ResponseCache(stored.store, pages, feeds, frame, offer, design, settings)
        self.cache.own_ids = own_ids
        self.cache.starts = stored.starts
        self.planner = Planner(plan, offer, self.cache, dispatcher)
        context = Context(
            plan=plan,
            offer=offer,
            questions=settings.wanted,
            known=self.cache,
            budget=dispatcher.budget,
            walkers=[Walker(number, plan) for number in range(plan.walkers)],
            counts=self._counts_of,
        )
        queues = from_json(dict[str, Queue], stored.checkpoint.get("phases", {}))
        buyers = Buyers(design, context, stored.trace.sequences, queues)
        self.scheduler = Scheduler(design.sampler(context), buyers, self.planner)
        self.rounds = None
        if plan.window:
            self.rounds = FeedRounds(self.scheduler, self.planner, design, self.saved_poll)
            self.planner.received = stored.spent  # Until a checkpoint says better.
        self._saved_at = self._resumed_at = time.monotonic()
        self._seconds: float = stored.checkpoint.get("seconds", 0.0)
        self._to_repeat: list[tuple[str, int]] = stored.checkpoint.get("orders", [])
        for example in map(Request.from_key, stored.checkpoint.get("examples", [])):
            dispatcher.examples.setdefault(example.kind, self.cache.revive(example))
        if "walkers" in stored.checkpoint:
            for walker, samples in zip(context.walkers, stored.trace.lengths, strict=False):
                walker.saved = samples
            restore(self.cache, stored.checkpoint["cache"], stored.trace.sequences)
            restore(self.scheduler, stored.checkpoint, stored.trace.sequences)
        if self.rounds and stored.trace.feeds:
            restore(self.rounds, stored.checkpoint["feeds"], stored.trace.sequences)
        if settings.focus and stored.trace.samples:
            buyers.catch_up(stored.survey)

    def saved_poll(self) -> CrawlPoll:
        """The crawl as it stands."""
        self.save()
        return StoredCrawl(self._stored.database).poll

    def _counts_of(self, walker: int) -> VisitCounts:
        kind = ForgetfulCounts if self._plan.forgetful else VisitCounts
        self._counts.append(kind(self._stored.database, walker, self._plan.lru))
        return self._counts[-1]

    def repeat_orders(self, skipped: Sequence[str]) -> None:
        """Those that were under way at the checkpoint, but for accounts that are now left out."""
        for node_id in skipped:
            self.cache.exclude(self.cache.store.number(node_id), "skipped")
        while self._to_repeat:
            key, price = self._to_repeat.pop(0)
            if set(skipped).isdisjoint((request := Request.from_key(key)).ids):
                self.planner.submit(
                    self.cache.revive(request), price, 0, self.cache.nodes_in(request)
                )

    @property
    def is_due(self) -> bool:
        return (
            time.monotonic() - self._saved_at > CHECKPOINT_SECONDS
            or self.cache.store.is_full
            or self.cache.pages.store.is_full
            or sum(len(walker.unsaved) for walker in self.scheduler.walkers) > MAX_UNSAVED_SAMPLES
        )

    def save(self) -> None:
        """All that has changed, in one transaction."""
        stored, clock = self._stored, self._adapter.clock
        stored.store.save()
        self.cache.pages.store.save()
        self._dispatcher.inbox.save()
        for counts in self._counts:
            counts.save()
        for walker, samples in zip(self.scheduler.walkers, stored.samples, strict=True):
            samples.extend(walker.unsaved)
            walker.saved, walker.unsaved = len(samples), []
        of_feeds = self.rounds.sequences() if self.rounds else {}
        for name, nodes in {**self.scheduler.sequences(), **of_feeds}.items():
            stored.sequences[name].extend(nodes[len(stored.sequences[name]) :])
        under_way = [
            (key, order.price)
            for key, order in self._dispatcher.orders.items()
            if order.request.kind not in ("greeting", "lookup", "total")
            and not order.request.is_trial
        ]
        state = state_of(self.scheduler) | {
            "phases": as_json(dict[str, Queue], self.scheduler.buyers.queues),
            "cache": state_of(self.cache),
            "feeds": state_of(self.rounds) if self.rounds else {},
            "examples": [request.key for request in self._dispatcher.examples.values()],
            "orders": [*self._to_repeat, *under_way],
            "seconds": self._seconds + time.monotonic() - self._resumed_at,
            "simulated_seconds": clock.now() if clock.simulated else None,
        }
        stored.database.set("checkpoint", state)
        if bought := self._dispatcher.last_bought:
            note_purchase(stored.database, bought)
        stored.database.commit()
        if self._adapter.remote and not clock.simulated:
            stored.database.sync()
        self._saved_at = time.monotonic()

    def hand_over(self, settings: Settings) -> None:
        """Leave the responses, and no samples, to a crawl with these settings."""
        self.save()
        database = self._stored.database
        # Accounts that were drawn for labels stand for the samples that they were drawn from.
        drop_samples(database, kept_as=f"{self._plan.design}/" if database.get("draws") else None)
        drop_marks(database)
        times = {
            name: database.get("checkpoint")[name] for name in ("seconds", "simulated_seconds")
        }
        database.set("checkpoint", times)
        database.set("settings", settings.to_dict())
        database.commit()


def _frame_of(adapter: NeighborAdapter, own_ids: OwnIds | None, store: PageStore) -> HeldFrame:
    offer = adapter.offer
    if own_ids or lists_itself(offer):
        return FreeList(own_ids.entries if own_ids else adapter.ids_on_roster)
    if offer.directory and offer.directory.numbered_from is not None:
        return SerialIds(store, offer.directory.numbered_from, offer.profile_batch)
    return BoughtPages(store)
