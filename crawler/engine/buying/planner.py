"""The request planner: the cheapest request that meets a need, and its price."""

from collections.abc import Sequence
from typing import Any, Protocol

from adapters.base import Offer
from crawler.costs import NODES, Budget, batch_size, request_price
from crawler.designs.design import Known
from crawler.designs.needs import ANY_LIST, DEGREE, DIRECTORY, LIST, NAMES, PAGE, RECORDS, Need
from crawler.designs.plan import Plan
from crawler.designs.walker import Walker
from crawler.engine.kinds import list_price
from crawler.engine.requests import Buyer, Request
from crawler.engine.turns import MET, ORDERED, UNAFFORDABLE


class Cache(Known, Protocol):
    """The response cache, or the lab's."""

    def is_charged(self, node: int) -> bool:
        """Whether the `nodes` cost model has counted it."""

    def note_charged(self, node: int) -> None: ...

    def page_request(self, node: int, buyer: Buyer) -> Request:
        """For the next page of the node's list."""

    def profiles_request(self, nodes: Sequence[int], buyer: Buyer) -> Request: ...

    def names_request(self, nodes: Sequence[int]) -> Request: ...

    def single_request(self, what: int, place: Sequence[int], buyer: Buyer) -> Request:
        """For one page of a list, a feed or the directory."""

    def nodes_in(self, request: Request) -> list[int]: ...

    def admit(self, request: Request, response: Any) -> list[int]: ...


class Sender(Protocol):
    """The dispatcher, or the lab's."""

    budget: Budget

    def submit(self, request: Request, price: int, retry_price: int, keeping: int) -> bool: ...

    def collect(self, key: str) -> tuple[Request, Any] | None: ...


class Planner:
    def __init__(self, plan: Plan, offer: Offer, cache: Cache, sender: Sender) -> None:
        self._offer, self._cache, self._sender = offer, cache, sender
        self._cost_model, self._is_cached = plan.charging, plan.cache
        self._under_way: dict[int, str] = {}
        """For each node that a shared request asks about, the request's key."""
        self.received = 0
        """Responses about accounts and their lists, but for those that only a resume needs."""

    def order(
        self, need: Need, walker: Walker | None = None, keeping: int = 0
    ) -> tuple[int, str | None]:
        """What came of it, and the key of the request to wait for.

        Pass the walker if its step has the need, since without a cache it pays for itself.
        """
        cache, (what, nodes) = self._cache, need
        if what == ANY_LIST:
            what, nodes = LIST, [node for node in nodes if cache.degree_of(node) != 0][:1]
        payer = None if self._is_cached else walker
        buyer = (payer.number, payer.steps) if payer else None
        if what in (PAGE, DIRECTORY, RECORDS):
            if self._holds_page(what, nodes) and not (payer and tuple(nodes) not in payer.pages):
                return MET, None
            request = cache.single_request(what, nodes, buyer)
            return (
                (ORDERED, request.key) if self.submit(request, 0, keeping) else (UNAFFORDABLE, None)
            )
        nodes = [n for n in nodes if cache.lacks(what, n) or (payer and not payer.holds(what, n))]
        if not nodes:
            return MET, None
        if not payer:
            if key := self._under_way.get(nodes[0]):
                return ORDERED, key
            nodes = [node for node in nodes if node not in self._under_way]
        request, nodes = self._cheapest(what, nodes, buyer)
        new = self._uncounted(request, nodes, payer) if self._cost_model == NODES else []
        if not self.submit(request, len(new), keeping, nodes):
            return UNAFFORDABLE, None
        for node in new:
            cache.note_charged(node)
        return ORDERED, request.key

    def _holds_page(self, what: int, place: Sequence[int]) -> bool:
        if what == RECORDS:
            return self._cache.record_page(place[0], place[1:]) is not None
        read = self._cache.list_page if what == PAGE else self._cache.directory_page
        return read(*place) is not None

    def submit(
        self, request: Request, new_nodes: int = 0, keeping: int = 0, nodes: Sequence[int] = ()
    ) -> bool:
        """Until it is received, those who need its `nodes` wait for it."""
        listed = list_price(request, self._offer)
        price, retry_price = (request_price(self._cost_model, listed, n) for n in (new_nodes, 0))
        if not self._sender.submit(request, price, retry_price, keeping):
            return False
        if request.buyer is None and request.place is None:
            self._under_way.update(dict.fromkeys(nodes, request.key))
        return True

    def collect(self, key: str) -> Any:
        """The response to a request that is about no node, past the cache."""
        collected = self._sender.collect(key)
        return collected and collected[1]

    def receive(self, key: str, walker: Walker | None) -> list[int] | None:
        """Take in a response, and give the nodes that it completes; None if none could be had."""
        if (collected := self._sender.collect(key)) is None:
            return []  # Another walker wanted the same, and had its turn first.
        request, response = collected
        asked = self._cache.nodes_in(request)
        if request.buyer is None and request.place is None:
            for node in asked:
                self._under_way.pop(node, None)
        if response is None:
            return None
        met = self._cache.admit(request, response)
        self.received += request.kind != "records" and not request.is_of_a_later_edition
        if walker and request.buyer:
            walker.described.update(met)
            walker.listed.update(met if request.kind == "page" else ())
            walker.pages.update([(asked[0], *request.place)] if request.place else ())
        return met

    def _cheapest(self, what: int, nodes: list[int], buyer: Buyer) -> tuple[Request, list[int]]:
        """The next request, and the first of the nodes, which it asks about."""
        if what == NAMES:
            nodes = nodes[: self._offer.lookup_batch]
            return self._cache.names_request(nodes), nodes
        if not self._profile_tells(what, nodes[0]):
            return self._cache.page_request(nodes[0], buyer), nodes[:1]
        nodes = nodes[
            : batch_size(self._cost_model, self._offer.profile_batch, self._sender.budget)
        ]
        request = self._cache.profiles_request(nodes, buyer)
        asked = set(self._cache.nodes_in(request))  # One may have made room for a witness.
        return request, [node for node in nodes if node in asked]

    def _profile_tells(self, what: int, node: int) -> bool:
        if what == LIST or self._offer.profile_price is None:
            return False
        came_without = self._cache.has_profile(node) and self._cache.lacks(DEGREE, node)
        return what != DEGREE or (self._offer.exact_degrees and not came_without)

    def _uncounted(self, request: Request, nodes: list[int], payer: Walker | None) -> list[int]:
        if payer:
            return [] if request.cursor else [n for n in nodes if not payer.holds(DEGREE, n)]
        return [node for node in nodes if not self._cache.is_charged(node)]
