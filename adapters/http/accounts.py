"""From an account's JSON to a profile."""

from typing import Any

from adapters.base import Profile
from adapters.errors import TransientError
from adapters.http.description import Account


def read_profile(account: Account, item: Any) -> Profile:
    attributes: dict[str, Any] = {}
    source = account.attributes(item)
    for name, value in source.items() if isinstance(source, dict) else ():
        _flatten(name, value, attributes)
    for name, query in account.computed.items():
        _flatten(name, query(item), attributes)
    degree = account.degree(item) if account.degree else None
    return Profile(
        read_id(account.id(item), "account.id"),
        attributes,
        degree if type(degree) is int and 0 <= degree < 2**31 else None,
        why_unreadable(account, item),
    )


def why_unreadable(account: Account, item: Any) -> str | None:
    return next((reason for reason, query in account.unreadable.items() if query(item)), None)


def read_id(value: Any, key: str) -> str:
    if type(value) is int or (type(value) is str and value):
        return str(value)
    raise TransientError(f"the description's {key} finds no id in the reply")


def _flatten(name: str, value: Any, flat: dict[str, Any]) -> None:
    """Nested fields get dotted names. Of a list, only the length is kept."""
    if isinstance(value, dict):
        for key, inner in value.items():
            _flatten(f"{name}.{key}", inner, flat)
    elif isinstance(value, list):
        flat[f"{name}.length"] = len(value)
    elif value is not None:
        flat[name] = value
