"""One GET to one origin, within limits. No aiohttp error and no token gets out."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any
from urllib.parse import quote
from urllib.request import getproxies, proxy_bypass

import aiohttp
from yarl import URL

from adapters.errors import InputError, ServiceError, TransientError
from adapters.http.body import parse_body, read_body
from adapters.http.description import Auth
from adapters.http.headers import ServerClock
from adapters.http.urls import is_loopback


@dataclass(frozen=True)
class Reply:
    url: URL
    status: int
    headers: Mapping[str, str]
    body: Any
    """Parsed JSON, None if it is empty, or NOT_JSON."""
    server_time: float


class Client:
    def __init__(
        self, base: URL, headers: Mapping[str, str], auth: Auth, token: str | None, timeout: float
    ) -> None:
        if token and base.scheme == "http" and not is_loopback(base):
            raise InputError("A token is never sent over plain HTTP. Use an https address.")
        self.base, self._timeout = base, timeout
        self._spellings = {token, token.replace("/", "\\/"), quote(token, "")} if token else set()
        """The token as a reply may echo it: as it is, in JSON, and in a URL."""
        agent = f"graphpoll/{version('graphpoll')} (research crawler; keeps to rate limits)"
        self._headers = {"User-Agent": agent, "Accept": "application/json", **headers}
        if token:
            self._headers[auth.header] = f"{auth.scheme} {token}".strip()
        self._server_clock = ServerClock()
        self._session: aiohttp.ClientSession | None = None

    async def open(self) -> None:
        direct = is_loopback(self.base) or proxy_bypass(self.base.host or "")
        # The session gets no headers: aiohttp copies those into the plain CONNECT to a proxy.
        self._session = aiohttp.ClientSession(
            timeout=aiohttp.ClientTimeout(total=self._timeout),
            connector=aiohttp.TCPConnector(limit=0),
            cookie_jar=aiohttp.DummyCookieJar(),
            middlewares=[_send_once],
            proxy=None if direct else getproxies().get(self.base.scheme),
        )

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def get(self, url: URL) -> Reply:
        assert self._session, "the adapter has not been opened"
        sent = time.time()
        try:
            request = self._session.get(url, headers=self._headers, allow_redirects=False)
            async with request as response:
                received = time.time()
                data = await read_body(response)
        except TimeoutError:
            raise TransientError(f"no reply in {self._timeout:g} s") from None
        except (aiohttp.ClientError, OSError) as error:
            raise _translated(error) from None
        headers: dict[str, str] = {}
        for name, value in response.headers.items():
            key = name.lower()
            for spelling in self._spellings:
                value = value.replace(spelling, "***")
            headers[key] = f"{headers[key]}, {value}" if key in headers else value
        server_time = self._server_clock.now(headers, sent, received)
        body = parse_body(self._masked(data, response.status))
        return Reply(url, response.status, headers, body, server_time)

    def _masked(self, data: bytes, status: int) -> bytes:
        # A short token could be any word or id of the data, and is masked in errors only.
        for spelling in self._spellings:
            if status >= 300 or len(spelling) >= 8:
                data = data.replace(spelling.encode(), b"***")
        return data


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
