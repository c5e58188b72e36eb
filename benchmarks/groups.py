"""Counts by group against plain walks: the tables of `docs/groups.md`.

Usage: python -m benchmarks.groups GRAPHS [RUNS [PART...]]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from adapters.mock.follows import generate_follows
from crawler import compare
from graphpoll import read_graph

GRAPHS, RUNS = Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 300
RARE = {199: "a", 70: "b", 22: "c"}
"""Communities of 0.15%, 0.4% and 1% of the accounts."""
ASKED = ["active", "bot"]


def network(accounts, *, is_shuffled=False, **shape):
    graph = generate_follows(accounts, **shape)
    groups = [RARE.get(each, "rest") for each in graph.attributes["community"]]
    if is_shuffled:
        np.random.default_rng(0).shuffle(groups)
    attributes = {name: graph.attributes[name] for name in ASKED} | {"group": groups}
    return replace(graph, attributes=attributes, derived=[], records=None)


def row(title, cell, base, groups):
    """Gains are ratios of squared errors, as geometric means over the questions."""

    def scores(of, group):
        return [each.breakdown[group] if group else each for each in of.estimates.values()]

    def gain(*some):
        pairs = [p for g in some for p in zip(scores(base, g), scores(cell, g), strict=True)]
        return f"{np.exp(np.mean([2 * np.log(a.nrmse / b.nrmse) for a, b in pairs])):.2f}"

    def misses(*some):
        found = [score for group in some for score in scores(cell, group)]
        missed = sum((each.missed_when_reliable or 0) * each.reliable_runs for each in found)
        return f"{missed:.0f} of {sum(each.reliable_runs for each in found)}"

    each = ", ".join(map(gain, groups))
    figures = [each, gain(*groups), gain(None), misses(None), misses(*groups)]
    print("|", " | ".join([title, cell.label, *figures]), "|", flush=True)


def study(graph, by="group", asked=ASKED, **options):
    estimates = [f"{question} by {by}" for question in asked]
    return compare(graph, estimates=estimates, runs=RUNS, workers=1, **options).results


def by_nodes(title, graph, groups="abc", by="group", alpha=1, **options):
    walkers = ["nbrw", "auto", "hdt-mh"]
    options |= {"walker": walkers, "counts_by": by, "alpha": alpha, "cost_model": "nodes"}
    base, *cells = study(graph, by, **options)
    for cell in (base, *cells):
        row(title, cell, base, groups)


def close():
    by_nodes("Close", network(150_000, local=0.7, lurking=0), budget=3000, alpha=[1, 2, 3])


def others():
    by_nodes("Loose", network(150_000), budget=3000)
    by_nodes("Unrelated", network(150_000, local=0.7, lurking=0, is_shuffled=True), budget=3000)


def lastfm():
    graph = read_graph(GRAPHS / "lastfm_asia_edges.csv", GRAPHS / "lastfm_asia_target.csv")
    countries, sizes = np.unique(graph.attributes["target"], return_counts=True)
    rare = list(map(str, countries[sizes <= 0.01 * len(graph)]))
    by_nodes("LastFM", graph, rare, "target", asked=["degree"], budget=762)


def pages():
    graph = network(600_000, local=0.7, lurking=0)
    sold = {"directed": True, "seek": True, "page_size": 100, "batch": 25, "walker": "auto"}
    for title, terms in {
        "Batches": {"budget": 1000},
        "Embedded": {"budget": 250, "embedded": True},
    }.items():
        (base,) = study(graph, lists="sampled", **sold, **terms)
        (cell,) = study(graph, counts_by="group", **sold, **terms)
        row(title, base, base, "abc")
        row(title, cell, base, "abc")


for part in (close, others, lastfm, pages):
    if part.__name__ in (sys.argv[3:] or [part.__name__]):
        part()
