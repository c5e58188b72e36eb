"""200 SIGKILLs at random times, across the designs. Usage: python -m benchmarks.kills

A crawl by steps, with a fifth of the replies faulty, must have the very samples of an unbroken one.
A crawl by budget loses the requests that were on the wire, so its samples end sooner.
"""

import random
import tempfile
from itertools import takewhile
from operator import eq

from adapters.mock.follows import generate_follows
from adapters.mock.network import generate_network
from tests.crawler.abuse import crawl_through_kills
from tests.servers.local import mock
from tests.stored import samples_in

KILLS, BUDGET, COIN = 25, 3000, random.Random(1)
PLAIN, FOLLOWS = generate_network(), generate_follows(200_000)
DIRECTED = {"directed": True, "batch": 25}
DESIGNS = {
    "directory": (FOLLOWS, DIRECTED | {"directory": True, "deleted": 0.1}, "active", 40_000),
    "sampled lists": (FOLLOWS, DIRECTED, "active", 1200),
    "tours": (PLAIN, {"page_size": 20}, "bot", 1500),
}


def show(title, graph, terms, words, faults):
    with tempfile.TemporaryDirectory() as folder:
        with mock(graph, **terms) as server:
            crawl_through_kills(server, words, f"{folder}/unbroken.db", 0, COIN, 1)
        with mock(graph, faults=faults, **terms) as server:
            result, killed = crawl_through_kills(server, words, f"{folder}/a.db", KILLS, COIN, 100)
        unbroken, abused = samples_in(f"{folder}/unbroken.db"), samples_in(f"{folder}/a.db")
    same = sum(sum(takewhile(bool, map(eq, a, b))) for a, b in zip(unbroken, abused, strict=True))
    print(
        f"{title}: {result['walkers']} walkers, {killed} kills; {same:,} of its "
        f"{sum(map(len, abused)):,} samples are those of the unbroken {sum(map(len, unbroken)):,}; "
        f"the server counted {server.received.total():,} of {result['cost']['spent']:,} charged",
        flush=True,
    )


for name, (graph, terms, question, steps) in DESIGNS.items():
    words = ["--estimate", question, "--seed", 1]
    show(f"{name}, by steps", graph, terms, [*words, "--walkers", 8, "--steps", steps], 0.2)
    show(f"{name}, by budget", graph, terms, [*words, "--budget", BUDGET], 0)
for lists, graph, terms in (("whole", PLAIN, {"page_size": 20}), ("sampled", FOLLOWS, DIRECTED)):
    words = ["--walker", "hdt-mh", "--lists", lists, "--walkers", 8, "--steps", 1500, "--seed", 1]
    show(f"hdt-mh on {lists} lists, by steps", graph, terms, words, 0.2)
