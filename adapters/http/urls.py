"""Requests below a service's base. Text from users and replies stays text in them."""

import json
from collections.abc import Mapping, Sequence
from ipaddress import ip_address
from typing import Any, NamedTuple
from urllib.parse import quote

from yarl import URL

from adapters.errors import InputError, ServiceError, TransientError
from adapters.http.endpoints import BODY_PLACEHOLDER, PLACEHOLDER, Endpoint


class Call(NamedTuple):
    url: URL
    body: str | None = None
    """JSON, which makes it a POST."""
    is_lines: bool = False
    """Whether the reply has one JSON value on each line."""

    def __str__(self) -> str:
        return f"GET {self.url}" if self.body is None else f"POST {self.url} {self.body}"


def parse_base_url(text: str | None, usual_path: str = "") -> URL:
    text = (text or "").strip()
    try:
        url = URL(text if "://" in text or not text else f"https://{text}")
    except ValueError:
        url = URL()
    if url.user or url.password or url.query_string:
        raise InputError("An address must hold no password and no query. Use --token-env.")
    if url.scheme not in ("http", "https") or not url.host:
        raise InputError("The service needs an address such as https://host/api/. Set --base-url.")
    return url.with_path(
        (url.raw_path.rstrip("/") or f"/{usual_path}".rstrip("/")) + "/", encoded=True
    )


def is_loopback(url: URL) -> bool:
    try:
        return url.host == "localhost" or ip_address(url.host or "").is_loopback
    except ValueError:
        return False


def fill(
    base: URL, endpoint: Endpoint, values: Mapping[str, Any], more: Mapping[str, Any] = {}
) -> Call:
    """The endpoint with these values for its placeholders. A list repeats its parameter.

    `more` parameters go in the body if there is one, where dots nest; and otherwise in the query.
    """
    path = PLACEHOLDER.sub(lambda match: _segment(values[match[1]]), endpoint.path.lstrip("/"))
    pairs = []
    for key, template in endpoint.params.items():
        if template == "{ids}" and not isinstance(values["ids"], str):
            pairs += _pairs(key, values["ids"])
        else:
            pairs += _pairs(key, [PLACEHOLDER.sub(lambda m: _text(values[m[1]]), template)])
    body = None if endpoint.body is None else _filled(endpoint.body, values)
    for key, value in more.items():
        if body is None or key.startswith("?"):
            pairs += _pairs(key.removeprefix("?"), [str(value)])
        else:
            _put(body, key.split("."), value)
    query = f"?{'&'.join(pairs)}" if pairs else ""
    url = URL(f"{base}{path}{query}", encoded=True)
    return Call(url, None if body is None else json.dumps(body))


def _filled(template: Any, values: Mapping[str, Any]) -> Any:
    if isinstance(template, dict):
        return {key: _filled(each, values) for key, each in template.items()}
    if isinstance(template, list):
        return [_filled(each, values) for each in template]
    if not (isinstance(template, str) and (match := BODY_PLACEHOLDER.fullmatch(template))):
        return template
    value = values[match[1]]
    texts = [value] if isinstance(value, str) else value
    typed = [
        int(t) if match[2] and t.isascii() and t.isdecimal() and len(t) < 99 else t for t in texts
    ]
    return typed[0] if isinstance(value, str) else typed


def _put(body: dict[str, Any], path: list[str], value: Any) -> None:
    for key in path[:-1]:
        if not isinstance(body.get(key), dict):
            body[key] = {}
        body = body[key]
    body[path[-1]] = value


def follow(own: URL, target: str) -> URL:
    """Where a link or a redirect leads from one of the service's own addresses. It must stay."""
    try:
        url = own.join(URL(target, encoded=True))
        stays = (url.scheme, url.host, url.port) == (own.scheme, own.host, own.port)
    except ValueError:
        raise TransientError("the reply holds a broken link") from None
    if not stays or url.user or url.password:
        raise ServiceError(
            f"The service points to another origin, {url.scheme}://{url.raw_host}:{url.port}, "
            "which is never followed. If it has moved, crawl it there with --base-url."
        )
    return url


def _pairs(key: str, values: Sequence[str]) -> list[str]:
    name = quote(key, "")
    return [f"{name}={v if v.isascii() and v.isalnum() else quote(v, '')}" for v in values]


def _text(value: str | Sequence[str]) -> str:
    return value if isinstance(value, str) else ",".join(value)


def _segment(value: str | Sequence[str]) -> str:
    escaped = quote(_text(value), safe="")
    return escaped.replace(".", "%2E") if not escaped.strip(".") else escaped
