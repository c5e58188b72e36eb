"""A response cache and a dispatcher for the lab. Requests name nodes by their numbers.

They sell what a replay sells, and keep of it what the engine's cache keeps. The parity tests hold
them to that.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from adapters.base import DirectoryPage
from crawler.costs import Budget, pay
from crawler.designs.design import Design, ListPage
from crawler.designs.needs import COUNTS, DIRECTORY, LIST, PROFILE, RECORDS
from crawler.designs.slots import pages_for
from crawler.engine.requests import Buyer, Request
from crawler.lab.feeds import feed_page
from crawler.lab.run import Market
from crawler.lab.world import Purchases
from crawler.survey.crawled import FeedPage


class InstantSender:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._orders: dict[str, tuple[Request, bool]] = {}

    def submit(self, request: Request, price: int, retry_price: int, keeping: int) -> bool:
        if request.key not in self._orders and pay(self.budget, price, keeping):
            self._orders[request.key] = request, True
        return request.key in self._orders

    def collect(self, key: str) -> tuple[Request, bool] | None:
        return self._orders.pop(key, None)


class LabCache:
    def __init__(self, source: Market) -> None:
        self._source, (self._world, self._offer, self._paged) = source, source
        self.room = len(self._world.graph)
        self._listed, self._described = np.zeros((2, self.room), bool)
        self._counts: dict[int, Sequence[int]] = {}
        self._charged: set[int] = set()
        self._pages: set[tuple[int, ...]] = set()
        self._feed_pages: set[tuple[int, ...]] = set()
        self._directory_pages: list[range] = []
        self._reading: dict[tuple[int, Buyer], tuple[int, int, int, int]] = {}
        """For a whole list: its side and place, and the pages and entries so far."""
        self._hubs: list[int] = []
        self._max_pages: int | None = None

    def serve(self, design: Design) -> None:
        self._max_pages = design.page_limit(self._offer) if design.reads_whole_lists else None
        self._listed[self._hubs], self._hubs = False, []

    def purchases(self) -> Purchases:
        hubs, pages = np.array(self._hubs, int), self._directory_pages
        return Purchases(
            *self._source, self._listed, self._described, hubs, pages, self._feed_pages
        )

    @property
    def has_met_hub(self) -> bool:
        return bool(self._hubs)

    def list_of(self, node: int) -> Sequence[int] | None:
        if not self._listed[node] or not self.degree_of(node):
            return [] if self._listed[node] else None
        return list(dict.fromkeys(n for side in self._paged.sides for n in side.of(node).tolist()))

    def degree_of(self, node: int) -> int | None:
        if self._listed[node] or (self._offer.exact_degrees and node in self._counts):
            return 0 if node in self._hubs else int(self._world.degrees[node])
        return None

    def has_profile(self, node: int) -> bool:
        return node in self._counts

    def attributes_of(self, node: int) -> Mapping[str, Any]:
        return self._world.graph.attributes_of(node) if self._counts.get(node) else {}

    def id_of(self, node: int) -> str:
        return self._world.graph.ids[node]

    def counts_of(self, node: int) -> Sequence[int] | None:
        return self._counts.get(node)

    def is_left_out(self, node: int) -> bool:
        return self._counts.get(node) == ()

    def is_unconfirmed(self, node: int) -> bool:
        return False

    def is_unvouched(self, node: int) -> bool:
        return False

    def omissions(self, node: int) -> int:
        return 0

    @property
    def page_size(self) -> int | None:
        return self._offer.page_size

    def may_be_clamped_to(self, entries: int) -> bool:
        return False

    def list_page(self, node: int, side: int, number: int) -> ListPage | None:
        if (node, side, number) not in self._pages:
            return None
        size = self._offer.page_size
        return ListPage(*self._paged.page(node, side, number * (size or 0), size))

    def directory_page(self, *place: int) -> DirectoryPage | None:
        if place not in self._pages:
            return None
        nodes: Any
        nodes, last = self._paged.directory_page(*place[:2])
        return DirectoryPage(nodes, last)

    def record_page(self, node: int, place: Sequence[int]) -> FeedPage | str | None:
        assert self._world.graph.records
        is_held = (node, *place) in self._feed_pages
        return feed_page(self._world.graph.records, node, place) if is_held else None

    def find(self, ids: Sequence[int]) -> Sequence[int]:
        return ids

    def number(self, node_id: int) -> int:
        return node_id

    def lacks(self, what: int, node: int) -> bool:
        if what in (COUNTS, PROFILE):
            return node not in self._counts
        return not self._listed[node] if what == LIST else self.degree_of(node) is None

    def is_charged(self, node: int) -> bool:
        return node in self._charged

    def note_charged(self, node: int) -> None:
        self._charged.add(node)

    def page_request(self, node: int, buyer: Buyer) -> Request:
        *_, pages, entries = self._reading.get((node, buyer), (0, 0))
        if self._max_pages and entries >= (self._offer.page_size or 1) and node not in self._counts:
            return self.profiles_request([node], buyer)
        return Request("page", [str(node)], str(pages) if pages else None, buyer)

    def profiles_request(self, nodes: Sequence[int], buyer: Buyer) -> Request:
        return Request("profiles", list(map(str, nodes)), None, buyer)

    def listed_node(self, entry: Any) -> int:
        return self.number(entry)

    def names_request(self, nodes: Sequence[int]) -> Request:
        raise NotImplementedError("a known graph has no names")

    def single_request(self, what: int, place: Sequence[int], buyer: Buyer) -> Request:
        if what == DIRECTORY:
            return Request("directory", place=tuple(place))
        kind = "records" if what == RECORDS else "page"
        return Request(kind, [str(place[0])], None, buyer, tuple(place[1:]))

    def nodes_in(self, request: Request) -> list[int]:
        return list(map(int, request.ids))

    def admit(self, request: Request, response: Any) -> list[int]:
        nodes = self.nodes_in(request)
        if request.kind == "profiles":
            self._describe(nodes)
            return nodes
        if request.place is None:
            return nodes if self._extend(nodes[0], request.buyer) else []
        if request.kind == "records":
            self._feed_pages.add((*nodes, *request.place))
            return []
        self._pages.add((*nodes, *request.place))
        if nodes:
            side, number = request.place
            self._deliver(nodes[0], side, number * (self._offer.page_size or 0))
        else:
            self._directory_pages.append(self._paged.directory_page(*request.place[:2])[0])
        return []

    def _extend(self, node: int, buyer: Buyer) -> bool:
        side, first, pages, entries = self._reading.pop((node, buyer), (0, 0, 0, 0))
        count, more = self._deliver(node, side, first)
        side, first = (side, first + count) if more else (side + 1, 0)
        if side == len(self._paged.sides) or self.degree_of(node) == 0:
            self._listed[node] = True
            return True
        self._reading[node, buyer] = side, first, pages + 1, entries + count
        return False

    def _deliver(self, node: int, side: int, first: int) -> tuple[int, bool]:
        """The profiles that come with a page. Give its length, and whether more follow."""
        if not (self._world.readable[node] and (first or self._offer.directed)):
            self._describe([node])
        if not self._world.readable[node]:
            return 0, False
        listed, more = self._paged.page(node, side, first, self._offer.page_size)
        if self._offer.embeds_profiles:
            self._describe(listed)
        return len(listed), more

    def _describe(self, nodes: list[int]) -> None:
        places = np.array(nodes, int)
        counts, self._described[places] = self._paged.counts[places], True
        self._counts.update(zip(nodes, counts.tolist(), strict=True))
        for node in places[~self._world.readable[places]].tolist():
            self._counts[node], self._listed[node] = (), True
        if self._max_pages:
            is_hub = (pages_for(counts.T, self._offer) > self._max_pages) & ~self._listed[places]
            self._hubs += places[is_hub].tolist()
            self._listed[places[is_hub]] = True
