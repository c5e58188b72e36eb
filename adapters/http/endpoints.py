"""The tables of a description that each say how to send one request, and how to read its reply."""

import re
import unicodedata
from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from adapters.errors import InputError
from adapters.http.queries import Query
from adapters.http.schema import (
    BadKey,
    Count,
    HeaderName,
    Json,
    Many,
    PagingRate,
    Pattern,
    Rate,
    Table,
    Text,
    query,
)
from adapters.limits import Limit

PLACEHOLDER = re.compile(r"\{(\w+)\}")
BODY_PLACEHOLDER = re.compile(r"\{(\w+)(:int)?\}")
"""It must be a whole value, since a GraphQL query has braces of its own."""


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from texts_in(each)


class Limited(Table):
    limits: Many[Rate] = []
    paging_limits: Many[PagingRate] = []

    @property
    def all_limits(self) -> list[Limit]:
        return [*self.limits, *self.paging_limits]


class Endpoint(Table):
    takes: ClassVar[str | None] = None
    """Its one placeholder, or "" for none. With None it takes any that name an account."""

    path: str
    params: dict[str, Text] = {}
    body: Json[Any] | None = None
    """With one, the request is a POST."""
    price: Count = 1
    scope: str | None = None
    """The right that a token needs for it."""

    @property
    def placeholders(self) -> set[str]:
        in_url = PLACEHOLDER.findall(" ".join([self.path, *self.params.values()]))
        in_body = filter(None, map(BODY_PLACEHOLDER.fullmatch, texts_in(self.body)))
        return {*in_url, *(match[1] for match in in_body)}

    @abstractmethod
    def found_in(self, body: Any) -> Any:
        """The account, or the list of them."""

    @model_validator(mode="after")
    def _check_path(self) -> Self:
        if re.search(r"://|[?#\s]", self.path):
            raise BadKey("path", "give a path below base_url, and put any query in params")
        if self.takes is None and not self.placeholders:
            raise BadKey("path", "the path, params or body must name the account, as with {id}")
        if self.takes and self.placeholders != {self.takes}:
            wanted = "{" + self.takes + "}"
            raise BadKey("path", f"the path, params or body must hold {wanted}, and no other")
        if self.takes == "" and self.placeholders:
            raise BadKey("path", "this request is about no account, and takes no placeholder")
        return self


class ForOne(Endpoint):
    takes = "id"
    item: Query = query("@")

    def found_in(self, body: Any) -> Any:
        return self.item(body)


class ForMany(Endpoint):
    items: Query = query("@")
    empty_when: Query | None = None
    """What tells a reply that leaves out an empty list from one that does not fit."""

    def found_in(self, body: Any) -> Any:
        return self.items(body)


class StatedTotal(ForOne):
    takes = ""


class Batch(ForMany):
    takes = "ids"
    batch: Count
    separator: str | None = None
    id_pattern: Pattern | None = None
    """An id that is unlike it would make the service refuse the whole batch."""

    @field_validator("id_pattern", mode="before")
    @classmethod
    def _empty_as_none(cls, text: Any) -> Any:
        """No id fits an empty pattern, so it would set them all aside."""
        return None if text == "" else text


class Paged(ForMany):
    id: Query = query("id")
    keep: Query | None = None
    paging: Literal["none", "cursor", "link", "page", "offset"]
    param: str | None = None
    next: Query | None = None
    more: Query | None = None
    first: Any = None
    """A number, or the text of a first cursor."""
    length_header: HeaderName | None = None
    seek: str | None = None

    @property
    def place_param(self) -> str:
        return self.paging if self.param is None else self.param

    @property
    def number_param(self) -> str | None:
        """The parameter that takes a page's number, if there is one."""
        return self.place_param if self.seek is None and self.paging == "page" else self.seek

    @property
    def first_place(self) -> int | str | None:
        """The paging parameter's first value, if it has one."""
        if self.paging in ("page", "offset"):
            return int(self.paging == "page" if self.first is None else self.first)
        return self.first if isinstance(self.first, str) else None

    @property
    def first_page(self) -> int:
        return int(self.first_place or 0) if self.paging == "page" else 1

    @model_validator(mode="after")
    def _check_paging(self) -> Self:
        first, by_cursor = self.first, self.paging == "cursor"
        is_number = type(first) is int and 0 <= first < 10**9
        if not (first is None or is_number or (by_cursor and isinstance(first, str))):
            raise BadKey("first", f"must be a whole number of at least 0, not {first!r}")
        if by_cursor and self.next is None:
            raise BadKey("next", "this key is missing; add it")
        if not by_cursor and self.next is not None:
            raise BadKey("next", 'this key is for paging = "cursor"; leave it out')
        return self


class Listing(Paged):
    page_size: Count | None = None
    count: Query | None = None
    embeds_profiles: bool = False
    subject: Query | None = None
    subject_is_whole: bool = False


class Feed(Paged):
    name: Annotated[str, Field(pattern=r"^[A-Za-z]\w{0,30}$")] = "posts"
    page_size: Count
    count: str | None = None
    time: Query
    pinned: Query | None = None
    latest: str | None = None
    opt_out: str | None = None
    optional: Many[str] = []
    after_last: str | None = None
    """The parameter that takes a page's last id, for servers that send no link."""
    fields: dict[str, Query] = {}
    unreadable: dict[str, Query] = {}
    newest_first: bool = True
    needs_window: bool = True
    before: str | None = None
    """The parameter that takes a time, if there is one."""
    before_format: Literal["iso", "seconds", "milliseconds", "snowflake", "like the cursor"] = "iso"

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.before is not None and not self.newest_first:
            raise BadKey("before", "needs records that come newest first")
        return self


class DirectoryListing(ForMany, Limited):
    takes = "limit"
    base_url: str | None = None
    base_path: str | None = None
    """If it is not below the service's own path, even on the same host."""
    concurrency: Count | None = None
    paging: str = "position"
    param: str
    first: Annotated[int, Field(ge=0, lt=10**9)] | None = None
    """The number of the first page, or the first offset."""
    covers: str | None = None
    page_size: Annotated[int, Field(ge=2, lt=10**9)]
    id: Query = query("id")
    position: Query | None = None
    next: Query | None = None
    unreadable: dict[str, Query] = {}
    embeds_profiles: bool = False


class Lookup(ForOne):
    takes = "name"
    rewrite: dict[Pattern, Text] = {}
    id_pattern: Pattern | None = None
    fallback_pattern: Pattern | None = None
    """Such a name is taken for an id at once; or if no account has that name."""
    listed_id_pattern: Pattern | None = None
    """In a file of accounts, such an entry is an id, and any other a name."""
    batch_by: Query | None = None
    batch_pattern: Pattern | None = None
    """If a batch of profiles takes names too: an account's name, and what a valid one is like."""

    @model_validator(mode="after")
    def _check_rewrites(self) -> Self:
        for pattern, template in self.rewrite.items():
            try:
                pattern.sub(template, "")
            except (re.error, IndexError) as error:
                reason = f"{template!r} does not fit {pattern.pattern!r} ({error})"
                raise BadKey("rewrite", reason) from None
        return self

    def bare(self, name: str) -> str:
        name = "".join(c for c in name if unicodedata.category(c) != "Cf").strip()
        for pattern, template in self.rewrite.items():
            name = pattern.sub(template, name)
        return name

    def read_entry(self, text: str) -> tuple[str, bool]:
        """Of a file of accounts: the id or name that it gives, and whether that is an id."""
        if self.listed_id_pattern and self.listed_id_pattern.fullmatch(text):
            return text, True
        name = self.bare(text)
        # Digits that stood in an address or after an @ are a name, unless only ids are so long.
        pattern = self.id_pattern if name.isdecimal() else self.listed_id_pattern
        if pattern and pattern.fullmatch(name):
            return name, True
        if name == text and not (self.listed_id_pattern or text.startswith("@")):
            return text, True
        name = name.removeprefix("@")
        if self.batch_pattern and not self.batch_pattern.fullmatch(name):
            raise InputError(
                f"{text[:60]!r} in --ids is no id, name or address of an account. Mend it."
            )
        return name, False
