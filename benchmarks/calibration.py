"""How often a crawl that says reliable misses the truth, across all that a user can vary.

Usage: python -m benchmarks.calibration [RUNS [GRAPH or AXIS...]]

Each axis is varied alone, from `auto` at 5% of the nodes. The cells that the lab cannot compile
get a third of the runs.
"""

import sys
import tempfile
from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from benchmarks.graphs import BOTTLENECKS, EVERY_GRAPH, HELD_OUT, SPECIAL, graph_of
from crawler import compare, crawl_sync, resume_sync

POOLED_LIMIT, CELL_LIMIT, MIN_RELIABLE = 0.06, 0.1, 100
EXEMPT = "chain"
"""From one start, nothing shows a walk that it has stayed in one community of a chain."""
QUESTIONS = ["degree", "degree>=5", "median(degree)", "size"]
SAMPLED = {"lists": "sampled", "directed": True, "page_size": 100, "batch": 25, "seek": True}


class Cell(NamedTuple):
    graph: str
    axis: str
    options: dict


class Score(NamedTuple):
    cell: Cell
    question: str
    runs: int
    reliable: int
    missed: int
    """How many runs said reliable, and how many of those missed the truth."""
    nrmse: float | None = None

    @property
    def missed_when_reliable(self):
        return self.missed / max(self.reliable, 1)


def cells(names):
    for name in names:
        if name in ("friendships", "mailboxes"):
            for percent in (1, 5, 25):
                budget = len(graph_of(name).largest_component()) * percent // 100
                yield Cell(name, "budget", {"budget": budget})
                yield Cell(name, "walk", {"budget": budget, "walker": "nbrw"})
            yield from (Cell(name, "design", SAMPLED | {"budget": n}) for n in (1000, 2500))
        elif name in BOTTLENECKS:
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
        for offer in ({"seek": True}, {"private": 0.1, "max_pages": 10}, {"directory": True}):
            yield Cell(name, "design", terms | offer | {"budget": budget, "walkers": walkers})
    for walker, seek in product(("nbrw", "mh"), (True, False)):
        own = {"walker": walker, "seek": seek, "lists": "sampled", "budget": 1000}
        yield Cell(name, "sampled-walk", terms | own)


def cells_of(name):
    graph = graph_of(name)
    size = len(graph.largest_component())
    usual = min(max(size // 20, 300), 2000)
    budgets, walkers = [40, usual], [{"walkers": count} for count in (4, 16, 64)]
    if size > 6000:
        budgets.append(5000)
        walkers.append({"walkers": 16, "budget": 5000})
    if size < 20_000:
        budgets.append(size * 9 // 10)
    axes = {
        "budget": [{"budget": budget} for budget in budgets],
        "phase": [{"budget": budget} for budget in (105, 130, 170, 220)],
        "walkers": walkers,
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


def questions_of(cell):
    questions, label = list(QUESTIONS), EVERY_GRAPH[cell.graph][1]
    if label:
        questions += [label, f"count({label})"]
    if cell.graph not in SPECIAL and (graph_of(cell.graph).degrees == 1).mean() > 0.05:
        questions.append("degree>=2")
    return questions


def score(cell, runs):
    options = {"estimates": questions_of(cell)} | cell.options
    if cell.axis in ("precision", "reuse", "resumed"):
        return live_scores(cell, options, runs // 3)
    runs //= 3 if cell.graph == "follows" else 1
    options = {"walker": "auto", "runs": runs, "workers": 1} | options
    (found,) = compare(graph_of(cell.graph), **options).results
    return [
        Score(cell, question, runs, each.reliable_runs, round(each.misleading * runs), each.nrmse)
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
    return [Score(cell, name, runs, *np.sum(each, axis=0)) for name, each in verdicts.items()]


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
        f"| {each.reliable} of {each.runs} | {each.missed_when_reliable:.1%} |"
    )


def pooled(title, scores):
    runs, reliable, missed = np.sum([(each.runs, each.reliable, each.missed) for each in scores], 0)
    judged = [each.missed_when_reliable for each in scores if each.reliable >= MIN_RELIABLE]
    worst = f"{max(judged):.1%}" if judged else ""
    return (
        f"| {title} | {len(scores):,} | {reliable:,} ({reliable / runs:.0%}) "
        f"| {missed / max(reliable, 1):.1%} | {worst} |"
    )


def report(scores):
    judged = [each for each in scores if each.cell.graph != EXEMPT]
    over = [s for s in judged if s.reliable >= MIN_RELIABLE and s.missed_when_reliable > CELL_LIMIT]
    print(
        f"\nCells with {MIN_RELIABLE} reliable runs or more, of which over {CELL_LIMIT:.0%} missed"
    )
    print(*map(line, over), sep="\n")
    rows = defaultdict(list)
    for each in scores:
        graph, axis, options = each.cell
        if graph in BOTTLENECKS:
            design = options.get("walker") or options.get("lists", "auto")
            rows[f"{graph}, {design}, {options['budget']:,}"].append(each)
        else:
            rows[axis].append(each)
            rows["Graphs used for tuning" if graph not in HELD_OUT else "Held-out graphs"].append(
                each
            )
    print("\n| Cells | Number | Said reliable | Missed when reliable | Worst cell |")
    for title, some in (rows | {"All but the chain": judged}).items():
        if some:
            print(pooled(title, some))


if __name__ == "__main__":
    runs, named = int(sys.argv[1]) if sys.argv[1:] else 300, set(sys.argv[2:])
    graphs = [name for name in EVERY_GRAPH if name in named] or list(EVERY_GRAPH)
    chosen = [cell for cell in cells(graphs) if cell.axis in (named - set(graphs) or {cell.axis})]
    scores = []
    for found in Parallel(-1, return_as="generator")(delayed(score)(c, runs) for c in chosen):
        print(*map(line, found), sep="\n", flush=True)
        scores += found
    report(scores)
