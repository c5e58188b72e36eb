"""How often a crawl says reliable and misses the truth, across all that a user can vary.

Usage: python -m benchmarks.calibration [RUNS [GRAPH or AXIS...]]

Each axis is varied alone, from `auto` at 5% of the nodes. The cells that the lab cannot compile
get a third of the runs.
"""

import sys
import tempfile
from collections import defaultdict
from itertools import product
from math import sqrt
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from benchmarks.graphs import BOTTLENECKS, EVERY_GRAPH, SPECIAL, TUNING, graph_of
from crawler import compare, crawl_sync, resume_sync

LIMIT = 0.08
QUESTIONS = ["degree", "degree>=5", "median(degree)", "size"]


class Cell(NamedTuple):
    graph: str
    axis: str
    options: dict


class Score(NamedTuple):
    cell: Cell
    question: str
    runs: int
    reliable: float
    misleading: float
    nrmse: float | None = None

    @property
    def excess(self):
        """Over the limit, in Monte Carlo errors."""
        return (self.misleading - LIMIT) / sqrt(LIMIT * (1 - LIMIT) / self.runs)


def cells(names):
    for name in names:
        if name in BOTTLENECKS:
            for budget in (200, 1000, 5000)[: 2 if name == "facebook" else 3]:
                yield Cell(name, "budget", {"budget": budget})
                yield Cell(name, "walk", {"budget": budget, "walker": "nbrw"})
        elif name == "small":
            yield from (Cell(name, "phase", {"budget": budget}) for budget in range(96, 143, 6))
        else:
            yield from service_cells(name) if name == "follows" else cells_of(name)


def service_cells(name):
    terms = {"directed": True, "page_size": 100, "batch": 25}
    for budget, walkers in ((200, 1), (1000, 1), (1000, 64)):
        for offer in ({"seek": True}, {"private": 0.1}, {"directory": True}):
            yield Cell(name, "design", terms | offer | {"budget": budget, "walkers": walkers})
    for walker, seek in product(("nbrw", "mh"), (True, False)):
        own = {"walker": walker, "seek": seek, "lists": "sampled", "budget": 1000}
        yield Cell(name, "sampled-walk", terms | own)


def cells_of(name):
    graph = graph_of(name)
    size = len(graph.largest_component())
    usual = min(max(size // 20, 300), 2000)
    budgets = [40, usual, *[5000] * (size > 6000), *[size * 9 // 10] * (size < 20_000)]
    axes = {
        "budget": [{"budget": budget} for budget in budgets],
        "phase": [{"budget": budget} for budget in (105, 130, 170, 220)],
        "walkers": [{"walkers": walkers} for walkers in (4, 16, 64)]
        + [{"walkers": 16, "budget": 5000}] * (size > 6000),
        "walk": [{"walker": walker} for walker in ("nbrw", "mh", "hdt-mh")]
        + [{"walker": "nbrw", "walkers": 16}],
        "private": [{"private": 0.2}, {"private": 0.2, "walkers": 16}],
        "max-degree": [{"max_degree": int(np.quantile(graph.degrees, 0.999))}],
        "terms": [{"page_size": size, "walkers": k} for size, k in ((20, 8), (100, 16))]
        + [{"batch": 50}, {"embedded": True}],
        "clustering": [{"estimates": ["clustering"]}],
    }
    if name in ("LastFM", "Gnutella08", "coauthors"):
        axes["precision"] = [{"precision": "15%", "budget": size // 2, "estimates": ["degree"]}]
        axes |= {"reuse": [{}], "resumed": [{"walkers": 4}]}
    for axis, settings in axes.items():
        yield from (Cell(name, axis, {"budget": usual} | options) for options in settings)


def score(cell, runs):
    label = EVERY_GRAPH[cell.graph][1]
    has_leaves = cell.graph not in SPECIAL and (graph_of(cell.graph).degrees == 1).mean() > 0.05
    questions = QUESTIONS + [label] * bool(label) + ["degree>=2"] * int(has_leaves)
    options = {"estimates": questions} | cell.options
    if cell.axis in ("precision", "reuse", "resumed"):
        return live_scores(cell, options, runs // 3)
    runs //= 3 if cell.graph == "follows" else 1
    options = {"walker": "auto", "runs": runs, "workers": 1} | options
    (found,) = compare(graph_of(cell.graph), **options).results
    return [
        Score(cell, question, runs, each.reliable, each.misleading, each.nrmse)
        for question, each in found.estimates.items()
    ]


def live_scores(cell, options, runs):
    verdicts = defaultdict(list)
    for seed in range(runs):
        with tempfile.TemporaryDirectory() as folder:
            result = live_crawl(graph_of(cell.graph), cell.axis, options, seed, f"{folder}/a.db")
        for question, each in result.estimates.items():
            covers = each.low is not None and each.low - 1e-9 <= each.truth <= each.high + 1e-9
            verdicts[question].append((each.reliable, each.reliable and not covers))
    return [Score(cell, name, runs, *np.mean(each, axis=0)) for name, each in verdicts.items()]


def live_crawl(graph, axis, options, seed, db):
    if axis == "precision":
        return crawl_sync(graph, seed=seed, **options)
    crawl_sync(graph, seed=seed, db=db, **options | {"budget": options["budget"] // 2})
    if axis == "reuse":
        return crawl_sync(graph, seed=seed + 10**6, reuse=db, **options)
    return resume_sync(db, source=graph, budget=options["budget"])


def line(each):
    options = ", ".join(f"{k} {v}" for k, v in each.cell.options.items() if k != "estimates")
    error = "" if each.nrmse is None else f"{each.nrmse:.4f}"
    return (
        f"| {each.cell.graph} | {each.cell.axis}: {options} | `{each.question}` | {error} "
        f"| {each.reliable:.0%} | {each.misleading:.1%} | {each.excess:+.1f} |"
    )


def report(scores):
    header = "| Graph | Cell | Question | NRMSE | Reliable | Misleading | Over 8%, in errors |"
    plain = [each for each in scores if each.cell.graph not in BOTTLENECKS]
    worst = sorted(plain, key=lambda each: -each.excess)[:20]
    print("\nThe worst cells, outside graphs with bottlenecks", header, *map(line, worst), sep="\n")
    print("\nBy axis, on graphs that no constant was chosen on\n")
    print("| Axis | Cells | Reliable | Misleading | Worst |")
    by_axis = defaultdict(list)
    for each in plain:
        by_axis[each.cell.axis] += [each] * (each.cell.graph not in TUNING)
    for axis, some in filter(lambda pair: pair[1], by_axis.items()):
        reliable, misleading = np.transpose([(each.reliable, each.misleading) for each in some])
        print(
            f"| {axis} | {len(some)} | {reliable.mean():.0%} | {misleading.mean():.1%} "
            f"| {misleading.max():.1%} |"
        )


if __name__ == "__main__":
    runs, named = int(sys.argv[1]) if sys.argv[1:] else 300, set(sys.argv[2:])
    graphs = [name for name in EVERY_GRAPH if name in named] or list(EVERY_GRAPH)
    chosen = [cell for cell in cells(graphs) if cell.axis in (named - set(graphs) or {cell.axis})]
    scores = []
    for found in Parallel(-1, return_as="generator")(delayed(score)(c, runs) for c in chosen):
        print(*map(line, found), sep="\n", flush=True)
        scores += found
    report(scores)
