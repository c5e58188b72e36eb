"""What a service's TOML description says. `docs/extending.md` explains each key."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from adapters.base import Offer
from adapters.errors import InputError
from adapters.http.queries import Query
from adapters.limits import Limit

PLACEHOLDER = re.compile(r"\{(\w+)\}")
BODY_PLACEHOLDER = re.compile(r"\{(\w+)(:int)?\}")
"""It must be a whole value, since a GraphQL query has braces of its own."""


@dataclass(frozen=True)
class Endpoint:
    section: str
    path: str
    params: Mapping[str, str]
    items: Query
    """Where the account, or the list of them, sits in a reply."""
    body: Mapping[str, Any] | None
    """With one, the request is a POST."""
    empty_when: Query | None
    """What tells a reply that leaves out an empty list from one that does not fit."""
    scope: str | None
    """The right that a token needs for it."""

    @property
    def placeholders(self) -> set[str]:
        in_url = PLACEHOLDER.findall(" ".join([self.path, *self.params.values()]))
        in_body = filter(None, map(BODY_PLACEHOLDER.fullmatch, texts_in(self.body)))
        return {*in_url, *(match[1] for match in in_body)}


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from texts_in(each)


@dataclass(frozen=True)
class Listing:
    endpoint: Endpoint
    id: Query
    id_path: Sequence[str]
    """The fields that lead to the id, by which one that is null is told from one that is absent."""
    keep: Query | None
    paging: str
    param: str
    next: Query | None
    more: Query | None
    first: int | str | None
    embeds: bool
    subject: Query | None
    subject_is_whole: bool
    seek: str | None
    """The parameter that takes a page's number, if there is one."""
    first_page: int
    length_header: str | None
    """In lower case."""


@dataclass(frozen=True)
class Feed:
    listing: Listing
    time: Query
    pinned: Query | None
    fields: Mapping[str, Query]
    unreadable: Mapping[str, Query]
    before: str | None
    """The parameter that takes a time, if there is one."""
    before_format: str
    after_last: str | None
    """The parameter that takes a page's last id, for servers that send no link."""


@dataclass(frozen=True)
class DirectoryListing:
    endpoint: Endpoint
    base_url: str | None
    base_path: str | None
    """If it is not below the service's own path, even on the same host."""
    paging: str
    param: str
    first: int
    """The number of the first page, or the first offset."""
    page_size: int
    id: Query
    position: Query | None
    next: Query | None
    unreadable: Mapping[str, Query]
    embeds: bool


@dataclass(frozen=True)
class Account:
    id: Query
    attributes: Query
    computed: Mapping[str, Query]
    defaults: Mapping[str, Any]
    degree: Query | None
    counts: Sequence[Query]
    unreadable: Mapping[str, Query]


@dataclass(frozen=True)
class Rule:
    statuses: Sequence[int]
    when: Query | None
    means: str
    any_body: bool


@dataclass(frozen=True)
class Auth:
    env: str | None
    header: str
    scheme: str
    param: str | None
    """The token goes in the query under this name, and not in a header."""
    required: bool
    per_host: bool
    """Whether a token belongs to one server, and has a variable named after it."""
    limits: Sequence[Limit]
    note: str | None


@dataclass(frozen=True)
class Lookup:
    endpoint: Endpoint
    rewrites: Sequence[tuple[re.Pattern[str], str]]
    id_pattern: re.Pattern[str] | None
    fallback_pattern: re.Pattern[str] | None
    """Such a name is taken for an id at once; or if no account has that name."""
    listed_id_pattern: re.Pattern[str] | None
    """In a file of accounts, such an entry is an id, and any other a name."""
    batch_by: Query | None
    batch_pattern: re.Pattern[str] | None
    """If a batch of profiles takes names too: an account's name, and what a valid one is like."""

    def bare(self, name: str) -> str:
        name = "".join(c for c in name if unicodedata.category(c) != "Cf").strip()
        for pattern, template in self.rewrites:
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


@dataclass(frozen=True, kw_only=True)
class Description:
    name: str
    meaning: str
    """A digest of the parts that decide what the answers mean."""
    base_url: str | None
    base_path: str
    """For an address that is given without any path."""
    headers: Mapping[str, str]
    needs_contact: bool
    timeout: float
    notes: Sequence[str]
    offer: Offer
    auth: Auth
    account: Account
    lists: Sequence[Listing]
    profile: Endpoint | None
    batch: Endpoint | None
    batch_separator: str | None
    batch_id_pattern: re.Pattern[str] | None
    """An id that is unlike it would make the service refuse the whole batch."""
    lookup: Lookup | None
    directory: DirectoryListing | None
    total: Endpoint | None
    feed: Feed | None
    rules: Sequence[Rule]
