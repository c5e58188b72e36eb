"""From an account's JSON to a profile."""

from typing import Any

from adapters.base import Profile
from adapters.errors import TransientError
from adapters.http.description import Account


def read_profile(account: Account, item: Any) -> Profile:
    attributes: dict[str, Any] = {}
    source = account.attributes(item)
    if isinstance(source, dict):
        _flatten("", source, attributes)
    if account.computed:
        _flatten("", {name: query(item) for name, query in account.computed.items()}, attributes)
    degree = account.degree(item) if account.degree else None
    return Profile(
        read_id(account.id(item), "account.id"),
        attributes,
        degree if type(degree) is int and 0 <= degree < 2**31 else None,
        why_unreadable(account, item),
    )


def why_unreadable(account: Account, item: Any) -> str | None:
    for reason, query in account.unreadable.items():
        if query(item):
            return reason
    return None


def read_id(value: Any, key: str) -> str:
    if type(value) is int or (type(value) is str and value):
        return str(value)
    raise TransientError(f"the description's {key} finds no id in the reply")


def _flatten(prefix: str, fields: dict[str, Any], flat: dict[str, Any]) -> None:
    """Nested fields get dotted names. Of a list, only the length is kept."""
    for key, value in fields.items():
        if type(value) is dict:
            _flatten(f"{prefix}{key}.", value, flat)
        elif type(value) is list:
            flat[f"{prefix}{key}.length"] = len(value)
        elif value is not None:
            flat[prefix + key] = value
