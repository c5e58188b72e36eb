"""Intervals and verdicts, judged from both sides: the tables of `docs/measurements.md`.

Usage: python -m benchmarks.sharpness [RUNS [PART...]]
"""

import sys
from functools import cache

import numpy as np

from benchmarks.graphs import BOTTLENECKS, EVERY_GRAPH, graph_of
from crawler import compare
from crawler.api.studies import trials_of
from crawler.engine.precision import Goal
from crawler.engine.run.scheduler import MARK_GROWTH
from crawler.options import CompareOptions

RUNS = int(sys.argv[1]) if sys.argv[1:] else 300
CHOSEN_ON = ("GitHub", "Deezer", "higgs-mention")
HELD_OUT = ("HepTh", "Gnutella04", "slashdot0902", "epinions-signed")
"""The real graphs of 8,000 nodes or more that have no bottleneck."""
SERVICE = {"directed": True, "page_size": 100, "batch": 25}


def scores_of(name, questions=None, **options):
    """By default, of the mean degree and a share."""
    share = EVERY_GRAPH[name][1] or ("degree>=2" if name == "higgs-mention" else "degree>=5")
    options |= {"walker": "auto", "runs": RUNS, "workers": 1, "seed": 31}
    (cell,) = compare(graph_of(name), estimates=questions or ["degree", share], **options).results
    for question, each in cell.estimates.items():
        print(
            f"  {name}, {options['budget']}, {question}: NRMSE {each.nrmse:.3f}, width ratio "
            f"{each.width_ratio:.2f}, reliable {each.reliable:.0%}, misled {each.misleading:.1%}",
            file=sys.stderr,
            flush=True,
        )
    return list(cell.estimates.values())


def show(title, scores):
    ratios = [each.width_ratio for each in scores]
    reliable, misleading = np.transpose([(each.reliable, each.misleading) for each in scores])
    print(
        f"| {title} | {len(scores)} | {np.exp(np.log(ratios).mean()):.2f} ({max(ratios):.2f}) "
        f"| {reliable.mean():.0%} ({reliable.min():.0%}) "
        f"| {misleading.sum() / reliable.sum():.1%} ({(misleading / reliable).max():.1%}) |",
        flush=True,
    )


def tours():
    terms = {"lists": "whole", "cost_model": "nodes"}
    for title, names in (("chose the constants", CHOSEN_ON), ("were held out", HELD_OUT)):
        for budgets in ((1500, 5000), (500,)):
            found = [scores_of(name, budget=n, **terms) for name in names for n in budgets]
            show(f"`auto` at {budgets}, on the graphs that {title}", np.concatenate(found))


def bottlenecks():
    for name in BOTTLENECKS:
        shares = [
            max(each.misleading for each in scores_of(name, budget=n, cost_model="nodes"))
            for n in (500, 1500, 3500 if name == "facebook" else 5000)
        ]
        print(f"| {name} | {' | '.join(f'{each:.1%}' for each in shares)} |", flush=True)


def framed():
    for name in BOTTLENECKS:
        found = scores_of(name, budget=500, cost_model="nodes", directory=True)
        print(f"| {name}, with a directory | {max(e.misleading for e in found):.1%} |", flush=True)


def sampled_bottlenecks():
    for name in BOTTLENECKS:
        found = scores_of(name, budget=2000, lists="sampled", **SERVICE)
        print(f"| {name}, on sampled lists | {max(e.misleading for e in found):.1%} |", flush=True)


def directory():
    cases = {"follows": "active", "epinions-signed": "distrust_received>0", "GitHub": "ml_target=1"}
    terms = SERVICE | {"directory": True, "budget": 200, "private": 0.1}
    shares, sizes = zip(
        *(scores_of(n, [q, "size"], **terms) for n, q in cases.items()), strict=True
    )
    show("Directory, a share", shares)
    show("Directory, `size`", sizes)


def sampled():
    terms = SERVICE | {"lists": "sampled", "budget": 1500}
    for title, seek in (("page number", True), ("cursor", False)):
        found = []
        for name in ("GitHub", "epinions-signed"):
            asked = ["degree", EVERY_GRAPH[name][1], "size"]
            found.append(scores_of(name, asked, seek=seek, **terms))
        show(f"Sampled lists by {title}", [each for some in found for each in some[:2]])
        show(f"Sampled lists by {title}, `size`", [some[2] for some in found])


def posts():
    asked = ["posts: size", "posts: likes", "posts: langs=ja", "posts.count>=1"]
    show("Posts", scores_of("follows", asked, directory=True, since="30d", budget=1000, **SERVICE))


def precision():
    """Runs of one number share their seed, so a longer one goes on from a shorter one."""
    goal, ratios, misses = Goal(0.05), [], []
    budgets = [round(700 * MARK_GROWTH**n) for n in range(23)]
    for name in (*CHOSEN_ON, *HELD_OUT):
        terms = {"walker": "auto", "cost_model": "nodes", "seed": 31}
        trials = trials_of(CompareOptions(graph_of(name), budget=budgets, **terms))
        truth = trials[0].world.truth(trials[0].questions[0]).value

        @cache
        def answer(look, number, trials=trials):
            run = trials[look].run(number)
            return run.poll(run.trace()).answer(trials[look].questions[0])

        def is_met(look, answer=answer, truth=truth):
            errors = [answer(look, number).value / truth - 1 for number in range(RUNS)]
            return 1.96 * np.sqrt(np.mean(np.square(errors))) <= goal.size

        looks = range(len(budgets))
        needed = budgets[next(filter(is_met, looks), -1)]
        stops = [
            next((n for n in looks if (goal.shortfall([answer(n, run)]) or 2) <= 1), looks[-1])
            for run in range(RUNS)
        ]
        ratios.append(np.mean(np.take(budgets, stops)) / needed)
        last = (answer(look, run) for run, look in enumerate(stops))
        misses.append(np.mean([not each.low <= truth <= each.high for each in last]))
        print(
            f"  {name}: {ratios[-1]:.2f} times {needed}, {misses[-1]:.1%} missed", file=sys.stderr
        )
    print(
        f"`--precision 5%` spends {np.exp(np.log(ratios).mean()):.2f} ({max(ratios):.2f}) times "
        f"the budget needed, and misses in {np.mean(misses):.1%} ({max(misses):.1%})."
    )


if __name__ == "__main__":
    parts = tours, bottlenecks, framed, sampled_bottlenecks, directory, sampled, posts, precision
    for part in parts:
        if part.__name__ in (sys.argv[2:] or [part.__name__]):
            part()
