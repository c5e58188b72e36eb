"""A stored `hdt-mh` crawl against Little Ball of Fur's in-memory MH step, and its memory.

Needs: pip install --no-deps littleballoffur
"""

import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import MagicMock

import networkx as nx
from measuring import GRAPHS, in_fresh_process

from crawler import crawl_sync

FILE, STEPS = GRAPHS / "facebook_combined.txt", 2_000_000


def peer_speed() -> float:
    # Its package imports libraries for other samplers and backends, which this step never uses.
    for unused in ("networkit", "community", "pandas", "six", "six.moves"):
        sys.modules.setdefault(unused, MagicMock(graph=MagicMock(Graph=type("Graph", (), {}))))
    from littleballoffur import MetropolisHastingsRandomWalkSampler

    graph, sampler = nx.read_edgelist(FILE, nodetype=int), MetropolisHastingsRandomWalkSampler()
    sampler._deploy_backend(graph)
    sampler._create_initial_node_set(graph, 0)
    began = time.perf_counter()
    for _ in range(STEPS):
        sampler._do_a_step(graph)
    return STEPS / (time.perf_counter() - began)


def own_speed(database: Path) -> float:
    """All of it counts: reading the file, buying the lists, storing, and the estimate."""
    began = time.perf_counter()
    crawl_sync(FILE, walker="hdt-mh", steps=STEPS, db=database, seed=1)
    return STEPS / (time.perf_counter() - began)


def peak_memory(steps: int, database: Path) -> float:
    options = f"walker='hdt-mh', steps={steps}, lru=400, db={str(database)!r}, seed=1"
    return in_fresh_process(
        "from crawler import crawl_sync", f"crawl_sync({str(FILE)!r}, {options})"
    )[1]


with tempfile.TemporaryDirectory() as folder:
    pairs = [(own_speed(Path(folder, f"{turn}.db")), peer_speed()) for turn in range(5)]
    own, peer = map(max, zip(*pairs, strict=True))
    print(f"steps a second: {own:,.0f} against {peer:,.0f}, ratio {own / peer:.2f}")
    usual, tenfold = (peak_memory(n, Path(folder, f"{n}.db")) for n in (300_000, 3_000_000))
    print(
        f"peak memory: {usual:.0f} MB, and {tenfold:.0f} MB at ten times the steps, "
        f"ratio {tenfold / usual:.2f}"
    )
