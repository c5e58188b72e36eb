"""Heavy tails: the tables of `docs/measurements.md`.

Usage: python -m benchmarks.tails [RUNS [PART...]]
"""

import sys
from dataclasses import replace

import numpy as np

from adapters import read_graph
from adapters.mock.follows import generate_follows
from benchmarks.graphs import graph_of
from benchmarks.measuring import GRAPHS
from crawler import compare

RUNS = int(sys.argv[1]) if sys.argv[1:] else 300
DIRECTORY = {"directory": True, "directed": True, "page_size": 100}
DESIGNS = {
    "Directory, 250 draws": DIRECTORY | {"budget": 300},
    "Directory, 4,000 draws": DIRECTORY | {"batch": 25, "budget": 200},
    "Sampled lists": {"seek": True, "batch": 25, "budget": 400, "lists": "sampled"},
    "Tours": {"budget": 1500},
}
OF_FOLLOWERS = ["followersCount", "top(followersCount, 1%)", "gini(followersCount)"]


def scores(graph, questions, **terms):
    options = {"walker": "auto", "estimates": questions, "runs": RUNS, "workers": 1}
    return compare(graph, **options, **terms).results[0]


def missed(score):
    return f"{round(score.misleading * RUNS)} of {score.reliable_runs}"


def verdicts():
    """Misses among the runs called reliable, for columns that are unrelated to links."""
    graph, rng = graph_of("follows"), np.random.default_rng(1)
    found = {f"Pareto {power}": rng.pareto(power, len(graph)) + 1 for power in (1.1, 1.5, 2.5)}
    found |= {
        f"Lognormal {sigma}": rng.lognormal(0, sigma, len(graph)) for sigma in (1, 1.5, 2, 2.5)
    }
    others = {"even": rng.uniform(1, 2, len(graph)), "group": rng.random(len(graph)) < 0.2}
    graph = replace(graph, attributes={k: v.tolist() for k, v in (found | others).items()})
    forms = ['"{}"', 'sum("{}")', 'sum("{}")/sum(even)', '"{}" where group']
    questions = [form.format(name) for name in found for form in forms]
    for title, terms in DESIGNS.items():
        cell = scores(graph, questions, **terms).estimates
        for name in found:
            shown = (missed(cell[form.format(name)]) for form in forms)
            print(f"| {title} | {name} |", " | ".join(shown), "|", flush=True)


def show(title, graph, questions, **terms):
    cell = scores(graph, questions, **DIRECTORY, **terms)
    shown = (f"{each.nrmse:.3f}; {missed(each)}" for each in cell.estimates.values())
    print(f"| {title} | {cell.mean_steps:,.0f} |", " | ".join(shown), "|", flush=True)


def stratum():
    graph = generate_follows()
    questions = [*OF_FOLLOWERS, "count(followersCount>10000)", "active"]
    for batch, budget in ((25, 3000), (1, 3000), (1, 500), (25, 100)):
        show(
            f"{budget:,} requests, {batch} a request", graph, questions, batch=batch, budget=budget
        )


def alone():
    graph = generate_follows()
    for batch in (25, 1):
        show(f"A share alone, {batch} a request", graph, "active", batch=batch, budget=3000)


def real():
    for name in ("epinions-signed", "slashdot0902"):
        graph = read_graph(GRAPHS / f"{name}.txt.gz")
        graph = replace(
            graph, attributes={"followersCount": np.diff(graph.follows[1].starts).tolist()}
        )
        questions = [*OF_FOLLOWERS, "count(followersCount>500)"]
        for batch in (25, 1):
            show(
                f"{name}, 500 requests, {batch} a request",
                graph,
                questions,
                batch=batch,
                budget=500,
            )


if __name__ == "__main__":
    for part in (verdicts, stratum, alone, real):
        if part.__name__ in (sys.argv[2:] or [part.__name__]):
            part()
