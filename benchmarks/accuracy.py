"""Error for each query, beside the non-backtracking walk's: the gains of `docs/estimates.md`.

Usage: python -m benchmarks.accuracy [RUNS [PART...]]

A graph of over 20,000 nodes gets fewer runs, in proportion, but at least a seventh.
"""

import sys
from statistics import geometric_mean

import networkx as nx

from benchmarks.calibration import EVERY_GRAPH, graph_of, real
from crawler import compare

RUNS = int(sys.argv[1]) if sys.argv[1:] else 1000
PERCENTS = (1, 5, 25)
EVERY_GRAPH["Gnutella04"] = real("p2p-Gnutella04.txt"), None
EVERY_GRAPH["AS-733"] = real("as20000102.txt"), None
HEADLINE = ("GitHub", "LastFM", "Gnutella04", "facebook")
OTHERS = ("mock", "higgs-mention", "cnr-2000", "AS-733")
OTHERS += ("Gnutella08", "WikiVote", "slashdot0902", "epinions-signed")


def gains(name, **options):
    """For each question, nbrw's mean squared error over auto's at each budget."""
    graph, label = graph_of(name), EVERY_GRAPH[name][1]
    size, questions = len(graph.largest_component()), ["degree", *[label] * bool(label)]
    cells = compare(
        graph,
        walker=["nbrw", "auto"],
        budget=[size * percent // 100 for percent in PERCENTS],
        estimates=questions,
        runs=max(min(RUNS, RUNS * 20_000 // size), RUNS // 7),
        cost_model="nodes",
        **options,
    ).results
    pairs = list(zip(cells[: len(PERCENTS)], cells[len(PERCENTS) :], strict=True))
    return {
        f"{name}, `{q}`": [(a.estimates[q].nrmse / b.estimates[q].nrmse) ** 2 for a, b in pairs]
        for q in questions
    }


def show(rows):
    for name, figures in rows.items():
        print(f"| {name} | " + " | ".join(f"{each:.2f}" for each in figures) + " |", flush=True)


def headline(title="Geometric mean", **options):
    rows = {name: row for graph in HEADLINE for name, row in gains(graph, **options).items()}
    means = {title: list(map(geometric_mean, zip(*rows.values(), strict=True)))}
    show(means if options else rows | means)


def others():
    for name in OTHERS:
        show(gains(name))


def embedded():
    headline("The same, with embedded profiles", embedded=True)


def repellent():
    options = {"walker": ["mh", "hdt-mh"], "walkers": 4, "steps": 4 * 50_000, "runs": RUNS}
    plain, own = (c.estimates["degree"] for c in compare(nx.karate_club_graph(), **options).results)
    print(f"karate club: hdt-mh covers {own.coverage:.1%}, {own.width / plain.width:.2f} as wide")


if __name__ == "__main__":
    for part in (headline, others, embedded, repellent):
        if part.__name__ in (sys.argv[2:] or [part.__name__]):
            part()
