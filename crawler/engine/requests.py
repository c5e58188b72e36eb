"""What a walker needs, the requests that meet it, and their answers as they are stored."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from adapters.base import NeighborAdapter, Page, Profile
from adapters.errors import ServiceError, Unreadable


class Need(NamedTuple):
    what: Literal["list", "degree", "profile", "any list"]
    """Of each node; or for the last, of the first that is readable."""
    nodes: Sequence[int]


class Miss(BaseException):
    """A step asked for what is not held. No `except Exception` in a user's walk can swallow it."""

    def __init__(self, need: Need) -> None:
        self.need = need


@dataclass(frozen=True)
class Request:
    kind: Literal["page", "profiles", "lookup", "greeting"]
    ids: Sequence[str] = ()
    cursor: str | None = None
    buyer: tuple[int, int] | None = None
    """Without a cache, an answer serves one step of one walker: (walker, step)."""

    @cached_property
    def key(self) -> str:
        return json.dumps([self.kind, self.ids, self.cursor, self.buyer])

    @classmethod
    def from_key(cls, key: str) -> "Request":
        kind, ids, cursor, buyer = json.loads(key)
        return cls(kind, ids, cursor, buyer and tuple(buyer))


Answer: TypeAlias = Page | str
"""A page, or why the node is unreadable. Profiles come as a page that lists nobody."""


async def ask(adapter: NeighborAdapter, request: Request) -> Answer:
    try:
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


def encode(answer: Answer) -> str:
    if isinstance(answer, str):
        return json.dumps(answer)
    profiles = [[p.id, dict(p.attributes), p.degree, p.unreadable] for p in answer.profiles]
    return to_json([list(answer.neighbors), answer.cursor, profiles, list(answer.followers)])


def decode(text: str) -> Answer:
    stored = json.loads(text)
    if isinstance(stored, str):
        return stored
    neighbors, cursor, profiles, followers = stored
    return Page(neighbors, cursor, [Profile(*fields) for fields in profiles], followers)


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else str(value)


to_json = json.JSONEncoder(default=_plain, separators=(",", ":")).encode
