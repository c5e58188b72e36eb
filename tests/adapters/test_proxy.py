"""A proxy on 127.0.0.1 sees where a crawl goes, and nothing that it carries."""

import asyncio
from pathlib import Path

import pytest

from crawler import crawl_sync
from tests.servers.local import running

SECRET = "s3cret-token-value"
DESCRIPTION = """
base_url = "https://service.test/"
[headers]
X-Team = "our-own-header"
[auth]
env = "MY_TOKEN"
header = "{header}"
[neighbors]
path = "users/{{id}}"
paging = "none"
"""


class Proxy:
    """Keeps what it is sent, and refuses every tunnel, so nothing leaves this machine."""

    def __init__(self, status=502):
        self.status = status

    async def start(self):
        self.heads = []
        self._server = await asyncio.start_server(self._refuse, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]

    async def stop(self):
        self._server.close()

    async def _refuse(self, reader, writer):
        self.heads.append((await reader.readuntil(b"\r\n\r\n")).decode())
        writer.write(b"HTTP/1.1 %d No\r\nContent-Length: 0\r\n\r\n" % self.status)
        writer.close()


@pytest.fixture(autouse=True)
def no_other_proxy(monkeypatch):
    for name in ("https_proxy", "no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)


def test_a_proxy_needs_no_scheme_and_is_named_when_it_refuses(monkeypatch):
    Path("api.toml").write_text(DESCRIPTION.format(header="Authorization"))
    with running(Proxy(407)) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", f"127.0.0.1:{proxy.port}")
        result = crawl_sync("api.toml", start="a", budget=9, db="crawl.db")
    assert len(proxy.heads) == 1
    assert f"The proxy 127.0.0.1:{proxy.port} refuses the request (HTTP 407)" in result.error


@pytest.mark.parametrize("header", ["Authorization", "X-Api-Key"])
def test_no_secret_reaches_a_proxy_a_log_a_message_or_the_database(header, monkeypatch, caplog):
    caplog.set_level("DEBUG")
    Path("api.toml").write_text(DESCRIPTION.format(header=header))
    with running(Proxy()) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", f"http://me:proxy-password@127.0.0.1:{proxy.port}")
        monkeypatch.setenv("MY_TOKEN", SECRET)
        result = crawl_sync("api.toml", start="a", budget=9, patience=0, db="crawl.db")
    assert {head.split()[1] for head in proxy.heads} == {"service.test:443"}
    assert not any(SECRET in head or "our-own-header" in head for head in proxy.heads)
    assert result.status == "failed"
    written = f"{result}{result.to_dict()}{caplog.text}".encode() + Path("crawl.db").read_bytes()
    assert SECRET.encode() not in written
    assert b"proxy-password" not in written
