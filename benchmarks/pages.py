"""A crawl whose pages hold 100 accounts shaped like Bluesky's, against fetching and parsing them.

With `profile` as its argument it prints where the time goes.
"""

import asyncio
import cProfile
import json
import multiprocessing
import pstats
import sys
import tempfile
import time
from hashlib import sha256

import aiohttp
from aiohttp import web

from crawler import crawl

ACCOUNTS, BUDGET, WALKERS, PORT = 2_000_000, 3000, 16, 8751
URL = f"http://127.0.0.1:{PORT}/xrpc/"
_ITEM = {
    "did": "did:plc:ID",
    "handle": "userID.example",
    "displayName": "A name of the usual length",
    "description": "A few lines about the account's owner, their work and their cat. " * 2,
    "avatar": f"https://cdn.example/img/avatar/plain/did:plc:ID/{'b' * 59}@jpeg",
    "associated": {"chat": {"allowIncoming": "following"}},
    "labels": [],
    "createdAt": "2024-11-17T09:30:00.000Z",
    "indexedAt": "2025-01-05T12:00:00.000Z",
}


def serve() -> None:
    names = [sha256(b"%d" % number).hexdigest()[:24] for number in range(ACCOUNTS)]
    template = json.dumps(_ITEM)

    def item(name: str) -> str:
        return template.replace("ID", name)

    async def reply(request: web.Request) -> web.Response:
        method = request.path.rpartition(".")[2]
        actors = [actor[8:] for actor in request.query.getall("actors", [])]
        if method == "getProfiles":
            return web.Response(text=f'{{"profiles": [{",".join(map(item, actors))}]}}')
        name = request.query["actor"].removeprefix("did:plc:")
        if method == "getProfile":
            return web.Response(text=item(name))
        first = hash((name, method)) % (ACCOUNTS - 100)
        items = ",".join(map(item, names[first : first + 100]))
        return web.Response(text=f'{{"subject": {item(name)}, "{method[3:].lower()}": [{items}]}}')

    app = web.Application()
    app.router.add_get("/xrpc/{method}", reply)
    web.run_app(app, host="127.0.0.1", port=PORT, print=None, access_log=None)


async def own() -> None:
    with tempfile.TemporaryDirectory() as folder:
        options = {"base_url": URL, "rates": "99999/s", "db": f"{folder}/crawl.db", "seed": 1}
        await crawl("bluesky", start="a", walker="nbrw", budget=BUDGET, walkers=WALKERS, **options)


async def bare(requests: int = BUDGET) -> None:
    numbers = iter(range(requests))

    async def fetch_all(session: aiohttp.ClientSession) -> None:
        for number in numbers:
            async with session.get(f"{URL}app.bsky.graph.getFollows?actor={number}") as reply:
                json.loads(await reply.read())

    async with aiohttp.ClientSession() as session:
        await asyncio.gather(*(fetch_all(session) for _ in range(WALKERS)))


def rate(work) -> float:
    began = time.perf_counter()
    asyncio.run(work())
    return BUDGET / (time.perf_counter() - began)


if __name__ == "__main__":
    multiprocessing.Process(target=serve, daemon=True).start()
    while True:
        try:
            asyncio.run(bare(1))
            break
        except aiohttp.ClientConnectorError:
            time.sleep(0.2)
    if sys.argv[1:] == ["profile"]:
        with cProfile.Profile() as profile:
            rate(own)
        pstats.Stats(profile).sort_stats("tottime").print_stats(20)
    else:
        ours, theirs = rate(own), rate(bare)
        print(f"requests a second: {ours:.0f} against {theirs:.0f}, ratio {ours / theirs:.2f}")
