"""Reading a description from TOML, and refusing what cannot work."""

import hashlib
import json
import re
import tomllib
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from adapters.base import Offer
from adapters.errors import InputError
from adapters.http.description import Account, Auth, Description, Endpoint, Listing, Rule
from adapters.http.keys import Keys
from adapters.limits import Limit

PAGINGS = ("none", "cursor", "link", "page", "offset")
MEANINGS = ("gone", "private", "throttled", "retry", "caller")
_LISTS = ("neighbors", "following", "followers")
_HEADER_NAME = re.compile(r"[\w-]+", re.ASCII)


def read_preset(name: str) -> Description:
    """A preset may be improved in a later release without orphaning the crawls that used it."""
    text = files(__package__).joinpath("presets", f"{name}.toml").read_text("utf-8")
    return replace(_parse(Keys(tomllib.loads(text), name), name), meaning="preset")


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
    account = _account(account_keys)
    present = [name for name in _LISTS if name in keys.table]
    if present not in (["neighbors"], ["following", "followers"]):
        raise keys.error("neighbors", "give [neighbors], or both [following] and [followers]")
    list_keys = [keys.section(name) for name in present]
    lists = [
        _listing(section, name, account) for section, name in zip(list_keys, present, strict=True)
    ]
    single, batch, lookup = (keys.section(name) for name in ("profile", "profiles", "lookup"))
    description = Description(
        name=keys.get("name", str, default_name),
        meaning=_meaning(keys),
        base_url=keys.get("base_url", str, None),
        headers=_headers(keys),
        timeout=keys.get("timeout", float, 30.0, least=0.01),
        notes=keys.many("notes", str),
        offer=_offer(keys, account_keys, list_keys, single, batch, lookup),
        auth=_auth(keys.section("auth")),
        account=account,
        lists=lists,
        profile=_endpoint(single, "profile", "id", "item") if single.table else None,
        batch=_endpoint(batch, "profiles", "ids", "items") if batch.table else None,
        batch_separator=batch.get("separator", str, None),
        lookup=_endpoint(lookup, "lookup", "name", "item") if lookup.table else None,
        id_pattern=_pattern(lookup, "id_pattern"),
        rules=[_rule(section) for section in keys.sections("replies")],
    )
    keys.refuse_unknown()
    for listing, section in zip(lists, list_keys, strict=True):
        if listing.endpoint.placeholders != {"id"} and not description.profile:
            raise section.error(
                "path", "a placeholder other than {id} needs a [profile] to fill it"
            )
    if description.id_pattern and not description.profile:
        raise lookup.error("id_pattern", "needs a [profile] to read such an id from")
    return description


def _meaning(keys: Keys) -> str:
    parts = {name: keys.table.get(name) for name in ("account", "profile", "profiles", *_LISTS)}
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _offer(
    keys: Keys, account: Keys, lists: list[Keys], single: Keys, batch: Keys, lookup: Keys
) -> Offer:
    exact = account.get("exact_degree", bool, False)
    if exact and ("degree" not in account.table or len(lists) > 1):
        raise account.error("exact_degree", "needs account.degree, and a single [neighbors] list")
    names = account.many("fields", str, None)
    page_price = max(section.get("price", int, 1, least=1) for section in lists)
    profile_price = max(section.get("price", int, 1, least=1) for section in (single, batch))
    return Offer(
        page_price=page_price,
        page_size=max(section.get("page_size", int, 0, least=1) for section in lists) or None,
        profile_price=profile_price if single.table or batch.table else None,
        profile_batch=batch.get("batch", int, least=1) if batch.table else 1,
        lookup_price=lookup.get("price", int, 1, least=1) if lookup.table else None,
        exact_degrees=exact,
        embeds_profiles=all(section.get("embeds_profiles", bool, False) for section in lists),
        directed=len(lists) > 1,
        attributes=names and [*names, *account.table.get("computed", {})],
        limits=_limits(keys),
        concurrency=keys.get("concurrency", int, None, least=1),
        throttle_wait=keys.get("throttle_wait", float, Offer.throttle_wait, least=0.01),
        patience=keys.get("patience", float, Offer.patience),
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
        required=keys.get("required", bool, False),
        limits=_limits(keys),
        note=keys.get("note", str, None),
    )
    if not (_HEADER_NAME.fullmatch(auth.header) and auth.scheme.isprintable()):
        raise keys.error("header", "the header or its scheme is not valid")
    return auth


def _account(keys: Keys) -> Account:
    return Account(
        id=keys.query("id", "id"),
        attributes=keys.query("attributes", "@"),
        computed=keys.queries("computed"),
        degree=keys.query("degree", None),
        unreadable=keys.queries("unreadable"),
    )


def _endpoint(keys: Keys, section: str, placeholder: str | None, items: str) -> Endpoint:
    endpoint = Endpoint(
        section, keys.get("path", str), keys.texts("params"), keys.query(items, "@")
    )
    if re.search(r"://|[?#\s]", endpoint.path):
        raise keys.error("path", "give a path below base_url, and put any query in params")
    if placeholder and endpoint.placeholders != {placeholder}:
        raise keys.error("path", f"the path or params must hold {{{placeholder}}}, and no other")
    if not endpoint.placeholders:
        raise keys.error("path", "the path or params must name the account, as with {id}")
    return endpoint


def _listing(keys: Keys, section: str, account: Account) -> Listing:
    paging = keys.choice("paging", PAGINGS)
    return Listing(
        endpoint=_endpoint(keys, section, None, "items"),
        id=keys.query("id", None) or account.id,
        keep=keys.query("keep", None),
        paging=paging,
        param=keys.get("param", str, paging),
        next=keys.query("next") if paging == "cursor" else None,
        more=keys.query("more", None),
        first=keys.get("first", int, int(paging == "page")),
        embeds=keys.get("embeds_profiles", bool, False),
        subject=keys.query("subject", None),
        subject_is_whole=keys.get("subject_is_whole", bool, False),
    )


def _pattern(keys: Keys, key: str) -> re.Pattern[str] | None:
    text = keys.get(key, str, None)
    try:
        return None if text is None else re.compile(text)
    except re.error as error:
        raise keys.error(key, f"not a regular expression ({error})") from None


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
