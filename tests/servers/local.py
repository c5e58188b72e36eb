"""Servers on 127.0.0.1 in a thread of their own, so that any kind of test can call them."""

import asyncio
import json
import socket
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from aiohttp import web

from adapters.mock.server import MockServer
from adapters.options import SourceOptions

BODY = web.RequestKey("body", bytes)


@contextmanager
def running(server):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    asyncio.run_coroutine_threadsafe(server.start(), loop).result()
    try:
        yield server
    finally:
        asyncio.run_coroutine_threadsafe(server.stop(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def mock(graph, *, limits=(), token=None, seed=0, **options):
    return running(
        MockServer.of(graph, SourceOptions(**options), limits=limits, token=token, seed=seed)
    )


class Site:
    """Answers every request with `reply`. `override(request, number)` may answer first."""

    def __init__(self, reply=None, override=None):
        self.reply = reply or self.reply
        self.override = override
        self.log, self.times = [], []

    async def start(self):
        app = web.Application()
        app.router.add_route("*", "/{path:.*}", self._handle)
        self._runner = web.AppRunner(app, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.url = f"http://127.0.0.1:{self._runner.addresses[0][1]}"

    async def stop(self):
        await self._runner.cleanup()

    async def _handle(self, request):
        self.log.append(request)
        request[BODY] = await request.read()
        self.times.append(time.monotonic())
        response = self.override and self.override(request, len(self.log))
        if asyncio.iscoroutine(response):
            response = await response
        return self.reply(request) if response is None else response


def on(numbers, make):
    """An override that answers the requests with these numbers by `make(request)`."""
    return lambda request, number: make(request) if number in numbers else None


def refusing(numbers, status, body=None, headers=None):
    return on(numbers, lambda _: web.json_response(body or {}, status=status, headers=headers))


class PlainApi(Site):
    """Lists at /friends?id=, in any of the four styles of paging."""

    def __init__(self, lists, page=40, override=None):
        super().__init__(override=override)
        self.lists, self.page = lists, page

    def reply(self, request):
        query = request.query
        if query["id"] not in self.lists:
            return web.json_response({"error": "no such user"}, status=404)
        first = int(query.get("cursor") or query.get("offset") or 0)
        first += (int(query.get("page", 1)) - 1) * self.page
        users = self.lists[query["id"]][first : first + self.page]
        body, headers = {"users": [{"id": user} for user in users]}, {}
        if len(users) == self.page:  # So a full last page is followed by an empty one.
            body["next"] = str(first + self.page)
            headers["Link"] = f'<{request.url.update_query(cursor=body["next"])}>; rel="next"'
        return web.json_response(body, headers=headers)

    def description(self, paging="cursor", top="", bottom=""):
        Path("service.toml").write_text(
            f'base_url = "{self.url}"\n{top}\n[neighbors]\npath = "friends"\n'
            f'params = {{ id = "{{id}}", limit = 100 }}\nitems = "users"\npaging = "{paging}"\n'
            + 'next = "next"\n' * (paging == "cursor")
            + bottom
        )
        return "service.toml"


def fetch_json(url):
    return json.load(build_opener(ProxyHandler({})).open(url))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
