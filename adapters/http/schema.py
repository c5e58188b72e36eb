"""The tables and keys of a description, with their types and defaults."""

from difflib import get_close_matches
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from adapters.base import Offer
from adapters.http.queries import BadKey

T = TypeVar("T")


def _as_text(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError("must be text, a number or a boolean")
    return str(value).lower() if isinstance(value, bool) else str(value)


Many: TypeAlias = Annotated[list[T], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]
"""One value stands for a list of one."""
Section: TypeAlias = Annotated[T | None, BeforeValidator(lambda v: None if v == {} else v)]
"""An empty table is as none."""
Texts: TypeAlias = dict[str, Annotated[str, BeforeValidator(_as_text)]]
"""Plain values, as they are written in a URL or a header."""
Count: TypeAlias = Annotated[int, Field(ge=1, lt=10**9)]
Seconds: TypeAlias = Annotated[float, Field(ge=0.01, lt=10**9)]


class Table(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown(cls, table: Any) -> Any:
        for key in sorted(
            table.keys() - cls.model_fields.keys() if isinstance(table, dict) else ()
        ):
            if close := get_close_matches(key, cls.model_fields, 1):
                raise BadKey(key, f"unknown key; did you mean {close[0]!r}")
            raise BadKey(key, f"unknown key; use {', '.join(sorted(cls.model_fields))}")
        return table


class Limited(Table):
    limits: Many[str] = []
    paging_limits: Many[str] = []


class CallTable(Table):
    path: str
    params: Texts = {}
    body: dict[str, Any] | None = None
    price: Count = 1
    scope: str | None = None


class CallForOne(CallTable):
    item: str = "@"


class CallForMany(CallTable):
    items: str = "@"
    empty_when: str | None = None


class PagedTable(CallForMany):
    id: str | None = None
    keep: str | None = None
    paging: Literal["none", "cursor", "link", "page", "offset"]
    param: str | None = None
    next: str | None = None
    more: str | None = None
    first: Any = None
    """A number, or the text of a first cursor."""
    count: str | None = None
    length_header: str | None = None
    seek: str | None = None


class RecordsTable(PagedTable):
    name: Annotated[str, Field(pattern=r"^[A-Za-z]\w{0,30}$")] = "posts"
    page_size: Count
    time: str
    pinned: str | None = None
    latest: str | None = None
    opt_out: str | None = None
    optional: Many[str] = []
    after_last: str | None = None
    fields: dict[str, str] = {}
    unreadable: dict[str, str] = {}
    newest_first: bool = True
    needs_window: bool = True
    before: str | None = None
    before_format: Literal["iso", "seconds", "milliseconds", "snowflake", "like the cursor"] = "iso"


class ListTable(PagedTable):
    page_size: Count | None = None
    embeds_profiles: bool = False
    subject: str | None = None
    subject_is_whole: bool = False


class BatchTable(CallForMany):
    batch: Count
    separator: str | None = None
    id_pattern: str | None = None


class LookupTable(CallForOne):
    rewrite: Texts = {}
    id_pattern: str | None = None
    fallback_pattern: str | None = None
    listed_id_pattern: str | None = None
    batch_by: str | None = None
    batch_pattern: str | None = None


class DirectoryTable(CallForMany, Limited):
    base_url: str | None = None
    base_path: str | None = None
    concurrency: Count | None = None
    paging: str = "position"
    param: str
    first: Annotated[int, Field(ge=0, lt=10**9)] | None = None
    covers: str | None = None
    page_size: Annotated[int, Field(ge=2, lt=10**9)]
    id: str | None = None
    position: str | None = None
    next: str | None = None
    unreadable: dict[str, str] = {}
    embeds_profiles: bool = False


class NumberedTable(Table):
    first: Annotated[int, Field(ge=0, lt=10**15)] = 1
    covers: str | None = None


class AccountTable(Table):
    id: str = "id"
    attributes: str = "@"
    fields: Many[str] | None = None
    personal: Many[str] = []
    computed: dict[str, str] = {}
    unreadable: dict[str, str] = {}
    defaults: dict[str, Any] = {}
    unknown: dict[str, Many[str | int | float]] = {}
    never: Many[str] = []
    optional: Many[str] = []
    degree: str | None = None
    exact_degree: bool = False
    loose_counts: bool = False


class AuthTable(Limited):
    env: str | None = None
    header: str = "Authorization"
    scheme: str = "Bearer"
    param: str | None = None
    required: bool = False
    per_host: bool = False
    note: str | None = None


class ReplyTable(Table):
    status: Many[int] = []
    when: str | None = None
    means: Literal["gone", "private", "throttled", "retry", "caller", "answer"]
    any_body: bool = False


class Document(Limited):
    name: str | None = None
    base_url: str | None = None
    base_path: str = ""
    profile_url: str | None = None
    headers: Texts = {}
    notes: Many[str] = []
    needs_contact: bool = False
    concurrency: Count | None = None
    timeout: Seconds = 30.0
    throttle_wait: Seconds = Offer.throttle_wait
    patience: Annotated[float, Field(ge=0, lt=10**9)] = Offer.patience
    auth: AuthTable = AuthTable()
    account: AccountTable = AccountTable()
    neighbors: ListTable | None = None
    following: ListTable | None = None
    followers: ListTable | None = None
    profile: Section[CallForOne] = None
    profiles: Section[BatchTable] = None
    lookup: Section[LookupTable] = None
    directory: Section[DirectoryTable] = None
    numbered: NumberedTable | None = None
    total: Section[CallForOne] = None
    records: Section[RecordsTable] = None
    replies: Many[ReplyTable] = []


_REASONS = {
    "missing": "this key is missing; add it",
    "string_type": "must be text, not {input!r}",
    "int_type": "must be a whole number, not {input!r}",
    "float_type": "must be a number, not {input!r}",
    "bool_type": "must be true or false, not {input!r}",
    "dict_type": "must be a table, not {input!r}",
    "model_type": "must be a table, not {input!r}",
    "greater_than_equal": "must be at least {ge:g} and finite, not {input}",
    "less_than": "must be under {lt:,.0f}, not {input}",
    "literal_error": "{input!r} is not one of {expected}",
    "string_pattern_mismatch": "must be one word, not {input!r}",
    "value_error": "{error}",
}


def checked(table: dict[str, Any]) -> Document:
    """Raise `BadKey` for the first fault."""
    try:
        return Document.model_validate(table)
    except ValidationError as error:
        raise _bad_key(error.errors()[0]) from None


def _bad_key(fault: ErrorDetails) -> BadKey:
    steps, facts = list(fault["loc"]), fault.get("ctx", {})
    if isinstance(inner := facts.get("error"), BadKey):
        steps, facts = [*steps, inner.key], {"error": inner.reason}
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)
    template = _REASONS.get(fault["type"], "{message}")
    return BadKey(key[1:], template.format(input=fault["input"], message=fault["msg"], **facts))
