"""Many Mastodon servers of very unequal size, whose accounts differ from server to server."""

import asyncio
import time
from pathlib import Path

import numpy as np
from aiohttp import web

from adapters import Directory, DirectoryPage, NeighborAdapter, Offer, Page, Profile

PAGE = 80


class Instance:
    """Its newest accounts come first in the directory, and are more often active."""

    def __init__(self, users, seed):
        rng = np.random.default_rng([users, seed])
        self.users, self.listed = users, rng.binomial(users, rng.beta(4, 6))
        lateness = np.linspace(0.15, -0.15, self.listed)
        self.active = rng.random(self.listed) < rng.beta(5, 5) + lateness
        self.bot = rng.random(self.listed) < (0.7 if rng.random() < 0.04 else rng.beta(1, 20))
        self.statuses = rng.lognormal(rng.normal(3, 0.5), 1, self.listed).astype(int)
        self.log, self.override = [], None

    def account(self, place):
        return {
            "id": str(self.listed - place),
            "acct": f"user{place}",
            "locked": bool(self.active[place]),
            "bot": bool(self.bot[place]),
            "statuses_count": int(self.statuses[place]),
            "following_count": 0,
            "followers_count": 0,
        }

    def places(self, offset, limit):
        return range(offset, min(offset + min(limit, PAGE), self.listed))

    async def handle(self, request):
        self.log.append((time.monotonic(), request.path, request.headers.get("Authorization")))
        if self.override and (response := await self.override(request)) is not None:
            return response
        if request.path == "/api/v1/instance":
            return web.json_response({"stats": {"user_count": self.users}})
        query = request.query
        if request.path == "/api/v1/accounts/lookup":
            place = int(query["acct"].lstrip("@").split("@")[0].removeprefix("user"))
            return web.json_response(self.account(place))
        if request.path.startswith("/api/v1/accounts/"):
            return web.json_response(self.account(self.listed - int(request.url.name)))
        assert (request.path, query["local"]) == ("/api/v1/directory", "true")
        places = self.places(int(query.get("offset", 0)), int(query["limit"]))
        return web.json_response(list(map(self.account, places)))


class Fediverse:
    """Each server listens on a port of its own. `locked` stands for an active account."""

    def __init__(self, sizes, seed=0):
        self.servers = [Instance(int(size), seed + number) for number, size in enumerate(sizes)]

    async def start(self):
        self._runners = []
        for server in self.servers:
            runner = web.ServerRunner(web.Server(server.handle), shutdown_timeout=0.05)
            await runner.setup()
            await web.TCPSite(runner, "127.0.0.1", 0).start()
            server.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
            self._runners.append(runner)

    async def stop(self):
        await asyncio.gather(*(runner.cleanup() for runner in self._runners))

    def write(self, path="servers.txt", *, sizes=False):
        lines = (f"{s.url} {s.users if sizes else ''}\n" for s in self.servers)
        Path(path).write_text("".join(lines))
        return path

    @property
    def log(self):
        return [entry for server in self.servers for entry in server.log]

    def truths(self, without=()):
        servers = [each for each in self.servers if each not in without]
        names = {"locked": "active", "bot": "bot", "statuses_count": "statuses"}
        means = {
            question: np.concatenate([getattr(each, name) for each in servers]).mean()
            for question, name in names.items()
        }
        return means | {"size": sum(each.listed for each in servers)}


class InstanceAdapter(NeighborAdapter):
    """The same server without HTTP, for many runs."""

    remote = False
    offer = Offer(
        profile_price=1,
        total_price=1,
        attributes=["locked", "bot", "statuses_count", "source"],
        directory=Directory(
            page_size=PAGE, shows_positions=True, by_rank=True, embeds_profiles=True
        ),
    )

    def __init__(self, instance):
        self.instance = instance

    async def neighbors(self, node, cursor):
        return Page([])

    async def stated_total(self):
        return self.instance.users

    async def directory_page(self, after, limit):
        places = self.instance.places(0 if after is None else after + 1, limit)
        profiles = [Profile(each["id"], each) for each in map(self.instance.account, places)]
        ids = [each.id for each in profiles]
        return DirectoryPage(ids, places[-1] if places else None, places, profiles=profiles)
