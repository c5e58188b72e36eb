"""The four default crawls of the service presets, over HTTP on a million accounts.

Run from the project's root: python benchmarks/stand_ins.py [answers] [kills] [growth]
"""

import random
import sys
import tempfile
from itertools import product

import numpy as np
from measuring import in_fresh_process

from adapters.mock.follows import generate_follows
from crawler import crawl_sync

sys.path.insert(0, ".")
from tests.crawler.abuse import crawl_through_kills
from tests.servers.local import running
from tests.servers.stand_ins import SERVICES
from tests.stored import samples_in

GRAPH, BUDGET, KILLS = generate_follows(), 3000, 20
QUESTIONS = {"bluesky": "postsCount>=3", "github": "public_repos>=3"}
MEMBER = f"user{GRAPH.ids[int(np.argmax(GRAPH.degrees == 40))]}"
NO_WAITING = "99999/s"


def options_for(name, site, start):
    own = {"base_url": site.url + site.base, "estimates": QUESTIONS[name], "rates": NO_WAITING}
    return own | {"start": start, "seed": 1}


def truth(site, result):
    covered = np.arange(len(GRAPH))
    if not result.design.startswith("Uniform"):
        kinds = ("following", "followers")
        pages = np.array([sum(-(-site.count(k, n) // 100) for k in kinds) for n in GRAPH.ids])
        covered = GRAPH.largest_component((pages <= BUDGET // 100) | (not result.hubs))
    return (np.array(GRAPH.attributes["posts"])[covered] >= 3).mean()


def answers(name, site, start, folder):
    result = crawl_sync(name, budget=BUDGET, db=f"{folder}/a.db", **options_for(name, site, start))
    (found,) = result.estimates.values()
    return (
        f"{found.value:.4f} ({found.low:.4f} to {found.high:.4f}), reliable {found.reliable}, "
        f"truth {truth(site, result):.4f}; the server counted {len(site.log):,}"
    )


def kills(name, site, start, folder):
    """Requests that a kill loses stay charged, so the samples are compared at equal steps."""
    words = ["--base-url", site.url + site.base, "--rate", NO_WAITING, "--seed", 1]
    words += ["--estimate", QUESTIONS[name], *(["--start", start] if start else [])]

    def crawl(limit, database, count):
        before, path = len(site.log), f"{folder}/{database}.db"
        result, killed = crawl_through_kills(
            site, words + limit, path, count, random.Random(1), 100, name
        )
        return result, killed, len(site.log) - before, samples_in(path)

    result, killed, counted, _ = crawl(["--budget", BUDGET], "budget", KILLS)
    steps = ["--steps", result["steps"]]
    _, killed_again, _, abused = crawl(steps, "abused", KILLS)
    return (
        f"{killed} kills: the ledger has {result['cost']['spent']:,}, the server {counted:,}; "
        f"{killed_again} kills: same samples {abused == crawl(steps, 'unbroken', 0)[3]}"
    )


def growth(name, site, start, folder):
    figures = []
    for budget in (BUDGET, 10 * BUDGET):
        options = options_for(name, site, start) | {"budget": budget, "db": f"{folder}/{budget}.db"}
        work = f"assert crawl_sync({name!r}, **{options}).cost.spent > 0.99 * {budget}"
        seconds, megabytes = in_fresh_process("from crawler import crawl_sync", work)
        figures.append((1000 * seconds / budget, megabytes))
        site.log.clear()
    times, memories = np.transpose(figures)
    return (
        f"ten times the budget: time for each request {times[1] / times[0]:.2f} "
        f"({times[0]:.1f} ms), memory {memories[1] / memories[0]:.2f} ({memories[0]:.0f} MB)"
    )


for part, name, start in product((answers, kills, growth), QUESTIONS, (None, MEMBER)):
    if part.__name__ in (sys.argv[1:] or [part.__name__]):
        with tempfile.TemporaryDirectory() as folder, running(SERVICES[name](GRAPH)) as site:
            print(f"{name}, start {start}: {part(name, site, start, folder)}", flush=True)
