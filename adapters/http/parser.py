"""Reading a description from TOML, and refusing what cannot work."""

import hashlib
import json
import re
import tomllib
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from adapters.base import Directory, Offer, serial_ids
from adapters.declaring import pick
from adapters.errors import InputError
from adapters.http import schema
from adapters.http.accounts import flatten
from adapters.http.description import (
    Account,
    Auth,
    Description,
    DirectoryListing,
    Endpoint,
    Feed,
    Listing,
    Lookup,
    Rule,
)
from adapters.http.frames import FRAMES
from adapters.http.frames.frame import Frame
from adapters.http.queries import BadKey, Query, optional_query, query
from adapters.limits import Limit
from adapters.record_table import TIME
from adapters.records import Records
from adapters.values.meanings import Meanings

_LISTS = ("neighbors", "following", "followers")
_NO_PLACEHOLDER = ""
_HEADER_NAME = re.compile(r"[\w-]+", re.ASCII)


def read_preset(name: str, frame: str | None = None) -> Description:
    return parse_preset(name, preset_table(name, frame))


def preset_table(name: str, frame: str | None = None) -> dict[str, Any]:
    """Of several `frames`, the one that is named becomes the directory, or else the first."""
    text = files(__package__).joinpath("presets", f"{name}.toml").read_text("utf-8")
    table = tomllib.loads(text)
    if frames := table.pop("frames", None):
        if frame not in (None, *frames):
            raise InputError(f"--frame is {' or '.join(frames)}, not {frame!r}.")
        table["directory"] = frames[frame or next(iter(frames))]
    elif frame:
        raise InputError(f"{name} has only one list of accounts. Leave out --frame.")
    return table


def parse_preset(name: str, table: dict[str, Any]) -> Description:
    """A preset may be improved in a later release without orphaning the crawls that used it."""
    return replace(_parse(table, name, name), meaning="preset")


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
    return _parse(table, str(path), path.stem)


def _parse(table: dict[str, Any], file: str, default_name: str) -> Description:
    try:
        return _description(schema.checked(table), _meaning(table), default_name)
    except BadKey as error:
        raise InputError(f"{file}: {error}.") from None


def _meaning(table: dict[str, Any]) -> str:
    """What values mean is left out, since that is applied when they are read."""
    parts = {name: table.get(name) for name in ("account", "profile", "profiles", *_LISTS)}
    if account := parts["account"]:
        parts["account"] = {k: v for k, v in account.items() if k not in vars(Meanings())} or None
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _description(document: schema.Document, meaning: str, default_name: str) -> Description:
    lists = {name: table for name in _LISTS if (table := getattr(document, name))}
    has_frame = bool(document.numbered or document.directory)
    if list(lists) not in (["neighbors"], ["following", "followers"]) and (lists or not has_frame):
        raise BadKey("neighbors", "give [neighbors], or both [following] and [followers]")
    if document.numbered and document.directory:
        raise BadKey("numbered", "give this or [directory], not both")
    if (document.numbered or not lists) and not (document.profile or document.profiles):
        raise BadKey("profiles", "give [profile] or [profiles], from which the accounts are read")
    account, single, batch = _account(document.account, lists), document.profile, document.profiles
    return Description(
        name=default_name if document.name is None else document.name,
        meaning=meaning,
        base_url=document.base_url,
        base_path=document.base_path,
        headers=_headers(document.headers),
        needs_contact=document.needs_contact,
        timeout=document.timeout,
        notes=document.notes,
        offer=_offer(document, lists),
        auth=_auth(document.auth),
        account=account,
        lists=[_listing(name, table, document, account) for name, table in lists.items()],
        profile=_endpoint("profile", single, "id") if single else None,
        batch=_endpoint("profiles", batch, "ids") if batch else None,
        batch_separator=batch.separator if batch else None,
        batch_id_pattern=_pattern("profiles.id_pattern", batch.id_pattern)
        if batch and batch.id_pattern
        else None,
        lookup=_lookup(document.lookup, has_profile=bool(single)) if document.lookup else None,
        directory=_directory(document.directory, account) if document.directory else None,
        total=_endpoint("total", document.total, _NO_PLACEHOLDER) if document.total else None,
        feed=_feed(document.records, document, account) if document.records else None,
        rules=[_rule(f"replies[{n}]", table) for n, table in enumerate(document.replies, 1)],
    )


def _offer(document: schema.Document, named: dict[str, schema.ListTable]) -> Offer:
    account, lists = document.account, list(named.values())
    if account.exact_degree and (account.degree is None or len(lists) > 1):
        raise BadKey("account.exact_degree", "needs account.degree, and a single [neighbors] list")
    profiles = [table for table in (document.profile, document.profiles) if table]
    page_sizes = {table.page_size or 0 for table in lists}
    counts = [table.count is not None for table in lists]
    if any(counts) and not (all(counts) and profiles and len(page_sizes) == 1 and min(page_sizes)):
        raise BadKey(
            f"{next(iter(named))}.count",
            "needs profiles, and in every list a count and one page_size",
        )
    takes_names = document.lookup is not None and document.lookup.batch_by is not None
    if takes_names and not document.profiles:
        raise BadKey("lookup.batch_by", "needs [profiles], to which the names are sent")
    _check_json("account.unknown", account.unknown)
    return Offer(
        has_links=bool(lists),
        page_price=max(table.price for table in lists or profiles),
        page_size=max(page_sizes, default=0) or None,
        profile_price=max((table.price for table in profiles), default=None),
        profile_batch=document.profiles.batch if document.profiles else 1,
        lookup_price=document.lookup.price if document.lookup else None,
        lookup_batch=document.profiles.batch if takes_names and document.profiles else 1,
        total_price=document.total.price if document.total else None,
        exact_degrees=account.exact_degree,
        embeds_profiles=bool(lists) and all(table.embeds_profiles for table in lists),
        directed=len(lists) > 1,
        counts=any(counts),
        loose_counts=account.loose_counts,
        seeks=any(counts) and all(t.seek is not None or t.paging == "page" for t in lists),
        directory=_directory_offer(document),
        records=_records_offer(document.records) if document.records else None,
        attributes=account.fields and [*account.fields, *account.computed, *_defaults(account)],
        personal=account.personal,
        meanings=pick(Meanings, account),
        profile_url=document.profile_url,
        limits=_limits("", document),
        concurrency=document.concurrency,
        throttle_wait=document.throttle_wait,
        patience=document.patience,
    )


def _records_offer(table: schema.RecordsTable) -> Records:
    return pick(
        Records,
        table,
        fields=list(dict.fromkeys([TIME, *table.fields])),
        seeks_time=table.before is not None,
        seeks_page=table.seek is not None or table.paging == "page",
    )


def _feed(table: schema.RecordsTable, document: schema.Document, account: Account) -> Feed:
    if table.before is not None and not table.newest_first:
        raise BadKey("records.before", "needs records that come newest first")
    if (table.count or table.latest) and not (document.profile or document.profiles):
        raise BadKey("records.count", "needs a [profile] or [profiles] to read it from")
    paging = {name: getattr(table, name) for name in schema.PagedTable.model_fields}
    return Feed(
        _listing(
            "records",
            schema.ListTable.model_validate(paging | {"id": table.id or "id"}),
            document,
            account,
        ),
        time=query("records.time", table.time),
        pinned=optional_query("records.pinned", table.pinned),
        fields=_queries("records.fields", table.fields),
        unreadable=_queries("records.unreadable", table.unreadable),
        before=table.before,
        before_format=table.before_format,
        after_last=table.after_last,
    )


def _frame_of(table: schema.DirectoryTable) -> type[Frame]:
    if table.paging not in FRAMES:
        raise BadKey("directory.paging", f"{table.paging!r} is not one of {', '.join(FRAMES)}")
    return FRAMES[table.paging]


def _directory_offer(document: schema.Document) -> Directory | None:
    if document.numbered:
        return serial_ids(document.numbered.first, document.numbered.covers)
    if not (table := document.directory):
        return None
    return Directory(
        page_size=table.page_size,
        price=table.price,
        shows_positions=table.next is None,
        concurrency=table.concurrency,
        has_junk=_frame_of(table).has_junk,
        by_rank=_frame_of(table).by_rank,
        covers=table.covers,
        embeds_profiles=table.embeds_profiles,
        limits=_limits("directory.", table),
    )


def _directory(table: schema.DirectoryTable, account: Account) -> DirectoryListing:
    given = [key for key in ("position", "next") if getattr(table, key) is not None]
    if table.paging != "position" and given:
        raise BadKey(f"directory.{given[0]}", 'this key is for paging = "position"; leave it out')
    if table.paging == "position" and len(given) != 1:
        remedy = "give either an item's position, or the reply's next"
        raise BadKey("directory.position", f'{remedy}; or else paging = "page" or "offset"')
    return DirectoryListing(
        endpoint=_endpoint("directory", table, "limit"),
        base_url=table.base_url,
        base_path=table.base_path,
        paging=table.paging,
        param=table.param,
        first=int(table.paging == "page") if table.first is None else table.first,
        page_size=table.page_size,
        id=optional_query("directory.id", table.id) or account.id,
        position=optional_query("directory.position", table.position),
        next=optional_query("directory.next", table.next),
        unreadable=_queries("directory.unreadable", table.unreadable),
        embeds=table.embeds_profiles,
    )


def _queries(key: str, texts: dict[str, str]) -> dict[str, Query]:
    return {name: query(f"{key}.{name}", text) for name, text in texts.items()}


def _limits(prefix: str, table: schema.Limited) -> list[Limit]:
    limits = []
    for key, texts in (("limits", table.limits), ("paging_limits", table.paging_limits)):
        try:
            limits += [Limit.parse(text, paging=key != "limits") for text in texts]
        except InputError as error:
            raise BadKey(prefix + key, str(error).rstrip(".")) from None
    return limits


def _headers(headers: dict[str, str]) -> dict[str, str]:
    for name, value in headers.items():
        if not (_HEADER_NAME.fullmatch(name) and value.isascii() and value.isprintable()):
            raise BadKey(f"headers.{name}", "this is not a valid header")
        if name.lower() == "authorization":
            raise BadKey(f"headers.{name}", "tokens come from the environment; use [auth]")
    return headers


def _auth(table: schema.AuthTable) -> Auth:
    if not (_HEADER_NAME.fullmatch(table.header) and table.scheme.isprintable()):
        raise BadKey("auth.header", "the header or its scheme is not valid")
    return pick(Auth, table, limits=_limits("auth.", table))


def _account(table: schema.AccountTable, lists: dict[str, schema.ListTable]) -> Account:
    counts = {name: each.count for name, each in lists.items() if each.count is not None}
    return Account(
        id=query("account.id", table.id),
        attributes=query("account.attributes", table.attributes),
        computed=_queries("account.computed", table.computed),
        defaults=_defaults(table),
        degree=optional_query("account.degree", table.degree),
        counts=[query(f"{name}.count", text) for name, text in counts.items()],
        unreadable=_queries("account.unreadable", table.unreadable),
    )


def _defaults(table: schema.AccountTable) -> dict[str, Any]:
    _check_json("account.defaults", table.defaults)
    if any(isinstance(value, list) for value in table.defaults.values()):
        raise BadKey("account.defaults", "a list gives only its length; write NAME.length = 0")
    return flatten(table.defaults)


def _check_json(key: str, table: dict[str, Any] | None) -> None:
    try:
        json.dumps(table, allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        raise BadKey(key, "JSON has no dates and no infinity; put them in quotes") from None


def _lookup(table: schema.LookupTable, *, has_profile: bool) -> Lookup:
    rewrites = []
    for text, template in table.rewrite.items():
        pattern = _pattern("lookup.rewrite", text)
        try:
            pattern.sub(template, "")
        except (re.error, IndexError) as error:
            reason = f"{template!r} does not fit {text!r} ({error})"
            raise BadKey("lookup.rewrite", reason) from None
        rewrites.append((pattern, template))

    def optional(key: str, text: str | None) -> re.Pattern[str] | None:
        return None if text is None else _pattern(key, text)

    def of_ids(key: str, text: str | None) -> re.Pattern[str] | None:
        if text is not None and not has_profile:
            raise BadKey(key, "needs a [profile] to read such an id from")
        return optional(key, text)

    return Lookup(
        _endpoint("lookup", table, "name"),
        rewrites,
        of_ids("lookup.id_pattern", table.id_pattern),
        of_ids("lookup.fallback_pattern", table.fallback_pattern),
        optional("lookup.listed_id_pattern", table.listed_id_pattern),
        optional_query("lookup.batch_by", table.batch_by),
        optional("lookup.batch_pattern", table.batch_pattern),
    )


def _pattern(key: str, text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except (re.error, OverflowError, RecursionError) as error:
        raise BadKey(key, f"not a regular expression ({error})") from None


def _endpoint(
    section: str, table: schema.CallForOne | schema.CallForMany, placeholder: str | None
) -> Endpoint:
    _check_json(f"{section}.body", table.body)
    if isinstance(table, schema.CallForOne):
        items, empty_when = query(f"{section}.item", table.item), None
    else:
        items = query(f"{section}.items", table.items)
        empty_when = optional_query(f"{section}.empty_when", table.empty_when)
    endpoint, key = (
        Endpoint(section, table.path, table.params, items, table.body, empty_when, table.scope),
        f"{section}.path",
    )
    if re.search(r"://|[?#\s]", endpoint.path):
        raise BadKey(key, "give a path below base_url, and put any query in params")
    if placeholder and endpoint.placeholders != {placeholder}:
        raise BadKey(key, f"the path, params or body must hold {{{placeholder}}}, and no other")
    if placeholder == _NO_PLACEHOLDER and endpoint.placeholders:
        raise BadKey(key, "this request is about no account, and takes no placeholder")
    if placeholder is None and not endpoint.placeholders:
        raise BadKey(key, "the path, params or body must name the account, as with {id}")
    return endpoint


def _listing(
    section: str, table: schema.ListTable, document: schema.Document, account: Account
) -> Listing:
    endpoint, first = _endpoint(section, table, None), _first(section, table)
    if endpoint.placeholders != {"id"} and not document.profile:
        raise BadKey(
            f"{section}.path", "a placeholder other than {id} needs a [profile] to fill it"
        )
    if table.paging == "cursor" and table.next is None:
        raise BadKey(f"{section}.next", "this key is missing; add it")
    if table.paging != "cursor" and table.next is not None:
        raise BadKey(f"{section}.next", 'this key is for paging = "cursor"; leave it out')
    if table.length_header is not None and not _HEADER_NAME.fullmatch(table.length_header):
        raise BadKey(f"{section}.length_header", "this is not the name of a header")
    param = table.paging if table.param is None else table.param
    return Listing(
        endpoint=endpoint,
        id=optional_query(f"{section}.id", table.id) or account.id,
        id_path=(table.id or document.account.id).split("."),
        keep=optional_query(f"{section}.keep", table.keep),
        paging=table.paging,
        param=param,
        next=optional_query(f"{section}.next", table.next),
        more=optional_query(f"{section}.more", table.more),
        first=first,
        embeds=table.embeds_profiles,
        subject=optional_query(f"{section}.subject", table.subject),
        subject_is_whole=table.subject_is_whole,
        seek=param if table.seek is None and table.paging == "page" else table.seek,
        first_page=int(first or 0) if table.paging == "page" else 1,
        length_header=table.length_header and table.length_header.lower(),
    )


def _first(section: str, table: schema.ListTable) -> int | str | None:
    """The paging parameter's first value, if it has one."""
    if table.paging == "cursor" and isinstance(table.first, str):
        return table.first
    first = int(table.paging == "page") if table.first is None else table.first
    if type(first) is not int or not 0 <= first < 10**9:
        raise BadKey(f"{section}.first", f"must be a whole number of at least 0, not {first!r}")
    return first if table.paging in ("page", "offset") else None


def _rule(section: str, table: schema.ReplyTable) -> Rule:
    statuses, key = table.status, f"{section}.status"
    if not statuses or not all(200 <= status < 600 for status in statuses):
        raise BadKey(key, "give one or more HTTP statuses from 200 to 599")
    if table.means in ("gone", "private") and any(s >= 500 or s in (408, 429) for s in statuses):
        raise BadKey(key, "a passing failure cannot mean that an account is unreadable")
    return Rule(
        statuses, optional_query(f"{section}.when", table.when), table.means, table.any_body
    )
