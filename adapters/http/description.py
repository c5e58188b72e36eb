"""A service's description, table by table. `docs/extending.md` explains each key."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from adapters.base import Offer
from adapters.http.endpoints import (
    Batch,
    DirectoryListing,
    Feed,
    ForOne,
    Limited,
    Listing,
    Lookup,
    StatedTotal,
)
from adapters.http.queries import Query
from adapters.http.schema import (
    HEADER_NAME,
    BadKey,
    Count,
    HeaderName,
    Json,
    Many,
    Seconds,
    Section,
    Table,
    Text,
    query,
)

LISTS = ("neighbors", "following", "followers")


def flatten(fields: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested fields get dotted names. Of a list, only the length is kept."""
    flat: dict[str, Any] = {}
    for key, value in fields.items():
        if type(value) is dict:
            flat |= flatten(value, f"{prefix}{key}.")
        elif type(value) is list:
            flat[f"{prefix}{key}.length"] = len(value)
        elif value is not None:
            flat[prefix + key] = value
    return flat


class Numbered(Table):
    first: Annotated[int, Field(ge=0, lt=10**15)] = 1
    covers: str | None = None


class Account(Table):
    id: Query = query("id")
    attributes: Query = query("@")
    fields: Many[str] | None = None
    personal: Many[str] = []
    computed: dict[str, Query] = {}
    unreadable: dict[str, Query] = {}
    defaults: Json[Any] = {}
    unknown: Json[Many[str | int | float]] = {}
    never: Many[str] = []
    optional: Many[str] = []
    degree: Query | None = None
    exact_degree: bool = False
    loose_counts: bool = False

    @field_validator("defaults")
    @classmethod
    def _flatten(cls, defaults: dict[str, Any]) -> dict[str, Any]:
        if any(isinstance(value, list) for value in defaults.values()):
            raise ValueError("a list gives only its length; write NAME.length = 0")
        return flatten(defaults)


class Auth(Limited):
    env: str | None = None
    header: HeaderName = "Authorization"
    scheme: str = "Bearer"
    param: str | None = None
    """The token goes in the query under this name, and not in a header."""
    required: bool = False
    per_host: bool = False
    """Whether a token belongs to one server, and has a variable named after it."""
    note: str | None = None

    @field_validator("scheme")
    @classmethod
    def _check_scheme(cls, scheme: str) -> str:
        if not scheme.isprintable():
            raise ValueError("this is not valid in a header")
        return scheme


class Rule(Table):
    status: Many[int] = []
    when: Query | None = None
    means: Literal["gone", "private", "throttled", "retry", "caller", "answer"]
    any_body: bool = False

    @model_validator(mode="after")
    def _check_status(self) -> Self:
        if not self.status or not all(200 <= each < 600 for each in self.status):
            raise BadKey("status", "give one or more HTTP statuses from 200 to 599")
        is_passing = any(each >= 500 or each in (408, 429) for each in self.status)
        if self.means in ("gone", "private") and is_passing:
            raise BadKey("status", "a passing failure cannot mean that an account is unreadable")
        return self


class Description(Limited):
    name: str
    meaning: str = Field("", exclude=True)
    """A digest of the parts that decide what the answers mean."""
    base_url: str | None = None
    base_path: str = ""
    """For an address that is given without any path."""
    profile_url: str | None = None
    headers: dict[str, Text] = {}
    notes: Many[str] = []
    needs_contact: bool = False
    concurrency: Count | None = None
    timeout: Seconds = 30.0
    throttle_wait: Seconds = Offer.throttle_wait
    patience: Annotated[float, Field(ge=0, lt=10**9)] = Offer.patience
    auth: Auth = Field(default_factory=Auth)
    account: Account = Field(default_factory=Account)
    neighbors: Listing | None = None
    following: Listing | None = None
    followers: Listing | None = None
    profile: Section[ForOne] = None
    profiles: Section[Batch] = None
    lookup: Section[Lookup] = None
    directory: Section[DirectoryListing] = None
    numbered: Numbered | None = None
    total: Section[StatedTotal] = None
    records: Section[Feed] = None
    replies: Many[Rule] = []

    @cached_property
    def lists(self) -> list[Listing]:
        return [each for each in (self.neighbors, self.following, self.followers) if each]

    @cached_property
    def counts(self) -> list[Query]:
        """What finds the length of each list in a profile."""
        return [each.count for each in self.lists if each.count]

    def with_auth(self, **changes: Any) -> Self:
        return self.model_copy(update={"auth": self.auth.model_copy(update=changes)})

    @field_validator(*LISTS, "directory", mode="before")
    @classmethod
    def _default_to_the_accounts_id(cls, table: Any, info: ValidationInfo) -> Any:
        if table and isinstance(table, dict) and "account" in info.data:
            return {"id": info.data["account"].id.text} | table
        return table

    @field_validator("headers")
    @classmethod
    def _check_headers(cls, headers: dict[str, str]) -> dict[str, str]:
        for name, value in headers.items():
            if not (HEADER_NAME.fullmatch(name) and value.isascii() and value.isprintable()):
                raise BadKey(name, "this is not a valid header")
            if name.lower() == "authorization":
                raise BadKey(name, "tokens come from the environment; use [auth]")
        return headers

    @model_validator(mode="after")
    def _check_accounts_can_be_read(self) -> Self:
        names, has_frame = [n for n in LISTS if getattr(self, n)], self.numbered or self.directory
        if names not in (["neighbors"], ["following", "followers"]) and (names or not has_frame):
            raise BadKey("neighbors", "give [neighbors], or both [following] and [followers]")
        if self.numbered and self.directory:
            raise BadKey("numbered", "give this or [directory], not both")
        if (self.numbered or not names) and not (self.profile or self.profiles):
            raise BadKey(
                "profiles", "give [profile] or [profiles], from which the accounts are read"
            )
        return self

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        has_profiles, feed = self.profile or self.profiles, self.records
        if self.account.exact_degree and (self.account.degree is None or len(self.lists) > 1):
            reason = "needs account.degree, and a single [neighbors] list"
            raise BadKey("account.exact_degree", reason)
        sizes = {each.page_size for each in self.lists}
        are_alike = len(self.counts) == len(self.lists) and len(sizes) == 1 and None not in sizes
        if self.counts and not (has_profiles and are_alike):
            key = "neighbors.count" if self.neighbors else "following.count"
            raise BadKey(key, "needs profiles, and in every list a count and one page_size")
        if feed and (feed.count or feed.latest) and not has_profiles:
            raise BadKey("records.count", "needs a [profile] or [profiles] to read it from")
        return self

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if self.lookup and self.lookup.batch_by and not self.profiles:
            raise BadKey("lookup.batch_by", "needs [profiles], to which the names are sent")
        if self.profile:
            return self
        for key in ("id_pattern", "fallback_pattern"):
            if getattr(self.lookup, key, None):
                raise BadKey(f"lookup.{key}", "needs a [profile] to read such an id from")
        for name in (*LISTS, "records"):
            if (paged := getattr(self, name)) and paged.placeholders != {"id"}:
                reason = "a placeholder other than {id} needs a [profile] to fill it"
                raise BadKey(f"{name}.path", reason)
        return self
