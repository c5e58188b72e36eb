"""A graph, served as a social API."""

import asyncio
import base64
import hmac
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, Self

from aiohttp import web
from aiohttp.typedefs import Handler

from adapters.base import Profile
from adapters.errors import InputError, Unreadable
from adapters.graph import Graph
from adapters.limits import Limit
from adapters.mock.faults import FAULTS, fail
from adapters.mock.windows import Windows
from adapters.options import DIRECTORY_PAGE_SIZE, SourceOptions
from adapters.replay.adapter import SERVICE_OFFER, LocalAdapter

HOST = "127.0.0.1"
FOLLOWS = ("following", "followers")
SLOW_FACTORS = 100 / 3, 200 / 3
"""For a latency of 0.15 s, a slow reply takes 5 to 10 s."""
STARTS = 64
"""How many accounts `v1/info` suggests as starts."""


class MockServer:
    """`received` counts every request under /v1 by path, refused and faulty ones too."""

    def __init__(
        self,
        source: LocalAdapter,
        *,
        limits: Sequence[Limit] = (),
        token: str | None = None,
        latency: float = 0,
        slow: float | None = None,
        faults: float = 0,
        seed: int = 0,
    ) -> None:
        self.source, self.url = source, ""
        self.received: Counter[str] = Counter()
        self.statuses: Counter[int] = Counter()
        self._token, self._latency, self._faults = token, latency, faults
        self._slow = slow
        self._random = random.Random(seed)
        self._windows = Windows(limits)
        self._starts = [source.default_start(seed) for seed in range(STARTS)]
        app = web.Application(middlewares=[self._guard])
        app.router.add_get("/v1/info", self._info)
        for side, name in enumerate(FOLLOWS if source.offer.directed else ["neighbors"]):
            app.router.add_get(f"/v1/{name}", partial(self._list, side))
        if source.offer.directory:
            app.router.add_get("/v1/directory", self._directory)
        if source.offer.records:
            app.router.add_get("/v1/records", self._records)
        app.router.add_get("/v1/profile", self._profile)
        app.router.add_get("/v1/profiles", self._profiles)
        app.router.add_get("/terms", self._terms)
        app.router.add_get("/stats", self._stats)
        self._runner = web.AppRunner(
            app, access_log=None, shutdown_timeout=1, max_line_size=1 << 16
        )

    @classmethod
    def of(cls, graph: Graph, options: SourceOptions, **more: Any) -> Self:
        source = LocalAdapter.on_terms(graph, options, SERVICE_OFFER)
        return cls(
            source, latency=options.latency or 0, slow=options.slow, faults=options.faults, **more
        )

    async def start(self, port: int = 0) -> None:
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, HOST, port).start()
        except (OSError, OverflowError) as error:
            await self._runner.cleanup()
            raise InputError(f"Cannot listen on port {port}. Choose another --port.") from error
        self.url = f"http://{HOST}:{self._runner.addresses[0][1]}"

    async def stop(self) -> None:
        await self._runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not request.path.startswith("/v1/"):
            return await handler(request)
        self.received[request.path] += 1
        allowed, headers = self._windows.count()
        fault = self._random.choice(FAULTS) if self._random.random() < self._faults else None
        if self._latency:
            await asyncio.sleep(self._latency * self._delay_factor())
        response: web.StreamResponse
        if not allowed:
            response = _error(429, "throttled")
        elif not self._is_authorised(request):
            response = _error(401, "a valid bearer token is required")
        elif fault:
            return await fail(fault, request)
        else:
            try:
                response = await handler(request)
            except Unreadable as unreadable:
                response = _error(403 if unreadable.reason == "private" else 404, unreadable.reason)
            except (KeyError, ValueError):
                response = _error(400, "bad or missing id or cursor, or too many ids")
        response.headers.update(headers)
        self.statuses[response.status] += 1
        return response

    def _delay_factor(self) -> float:
        """Where delays vary, the latency is their median."""
        if self._slow is None:
            return 1.0
        if self._random.random() < self._slow:
            return self._random.uniform(*SLOW_FACTORS)
        return self._random.lognormvariate(0, 1)

    def _is_authorised(self, request: web.Request) -> bool:
        given = request.headers.get("Authorization", "").encode(errors="replace")
        return not self._token or hmac.compare_digest(given, f"Bearer {self._token}".encode())

    async def _info(self, _: web.Request) -> web.Response:
        return web.json_response(self._offered() | {"starts": self._starts})

    async def _terms(self, request: web.Request) -> web.Response:
        """They name no account, and so are free."""
        if not self._is_authorised(request):
            return _error(401, "a valid bearer token is required")
        return web.json_response(self._offered() | {"starts": []})

    def _offered(self) -> dict[str, Any]:
        offer = self.source.offer
        return {
            "service": "graphpoll",
            "identity": self.source.identity,
            "page_size": offer.page_size,
            "batch": offer.profile_batch,
            "embedded": offer.embeds_profiles,
            "directed": offer.directed,
            "seek": offer.seeks,
            "directory": offer.directory is not None,
            "attributes": offer.attributes,
            "records": offer.records and asdict(offer.records),
        }

    async def _list(self, side: int, request: web.Request) -> web.Response:
        offer, cursor = self.source.offer, request.query.get("cursor")
        first = abs(int(base64.urlsafe_b64decode(cursor))) if cursor else 0
        if offer.seeks and "page" in request.query:
            first = max(int(request.query["page"]) - 1, 0) * (offer.page_size or 0)
        page = self.source.page_at(request.query["id"], side, first)
        profiles = [_as_json(profile) for profile in page.profiles]
        body: dict[str, Any] = {} if first or offer.directed else {"subject": profiles.pop(0)}
        body["neighbors"] = profiles if self.source.offer.embeds_profiles else page.neighbors
        if page.cursor:
            body["cursor"] = base64.urlsafe_b64encode(page.cursor.encode()).decode()
        return web.json_response(body)

    async def _directory(self, request: web.Request) -> web.Response:
        limit = min(max(int(request.query.get("limit", 100)), 1), DIRECTORY_PAGE_SIZE)
        page = await self.source.directory_page(int(request.query.get("after", 0)), limit)
        return web.json_response({"accounts": page.ids, "last": page.last})

    async def _records(self, request: web.Request) -> web.Response:
        owner, query = Profile(request.query["id"]), request.query
        before = int(query["before"]) / 1000 if "before" in query else None
        page = await self.source.record_page(owner, 0, query.get("cursor"), before)
        items = [
            {"id": each.id, "time": each.time, "repost": not each.is_own, "fields": each.fields}
            for each in page.records
        ]
        return web.json_response({"records": items, "cursor": page.cursor})

    async def _profile(self, request: web.Request) -> web.Response:
        for profile in await self.source.profiles([request.query["id"]]):
            return web.json_response(_as_json(profile))
        raise Unreadable("gone")

    async def _profiles(self, request: web.Request) -> web.Response:
        ids = request.query.getall("id")
        if len(ids) > self.source.offer.profile_batch:
            raise ValueError
        return web.json_response({"profiles": list(map(_as_json, await self.source.profiles(ids)))})

    async def _stats(self, _: web.Request) -> web.Response:
        stats = {
            "requests": self.received.total(),
            "paths": self.received,
            "statuses": self.statuses,
        }
        return web.json_response(stats)


def _as_json(profile: Profile) -> dict[str, Any]:
    if profile.unreadable:
        return {"id": profile.id, "private" if profile.unreadable == "private" else "deleted": True}
    counts = dict(zip(FOLLOWS, profile.counts, strict=True)) if profile.counts else None
    sizes: Any = counts or {"degree": profile.degree}
    return {"id": profile.id, **sizes, "attributes": profile.attributes}


def _error(status: int, reason: str) -> web.Response:
    return web.json_response({"error": reason}, status=status)
