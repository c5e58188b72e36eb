"""The squared error of the default number of walkers, over that of one: see `docs/services.md`.

Usage: python -m benchmarks.walkers [RUNS [PART...]]
"""

import sys

from adapters.mock.follows import generate_follows
from benchmarks.graphs import graph_of
from crawler import compare
from crawler.designs.catalogue import design_of
from crawler.designs.plan import Plan

RUNS, BUDGET = int(sys.argv[1]) if sys.argv[1:] else 300, 5000


def show(title, design, graph, questions, **terms):
    many = design_of(Plan(design=design)).most_walkers(BUDGET)
    options = {"walker": "auto", "budget": BUDGET, "estimates": questions, "runs": RUNS, **terms}
    one, all_ = (
        compare(graph, walkers=walkers, workers=1, **options).results[0].estimates
        for walkers in (1, many)
    )
    for name, score in all_.items():
        print(
            f"| {title} | `{name}` | {many} | {(score.nrmse / one[name].nrmse) ** 2:.2f} "
            f"| {score.bias:+.1%} | {score.reliable:.0%} | {score.missed_when_reliable or 0:.1%} |",
            flush=True,
        )


def tours():
    show("Tours, mock", "tours", graph_of("mock"), ["degree", "bot"], page_size=100, batch=50)
    show("Tours, GitHub", "tours", graph_of("GitHub"), ["degree", "ml_target"], page_size=100)


def cursor():
    show("By cursor", "sampled", generate_follows(), ["active", "bot"], directed=True, batch=25)


def number():
    terms = {"directed": True, "batch": 25, "seek": True}
    show("By page number", "sampled", generate_follows(), ["active", "bot"], **terms)


for part in (tours, cursor, number):
    if part.__name__ in (sys.argv[2:] or [part.__name__]):
        part()
