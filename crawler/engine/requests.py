"""Requests to a source, and their responses as they are stored."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from adapters.base import DirectoryPage, NeighborAdapter, Page, Profile
from adapters.errors import ServiceError, Unreadable

Buyer: TypeAlias = tuple[int, int] | None
"""Without a cache, a response serves one step of one walker: (walker, step)."""


@dataclass(frozen=True)
class Request:
    kind: Literal["page", "profiles", "directory", "lookup", "greeting"]
    ids: Sequence[str] = ()
    cursor: str | None = None
    """For profiles that are asked for again, it only sets the request apart from earlier ones."""
    buyer: Buyer = None
    place: tuple[int, ...] | None = None
    """For a single page of a list (side, number), and of the directory (after, limit, edition)."""
    owner: Profile | None = field(default=None, compare=False)
    """Of a single page of a list."""

    @cached_property
    def key(self) -> str:
        place = [self.place] if self.place else []
        return json.dumps([self.kind, self.ids, self.cursor, self.buyer, *place])

    @classmethod
    def from_key(cls, key: str) -> "Request":
        kind, ids, cursor, buyer, *place = json.loads(key)
        return cls(kind, ids, cursor, buyer and tuple(buyer), tuple(*place) or None)


Response: TypeAlias = Page | DirectoryPage | str
"""A page, or why the node is unreadable. Profiles come as a page that lists nobody."""
BAD_ANSWER = "bad answer"
"""Why an account is unreadable whose reply could not be used, while those of others could."""
STALE_CURSOR = "stale cursor"
"""In place of a further page that the service refused. Its list is read again from the start."""


class Answer(NamedTuple):
    response: Response
    bought: float
    """In seconds since 1970."""


async def ask(adapter: NeighborAdapter, request: Request) -> Response:
    try:
        if request.owner and request.place:
            side, number = request.place
            return _checked(await adapter.list_page(request.owner, side, number, request.cursor))
        if request.kind == "directory" and request.place:
            after, limit, *_ = request.place
            page = await adapter.directory_page(None if after < 0 else after, limit)
            _checked(Page(page.ids))
            return page
        if request.kind == "page":
            return _checked(await adapter.neighbors(request.ids[0], request.cursor))
        if request.kind == "profiles":
            return _checked(Page((), profiles=await adapter.profiles(request.ids)))
        if request.kind == "lookup":
            return _checked(Page((), profiles=[await adapter.lookup(request.ids[0])]))
        await adapter.greet()
        return Page(())
    except Unreadable as unreadable:
        if len(request.ids) != 1:
            raise ServiceError(
                f"The source called a whole {request.kind} request {unreadable.reason}, which "
                "says nothing about any one account. Check the service's address and description."
            ) from None
        return unreadable.reason


def _checked(page: Page) -> Page:
    if not isinstance(page, Page):
        raise ServiceError(f"The adapter gave a {type(page).__name__}. It must return a Page.")
    ids = [*page.neighbors, *page.followers, *(profile.id for profile in page.profiles)]
    try:
        "".join([*ids, page.cursor or ""]).encode()
    except (TypeError, UnicodeError):
        raise ServiceError("The adapter gave an id or a cursor that is not text.") from None
    return page


def encode(response: Response) -> str:
    if isinstance(response, str):
        return json.dumps(response)
    if isinstance(response, DirectoryPage):
        return to_json(vars(response))
    profiles = [
        [p.id, dict(p.attributes), p.degree, p.unreadable, p.counts] for p in response.profiles
    ]
    out, back = list(response.neighbors), list(response.followers)
    return to_json([out, response.cursor, profiles, back, response.skipped])


def decode(text: str) -> Response:
    stored = json.loads(text)
    if isinstance(stored, str):
        return stored
    if isinstance(stored, dict):
        return DirectoryPage(**stored)
    neighbors, cursor, profiles, *rest = stored
    return Page(neighbors, cursor, [Profile(*fields) for fields in profiles], *rest)


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else str(value)


to_json = json.JSONEncoder(default=_plain, separators=(",", ":")).encode
