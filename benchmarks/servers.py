"""Polls of many servers.

`few` and `many` score the verdicts, on servers without HTTP. `quota` polls 20 servers over HTTP.

Usage: python -m benchmarks.servers [RUNS [PART...]]
"""

import asyncio
import sys
import tempfile
import time
from contextlib import chdir
from multiprocessing import Pipe, Process
from unittest.mock import patch

import numpy as np

from crawler import crawl_sync
from crawler.api.servers import Hosts
from tests.servers.fediverse import Fediverse, InstanceAdapter
from tests.servers.local import running

RUNS = int(sys.argv[1]) if sys.argv[1:] else 300
ASKED = ["locked", "bot", "size"]


def score(title, sizes, budget):
    fediverse, results = Fediverse(sizes), []
    for number, server in enumerate(fediverse.servers):
        server.url = f"http://127.0.0.1:{number + 1001}"
    adapters = {f"{s.url}/api/v1/": InstanceAdapter(s) for s in fediverse.servers}
    first = next(iter(adapters.values()))
    with patch.object(Hosts, "open_at", lambda _, url, **__: adapters.get(url, first)):
        for seed in range(RUNS):
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                options = {"budget": budget, "estimates": ASKED, "seed": seed}
                result = crawl_sync("mastodon", servers=fediverse.write(sizes=True), **options)
            results.append((result.estimates, len(result.sources)))
    for question, truth in ((name, fediverse.truths()[name]) for name in ASKED):
        found = [estimates[question] for estimates, _ in results]
        errors = np.array([each.value for each in found]) / truth - 1
        reliable = [each for each in found if each.reliable]
        missed = sum(not each.low <= truth <= each.high for each in reliable)
        print(
            f"| {title} | {budget:,} | {np.mean([visited for _, visited in results]):.0f} "
            f"| `{question}` | {np.sqrt(np.mean(errors**2)):.3f} | {errors.mean():+.1%} "
            f"| {missed} of {len(reliable)} |",
            flush=True,
        )


def few():
    score("50 servers", np.geomspace(20, 200_000, 50), 900)


def many():
    score("2,000 servers", np.maximum(50_000 / np.arange(1, 2001) ** 1.2, 20), 1200)


def quota():
    share_of_quotas(1, 300)
    share_of_quotas(5, 60)


def serve(stalled, seconds, pipe):
    """In a process of its own, so that the crawl does not share its interpreter."""

    async def delays(_):
        await asyncio.sleep(0.15)

    async def stalls(_):
        await asyncio.sleep(3 * seconds)

    with running(Fediverse([200_000] * 20)) as fediverse:
        for number, server in enumerate(fediverse.servers):
            server.override = stalls if number < stalled else delays
        pipe.send(fediverse.write())
        pipe.recv()
        pipe.send([moment for moment, _, _ in fediverse.log])


def share_of_quotas(rate, seconds):
    options = {"budget": 20 * rate * seconds, "rates": f"{rate}/s", "estimates": "bot", "seed": 1}
    for stalled in (0, 1):
        ours, theirs = Pipe()
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            Process(target=serve, args=(stalled, seconds, theirs), daemon=True).start()
            servers, began = ours.recv(), time.monotonic()
            crawl_sync("mastodon", servers=servers, **options)
            ours.send("ended")
            times = ours.recv()
        used = len(times) / (20 * rate) / (max(times) - began)
        print(f"{rate} a second, {stalled} stalled: {used:.1%} of the quotas", flush=True)


if __name__ == "__main__":
    for part in (few, many, quota):
        if part.__name__ in (sys.argv[2:] or [part.__name__]):
            part()
