"""Records: the dated items of an account, such as its posts or its repositories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Record:
    """One item of an account's feed."""

    id: str
    time: float
    """In seconds since 1970: that by which the service orders the feed."""
    fields: Mapping[str, Any] = field(default_factory=dict)
    """Plain values, or lists of them."""
    is_own: bool = True
    """False for an item that only takes room in the feed, such as a repost."""
    is_pinned: bool = False
    """Whether it stands outside the order of time."""


@dataclass(frozen=True)
class RecordPage:
    """The feed goes on until a page has no `cursor`, however short or empty its pages are."""

    records: Sequence[Record]
    cursor: str | None = None


@dataclass(frozen=True, kw_only=True)
class Records:
    """The records that a source sells."""

    name: str = "posts"
    """As questions call them."""
    page_size: int
    price: int = 1
    count: str | None = None
    """The profile's attribute that counts them all, or more. With 0, no feed is read."""
    latest: str | None = None
    """The profile's attribute with a date that none of them is after."""
    opt_out: str | None = None
    """The profile's flag by which an account asks that they are not collected."""
    optional: Sequence[str] = ()
    """The fields that a record lacks if it has no such thing."""
    fields: Sequence[str] | None = None
    """The names that a record may hold, if they are known beforehand."""
    newest_first: bool = True
    needs_window: bool = True
    """Whether feeds are too long to be read without `--since`."""
    seeks_time: bool = False
    """Whether a page can begin at any time. The crawl checks that before it relies on it."""
    seeks_page: bool = False
    """Whether a page can be asked for by its number."""
    now: float | None = None
    """For a replay: the moment that stands for the present."""
