"""Requests to a source, and their responses as they are stored."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from adapters.base import DirectoryPage, Page, Profile
from adapters.records import Record, RecordPage
from storage.pages import to_json

Buyer: TypeAlias = tuple[int, int] | None
"""Without a cache, a response serves one step of one walker: (walker, step)."""
WITNESS = -1
"""In place of a walker."""


@dataclass(frozen=True)
class Request:
    kind: str
    """A key of `kinds.KINDS`."""
    ids: Sequence[str] = ()
    cursor: str | None = None
    """For profiles that are asked for again, it only sets the request apart from earlier ones."""
    buyer: Buyer = None
    place: tuple[int, ...] | None = None
    """For a single page, as `crawler.designs.needs` names it."""
    owner: Profile | None = field(default=None, compare=False)
    """Of a single page of a list or a feed."""
    trim: Callable[[RecordPage], RecordPage] | None = field(default=None, compare=False)
    """It drops what must not be stored."""

    is_trial: bool = field(default=False, compare=False)
    """Whether the crawl has another way to go on, if this one fails."""

    @property
    def is_witness(self) -> bool:
        """Whether it was answered before, and only shows whether the service still answers."""
        return self.buyer is not None and self.buyer[0] == WITNESS

    @property
    def is_second_opinion(self) -> bool:
        if self.kind == "records" and self.place:
            return self.is_witness or (self.place[0] > 0 and self.place[1:] == (-1, 0))
        return self.is_witness or (self.kind == "profiles" and self.cursor is not None)

    @cached_property
    def key(self) -> str:
        place = [self.place] if self.place else []
        return json.dumps([self.kind, self.ids, self.cursor, self.buyer, *place])

    @property
    def is_of_a_later_edition(self) -> bool:
        """Whether it is for the directory as a later sitting finds it."""
        return self.kind == "directory" and len(self.place or ()) > 2

    @classmethod
    def from_key(cls, key: str) -> "Request":
        kind, ids, cursor, buyer, *place = json.loads(key)
        return cls(kind, ids, cursor, buyer and tuple(buyer), tuple(*place) or None)


Response: TypeAlias = Page | DirectoryPage | RecordPage | str
"""A page, or why the node is unreadable. Profiles come as a page that lists nobody."""


class Answer(NamedTuple):
    response: Response
    bought: float
    """In seconds since 1970."""


def encode(response: Response) -> str:
    if isinstance(response, str):
        return json.dumps(response)
    if isinstance(response, RecordPage):
        records = [[r.id, r.time, dict(r.fields), r.is_own, r.is_pinned] for r in response.records]
        return to_json({"records": records, "cursor": response.cursor})
    profiles = [
        [p.id, dict(p.attributes), p.degree, p.unreadable, p.counts] for p in response.profiles
    ]
    if isinstance(response, DirectoryPage):
        return to_json(vars(response) | {"profiles": profiles})
    out, back = list(response.neighbors), list(response.followers)
    return to_json([out, response.cursor, profiles, back, response.skipped])


def decode(text: str) -> Response:
    stored = json.loads(text)
    if isinstance(stored, str):
        return stored
    if isinstance(stored, dict) and "records" in stored:
        return RecordPage([Record(*each) for each in stored["records"]], stored["cursor"])
    if isinstance(stored, dict):
        embedded = [Profile(*fields) for fields in stored.pop("profiles", ())]
        return DirectoryPage(**stored, profiles=embedded)
    neighbors, cursor, profiles, *rest = stored
    return Page(neighbors, cursor, [Profile(*fields) for fields in profiles], *rest)
