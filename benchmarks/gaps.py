"""Polls that leave a part of the population out, against the truth of all of it.

This gives the table of `docs/measurements.md`.

Usage: python -m benchmarks.gaps [RUNS [PART...]]
"""

import sys
import tempfile
from contextlib import chdir
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

from adapters import ServiceError
from adapters.mock.follows import generate_follows
from adapters.mock.network import generate_network
from adapters.options import Reading
from adapters.sources import open_graph
from benchmarks.measuring import GRAPHS
from crawler import compare, crawl_sync
from crawler.api.servers import Hosts
from tests.servers.fediverse import Fediverse, InstanceAdapter

RUNS = int(sys.argv[1]) if sys.argv[1:] else 200


def show(case, question, reliable, missed, width):
    print(f"| {case} | `{question}` | {reliable:.0f} | {missed:.0f} | {width:.3g} |", flush=True)


def in_the_lab(case, graph, **options):
    (cell,) = compare(graph, walker="auto", runs=RUNS, directed=True, batch=25, **options).results
    for question, score in cell.estimates.items():
        show(case, question, score.reliable_runs, score.misleading * RUNS, score.width)


def live(case, run, truths):
    def in_a_folder(seed):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            return {name: (e.low, e.high, e.reliable) for name, e in run(seed).items()}

    results = Parallel(-1)(map(delayed(in_a_folder), range(RUNS)))
    for question, truth in truths.items():
        low, high, reliable = np.array([each[question] for each in results], float).T
        is_missed = (truth < low - 1e-9) | (truth > high + 1e-9)
        show(case, question, reliable.sum(), reliable @ is_missed, np.nanmean(high - low))


def hubs():
    follows = generate_follows(100_000)
    start = follows.ids[int(np.argmax(follows.degrees == 40))]
    asked = {"estimates": "active", "budget": 1000}
    in_the_lab("Hubs and a directory, from a start", follows, start=start, directory=True, **asked)
    in_the_lab("Hubs and no directory", follows, **asked)
    for name in ("slashdot0902", "epinions-signed"):
        case, graph = f"Hubs and no directory, on `{name}`", GRAPHS / f"{name}.txt.gz"
        in_the_lab(case, graph, estimates="label", random_labels=True, budget=1500)


def components():
    graph = open_graph(GRAPHS / "ca-HepTh.txt.gz", Reading())
    truths = {"degree": graph.degrees.mean(), "degree>=5": (graph.degrees >= 5).mean()}

    def run(seed):
        return crawl_sync(graph, budget=1000, estimates=list(truths), seed=seed).estimates

    live("Components, in the file `ca-HepTh`", run, truths)


def labels():
    graph = generate_network(3000, seed=1)
    bots = {node for node, is_bot in zip(graph.ids, graph.attributes["bot"], strict=True) if is_bot}

    def run(seed):
        result = crawl_sync(
            graph, directory=True, batch=25, budget=80, estimates="bot", seed=seed, db="a.db"
        )
        sheet = result.sample(400)
        is_bot = sheet.id.isin(bots)
        is_hidden = is_bot & (is_bot.sample(frac=1, random_state=seed).cumsum() <= 34)
        found = {}
        for name, is_blank in (("scattered", is_hidden), ("tail", sheet.index >= 300)):
            found |= result.ask(
                name, labels=sheet.assign(**{name: is_bot.astype(object).where(~is_blank)})
            )
        return found

    live("Blank labels", run, dict.fromkeys(("scattered", "tail"), len(bots) / len(graph)))


class Down(InstanceAdapter):
    async def directory_page(self, after, limit):
        raise ServiceError("It is down.")


def servers():
    fediverse = Fediverse([20_000, 9000, 5000, 3000, 1500, 1600])
    fediverse.servers[-1].active[:] = True
    adapters = {}
    for number, server in enumerate(fediverse.servers, 1):
        server.url = f"http://127.0.0.1:{number + 1000}"
        kind = Down if server is fediverse.servers[-1] else InstanceAdapter
        adapters[f"{server.url}/api/v1/"] = kind(server)
    truths, first = fediverse.truths(), next(iter(adapters.values()))

    def run(seed):
        with patch.object(Hosts, "open_at", lambda _, url, **__: adapters.get(url, first)):
            options = {"budget": 190, "estimates": list(truths), "seed": seed}
            return crawl_sync("mastodon", servers=fediverse.write(sizes=True), **options).estimates

    live("A server with 4% of the accounts is down", run, truths)


if __name__ == "__main__":
    print(
        "| Case | Question | Reliable runs | Of those, missed | Mean width |\n|---|---|---|---|---|"
    )
    for part in sys.argv[2:] or ["hubs", "components", "labels", "servers"]:
        globals()[part]()
