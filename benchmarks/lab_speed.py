"""The lab's `hdt-mh` against igraph's random walk in C, and two cores against one.

Needs: pip install igraph
"""

import time

import igraph
from measuring import GRAPHS

from adapters import read_graph
from crawler import compare

FILE, STEPS, RUNS = GRAPHS / "facebook_combined.txt", 500_000, 400


def own_speed(workers: int, runs: int = RUNS) -> float:
    """Scoring each run counts too."""
    graph, began = read_graph(FILE), time.perf_counter()
    compare(graph, walker="hdt-mh", steps=STEPS, runs=runs, workers=workers)
    return STEPS * runs / (time.perf_counter() - began)


def peer_speed() -> float:
    graph, began = igraph.Graph.Read_Edgelist(str(FILE), directed=False), time.perf_counter()
    for start in range(RUNS // 10):
        graph.random_walk(start, STEPS)
    return STEPS * (RUNS // 10) / (time.perf_counter() - began)


if __name__ == "__main__":
    own_speed(2, runs=20)  # Compiles, and starts the workers.
    one, two, peer = own_speed(1), own_speed(2), peer_speed()
    print(f"steps a second on one core: {one:,.0f} against {peer:,.0f}, ratio {one / peer:.2f}")
    print(f"two cores: {two:,.0f}, ratio to one {two / one:.2f}")
