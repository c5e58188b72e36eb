"""Reading a description from TOML, and refusing what cannot work."""

import hashlib
import json
import re
import tomllib
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from adapters.base import Directory, Offer
from adapters.errors import InputError
from adapters.http.accounts import flatten
from adapters.http.description import (
    Account,
    Auth,
    Description,
    DirectoryListing,
    Endpoint,
    Listing,
    Lookup,
    Rule,
)
from adapters.http.keys import Keys
from adapters.limits import Limit

PAGINGS = ("none", "cursor", "link", "page", "offset")
MEANINGS = ("gone", "private", "throttled", "retry", "caller", "answer")
_LISTS = ("neighbors", "following", "followers")
_HEADER_NAME = re.compile(r"[\w-]+", re.ASCII)


def read_preset(name: str) -> Description:
    return parse_preset(name, preset_table(name))


def preset_table(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("presets", f"{name}.toml").read_text("utf-8"))


def parse_preset(name: str, table: dict[str, Any]) -> Description:
    """A preset may be improved in a later release without orphaning the crawls that used it."""
    return replace(_parse(Keys(table, name), name), meaning="preset")


def read_description(path: Path) -> Description:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        table = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"{path} is not in UTF-8. Save it in that encoding.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    return _parse(Keys(table, str(path)), path.stem)


def _parse(keys: Keys, default_name: str) -> Description:
    account_keys = keys.section("account")
    present = [name for name in _LISTS if name in keys.table]
    if present not in (["neighbors"], ["following", "followers"]):
        raise keys.error("neighbors", "give [neighbors], or both [following] and [followers]")
    list_keys = [keys.section(name) for name in present]
    account = _account(account_keys, list_keys)
    lists = [
        _listing(section, name, account, account_keys)
        for section, name in zip(list_keys, present, strict=True)
    ]
    single, batch, lookup = (keys.section(name) for name in ("profile", "profiles", "lookup"))
    directory = keys.section("directory")
    description = Description(
        name=keys.get("name", str, default_name),
        meaning=_meaning(keys),
        base_url=keys.get("base_url", str, None),
        base_path=keys.get("base_path", str, ""),
        headers=_headers(keys),
        timeout=keys.get("timeout", float, 30.0, least=0.01),
        notes=keys.many("notes", str),
        offer=_offer(keys, account_keys, list_keys, single, batch, lookup, directory),
        auth=_auth(keys.section("auth")),
        account=account,
        lists=lists,
        profile=_endpoint(single, "profile", "id", "item") if single.table else None,
        batch=_endpoint(batch, "profiles", "ids", "items") if batch.table else None,
        batch_separator=batch.get("separator", str, None),
        lookup=_lookup(lookup) if lookup.table else None,
        directory=_directory(directory, account) if directory.table else None,
        rules=[_rule(section) for section in keys.sections("replies")],
    )
    keys.refuse_unknown()
    for listing, section in zip(lists, list_keys, strict=True):
        if listing.endpoint.placeholders != {"id"} and not description.profile:
            raise section.error(
                "path", "a placeholder other than {id} needs a [profile] to fill it"
            )
    for key in ("id_pattern", "fallback_pattern"):
        if key in lookup.table and not description.profile:
            raise lookup.error(key, "needs a [profile] to read such an id from")
    return description


def _meaning(keys: Keys) -> str:
    parts = {name: keys.table.get(name) for name in ("account", "profile", "profiles", *_LISTS)}
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _offer(
    keys: Keys,
    account: Keys,
    lists: list[Keys],
    single: Keys,
    batch: Keys,
    lookup: Keys,
    directory: Keys,
) -> Offer:
    exact = account.get("exact_degree", bool, False)
    if exact and ("degree" not in account.table or len(lists) > 1):
        raise account.error("exact_degree", "needs account.degree, and a single [neighbors] list")
    names = account.many("fields", str, None)
    page_price = max(section.get("price", int, 1, least=1) for section in lists)
    profile_price = max(section.get("price", int, 1, least=1) for section in (single, batch))
    page_sizes = {section.get("page_size", int, 0, least=1) for section in lists}
    counts = all("count" in section.table for section in lists)
    if any("count" in section.table for section in lists) and not (
        counts and (single.table or batch.table) and len(page_sizes) == 1 and 0 not in page_sizes
    ):
        raise lists[0].error("count", "needs profiles, and in every list a count and one page_size")
    return Offer(
        page_price=page_price,
        page_size=max(page_sizes) or None,
        profile_price=profile_price if single.table or batch.table else None,
        profile_batch=batch.get("batch", int, least=1) if batch.table else 1,
        lookup_price=lookup.get("price", int, 1, least=1) if lookup.table else None,
        exact_degrees=exact,
        embeds_profiles=all(section.get("embeds_profiles", bool, False) for section in lists),
        directed=len(lists) > 1,
        counts=counts,
        seeks=counts
        and all("seek" in each.table or each.table.get("paging") == "page" for each in lists),
        directory=_directory_offer(directory) if directory.table else None,
        attributes=names and [*names, *account.table.get("computed", {}), *_defaults(account)],
        profile_url=keys.get("profile_url", str, None),
        limits=_limits(keys),
        concurrency=keys.get("concurrency", int, None, least=1),
        throttle_wait=keys.get("throttle_wait", float, Offer.throttle_wait, least=0.01),
        patience=keys.get("patience", float, Offer.patience),
    )


def _directory_offer(keys: Keys) -> Directory:
    return Directory(
        page_size=keys.get("page_size", int, least=2),
        price=keys.get("price", int, 1, least=1),
        shows_positions="position" in keys.table,
        limits=_limits(keys),
    )


def _directory(keys: Keys, account: Account) -> DirectoryListing:
    if ("position" in keys.table) == ("next" in keys.table):
        raise keys.error("position", "give either an item's position, or the reply's next")
    return DirectoryListing(
        endpoint=_endpoint(keys, "directory", "limit", "items"),
        base_url=keys.get("base_url", str, None),
        param=keys.get("param", str),
        id=keys.query("id", None) or account.id,
        position=keys.query("position", None),
        next=keys.query("next", None),
        unreadable=keys.queries("unreadable"),
    )


def _limits(keys: Keys) -> list[Limit]:
    limits = []
    for key in ("limits", "paging_limits"):
        texts = keys.many(key, str)
        try:
            limits += [Limit.parse(text, paging=key != "limits") for text in texts]
        except InputError as error:
            raise keys.error(key, str(error).rstrip(".")) from None
    return limits


def _headers(keys: Keys) -> dict[str, str]:
    headers = keys.texts("headers")
    for name, value in headers.items():
        if not (_HEADER_NAME.fullmatch(name) and value.isascii() and value.isprintable()):
            raise keys.error(f"headers.{name}", "this is not a valid header")
        if name.lower() == "authorization":
            raise keys.error(f"headers.{name}", "tokens come from the environment; use [auth]")
    return headers


def _auth(keys: Keys) -> Auth:
    auth = Auth(
        env=keys.get("env", str, None),
        header=keys.get("header", str, "Authorization"),
        scheme=keys.get("scheme", str, "Bearer"),
        param=keys.get("param", str, None),
        required=keys.get("required", bool, False),
        limits=_limits(keys),
        note=keys.get("note", str, None),
    )
    if not (_HEADER_NAME.fullmatch(auth.header) and auth.scheme.isprintable()):
        raise keys.error("header", "the header or its scheme is not valid")
    return auth


def _account(keys: Keys, lists: list[Keys]) -> Account:
    return Account(
        id=keys.query("id", "id"),
        attributes=keys.query("attributes", "@"),
        computed=keys.queries("computed"),
        defaults=_defaults(keys),
        degree=keys.query("degree", None),
        counts=[section.query("count") for section in lists if "count" in section.table],
        unreadable=keys.queries("unreadable"),
    )


def _defaults(keys: Keys) -> dict[str, Any]:
    defaults = flatten(_json(keys, "defaults") or {})
    if any(isinstance(value, list) for value in keys.get("defaults", dict, {}).values()):
        raise keys.error("defaults", "a list gives only its length; write NAME.length = 0")
    return defaults


def _json(keys: Keys, key: str) -> dict[str, Any] | None:
    table: dict[str, Any] | None = keys.get(key, dict, None)
    try:
        json.dumps(table, allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        raise keys.error(key, "JSON has no dates and no infinity; put them in quotes") from None
    return table


def _lookup(keys: Keys) -> Lookup:
    rewrites = []
    for text, template in keys.texts("rewrite").items():
        pattern = keys.pattern("rewrite", text)
        assert pattern
        try:
            pattern.sub(template, "")
        except (re.error, IndexError) as error:
            raise keys.error("rewrite", f"{template!r} does not fit {text!r} ({error})") from None
        rewrites.append((pattern, template))
    endpoint = _endpoint(keys, "lookup", "name", "item")
    return Lookup(endpoint, rewrites, keys.pattern("id_pattern"), keys.pattern("fallback_pattern"))


def _endpoint(keys: Keys, section: str, placeholder: str | None, items: str) -> Endpoint:
    endpoint = Endpoint(
        section,
        keys.get("path", str),
        keys.texts("params"),
        keys.query(items, "@"),
        _json(keys, "body"),
        keys.query("empty_when", None) if items == "items" else None,
    )
    if re.search(r"://|[?#\s]", endpoint.path):
        raise keys.error("path", "give a path below base_url, and put any query in params")
    if placeholder and endpoint.placeholders != {placeholder}:
        raise keys.error(
            "path", f"the path, params or body must hold {{{placeholder}}}, and no other"
        )
    if not endpoint.placeholders:
        raise keys.error("path", "the path, params or body must name the account, as with {id}")
    return endpoint


def _listing(keys: Keys, section: str, account: Account, account_keys: Keys) -> Listing:
    paging = keys.choice("paging", PAGINGS)
    param, first = keys.get("param", str, paging), None
    if paging == "cursor" and isinstance(keys.table.get("first"), str):
        first = keys.get("first", str)
    elif paging in ("page", "offset") or "first" in keys.table:
        number = keys.get("first", int, int(paging == "page"))
        first = number if paging in ("page", "offset") else None
    return Listing(
        endpoint=_endpoint(keys, section, None, "items"),
        id=keys.query("id", None) or account.id,
        id_path=keys.get("id", str, account_keys.get("id", str, "id")).split("."),
        keep=keys.query("keep", None),
        paging=paging,
        param=param,
        next=keys.query("next") if paging == "cursor" else None,
        more=keys.query("more", None),
        first=first,
        embeds=keys.get("embeds_profiles", bool, False),
        subject=keys.query("subject", None),
        subject_is_whole=keys.get("subject_is_whole", bool, False),
        seek=keys.get("seek", str, param if paging == "page" else None),
        first_page=int(first or 0) if paging == "page" else 1,
    )


def _rule(keys: Keys) -> Rule:
    statuses = keys.many("status", int)
    if not statuses or not all(200 <= status < 600 for status in statuses):
        raise keys.error("status", "give one or more HTTP statuses from 200 to 599")
    rule = Rule(
        statuses,
        keys.query("when", None),
        keys.choice("means", MEANINGS),
        keys.get("any_body", bool, False),
    )
    if rule.means in ("gone", "private") and any(s >= 500 or s in (408, 429) for s in statuses):
        raise keys.error("status", "a passing failure cannot mean that an account is unreadable")
    return rule
