"""Several walkers against one: their squared error, and how often their intervals miss.

Usage: python -m benchmarks.walkers [RUNS [PART...]]
"""

import sys
from dataclasses import replace

import numpy as np

from adapters.mock.follows import generate_follows
from benchmarks.graphs import EVERY_GRAPH, graph_of
from benchmarks.trials import trial_of
from crawler.engine.run.concurrency import with_default_walkers
from crawler.lab.comparison import score_cell

RUNS, BUDGET = int(sys.argv[1]) if sys.argv[1:] else 300, 5000
USUAL = ("GitHub", "Deezer", "LastFM", "coauthors")
WITH_SPARSE_REGIONS = ("countries", "pockets", "friendships", "mailboxes")


def scores_of(graph, questions, walkers, terms):
    """None stands for the default number."""
    trial = trial_of(graph, questions, budget=BUDGET, **terms)
    walkers = walkers or with_default_walkers(trial.chosen, BUDGET, BUDGET).walkers
    trial = replace(trial, plan=replace(trial.plan, walkers=walkers))
    return score_cell(trial, "", np.array(list(map(trial, range(RUNS))))).estimates.values()


def show(title, cases, counts=(1, None), **terms):
    """Each case is a graph and its questions. The first count is that of the comparison."""
    first = None
    for walkers in counts:
        scores = [each for case in cases for each in scores_of(*case, walkers, terms)]
        errors, reliable, misleading = np.transpose(
            [(each.nrmse, each.reliable, each.misleading) for each in scores]
        )
        first = errors if first is None else first
        print(
            f"| {title} | {walkers or 'default'} | {np.exp(2 * np.log(errors / first).mean()):.2f} "
            f"| {reliable.mean():.0%} | {misleading.sum() / reliable.sum():.1%} |",
            flush=True,
        )


def tours():
    for title, names in (("Usual", USUAL), ("With sparse regions", WITH_SPARSE_REGIONS)):
        cases = [(graph_of(n), ["degree", EVERY_GRAPH[n][1] or "degree>=5"]) for n in names]
        show(title, cases, (1, None, 64), lists="whole", page_size=100, batch=50)


def cursor():
    show("By cursor", [(generate_follows(), ["active", "bot", "size"])], directed=True, batch=25)


def number():
    cases = [(generate_follows(), ["active", "bot", "size"])]
    show("By page number", cases, directed=True, batch=25, seek=True)


for part in (tours, cursor, number):
    if part.__name__ in (sys.argv[2:] or [part.__name__]):
        part()
