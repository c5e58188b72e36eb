"""Where in a node's lists a page stands, and which page comes next."""

import json
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

from adapters.http import headers
from adapters.http.accounts import Misfit
from adapters.http.client import Client, Reply
from adapters.http.endpoints import Paged
from adapters.http.urls import Call, fill, follow


@dataclass(frozen=True)
class Place:
    """How far the reading of a node has come. As JSON it is the engine's cursor."""

    listing: int = 0
    at: str | int | dict[str, Any] | None = None
    """The service's cursor, link, page, offset, or parameters to go on with."""
    names: Mapping[str, str] | None = None
    """Placeholders that the node's profile filled, such as a login."""
    renamed: bool = False
    passed: int | None = None
    """How many entries of this list came before, where a header's length is to end it."""

    @classmethod
    def of(cls, cursor: str) -> "Place":
        return cls(*json.loads(cursor))

    @property
    def cursor(self) -> str:
        return json.dumps(astuple(self)[:-1] if self.passed is None else astuple(self))


def page_call(client: Client, listing: Paged, node: str, place: Place) -> Call:
    values = {**(place.names or {}), "id": node}
    at = listing.first_place if place.at is None else place.at
    if listing.paging == "link" and at is not None:
        return Call(follow(client.base, str(at)), fill(client.base, listing, values).body)
    more = at if isinstance(at, dict) else {} if at is None else {listing.place_param: at}
    return fill(client.base, listing, values, more)


def next_at(client: Client, listing: Paged, place: Place, reply: Reply, count: int) -> Any:
    """None at the end. A short page never ends a list: servers clamp and filter."""
    if listing.paging == "none" or (listing.more and not listing.more(reply.body)):
        return None
    length = headers.whole_number(reply.headers, (listing.length_header or "").lower())
    if length is not None and (place.passed or 0) + count >= length:
        return None
    if listing.next:
        return _cursor(listing.next(reply.body), listing.next.key, reply.body)
    if listing.paging == "link":
        link = headers.next_link(reply.headers)
        return None if link is None else client.without_token(follow(reply.url, link)).raw_path_qs
    if count == 0 and not listing.more:
        return None
    current = listing.first_place if place.at is None else place.at
    return int(str(current)) + (1 if listing.paging == "page" else count)


def _cursor(found: Any, key: str, body: Any) -> Any:
    """An object is several parameters, of which those that are null are left out."""
    if isinstance(found, dict):
        found = {name: value for name, value in found.items() if value is not None} or None
    if found is None or found == "":
        return None
    if any(
        type(each) not in (str, int)
        for each in (found.values() if isinstance(found, dict) else [found])
    ):
        raise Misfit(key, "cursor", body)
    return found
