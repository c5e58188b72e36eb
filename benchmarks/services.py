"""Error for each request on networks of a service's size: the tables of `docs/measurements.md`.

Usage: python benchmarks/services.py [RUNS [PART...]]
"""

import sys
from dataclasses import replace

import numpy as np
from measuring import GRAPHS

from adapters import read_graph
from adapters.mock.follows import generate_follows
from crawler import compare

RUNS = int(sys.argv[1]) if sys.argv[1:] else 200
TERMS = {
    "By page number, single profiles": {"seek": True},
    "By page number, batches of 25": {"seek": True, "batch": 25},
    "By cursor, batches of 25": {"batch": 25},
}


def show(title, graph, budget, questions, **options):
    """A share's effective samples for each 1,000 requests, or else the NRMSE; and its honesty."""
    options = {
        "walker": "auto",
        "directed": True,
        "page_size": 100,
        "runs": RUNS,
        "workers": 1,
        **options,
    }
    if not (options.get("seek") or options.get("directory")):
        options.setdefault("max_pages", max(budget // 100, 10))  # So hubs are not asked about.
    (cell,) = compare(graph, budget=budget, estimates=questions, **options).results
    for name, score in cell.estimates.items():
        error = f"{score.nrmse:.1%}"
        if score.truth < 1:
            error = f"{(1 / score.truth - 1) / score.nrmse**2 / budget * 1000:,.0f}"
        print(
            f"| {title} | `{name}` | {error} | {score.bias:+.1%} ± {score.bias_se:.1%} "
            f"| {score.reliable:.0%} | {score.misleading:.1%} |",
            flush=True,
        )


def directory():
    graph = generate_follows()
    for title, batch in (("single profiles", 1), ("batches of 25", 25)):
        show(
            f"Directory, {title}",
            graph,
            3000,
            ["active", "bot", "size"],
            directory=True,
            batch=batch,
        )


def generated():
    graph = generate_follows()
    for title, terms in TERMS.items():
        show(title, graph, 5000, ["active", "bot", "size"], **terms)


def real():
    epinions = read_graph(
        GRAPHS / "epinions-signed.txt.gz", GRAPHS / "epinions-signed_target.csv.gz"
    )
    slashdot = read_graph(GRAPHS / "slashdot0902.txt.gz")
    chances = np.where(slashdot.degrees > 5, 0.5, 0.2)
    labels = np.random.default_rng(1).random(len(slashdot)) < chances
    slashdot = replace(slashdot, attributes={"label": labels.tolist()})
    cases = {"epinions": (epinions, ["distrust_received>0"]), "slashdot": (slashdot, ["label"])}
    for name, (graph, questions) in cases.items():
        show(f"{name}, nbrw on whole lists", graph, 2000, questions, batch=25, walker="nbrw")
        show(f"{name}, tours", graph, 2000, questions, batch=25, lists="whole", max_pages=0)
        for title, terms in list(TERMS.items())[1:]:
            show(f"{name}, {title.lower()}", graph, 2000, questions, **terms)


def degree():
    graph, slashdot = generate_follows(), read_graph(GRAPHS / "slashdot0902.txt.gz")
    show("Directory, batches of 25", graph, 3000, "degree", directory=True, batch=25)
    show("Directory, single profiles", graph, 3000, "degree", directory=True)
    for title, terms in TERMS.items():
        show(title, graph, 3000, "degree", **terms)
        show(f"slashdot, {title.lower()}", slashdot, 2000, ["degree", "degree>=10"], **terms)


def paper():
    graph = generate_follows()
    for walker in ("hdt-mh", "srrw"):
        terms = {"directed": True, "seek": True, "lists": "sampled", "runs": 20}
        (cell,) = compare(graph, walker=walker, budget=1000, estimates="active", **terms).results
        print(f"{walker}: {cell.mean_steps:,.1f} steps for {cell.mean_spent:,.0f} requests")


if __name__ == "__main__":
    for part in (directory, generated, real, degree, paper):
        if part.__name__ in (sys.argv[2:] or [part.__name__]):
            part()
