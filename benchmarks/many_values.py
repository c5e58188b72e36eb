"""A report on an attribute of posts with thousands of values, beside one on their number.

Usage: python -m benchmarks.many_values
"""

import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np

from crawler import crawl_sync

ACCOUNTS, POSTS = 20_000, 400_000


def poll(budget):
    rng = np.random.default_rng(1)
    authors, sites = (ACCOUNTS * rng.random(POSTS) ** 3).astype(int), rng.zipf(1.25, POSTS) % 9000
    rows = (
        f"{a},2024-01-{1 + n % 28:02},s{s}"
        for n, (a, s) in enumerate(zip(authors, sites, strict=True))
    )
    Path("posts.csv").write_text("\n".join(["author,time,site", *rows]))
    Path("edges.txt").write_text("".join(f"{n} {n + 1}\n" for n in range(ACCOUNTS)))
    options = {"directory": True, "batch": 100, "since": "2024-01-01", "records": "posts.csv"}
    crawl_sync("edges.txt", budget=budget, estimates="posts: size", db="a.db", seed=1, **options)


def seconds(question):
    command = [sys.executable, "-m", "crawler.cli", "report", "a.db", "--estimate", question]
    began = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    for budget in (1000, 5000):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            poll(budget)
            own, peer = (min(seconds(q), seconds(q)) for q in ("posts: site", "posts: size"))
        print(f"budget {budget}: {own:.1f} s against {peer:.1f} s, ratio {own / peer:.2f}")
