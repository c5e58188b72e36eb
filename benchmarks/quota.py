"""With 50 ms of latency: how much of an advertised quota is used, and speed with no limit."""

import asyncio
import json
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import aiohttp
from measuring import serving

from crawler import crawl_sync

WALKERS, BUDGET, LIMIT = 16, 4000, 100


def own_rate(url: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = crawl_sync(
            url, budget=BUDGET, walkers=WALKERS, db=Path(folder, "crawl.db"), seed=1
        )
        return result.cost.requests / (time.perf_counter() - began)


async def bare_rate(url: str) -> float:
    nodes = iter(range(BUDGET))

    async def fetch_all(session: aiohttp.ClientSession) -> None:
        for node in nodes:
            async with session.get(f"{url}/v1/neighbors?id={node}") as reply:
                await reply.json()

    async with aiohttp.ClientSession() as session:
        began = time.perf_counter()
        await asyncio.gather(*(fetch_all(session) for _ in range(WALKERS)))
        return BUDGET / (time.perf_counter() - began)


with serving("--latency", 0.05, "--rate", f"{LIMIT}/s") as url:
    used = own_rate(url) / LIMIT
    statuses = json.load(build_opener(ProxyHandler({})).open(f"{url}/stats"))["statuses"]
    print(f"quota used: {used:.1%}, replies by status: {statuses}")

for latency in (0.05, 0):
    with serving("--latency", latency) as url:
        own, bare = own_rate(url), asyncio.run(bare_rate(url))
        print(
            f"no limit, latency {latency}: {own:.0f} requests a second against {bare:.0f}, "
            f"ratio {own / bare:.2f}"
        )
