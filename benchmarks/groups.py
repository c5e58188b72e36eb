"""Counts by group against plain walks.

Usage: python -m benchmarks.groups GRAPHS [RUNS [PART...]]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from adapters.mock.follows import generate_follows
from benchmarks.trials import trial_of
from crawler import compare
from crawler.designs.sampled_lists.population import Reach
from crawler.designs.sampled_lists.walk import OWNER
from crawler.designs.sampled_lists.weights import SlotSteps
from crawler.survey.blocks import Blocks
from graphpoll import read_graph

GRAPHS, RUNS = Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 300
RARE = {199: "a", 70: "b", 22: "c"}
"""Communities of 0.15%, 0.4% and 1% of the accounts."""
ASKED = ["active", "bot"]
SOLD = {"directed": True, "seek": True, "page_size": 100, "batch": 25, "walker": "auto"}
PROFILES = {"Batches": {"budget": 1000}, "Embedded": {"budget": 250, "embedded": True}}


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
    for title, terms in PROFILES.items():
        (base,) = study(graph, lists="sampled", **SOLD, **terms)
        (cell,) = study(graph, counts_by="group", **SOLD, **terms)
        row(title, base, base, "abc")
        row(title, cell, base, "abc")


def error_by_source(trial, number, groups):
    """Of each mean within a group: the part from members' pages, and that from outsiders'."""
    run = trial.run(number)
    steps = SlotSteps(Reach(run.trace(), run.purchases(), None), run.plan)
    rows, parts = np.concatenate(steps._parts), []
    for group in "abc":
        is_member = groups == group
        is_inside = is_member[rows[:, OWNER].astype(int)]
        blocks = Blocks([steps._block(rows[s])[0] for s in (is_inside, ~is_inside)], steps.readable)
        for values in (np.array(trial.world.graph.attributes[name], float) for name in ASKED):
            offsets = (values - values[is_member].mean()) * is_member
            weight = blocks.totals(is_member[steps.nodes]).sum()
            parts.append(blocks.totals(offsets[steps.nodes]) / (weight or np.nan))
    return parts


def sources():
    """Variances, as shares of the whole without groups; geometric means over the questions."""
    graph = network(600_000, local=0.7, lurking=0)
    groups = np.array(graph.attributes["group"])
    for title, terms in PROFILES.items():
        variances = []
        for counts_by in (None, "group"):
            trial = trial_of(graph, ASKED, lists="sampled", counts_by=counts_by, **SOLD, **terms)
            parts = np.array([error_by_source(trial, number, groups) for number in range(RUNS)])
            variances.append(np.nanvar(np.dstack([parts, parts.sum(2)]), 0))
        for name, each in zip(("Without groups", "With groups"), variances, strict=True):
            shares = np.exp(np.log(each / variances[0][:, 2:]).mean(0))
            print(f"| {title} | {name} |", " | ".join(f"{share:.2f}" for share in shares), "|")


for part in (close, others, lastfm, pages, sources):
    if part.__name__ in (sys.argv[3:] or [part.__name__]):
        part()
