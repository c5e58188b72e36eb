"""The response cache, which all walkers share: what the paid responses say of each node."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from adapters.base import DirectoryPage, Offer, Page, Profile
from adapters.errors import ServiceError
from crawler.designs.design import Design, ListPage
from crawler.designs.needs import COUNTS, DEGREE, DIRECTORY, LIST
from crawler.designs.slots import pages_for
from crawler.engine.requests import Buyer, Request, Response, to_json
from crawler.engine.single_pages import SinglePages
from storage.nodes import HUB, NO_COUNT, NodeStore

MAX_PAGES = 100_000
MAX_BARREN_PAGES = 1_000
"""Pages in a row that add no neighbour."""
ABOUT_THE_LIST = ("hidden", "too large", HUB)
"""Reasons that keep a walk on whole lists from an account whose profile can be read."""


@dataclass
class Partial:
    """A list that has more pages to come. No walk sees it until it is whole."""

    cursor: str | None = None
    cursors: list[int] = field(default_factory=list)
    """Digests of those followed so far."""
    outward: list[int] = field(default_factory=list)
    inward: list[int] = field(default_factory=list)
    barren: int = 0
    skipped: int = 0

    def first_entries(self) -> list[int]:
        return [*self.outward[:10], *self.inward[:10]]


class ResponseCache:
    def __init__(
        self, store: NodeStore, pages: SinglePages, offer: Offer, design: Design, edges: str
    ) -> None:
        self.store, self.pages, self._offer = store, pages, offer
        self._mutual = edges == "mutual" and offer.directed
        self._max_degree = design.plan.max_degree or float("inf")
        self._max_pages = design.page_limit(offer) or float("inf")
        self._judges_by_counts = design.reads_whole_lists and design.page_limit(offer) is not None
        self.has_met_hub = HUB in store.unreadable().values()
        self.starts: list[str] = []
        self.beside_start: dict[str, list[int]] = {}
        """The first accounts on each start's list, in case it is a hub."""
        self.partial: dict[str, Partial] = {}
        self.wrong_degrees = 0
        """How many profiles gave a degree that the list did not bear out."""

    @property
    def room(self) -> int:
        return self.store.size

    def list_of(self, node: int) -> Sequence[int] | None:
        return self.store[node].neighbors

    def degree_of(self, node: int) -> int | None:
        return self.store[node].degree

    def has_profile(self, node: int) -> bool:
        return self.store[node].attributes is not None

    def attributes_of(self, node: int) -> Mapping[str, Any]:
        attributes: dict[str, Any] = json.loads(self.store[node].attributes or "{}")
        return attributes

    def id_of(self, node: int) -> str:
        return self.store.id(node)

    def counts_of(self, node: int) -> Sequence[int] | None:
        record = self.store[node]
        if record.unreadable and record.unreadable not in ABOUT_THE_LIST:
            return ()
        if record.following is None:
            return None
        return () if record.following == NO_COUNT else (record.following, record.followers or 0)

    def is_left_out(self, node: int) -> bool:
        return self.store[node].unreadable not in (None, *ABOUT_THE_LIST)

    def list_page(self, node: int, side: int, number: int) -> ListPage | None:
        return self.pages.of_list(node, side, number)

    def directory_page(self, after: int, limit: int) -> DirectoryPage | None:
        return self.pages.of_directory(after, limit)

    def find(self, ids: Sequence[str]) -> Sequence[int]:
        return list(map(self.store.find, ids))

    def number(self, node_id: str) -> int:
        return self.store.number(node_id)

    def lacks(self, what: int, node: int) -> bool:
        if what == COUNTS:
            return self.counts_of(node) is None
        record = self.store[node]
        if what in (LIST, DEGREE):
            return (record.packed if what == LIST else record.degree) is None
        if record.attributes is None and record.packed and self._offer.profile_price is None:
            self.store.edit(node).attributes = "{}"  # It would have come with the list.
        return record.attributes is None

    def is_charged(self, node: int) -> bool:
        return self.store[node].charged

    def note_charged(self, node: int) -> None:
        self.store.edit(node).charged = True

    def page_request(self, node: int, buyer: Buyer) -> Request:
        first = Request("page", [self.store.id(node)], None, buyer)
        if (partial := self.partial.get(first.key)) is None:
            return first
        is_long = len(partial.outward) + len(partial.inward) >= (self._offer.page_size or 1)
        if is_long and self._judges_by_counts and self._offer.counts and self.lacks(COUNTS, node):
            return self.profiles_request([node], buyer)  # To tell whether it is a hub.
        return Request("page", first.ids, partial.cursor, buyer)

    def single_request(self, what: int, place: Sequence[int], buyer: Buyer) -> Request:
        if what == DIRECTORY:
            return Request("directory", place=(place[0], place[1]))
        node, side, number = place
        cursor = None if self._offer.seeks else self.pages.cursor_after(node, side, number - 1)
        return self.revive(Request("page", [self.id_of(node)], cursor, buyer, (side, number)))

    def revive(self, request: Request) -> Request:
        """Add what a request's key leaves out."""
        if request.kind != "page" or not request.place:
            return request
        attributes = self.attributes_of(self.number(request.ids[0]))
        return replace(request, owner=Profile(request.ids[0], attributes))

    def profiles_request(self, nodes: Sequence[int], buyer: Buyer) -> Request:
        return Request("profiles", list(map(self.store.id, nodes)), None, buyer)

    def nodes_in(self, request: Request) -> list[int]:
        return list(map(self.store.number, request.ids))

    def admit(self, request: Request, response: Response) -> list[int]:
        """Take in a response. Give the nodes for which the request is now wholly met."""
        asked = self.nodes_in(request)
        if isinstance(response, DirectoryPage):
            assert request.place
            self.pages.add_of_directory(*request.place, response)
            for node_id, reason in response.left_out.items():
                self.exclude(self.number(node_id), reason)
            return []
        for profile in () if isinstance(response, str) else response.profiles:
            self.describe(profile)
        if request.place:  # A list that cannot be read, though its profile could, is empty.
            page = Page(()) if isinstance(response, str) else response
            self.pages.add_of_list(asked[0], request.ids[0], *request.place, page)
            return []
        if request.kind == "page" and isinstance(response, Page):
            return asked if self._extend(asked[0], request, response) else []
        if request.kind == "page":
            self.partial.pop(_first_page(request).key, None)
        for node in asked:
            if isinstance(response, str) or self.store[node].attributes is None:
                self.exclude(node, response if isinstance(response, str) else "gone")
            if self._offer.counts and self.store[node].following is None:
                self.store.edit(node).following = self.store.edit(node).followers = NO_COUNT
        return asked

    def describe(self, profile: Profile) -> int:
        node = self.store.number(profile.id)
        held = self.store[node]
        if held.attributes is not None and not (self._offer.counts and held.following is None):
            return node
        record = self.store.edit(node)
        record.attributes = to_json(dict(profile.attributes))
        exact = self._offer.exact_degrees and profile.degree is not None
        if exact and record.degree is None:
            record.degree = int(profile.degree or 0)
        counts = [record.degree] if exact else profile.counts or [NO_COUNT, NO_COUNT]
        record.following, record.followers, *_ = *map(int, counts), 0  # type: ignore[arg-type]
        if profile.unreadable or record.degree == 0:
            self.exclude(node, profile.unreadable or "hidden")
        elif (record.degree or 0) > self._max_degree:
            self.exclude(node, "too large")
        elif self._judges_by_counts and self.starts and profile.id not in self.starts:
            self._exclude_if_hub(node, 0)
        return node

    def _exclude_if_hub(self, node: int, pages: int) -> None:
        """By its counts, or by the pages that it has taken if more are to come."""
        record = self.store[node]
        if self._judges_by_counts and (record.following or 0) >= 0:
            pages = max(
                pages, pages_for((record.following or 0, record.followers or 0), self._offer)
            )
        if pages > self._max_pages:
            self.exclude(node, HUB)
            self.has_met_hub |= self.store[node].unreadable == HUB

    def exclude(self, node: int, reason: str) -> None:
        """A list that was once read stays, so that the graph does not change under the walk."""
        record = self.store.edit(node)
        record.attributes = record.attributes or "{}"
        if record.packed is None:
            record.set_neighbors([])
            record.unreadable = reason

    def _extend(self, node: int, request: Request, page: Page) -> bool:
        key = _first_page(request).key
        partial = self.partial.get(key, Partial())
        if page.cursor:
            _check_paging(request, page, partial)
        partial.outward += map(self.store.number, page.neighbors)
        partial.inward += map(self.store.number, page.followers)
        partial.skipped += page.skipped
        lengths = len(partial.outward), len(partial.inward)
        is_dear = page.cursor and sum(lengths) + partial.skipped > 2 * max(self._max_degree, 100)
        if max(lengths) > self._max_degree or is_dear:
            self.exclude(node, "too large")
        elif page.cursor and (any(lengths) or partial.skipped):
            self._exclude_if_hub(node, len(partial.cursors) + 1)
            if request.ids[0] in self.starts:
                self.beside_start[request.ids[0]] = partial.first_entries()
        if page.cursor and not self.store[node].unreadable:
            partial.cursor, self.partial[key] = page.cursor, partial
            return False
        self.partial.pop(key, None)
        self._complete(node, partial)
        return True

    def _complete(self, node: int, partial: Partial) -> None:
        if self._mutual:
            inward = set(partial.inward)
            listed = [other for other in partial.outward if other in inward]
        else:
            listed = partial.outward + partial.inward
        neighbors = [other for other in dict.fromkeys(listed) if other != node]
        record = self.store.edit(node)
        if record.packed is not None:
            return
        self.wrong_degrees += record.degree not in (None, len(neighbors))
        if not neighbors or len(neighbors) > self._max_degree:
            self.exclude(node, "too large" if neighbors else "hidden")
        else:
            record.set_neighbors(neighbors)
        if self._offer.directed:
            follows = set(partial.outward) - {node}
            record.follows, record.returned = (
                len(follows),
                len(follows.intersection(partial.inward)),
            )

    def save(self) -> dict[str, Any]:
        reading = {
            key: vars(partial)
            for key, partial in self.partial.items()
            if not self.store[self.number(Request.from_key(key).ids[0])].unreadable
        }
        return {
            "partial": reading,
            "beside_start": self.beside_start,
            "wrong_degrees": self.wrong_degrees,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.partial = {key: Partial(**fields) for key, fields in state["partial"].items()}
        self.wrong_degrees, self.beside_start = state["wrong_degrees"], state["beside_start"]
        for key, partial in self.partial.items():  # The limit may be new.
            if (node_id := Request.from_key(key).ids[0]) in self.starts:
                self.beside_start[node_id] = partial.first_entries()
            if partial.outward or partial.inward:
                self._exclude_if_hub(self.number(node_id), len(partial.cursors) + 1)


def _first_page(request: Request) -> Request:
    return request if request.cursor is None else Request("page", request.ids, None, request.buyer)


def _check_paging(request: Request, page: Page, partial: Partial) -> None:
    text = (page.cursor or "").encode()
    digest = zlib.crc32(text) << 32 | zlib.adler32(text)
    barren = 0 if page.neighbors or page.followers or page.skipped else partial.barren + 1
    if digest in partial.cursors:
        fault = "repeats a cursor"
    elif barren > MAX_BARREN_PAGES or len(partial.cursors) >= MAX_PAGES:
        fault = f"has over {MAX_PAGES:,} pages, or {MAX_BARREN_PAGES:,} empty ones in a row"
    else:
        partial.cursors.append(digest)
        partial.barren = barren
        return
    raise ServiceError(
        f"The list of {request.ids[0]!r} {fault}, so it would never end. Check the service's "
        "paging, or resume with --skip and this id to leave the account out."
    )
