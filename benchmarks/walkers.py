"""The squared error of the default number of walkers, over that of one.

Usage: python -m benchmarks.walkers [RUNS [PART...]]
"""

import sys
from dataclasses import replace

import numpy as np

from adapters.mock.follows import generate_follows
from benchmarks.graphs import graph_of
from benchmarks.trials import trial_of
from crawler.engine.run.concurrency import with_default_walkers
from crawler.lab.comparison import score_cell

RUNS, BUDGET = int(sys.argv[1]) if sys.argv[1:] else 300, 5000


def show(title, graph, questions, **terms):
    trial = trial_of(graph, questions, budget=BUDGET, **terms)
    many = with_default_walkers(trial.chosen, BUDGET, BUDGET)
    plan = replace(trial.plan, walkers=many.walkers, late_walkers=many.late_walkers)
    one, all_ = (
        score_cell(each, "", np.array([each(number) for number in range(RUNS)])).estimates
        for each in (trial, replace(trial, plan=plan))
    )
    for name, score in all_.items():
        ratio = (score.nrmse / one[name].nrmse) ** 2
        error = 2 * ratio * np.hypot(*(s.nrmse_se / s.nrmse for s in (score, one[name])))
        print(
            f"| {title} | `{name}` | {plan.walkers} | {ratio:.2f} +- {error:.2f} "
            f"| {one[name].nrmse:.4f} | {score.bias:+.1%} | {score.reliable:.0%} "
            f"| {score.missed_when_reliable or 0:.1%} |",
            flush=True,
        )


def tours():
    show("Tours, mock", graph_of("mock"), ["degree", "bot", "size"], page_size=100, batch=50)
    show("Tours, GitHub", graph_of("GitHub"), ["degree", "ml_target"], page_size=100)


def cursor():
    show("By cursor", generate_follows(), ["active", "bot", "size"], directed=True, batch=25)


def number():
    terms = {"directed": True, "batch": 25, "seek": True}
    show("By page number", generate_follows(), ["active", "bot", "size"], **terms)


for part in (tours, cursor, number):
    if part.__name__ in (sys.argv[2:] or [part.__name__]):
        part()
