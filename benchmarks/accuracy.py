"""Error for each query, beside the non-backtracking walk's: the gains of `docs/measurements.md`.

Usage: python -m benchmarks.accuracy [RUNS [PART...]]

Large graphs get fewer runs, and the largest are not read to a quarter.
"""

import sys
from statistics import geometric_mean

import networkx as nx

from benchmarks.graphs import EVERY_GRAPH, graph_of
from crawler import compare

RUNS = int(sys.argv[1]) if sys.argv[1:] else 1000
PERCENTS = (1, 5, 25)
HEADLINE = ("GitHub", "LastFM", "Gnutella04", "facebook")
OTHERS = ("mock", "higgs-mention", "cnr-2000", "AS-733")
OTHERS += ("Gnutella08", "WikiVote", "slashdot0902", "epinions-signed")


def gains(name, runs, percents=PERCENTS):
    """For each question, nbrw's mean squared error over auto's at each budget."""
    graph, label = graph_of(name), EVERY_GRAPH[name][1]
    size, rows = len(graph.largest_component()), {}
    options = {"estimates": ["degree", label] if label else ["degree"], "cost_model": "nodes"}
    for budget in (size * percent // 100 for percent in percents):
        plain, own = compare(
            graph, walker=["nbrw", "auto"], budget=budget, runs=runs(size, budget), **options
        ).results
        for question, score in own.estimates.items():
            gain = (plain.estimates[question].nrmse / score.nrmse) ** 2
            rows.setdefault(f"{name}, `{question}`", []).append(gain)
    return rows


def show(rows):
    for name, figures in rows.items():
        print(f"| {name} | " + " | ".join(f"{each:.2f}" for each in figures) + " |", flush=True)


def headline():
    rows = {}
    for name in HEADLINE:
        rows |= gains(name, lambda size, _: min(RUNS, RUNS * 20_000 // size))
    show(rows | {"Geometric mean": map(geometric_mean, zip(*rows.values(), strict=True))})


def others():
    for name in OTHERS:
        percents = PERCENTS[: 2 if len(graph_of(name)) > 50_000 else 3]
        show(gains(name, lambda _, budget: min(RUNS, RUNS * 1000 // budget), percents))


def repellent():
    options = {"walker": ["mh", "hdt-mh"], "walkers": 4, "steps": 4 * 50_000, "runs": RUNS}
    plain, own = (c.estimates["degree"] for c in compare(nx.karate_club_graph(), **options).results)
    print(f"karate club: hdt-mh covers {own.coverage:.1%}, {own.width / plain.width:.2f} as wide")


if __name__ == "__main__":
    for part in (headline, others, repellent):
        if part.__name__ in (sys.argv[2:] or [part.__name__]):
            part()
