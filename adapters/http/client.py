"""One request to one origin, within limits. No aiohttp error and no token gets out."""

import json
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any
from urllib.parse import quote, quote_plus
from urllib.request import getproxies, proxy_bypass

import aiohttp
import truststore
from yarl import URL

from adapters.errors import InputError, ServiceError, TransientError
from adapters.http.body import parse_body, parse_lines, read_body
from adapters.http.description import Auth
from adapters.http.headers import ServerClock, is_cached
from adapters.http.urls import Call, is_loopback
from adapters.opinions import second_opinion

_JSON = {"Content-Type": "application/json"}
_AFRESH = {"Cache-Control": "no-cache"}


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
        self._spellings = _spellings(token) if token else set()
        self._headers = {"Accept": "application/json", **headers}
        self._key = {auth.param: token} if token and auth.param else {}
        if token and not auth.param:
            self._headers[auth.header] = f"{auth.scheme} {token}".strip()
        self._server_clock = ServerClock()
        self._proxy: URL | None = None
        self._session: aiohttp.ClientSession | None = None

    async def open(self) -> None:
        self._proxy = _proxy_for(self.base)
        # The session gets no headers: aiohttp copies those into the plain CONNECT to a proxy.
        self._session = aiohttp.ClientSession(
            timeout=aiohttp.ClientTimeout(total=self._timeout),
            connector=aiohttp.TCPConnector(limit=0, ssl=_trust() if self._is_secure else True),
            cookie_jar=aiohttp.DummyCookieJar(),
            middlewares=[_send_once],
            proxy=self._proxy,
        )

    @property
    def _is_secure(self) -> bool:
        return "https" in (self.base.scheme, self._proxy and self._proxy.scheme)

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    def shown(self, call: Call) -> str:
        """As it is sent, but for the token."""
        masked = "".join(f"{'&' if call.url.query else '?'}{name}=***" for name in self._key)
        return str(call).replace(str(call.url), f"{call.url}{masked}", 1)

    def without_token(self, url: URL) -> URL:
        """A link or a redirect may repeat it."""
        names = [name for name in self._key if name in url.query]
        return url.without_query_params(*names) if names else url

    async def send(self, call: Call) -> Reply:
        assert self._session, "the adapter has not been opened"
        sent, own = time.time(), self._headers if call.body is None else _JSON | self._headers
        opinion = second_opinion()
        try:
            request = self._session.request(
                "GET" if call.body is None else "POST",
                call.url.extend_query(self._key) if self._key else call.url,
                data=call.body,
                headers=own | _AFRESH if opinion else own,
                allow_redirects=False,
            )
            async with request as response:
                received = time.time()
                data = await read_body(response)
        except TimeoutError:
            raise TransientError(f"no reply in {self._timeout:g} s") from None
        except aiohttp.ClientHttpProxyError as error:
            raise self._proxy_failure(error.status) from None
        except (aiohttp.ClientError, OSError) as error:
            raise _translated(error) from None
        if response.status == 407:
            raise self._proxy_failure(407)
        headers: dict[str, str] = {}
        for name, value in response.headers.items():
            key = name.lower()
            for spelling in self._spellings:
                value = value.replace(spelling, "***")
            headers[key] = f"{headers[key]}, {value}" if key in headers else value
        if opinion:
            opinion.is_cached = is_cached(headers)
        server_time = self._server_clock.now(headers, sent, received)
        parse = parse_lines if call.is_lines and response.status < 300 else parse_body
        body = parse(self._masked(data, response.status))
        return Reply(call.url, response.status, headers, body, server_time)

    def _proxy_failure(self, status: int) -> ServiceError:
        where = f" {self._proxy.host}:{self._proxy.port}" if self._proxy else ""
        if status >= 500:
            return TransientError(f"the proxy{where} cannot reach it (HTTP {status})")
        return ServiceError(
            f"The proxy{where} refuses the request (HTTP {status}). If it wants a login, write "
            f"{self.base.scheme.upper()}_PROXY as http://USER:PASSWORD@HOST:PORT."
        )

    def _masked(self, data: bytes, status: int) -> bytes:
        # A short token could be any word or id of the data, and is masked in errors only.
        for spelling in self._spellings:
            if status >= 300 or len(spelling) >= 8:
                data = data.replace(spelling.encode(), b"***")
        return data


def user_agent(contact: str | None) -> str:
    about = "; ".join(filter(None, [contact, "research crawler", "keeps to rate limits"]))
    return f"graphpoll/{version('graphpoll')} ({about})"


def _trust() -> ssl.SSLContext:
    """The system's own certificates. A stock Python on macOS has none."""
    return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def _spellings(token: str) -> set[str]:
    """As a reply may echo it: as it is, in JSON, and in a URL."""
    in_query = URL.build(query={"": token}).raw_query_string[1:]
    texts = {token, json.dumps(token)[1:-1], quote(token, ""), quote_plus(token), in_query}
    return texts | {text.replace("/", "\\/") for text in texts}


def _proxy_for(base: URL) -> URL | None:
    text = getproxies().get(base.scheme, "").strip()
    if not text or is_loopback(base) or proxy_bypass(base.host or ""):
        return None
    with suppress(ValueError):
        proxy = URL(text if "://" in text else f"http://{text}")
        if proxy.scheme in ("http", "https") and proxy.host and proxy.port:
            return proxy
    raise InputError(f"{base.scheme.upper()}_PROXY is no HTTP proxy. Write it as http://HOST:PORT.")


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
    if isinstance(error, aiohttp.ClientProxyConnectionError):
        return TransientError(f"cannot connect to the proxy {error.host}:{error.port}")
    if isinstance(error, aiohttp.ClientConnectorError):
        return TransientError(f"cannot connect to {error.host}:{error.port}")
    if isinstance(error, aiohttp.ClientPayloadError):
        return TransientError("the reply was cut off")
    return TransientError(f"the connection failed ({type(error).__name__})")
