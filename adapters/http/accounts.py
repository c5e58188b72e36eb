"""From the JSON of accounts to profiles, and to pages of a directory."""

from collections.abc import Mapping
from typing import Any

from adapters.base import DirectoryPage, Profile
from adapters.errors import ServiceError, TransientError
from adapters.http.description import Account, DirectoryListing
from adapters.http.keys import Query


def read_profile(account: Account, item: Any) -> Profile:
    attributes: dict[str, Any] = {}
    source = account.attributes(item)
    if isinstance(source, dict):
        _flatten("", source, attributes)
    if account.computed:
        _flatten("", {name: query(item) for name, query in account.computed.items()}, attributes)
    degree = account.degree(item) if account.degree else None
    counts = [query(item) for query in account.counts]
    return Profile(
        read_id(account.id(item), "account.id"),
        attributes,
        degree if _is_count(degree) else None,
        why_unreadable(account.unreadable, item),
        counts if counts and all(map(_is_count, counts)) else None,
    )


def read_directory_page(listing: DirectoryListing, items: list[Any], body: Any) -> DirectoryPage:
    ids = [
        read_id(listing.id(item) if isinstance(item, dict | list) else item, "directory.id")
        for item in items
    ]
    reasons = (why_unreadable(listing.unreadable, item) for item in items)
    left_out = {node: reason for node, reason in zip(ids, reasons, strict=True) if reason}
    if listing.position:
        positions = [_position(listing.position(item)) for item in items]
        return DirectoryPage(ids, positions[-1] if ids else None, positions, left_out)
    cursor = listing.next(body) if listing.next else None
    return DirectoryPage(ids, None if cursor in (None, "") else _position(cursor), None, left_out)


def _position(value: Any) -> int:
    text = str(value)
    if not (type(value) in (int, str) and text.isascii() and text.isdecimal() and len(text) < 20):
        raise ServiceError(
            f"The directory gives {text[:40]!r} for a position, and only whole numbers can be "
            "drawn from. Check --directory-url, or crawl from a --start."
        )
    return int(text)


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**31


def why_unreadable(reasons: Mapping[str, Query], item: Any) -> str | None:
    for reason, query in reasons.items():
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
