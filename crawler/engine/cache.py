"""The response cache, which all walkers share: what the paid responses say of each node."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from adapters.base import Offer, Page, Profile
from adapters.errors import ServiceError
from crawler.designs.needs import LIST, PROFILE
from crawler.engine.requests import Buyer, Request, Response, to_json
from storage.nodes import NodeStore

MAX_PAGES = 100_000
MAX_BARREN_PAGES = 1_000
"""Pages in a row that add no neighbour."""


@dataclass
class Partial:
    """A list that has more pages to come. No walk sees it until it is whole."""

    cursor: str | None = None
    cursors: list[int] = field(default_factory=list)
    """Digests of those followed so far."""
    outward: list[int] = field(default_factory=list)
    inward: list[int] = field(default_factory=list)
    barren: int = 0


class ResponseCache:
    def __init__(self, store: NodeStore, offer: Offer, edges: str, max_degree: int | None) -> None:
        self.store, self._offer = store, offer
        self._mutual = edges == "mutual" and offer.directed
        self._max_degree = max_degree or float("inf")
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

    def lacks(self, what: int, node: int) -> bool:
        record = self.store[node]
        if what != PROFILE:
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
        partial = self.partial.get(first.key)
        return Request("page", first.ids, partial.cursor, buyer) if partial else first

    def profiles_request(self, nodes: Sequence[int], buyer: Buyer) -> Request:
        return Request("profiles", list(map(self.store.id, nodes)), None, buyer)

    def nodes_in(self, request: Request) -> list[int]:
        return list(map(self.store.number, request.ids))

    def admit(self, request: Request, response: Response) -> list[int]:
        """Take in a response. Give the nodes for which the request is now wholly met."""
        asked = self.nodes_in(request)
        if isinstance(response, str):
            self.partial.pop(_first_page(request).key, None)
            self.exclude(asked[0], response)
            return asked
        for profile in response.profiles:
            self.describe(profile)
        if request.kind == "page":
            return asked if self._extend(asked[0], request, response) else []
        for node in asked:
            if self.store[node].attributes is None:
                self.exclude(node, "gone")
        return asked

    def describe(self, profile: Profile) -> int:
        node = self.store.number(profile.id)
        if self.store[node].attributes is None:
            record = self.store.edit(node)
            record.attributes = to_json(dict(profile.attributes))
            exact = self._offer.exact_degrees and profile.degree is not None
            if exact and record.degree is None:
                record.degree = int(profile.degree or 0)
            if profile.unreadable or record.degree == 0:
                self.exclude(node, profile.unreadable or "hidden")
            elif (record.degree or 0) > self._max_degree:
                self.exclude(node, "too large")
        return node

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
        if max(len(partial.outward), len(partial.inward)) > self._max_degree:
            self.exclude(node, "too large")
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

    def save(self) -> dict[str, Any]:
        partial = {key: asdict(some) for key, some in self.partial.items()}
        return {"partial": partial, "wrong_degrees": self.wrong_degrees}

    def restore(self, state: dict[str, Any]) -> None:
        self.partial = {key: Partial(**fields) for key, fields in state["partial"].items()}
        self.wrong_degrees = state["wrong_degrees"]


def _first_page(request: Request) -> Request:
    return request if request.cursor is None else Request("page", request.ids, None, request.buyer)


def _check_paging(request: Request, page: Page, partial: Partial) -> None:
    text = (page.cursor or "").encode()
    digest = zlib.crc32(text) << 32 | zlib.adler32(text)
    barren = 0 if page.neighbors or page.followers else partial.barren + 1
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
