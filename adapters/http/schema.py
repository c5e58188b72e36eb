"""The kinds of value in a description's tables, and the words for one that is wrong."""

import json
import re
from difflib import get_close_matches
from typing import Annotated, Any, TypeAlias, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from adapters.errors import InputError
from adapters.http.queries import Query
from adapters.limits import Limit

T = TypeVar("T")
AnyTable = TypeVar("AnyTable", bound="Table")

HEADER_NAME = re.compile(r"[\w-]+", re.ASCII)


class BadKey(ValueError):
    """What is wrong with one key of a table."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(f"{key}: {reason}")
        self.key, self.reason = key, reason


def _as_text(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError("must be text, a number or a boolean")
    return str(value).lower() if isinstance(value, bool) else str(value)


def _as_json(table: T) -> T:
    try:
        json.dumps(table, allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        raise ValueError("JSON has no dates and no infinity; put them in quotes") from None
    return table


def _as_pattern(text: Any) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except (re.error, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"not a regular expression ({error})") from None


def _as_limit(text: Any, *, paging: bool = False) -> Limit:
    try:
        return Limit.parse(str(text), paging=paging)
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None


def _as_header_name(text: str) -> str:
    if not HEADER_NAME.fullmatch(text):
        raise ValueError("this is not the name of a header")
    return text


Many: TypeAlias = Annotated[list[T], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]
"""One value stands for a list of one."""
Section: TypeAlias = Annotated[T | None, BeforeValidator(lambda v: None if v == {} else v)]
"""An empty table is as none."""
Text: TypeAlias = Annotated[str, BeforeValidator(_as_text)]
"""A plain value, as it is written in a URL or a header."""
Json: TypeAlias = Annotated[dict[str, T], AfterValidator(_as_json)]
Count: TypeAlias = Annotated[int, Field(ge=1, lt=10**9)]
Seconds: TypeAlias = Annotated[float, Field(ge=0.01, lt=10**9)]
Pattern: TypeAlias = Annotated[re.Pattern[str], BeforeValidator(_as_pattern)]
HeaderName: TypeAlias = Annotated[str, AfterValidator(_as_header_name)]
Rate: TypeAlias = Annotated[Limit, BeforeValidator(_as_limit)]
PagingRate: TypeAlias = Annotated[Limit, BeforeValidator(lambda v: _as_limit(v, paging=True))]


def query(default: str) -> Any:
    """The default of a key that is a `Query`."""
    return Field(default, validate_default=True)


class Table(BaseModel):
    """Its keys are its fields, but for those that are declared with `exclude`."""

    model_config = ConfigDict(strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown(cls, table: Any) -> Any:
        keys = sorted(name for name, field in cls.model_fields.items() if not field.exclude)
        for key in sorted(table.keys() - keys if isinstance(table, dict) else ()):
            if close := get_close_matches(key, keys, 1):
                raise BadKey(key, f"unknown key; did you mean {close[0]!r}")
            raise BadKey(key, f"unknown key; use {', '.join(keys)}")
        return table


def checked(kind: type[AnyTable], table: dict[str, Any]) -> AnyTable:
    """Raise `BadKey` for the first fault."""
    try:
        found = kind.model_validate(table)
    except ValidationError as error:
        raise _bad_key(error.errors()[0]) from None
    _name_queries(found, "")
    return found


def _name_queries(value: Any, key: str) -> None:
    if isinstance(value, Query):
        value.key = key[1:]
    elif isinstance(value, Table):
        _name_queries({name: getattr(value, name) for name in type(value).model_fields}, key)
    elif isinstance(value, dict | list):
        for step, each in value.items() if isinstance(value, dict) else enumerate(value):
            _name_queries(each, key + _written(step))


def _written(step: str | int) -> str:
    return f"[{step + 1}]" if isinstance(step, int) else f".{step}"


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


def _bad_key(fault: ErrorDetails) -> BadKey:
    steps, facts = [step for step in fault["loc"] if step != "[key]"], fault.get("ctx", {})
    if isinstance(inner := facts.get("error"), BadKey):
        steps, facts = [*steps, inner.key], {"error": inner.reason}
    elif inner and isinstance(steps[-1], int):  # The reason quotes the value that is meant.
        steps.pop()
    template = _REASONS.get(fault["type"], "{message}")
    reason = template.format(input=fault["input"], message=fault["msg"], **facts)
    return BadKey("".join(map(_written, steps))[1:], reason)
