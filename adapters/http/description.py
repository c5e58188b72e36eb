"""What a service's TOML description says. `docs/services.md` explains each key."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from adapters.base import Offer
from adapters.http.keys import Query
from adapters.limits import Limit

PLACEHOLDER = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Endpoint:
    section: str
    path: str
    params: Mapping[str, str]
    items: Query
    """Where the account, or the list of them, sits in a reply."""

    @property
    def placeholders(self) -> set[str]:
        return set(PLACEHOLDER.findall(" ".join([self.path, *self.params.values()])))


@dataclass(frozen=True)
class Listing:
    endpoint: Endpoint
    id: Query
    keep: Query | None
    paging: str
    param: str
    next: Query | None
    more: Query | None
    first: int
    embeds: bool
    subject: Query | None
    subject_is_whole: bool
    seek: str | None
    """The parameter that takes a page's number, if there is one."""
    first_page: int


@dataclass(frozen=True)
class DirectoryListing:
    endpoint: Endpoint
    base_url: str | None
    param: str
    id: Query
    position: Query | None
    next: Query | None
    unreadable: Mapping[str, Query]


@dataclass(frozen=True)
class Account:
    id: Query
    attributes: Query
    computed: Mapping[str, Query]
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
    required: bool
    limits: Sequence[Limit]
    note: str | None


@dataclass(frozen=True, kw_only=True)
class Description:
    name: str
    meaning: str
    """A digest of the parts that decide what the answers mean."""
    base_url: str | None
    headers: Mapping[str, str]
    timeout: float
    notes: Sequence[str]
    offer: Offer
    auth: Auth
    account: Account
    lists: Sequence[Listing]
    profile: Endpoint | None
    batch: Endpoint | None
    batch_separator: str | None
    lookup: Endpoint | None
    id_pattern: re.Pattern[str] | None
    directory: DirectoryListing | None
    rules: Sequence[Rule]
