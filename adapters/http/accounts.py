"""From the JSON of accounts to profiles."""

import json
from collections.abc import Mapping
from typing import Any

from adapters.base import Profile
from adapters.errors import OPTED_OUT
from adapters.http.description import Description, flatten
from adapters.http.endpoints import ForMany, Listing
from adapters.http.queries import Query


class Misfit(Exception):
    """A key of the description does not find what it should in a reply."""

    def __init__(self, key: str, wanted: str, seen: Any) -> None:
        piece = json.dumps(seen, ensure_ascii=False, default=str)
        super().__init__(f"{key} finds no {wanted} in {piece[:200]}{'...' * (len(piece) > 200)}")


def read_items(endpoint: ForMany, body: Any) -> list[Any]:
    items = endpoint.items(body)
    if items is None and endpoint.empty_when and endpoint.empty_when(body):
        return []
    if not isinstance(items, list):
        raise Misfit(endpoint.items.key, "list", body)
    return items


def read_profile(description: Description, item: Any) -> Profile:
    account = description.account
    node, unreadable = read_id(account.id, item), why_unreadable(account.unreadable, item)
    if unreadable == OPTED_OUT:
        return Profile(node, unreadable=unreadable)
    source = account.attributes(item)
    attributes = {**account.defaults, **flatten(source if isinstance(source, dict) else {})}
    if account.computed:
        attributes |= flatten({name: query(item) for name, query in account.computed.items()})
    degree = read_count(account.degree(item)) if account.degree else None
    counts = [n for query in description.counts if (n := read_count(query(item))) is not None]
    is_counted = 0 < len(counts) == len(description.counts)
    return Profile(node, attributes, degree, unreadable, counts if is_counted else None)


def read_ids(listing: Listing, items: list[Any]) -> dict[str, Any]:
    """Each item by its id. One whose id is null is skipped, as a service's stub for a lost one."""
    values = [listing.id(item) if isinstance(item, dict | list) else item for item in items]
    found = {str(value): item for value, item in zip(values, items, strict=True) if is_id(value)}
    for value, item in zip(values, items, strict=True) if len(found) < len(items) else ():
        if not (is_id(value) or (value is None and (found or _is_null(item, listing.id)))):
            raise Misfit(listing.id.key, "id", item)
    return found


def _is_null(item: Any, query: Query) -> bool:
    """As opposed to absent."""
    for field in query.text.split("."):
        if isinstance(item, dict) and field in item:
            item = item[field]
    return item is None


def read_count(value: Any) -> int | None:
    if type(value) is str and value.isascii() and value.isdecimal() and len(value) < 11:
        value = int(value)
    return value if type(value) is int and 0 <= value < 2**31 else None


def why_unreadable(reasons: Mapping[str, Query], item: Any) -> str | None:
    for reason, query in reasons.items():
        if query(item):
            return reason
    return None


def read_id(query: Query, item: Any) -> str:
    if not is_id(value := query(item)):
        raise Misfit(query.key, "id", item)
    return str(value)


def is_id(value: Any) -> bool:
    return type(value) is int or (type(value) is str and bool(value))
