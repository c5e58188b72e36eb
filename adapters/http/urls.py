"""Addresses below a service's base. Text from users and replies stays text in them."""

from collections.abc import Mapping, Sequence
from ipaddress import ip_address
from typing import Any
from urllib.parse import quote

from yarl import URL

from adapters.errors import InputError, ServiceError, TransientError
from adapters.http.description import PLACEHOLDER, Endpoint


def parse_base_url(text: str | None) -> URL:
    try:
        url = URL(text or "")
    except ValueError:
        url = URL()
    if url.user or url.password or url.query_string:
        raise InputError("An address must hold no password and no query. Use --token-env.")
    if url.scheme not in ("http", "https") or not url.host:
        raise InputError("The service needs an address such as https://host/api/. Set --base-url.")
    return url.with_path(url.raw_path.rstrip("/") + "/", encoded=True)


def is_loopback(url: URL) -> bool:
    try:
        return url.host == "localhost" or ip_address(url.host or "").is_loopback
    except ValueError:
        return False


def fill(base: URL, endpoint: Endpoint, values: Mapping[str, Any], **more: str) -> URL:
    """The endpoint with these values for its placeholders. A list repeats its parameter."""
    path = PLACEHOLDER.sub(lambda match: _segment(values[match[1]]), endpoint.path.lstrip("/"))
    pairs = []
    for key, template in endpoint.params.items():
        if template == "{ids}" and not isinstance(values["ids"], str):
            pairs += _pairs(key, values["ids"])
        else:
            pairs += _pairs(key, [PLACEHOLDER.sub(lambda m: _text(values[m[1]]), template)])
    query = "&".join([*pairs, *(pair for key in more for pair in _pairs(key, [more[key]]))])
    return URL(f"{base}{path}{'?' * bool(query)}{query}", encoded=True)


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
