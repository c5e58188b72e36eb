"""Subgroups, links and labels.

Usage: python -m benchmarks.questions [RUNS [PART...]]
"""

import sys
from dataclasses import replace

import numpy as np

from adapters.mock.follows import generate_follows
from benchmarks.graphs import graph_of
from crawler import compare

RUNS = int(sys.argv[1]) if sys.argv[1:] else 400


def show(title, graph, questions, **options):
    """How often the least sure part says reliable, and the mean and the worst part mislead."""
    (cell,) = compare(graph, walker="auto", estimates=questions, runs=RUNS, **options).results
    for name, score in cell.estimates.items():
        rows = {"": [score], ", groups": score.breakdown.values()}
        for part, some in (rows | {", differences": score.differences.values()}).items():
            if some:
                misleading = [each.misleading for each in some]
                print(
                    f"| {title} | `{name}`{part} | {min(each.reliable for each in some):.0%} "
                    f"| {np.mean(misleading):.1%} | {max(misleading):.1%} |",
                    flush=True,
                )


def github():
    questions = [
        "ml_target=1 where degree>=10",
        "ml_target=1 where degree>=28",
        "median(degree) by ml_target",
        "degree by ml_target",
        "ml_target by bands(degree, 3, 10)",
        "degree>=5 and not ml_target=1",
        "count(ml_target=1)",
    ]
    for budget in (1885, 9425):
        show(f"GitHub, {budget:,}", graph_of("GitHub"), questions, budget=budget)
        mixing = ["assortativity(ml_target)", "assortativity(degree)"]
        show(f"GitHub, {budget:,}", graph_of("GitHub"), mixing, budget=budget)


def follows():
    graph = generate_follows()
    questions = ["bot where active", "active by country", "posts>=1 and not bot", "count(active)"]
    designs = {
        "Directory": {"directory": True},
        "By page number": {"seek": True},
        "By cursor": {},
    }
    for title, terms in designs.items():
        asked = [*questions, "assortativity(country)", "reciprocity"]
        show(title, graph, asked, budget=5000, directed=True, batch=25, workers=1, **terms)


def labels():
    graph = graph_of("GitHub")
    truth, luck = (
        np.array(graph.attributes["ml_target"]),
        np.random.default_rng(1).random(len(graph)),
    )
    proxies = {"right 95%": truth ^ (luck < 0.05), "biased": truth | (luck < 0.4), "useless": luck}
    graph = replace(graph, attributes={k: v.tolist() for k, v in (proxies | {"a": truth}).items()})
    for proxy in (None, *proxies):
        options = {"labelled": "a", "proxy": proxy, "budget": 5000, "runs": RUNS}
        found = compare(graph, walker="auto", estimates="a", **options).results[0].estimates["a"]
        print(
            f"| {proxy} | {found.coverage:.1%} | {found.width:.3f} | {found.bias:+.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    for part in (github, follows, labels):
        if part.__name__ in (sys.argv[2:] or [part.__name__]):
            part()
