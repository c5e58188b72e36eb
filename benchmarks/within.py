"""`--within` against `where`, for a community of 2%.

Usage: python -m benchmarks.within [RUNS [PART...]]
"""

import sys

import numpy as np

from adapters.mock.follows import generate_follows
from adapters.options import Serving
from adapters.replay.adapter import FILE_OFFER, LocalAdapter
from crawler import compare, crawl_sync

RUNS, GRAPH = int(sys.argv[1]) if sys.argv[1:] else 300, generate_follows(300_000)
COMMUNITY, ASKED, BUDGET = "community=6", ["active", "bot"], 1000
CASES = {
    "cursor": {"directed": True, "batch": 25},
    "number": {"directed": True, "batch": 25, "seek": True},
}


class Untold(LocalAdapter):
    """It spares each run the work of finding the truth."""

    truth = None


print(f"The community is {np.mean(np.equal(GRAPH.attributes['community'], 6)):.1%}.")
for name in sys.argv[2:] or CASES:
    terms = {"estimates": [f"{question} where {COMMUNITY}" for question in ASKED], **CASES[name]}
    (cell,) = compare(GRAPH, walker="auto", budget=BUDGET, runs=RUNS, workers=1, **terms).results
    options = {"budget": BUDGET, "within": COMMUNITY, "lists": "sampled", "estimates": ASKED}
    truths = crawl_sync(GRAPH, seed=0, **options, **CASES[name]).estimates
    source = Untold.on_terms(GRAPH, Serving(**CASES[name]), FILE_OFFER)
    members = GRAPH.largest_component(np.equal(GRAPH.attributes["community"], 6))
    starts = np.random.default_rng(1).choice(members, RUNS)
    runs = [
        crawl_sync(source, start=GRAPH.ids[start], seed=seed, **options).estimates
        for seed, start in enumerate(starts)
    ]
    for question, score in zip(ASKED, cell.estimates.values(), strict=True):
        truth = truths[question].truth
        found = [run[question] for run in runs if run[question].value is not None]
        error = np.sqrt(np.mean([(each.value - truth) ** 2 for each in found]))
        reliable = [each for each in found if each.reliable]
        missed = sum(not each.low <= truth <= each.high for each in reliable)
        of_where = score.nrmse * score.truth
        print(
            f"| {name} | `{question}` | {100 * of_where:.1f} | {100 * error:.1f} "
            f"| {(of_where / error) ** 2:.1f} | {missed} of {len(reliable)} |",
            flush=True,
        )
