"""The dispatcher: the one place where a request is charged, paced, sent, retried and stored."""

import asyncio
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

from adapters.base import NeighborAdapter
from adapters.errors import BadAnswer, Redirected, ServiceError, Throttled, TransientError
from adapters.limits import Limit
from crawler.costs import Budget, reserve, spend
from crawler.designs.design import empty_directory
from crawler.designs.needs import BAD_ANSWER, STALE_CURSOR
from crawler.engine.buying.host import Host
from crawler.engine.buying.isolation import Isolation, is_example
from crawler.engine.buying.rate_limiter import RateLimiter
from crawler.engine.kinds import KINDS, EmptyDirectory, ask, without
from crawler.engine.requests import Answer, Request, Response, decode, encode
from storage.database import Database
from storage.errors import StorageError
from storage.inbox import Inbox
from storage.ledger import Ledger

TRIAL_TRIES = 3
EMPTY_WAIT = 0.5
"""Seconds, after which a directory that seems empty is asked once more."""
LEAVING = 0.01
GRACE = 3.0
"""Seconds that a stopping crawl waits for responses that it has already paid for."""
STRAY_ANSWERS, MAX_UNUSABLE = 5, 0.1
"""A number, and a share. More bad answers are no accidents, and stop the crawl."""


class _Unaffordable(Exception):
    """The budget does not allow another try, or the crawl is stopping."""


@dataclass
class Order:
    request: Request
    price: int
    retry_price: int
    outcome: "asyncio.Future[Answer | None]"
    """None if the budget did not allow another try."""
    on_the_wire: bool = False
    arrived: float = 0.0


class Dispatcher:
    def __init__(
        self,
        adapter: NeighborAdapter,
        database: Database,
        budget: Budget,
        limits: Sequence[Limit],
        patience: float | None,
        most_active: int | None = None,
    ) -> None:
        """The limits, the patience and the most orders that are active hold for each host."""
        self.budget, self.inbox, self.ledger = budget, Inbox(database), Ledger(database)
        self.orders: dict[str, Order] = {}
        self.requests = sum(total.requests for total in self.ledger.totals().values())
        self._adapter, self._database, self._clock = adapter, database, adapter.clock
        self._patience, self._most_active = patience, most_active
        self.withheld: Collection[str] = ()
        """The attributes that must not be stored."""
        self._closing = False
        self._answers = self._unusable = 0
        self.first_sent: float | None = None
        self.last_bought: float | None = None
        self._refused: set[str] = set()
        self.examples: dict[str, Request] = {}
        """For each kind, the last request that was answered and can be sent again."""
        self._committing: list[asyncio.Future[None]] = []
        self._failure: Exception | None = None
        self._disk_failure: StorageError | None = None
        self._limits, self._hosts = limits, dict[str, Host]()
        """Each under the name of the fact that stores its pause."""
        adapter.quota_listener = self._host("page").limiter.hear
        adapter.directory_quota_listener = self._host("directory").limiter.hear

    @property
    def has_answered(self) -> bool:
        return any(host.has_answered for host in self._hosts.values())

    @property
    def waiting_until(self) -> float:
        return max(host.limiter.waiting_until for host in self._hosts.values())

    @property
    def paused_until(self) -> float:
        return max(host.limiter.paused_until for host in self._hosts.values())

    def _is_apart(self, kind: str) -> bool:
        directory = self._adapter.offer.directory
        return kind == "directory" and directory is not None and directory.limits is not None

    def _host(self, kind: str) -> Host:
        offer, is_apart = self._adapter.offer, self._is_apart(kind)
        fact = "directory_paused_until" if is_apart else "paused_until"
        if fact not in self._hosts:
            own = offer.directory if offer.directory and is_apart else offer
            at_once = own.concurrency or offer.concurrency
            limiter = RateLimiter(self._clock, self._limits or own.limits or (), at_once)
            sent = self.ledger.since(self._clock.now() - limiter.memory)
            limiter.recall(
                [(at, paging) for at, paging, of in sent if self._is_apart(of) == is_apart]
            )
            limiter.paused_until = self._database.get(fact, 0.0)
            name = partial(self._adapter.name_of_host, of_directory=is_apart)
            self._hosts[fact] = Host(
                name, limiter, self._clock, offer, self._patience, self._most_active
            )
        return self._hosts[fact]

    def submit(self, request: Request, price: int, retry_price: int, keeping: int) -> bool:
        """Start a request, unless that would leave less than `keeping` of the budget."""
        if request.key in self.orders:
            return True
        order = Order(request, price, retry_price, asyncio.get_running_loop().create_future())
        if (prepaid := self.inbox.claim(request.key)) is not None:
            order.outcome.set_result(Answer(decode(prepaid[0]), prepaid[1]))
        elif reserve(self.budget, price, keeping):
            order.outcome = asyncio.create_task(self._fulfil(order))
        else:
            return False
        self.orders[request.key] = order
        return True

    async def departures(self) -> None:
        """Let the orders leave, so that work which blocks is done while they are away."""
        if self._adapter.remote and not self._clock.simulated:
            await asyncio.sleep(LEAVING)

    async def arrival(self, key: str) -> None:
        """Wait until an order has ended. Cancelling the wait leaves it running."""
        if (order := self.orders.get(key)) and not order.outcome.done():
            await asyncio.shield(order.outcome)

    def collect(self, key: str) -> tuple[Request, Answer | None] | None:
        """An order that has ended, once. Its response must be in the next checkpoint."""
        if (order := self.orders.get(key)) is None:
            return None
        self._check_disk()
        answer = order.outcome.result()
        del self.orders[key]
        self._clock.catch_up(order.arrived)
        self.inbox.mark_used(key)
        return order.request, answer

    async def close(self) -> None:
        """Send nothing more, and let what has been sent arrive in the inbox."""
        self._closing = True
        outcomes = [order.outcome for order in self.orders.values()]
        for order in self.orders.values():
            if not order.on_the_wire:
                order.outcome.cancel()
        if outcomes:
            await asyncio.wait(outcomes, timeout=GRACE)
            for outcome in outcomes:
                outcome.cancel()
            await asyncio.gather(*outcomes, return_exceptions=True)
        self._check_disk()

    async def _fulfil(self, order: Order) -> Answer | None:
        request, parts = order.request, list[str]()

        async def buy_part(part: Request, tries: int) -> Response:
            parts.append(part.key)
            if part.key != request.key and (prepaid := self.inbox.claim(part.key)) is not None:
                return decode(prepaid[0])
            self._reserve_retry(order)
            return await self._buy(order, part, tries)

        try:
            async with self._host(request.kind).slots:
                try:
                    response = await self._buy(order, request, None)
                except ServiceError as error:
                    if request.is_trial:
                        return Answer(BAD_ANSWER, time.time())
                    if not isinstance(error, BadAnswer):
                        raise
                    if self._unusable >= max(STRAY_ANSWERS, MAX_UNUSABLE * self._answers):
                        raise
                    isolation = Isolation(buy_part, self.examples, self._refused)
                    is_further = self._is_further_page(request) and request.cursor is not None
                    response = await isolation.get_past(request, error, is_further=is_further)
                    self._unusable += response != STALE_CURSOR
                    for key in parts:
                        self.inbox.mark_used(key)
                    self._keep(request, response)
        except _Unaffordable:
            return None
        except Exception as failure:
            self._failure = self._failure or failure
            raise
        return Answer(response, time.time())

    async def _buy(self, order: Order, request: Request, tries: int | None) -> Response:
        """The order's own request, for as long as patience lasts; or so many tries of another."""
        failures, failing_since, host = 0, None, self._host(request.kind)
        while True:
            try:
                is_retry = failing_since is not None or tries is not None
                return await self._send(order, request, host, retry=is_retry)
            except Redirected:
                failing_since = failing_since or self._clock.now()
            except EmptyDirectory:
                host.has_answered = True
                if failing_since is not None:
                    raise empty_directory() from None
                failing_since = self._clock.now()
                await self._clock.sleep(EMPTY_WAIT)
            except TransientError as error:
                failing_since = failing_since or self._clock.now()
                if isinstance(error, Throttled) and error.certain:
                    try:
                        host.hold_everyone(error)
                    finally:
                        self._commit_with_pause()
                    failures, failing_since = 0, host.limiter.paused_until
                else:
                    failures += 1
                    most = TRIAL_TRIES if request.is_trial else tries
                    wait = host.back_off(error, failures, self._clock.now() - failing_since, most)
                    if wait and not self._closing:
                        await self._clock.sleep(wait)
            self._reserve_retry(order)

    def _reserve_retry(self, order: Order) -> None:
        if self._closing or not reserve(self.budget, order.retry_price, 0):
            raise _Unaffordable

    def _is_further_page(self, request: Request) -> bool:
        return KINDS[request.kind].is_further_page(self._adapter, request)

    async def _send(self, order: Order, request: Request, host: Host, *, retry: bool) -> Response:
        limiter = host.limiter
        price, paging = order.retry_price if retry else order.price, self._is_further_page(request)
        ticket = await limiter.acquire(paging=paging)
        sent, response = self._clock.now(), None
        try:
            if self._failure:
                raise self._failure
            self.ledger.charge(sent, request.kind, price, retry=retry, paging=paging)
            spend(self.budget, price)
            self.requests, self.first_sent = self.requests + 1, self.first_sent or sent
            order.on_the_wire = True
            await self._commit_soon()
            self._check_disk()
            response = without(self.withheld, await ask(self._adapter, request))
        finally:
            order.on_the_wire, order.arrived = False, self._clock.now()
            limiter.release(ticket, answered=response is not None)
        host.note_answer(sent)
        self._answers += not retry
        if is_example(request, response):
            self.examples[request.kind] = replace(request, buyer=None)
        self._keep(request, response)
        return response

    def _keep(self, request: Request, response: Response) -> None:
        if request.kind == "greeting":
            return
        self.last_bought = time.time()
        if self._adapter.remote:
            self.inbox.keep(request.key, encode(response), self.last_bought)
            self._commit_soon()  # Which comes before the scheduler can wake.

    def _commit_soon(self) -> "asyncio.Future[None]":
        """Put all that is written on disk. The requests that are ready together share a commit."""
        loop = asyncio.get_running_loop()
        committed = loop.create_future()
        self._committing.append(committed)
        if not self._adapter.remote or self._clock.simulated:
            self._commit_for_all()  # Giving way would let other tasks move their own clocks.
        elif len(self._committing) == 1:
            loop.call_soon(self._commit_for_all)
        return committed

    def _commit_for_all(self) -> None:
        waiting, self._committing = self._committing, []
        try:
            if self._adapter.remote and not self._disk_failure:
                self._commit_with_pause()
        except StorageError as failure:
            self._disk_failure = failure
        for committed in waiting:
            if not committed.done():
                committed.set_result(None)

    def _check_disk(self) -> None:
        if self._disk_failure:
            raise self._disk_failure

    def _commit_with_pause(self) -> None:
        for fact, host in self._hosts.items():
            if (closed_until := host.limiter.closed_until()) > self._clock.now():
                self._database.set(fact, closed_until)
        self._database.commit()
