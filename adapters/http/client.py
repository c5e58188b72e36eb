"""One GET to one origin, within limits. No aiohttp error and no token gets out."""

import json
import os
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from ipaddress import ip_address
from typing import Any
from urllib.request import getproxies, proxy_bypass

import aiohttp
from yarl import URL

from adapters.errors import InputError, ServiceError, TransientError
from adapters.http.description import Auth
from adapters.http.headers import ServerClock

MAX_REPLY = 16 << 20
MAX_NESTING = 100
NOT_JSON: Any = object()

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BRACKETS = bytes.maketrans(b"{}", b"[]")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


@dataclass(frozen=True)
class Reply:
    url: URL
    status: int
    headers: Mapping[str, str]
    body: Any
    """Parsed JSON, None if it is empty, or NOT_JSON."""
    server_time: float


def read_token(name: str | None, *, required: bool) -> str | None:
    if name and not re.fullmatch(r"[A-Z_][A-Z0-9_]*", name) and name not in os.environ:
        raise InputError("--token-env takes the name of an environment variable, not the token.")
    token = os.environ.get(name or "", "").strip()
    if not token and required:
        raise InputError(
            f"This source needs a token. Put it in the variable {name or 'of --token-env'}."
        )
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"The token in {name} holds characters that no header can. Copy it again.")
    return token or None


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


class Client:
    def __init__(
        self, base: URL, headers: Mapping[str, str], auth: Auth, token: str | None, timeout: float
    ) -> None:
        if token and base.scheme == "http" and not _is_loopback(base):
            raise InputError("A token is never sent over plain HTTP. Use an https address.")
        self.base, self._token, self._timeout = base, token, timeout
        agent = f"graphpoll/{version('graphpoll')} (research crawler; keeps to rate limits)"
        self._headers = {"User-Agent": agent, "Accept": "application/json", **headers}
        if token:
            self._headers[auth.header] = f"{auth.scheme} {token}".strip()
        self._server_clock = ServerClock()
        self._session: aiohttp.ClientSession | None = None

    async def open(self) -> None:
        direct = _is_loopback(self.base) or proxy_bypass(self.base.host or "")
        self._session = aiohttp.ClientSession(
            headers=self._headers,
            timeout=aiohttp.ClientTimeout(total=self._timeout),
            connector=aiohttp.TCPConnector(limit=0),
            cookie_jar=aiohttp.DummyCookieJar(),
            middlewares=[_send_once],
            proxy=None if direct else getproxies().get(self.base.scheme),
        )

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    def resolve(self, origin: URL, target: str) -> URL:
        """Where a link or a redirect leads, which must be the service itself."""
        try:
            url = origin.join(URL(target, encoded=True))
            own = (url.scheme, url.host, url.port) == (
                self.base.scheme,
                self.base.host,
                self.base.port,
            )
        except ValueError:
            raise TransientError("the reply holds a broken link") from None
        if not own or url.user or url.password:
            raise ServiceError(
                f"The service points to another origin, {url.scheme}://{url.raw_host}:{url.port}, "
                "which is never followed. If it has moved, crawl it there with --base-url."
            )
        return url

    async def get(self, url: URL) -> Reply:
        assert self._session, "the adapter has not been opened"
        sent = time.time()
        try:
            async with self._session.get(url, allow_redirects=False) as response:
                received = time.time()
                data = await _read(response)
        except TimeoutError:
            raise TransientError(f"no reply in {self._timeout:g} s") from None
        except (aiohttp.ClientError, OSError) as error:
            raise _translated(error) from None
        headers: dict[str, str] = {}
        for name, value in response.headers.items():
            key, value = name.lower(), value.replace(self._token, "***") if self._token else value
            headers[key] = f"{headers[key]}, {value}" if key in headers else value
        server_time = self._server_clock.now(headers, sent, received)
        return Reply(url, response.status, headers, self._parse(data, response.status), server_time)

    def _parse(self, data: bytes, status: int) -> Any:
        if not data.strip():
            return None
        if _is_too_deep(data):
            raise ServiceError(f"A reply nests over {MAX_NESTING} deep. Is this the right service?")
        # A short token could be any word or id of the data, and is masked in errors only.
        if self._token and (status >= 300 or len(self._token) >= 8):
            for form in {self._token, self._token.replace("/", "\\/")}:
                data = data.replace(form.encode(), b"***")
        try:
            return json.loads(data)
        except ValueError:
            return NOT_JSON


async def _send_once(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """aiohttp repeats a GET whose connection drops, and nothing would be charged for that."""
    try:
        return await send(request)
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError) as error:
        raise _translated(error) from None


def _translated(error: Exception) -> ServiceError:
    """aiohttp's own text can quote headers, so only the kind of failure is kept."""
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return TransientError("its TLS certificate is not trusted")
    if isinstance(error, aiohttp.ClientConnectorError):
        return TransientError(f"cannot connect to {error.host}:{error.port}")
    if isinstance(error, aiohttp.ClientPayloadError):
        return TransientError("the reply was cut off")
    return TransientError(f"the connection failed ({type(error).__name__})")


async def _read(response: aiohttp.ClientResponse) -> bytes:
    data = bytearray()
    async for chunk in response.content.iter_any():
        data += chunk
        if len(data) > MAX_REPLY:
            raise ServiceError(
                f"A reply is larger than {MAX_REPLY >> 20} MiB once unpacked. "
                "Ask for smaller pages in the description."
            )
    return bytes(data)


def _is_too_deep(data: bytes) -> bool:
    if data.count(b"[") + data.count(b"{") <= MAX_NESTING or data.lstrip()[:1] not in b"[{":
        return False
    import numpy as np

    brackets = np.frombuffer(_STRING.sub(b"", data).translate(_BRACKETS, _NOT_BRACKETS), np.int8)
    # The two brackets stand on either side of 92.
    return bool(np.cumsum(92 - brackets, dtype=np.int32).max(initial=0) > MAX_NESTING)


def _is_loopback(url: URL) -> bool:
    try:
        return url.host == "localhost" or ip_address(url.host or "").is_loopback
    except ValueError:
        return False
