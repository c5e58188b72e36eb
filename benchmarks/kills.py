"""Crawls with a fifth of the replies faulty and fifty SIGKILLs. Run from the project's root."""

import random
import sys
import tempfile

from adapters.mock.network import generate_network
from crawler import crawl_sync

sys.path.insert(0, ".")
from tests.crawler.abuse import crawl_through_kills
from tests.servers.local import mock
from tests.stored import samples_in

KILLS, GRAPH, COIN = 50, generate_network(), random.Random(1)

with tempfile.TemporaryDirectory() as folder:
    for walk in ("auto", "hdt-mh"):
        with mock(GRAPH, page_size=20) as server:
            crawl_sync(
                server.url, walker=walk, walkers=8, steps=3000, seed=1, db=f"{folder}/{walk}.db"
            )
        with mock(GRAPH, page_size=20, faults=0.2) as server:
            words = ["--walker", walk, "--walkers", 8, "--steps", 3000, "--seed", 1]
            abused = f"{folder}/{walk}-abused.db"
            _, killed = crawl_through_kills(server, words, abused, KILLS, COIN, 100)
        same = samples_in(abused) == samples_in(f"{folder}/{walk}.db")
        print(f"{walk}: killed {killed} times, same samples: {same}")

    with mock(GRAPH, faults=0.2) as server:
        words = ["--budget", 4000, "--walkers", 16]
        result, killed = crawl_through_kills(server, words, f"{folder}/budget.db", KILLS, COIN, 100)
    print(
        f"budget 4,000: killed {killed} times, the ledger has {result['cost']['spent']:,}, "
        f"the server counted {server.received.total():,}"
    )
