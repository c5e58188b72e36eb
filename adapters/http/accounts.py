"""From the JSON of accounts to profiles, and to pages of a directory."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from adapters.base import DirectoryPage, Profile
from adapters.errors import OPTED_OUT, ServiceError
from adapters.http.description import Account, DirectoryListing, Endpoint, Listing
from adapters.http.queries import Query


class Misfit(Exception):
    """A key of the description does not find what it should in a reply."""

    def __init__(self, key: str, wanted: str, seen: Any) -> None:
        piece = json.dumps(seen, ensure_ascii=False, default=str)
        super().__init__(f"{key} finds no {wanted} in {piece[:200]}{'...' * (len(piece) > 200)}")


def read_items(endpoint: Endpoint, body: Any) -> list[Any]:
    items = endpoint.items(body)
    if items is None and endpoint.empty_when and endpoint.empty_when(body):
        return []
    if not isinstance(items, list):
        raise Misfit(f"{endpoint.section}.items", "list", body)
    return items


def read_profile(account: Account, item: Any) -> Profile:
    node, unreadable = (
        read_id(account.id, item, "account.id"),
        why_unreadable(account.unreadable, item),
    )
    if unreadable == OPTED_OUT:
        return Profile(node, unreadable=unreadable)
    source = account.attributes(item)
    attributes = {**account.defaults, **flatten(source if isinstance(source, dict) else {})}
    if account.computed:
        attributes |= flatten({name: query(item) for name, query in account.computed.items()})
    degree = read_count(account.degree(item)) if account.degree else None
    counts = [count for query in account.counts if (count := read_count(query(item))) is not None]
    is_counted = 0 < len(counts) == len(account.counts)
    return Profile(node, attributes, degree, unreadable, counts if is_counted else None)


def read_ids(listing: Listing, items: list[Any]) -> dict[str, Any]:
    """Each item by its id. One whose id is null is skipped, as a service's stub for a lost one."""
    values = [listing.id(item) if isinstance(item, dict | list) else item for item in items]
    found = {str(value): item for value, item in zip(values, items, strict=True) if _is_id(value)}
    for value, item in zip(values, items, strict=True) if len(found) < len(items) else ():
        if not (_is_id(value) or (value is None and (found or _is_null(item, listing.id_path)))):
            raise Misfit(f"{listing.endpoint.section}.id", "id", item)
    return found


def _is_null(item: Any, path: Sequence[str]) -> bool:
    for field in path:
        if isinstance(item, dict) and field in item:
            item = item[field]
    return item is None


def read_directory_page(
    listing: DirectoryListing, items: list[Any], body: Any, after: int, limit: int
) -> DirectoryPage:
    if listing.paging != "position":
        return _ranked_page(listing, items, after, limit)
    items = _with_ids(listing, items)
    ids, left_out = _directory_ids(listing, items)
    if listing.position:
        positions = [_position(listing.position(item)) for item in items]
        return DirectoryPage(ids, positions[-1] if ids else None, positions, left_out)
    cursor = listing.next(body) if listing.next else None
    return DirectoryPage(ids, None if cursor in (None, "") else _position(cursor), None, left_out)


def with_profiles(page: DirectoryPage, account: Account, items: list[Any]) -> DirectoryPage:
    """An account that chose to be listed counts, even if it keeps its follows private."""
    wanted = set(page.ids)
    found = [read_profile(account, item) for item in items if str(account.id(item)) in wanted]
    shown = (replace(p, unreadable="hidden") if p.unreadable == "private" else p for p in found)
    return replace(page, profiles=list(shown))


def _ranked_page(
    listing: DirectoryListing, items: list[Any], after: int, limit: int
) -> DirectoryPage:
    """A numbered page answers for all its positions, so a server that clamps it leaves a gap."""
    size = listing.page_size
    if len(items) > size:
        raise Misfit("directory.page_size", f"page of at most {size:,}", len(items))
    first, last = after + 1, after + len(items)
    if listing.paging == "page":
        first = first // size * size
        last = first + size - 1
    usable = set(map(id, _with_ids(listing, items)))
    placed = [(p, item) for p, item in enumerate(items, first) if p > after and id(item) in usable]
    if len(placed) > limit:
        placed = placed[:limit]
        last = placed[-1][0]
    ids, left_out = _directory_ids(listing, [item for _, item in placed])
    return DirectoryPage(ids, last if items else None, [p for p, _ in placed], left_out)


def _id_in_directory(listing: DirectoryListing, item: Any) -> Any:
    return listing.id(item) if isinstance(item, dict | list) else item


def _with_ids(listing: DirectoryListing, items: list[Any]) -> list[Any]:
    """One without an id is a stub for a lost account, unless none has one."""
    kept = [item for item in items if _is_id(_id_in_directory(listing, item))]
    if not kept and (odd := [item for item in items if item is not None]):
        raise Misfit("directory.id", "id", odd[0])
    return kept


def _directory_ids(listing: DirectoryListing, items: list[Any]) -> tuple[list[str], dict[str, str]]:
    """With the reasons for those that cannot be read."""
    ids = [str(_id_in_directory(listing, item)) for item in items]
    reasons = (why_unreadable(listing.unreadable, item) for item in items)
    return ids, {node: reason for node, reason in zip(ids, reasons, strict=True) if reason}


def _position(value: Any) -> int:
    text = str(value)
    if not (type(value) in (int, str) and text.isascii() and text.isdecimal() and len(text) < 20):
        raise ServiceError(
            f"The directory gives {text[:40]!r} for a position, and only whole numbers can be "
            "drawn from. Check --directory-url, or crawl from a --start."
        )
    return int(text)


def read_count(value: Any) -> int | None:
    if type(value) is str and value.isascii() and value.isdecimal() and len(value) < 11:
        value = int(value)
    return value if type(value) is int and 0 <= value < 2**31 else None


def why_unreadable(reasons: Mapping[str, Query], item: Any) -> str | None:
    for reason, query in reasons.items():
        if query(item):
            return reason
    return None


def read_id(query: Query, item: Any, key: str) -> str:
    if not _is_id(value := query(item)):
        raise Misfit(key, "id", item)
    return str(value)


def _is_id(value: Any) -> bool:
    return type(value) is int or (type(value) is str and bool(value))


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
