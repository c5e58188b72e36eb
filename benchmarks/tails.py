"""Misses among the runs called reliable, for means of heavy-tailed columns unrelated to links.

Usage: python -m benchmarks.tails [RUNS]
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.graphs import graph_of
from crawler import compare

RUNS = int(sys.argv[1]) if sys.argv[1:] else 300
DESIGNS = {
    "Directory": {"directory": True, "batch": 25, "budget": 200},
    "Sampled lists": {"seek": True, "batch": 25, "budget": 400, "lists": "sampled"},
    "Tours": {"budget": 1500},
}


def columns(accounts):
    rng = np.random.default_rng(1)
    found = {
        f"Pareto {exponent}": rng.pareto(exponent, accounts) + 1 for exponent in (1.1, 1.5, 2.5)
    }
    found |= {f"Lognormal {sigma}": rng.lognormal(0, sigma, accounts) for sigma in (1, 1.5, 2, 2.5)}
    return {name: values.tolist() for name, values in found.items()}


if __name__ == "__main__":
    graph = graph_of("follows")
    graph = replace(graph, attributes=columns(len(graph)))
    options = {"walker": "auto", "estimates": list(graph.attributes), "runs": RUNS}
    cells = [compare(graph, **options, **terms).results[0] for terms in DESIGNS.values()]
    print("| Column |", " | ".join(DESIGNS), "|")
    for name in graph.attributes:
        scores = [cell.estimates[name] for cell in cells]
        shown = [f"{round(each.misleading * RUNS)} of {each.reliable_runs}" for each in scores]
        print(f"| {name} |", " | ".join(shown), "|")
