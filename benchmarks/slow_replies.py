"""The share of a quota of 10 a second that default options use, when replies are uneven.

Replies have a median delay of 0.15 s, and 1% take 5 to 10 s. The server states its limit in
headers. The crawls run side by side, and take about twelve minutes.

Usage: python benchmarks/slow_replies.py [NAME...]
"""

import json
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from measuring import serving

from crawler import crawl_sync

LIMIT = 10
FOLLOWS = ["mock:follows", "--directed", "--batch", 25]
CASES = {
    "directory": ([*FOLLOWS, "--directory"], "active", 5000),
    "cursor": (FOLLOWS, "active", 5000),
    "short-cursor": (FOLLOWS, "active", 1500),
    "number": ([*FOLLOWS, "--seek"], "active", 5000),
    "tours": ([], "bot", 5000),
}


def measure(name: str) -> str:
    terms, question, budget = CASES[name]
    uneven = ["--latency", 0.15, "--slow", 0.01, "--rate", f"{LIMIT}/s"]
    with serving(*terms, *uneven) as url, tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = crawl_sync(url, budget=budget, estimates=question, db=Path(folder, "a.db"), seed=1)
        used = result.cost.requests / (time.perf_counter() - began) / LIMIT
        statuses = json.load(build_opener(ProxyHandler({})).open(f"{url}/stats"))["statuses"]
    return f"{name}: {result.walkers} walkers use {used:.1%}; replies by status: {statuses}"


if __name__ == "__main__":
    with ProcessPoolExecutor(len(CASES)) as pool:
        print(*pool.map(measure, sys.argv[1:] or CASES), sep="\n")
