"""What each correction and each doubt of the estimators buys.

Usage: python -m benchmarks.ablation [RUNS [GRAPH...]]

Every run of a part of the calibration matrix is estimated again with one correction switched off.
A doubt is switched off by ignoring its code. Only the cells that a switch changes are counted.
"""

import sys
from collections import defaultdict
from contextlib import nullcontext
from functools import partial
from math import inf
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

from benchmarks.calibration import Cell, cells, questions_of
from benchmarks.graphs import graph_of
from benchmarks.trials import trial_of
from crawler.checks import MAX_AMOUNT
from crawler.designs.plan import Plan
from crawler.estimates.inference.interval import Spread
from crawler.lab.scores import MISS_PENALTY
from crawler.lab.world import limit_of

GRAPHS = ("GitHub", "LastFM", "higgs-mention", "near-tree", "WikiVote", "coauthors", "facebook")
GRAPHS += ("small", "pockets", "friendships", "mailboxes", "follows")
DIRECTORY_TERMS = {"directed": True, "batch": 25, "directory": True}
BRANCHING = {"directed": True, "batch": 25, "estimates": ["active", "bot", "size"]}
LONG_LISTS = {"page_size": 10, "budget": 4000, "estimates": ["degree"]}
FURTHER_CELLS = [
    Cell("follows", "long lists", DIRECTORY_TERMS | LONG_LISTS),
    Cell("follows", "few visits", DIRECTORY_TERMS | {"budget": 100}),
    Cell("mock", "serial ids", DIRECTORY_TERMS | {"budget": 100, "estimates": ["size"]}),
    Cell("follows", "branches", BRANCHING | {"budget": 2000, "walkers": 26, "seek": True}),
    Cell(
        "large follows", "long tours", BRANCHING | {"budget": 3000, "walkers": 60, "max_pages": 30}
    ),
    Cell("regular", "one trail", {"budget": 3000, "walkers": 40, "estimates": ["size"]}),
    Cell("GitHub", "long waits", {"budget": 15_000, "walker": "mh"}),
]
"""The settings for which some corrections were made, and which the matrix lacks."""
MIN_RELIABLE, SETTLING = 30, Plan.settling
SPREAD, OF_TOURS = "estimates.inference.interval.Spread", "designs.whole_lists.tours."
TOURS, SLOTS, DIRECTORY, CHAIN = {"tours"}, {"sampled"}, {"uniform"}, {"chain", "sampled chain"}
EVERY = TOURS | SLOTS | DIRECTORY | CHAIN


def spread_without(**fixed):
    spread_of = Spread.of
    return lambda *given, **named: spread_of(*given, **named | fixed)


def settling_without(plan, samples):
    """No step is dropped. The doubt about short walks, which asks of a longest one, stays."""
    return SETTLING(plan, samples) if samples == MAX_AMOUNT else 0


# Each has the designs that it bears on, what is replaced under `crawler.`, and the replacement.
SWITCHES = {
    "One more lump": (
        EVERY,
        SPREAD + ".of",
        spread_without(is_lumpy=False),
    ),
    "One more draw": (
        TOURS | SLOTS | DIRECTORY,
        SPREAD + ".of",
        spread_without(unseen=0),
    ),
    "Skew": (EVERY, "estimates.inference.interval._skew", lambda parts: 0),
    "Satterthwaite": (EVERY, "estimates.inference.interval._satterthwaite", lambda parts: inf),
    "Tail of values": (
        EVERY,
        SPREAD + ".lengthened",
        lambda spread, by: spread,
    ),
    "Missed finds": (TOURS | CHAIN, "designs.whole_lists.finds.ALLOWANCE", 0),
    "Missed regions": (TOURS | SLOTS | CHAIN, "designs.regions.OF_WEIGHTS", 0),
    "Joined batches": (TOURS | CHAIN, "survey.blocks.MAX_CORRELATION", 1),
    "Caution about tails": (EVERY, "survey.tails.CAUTION", 0),
    "Missed waits": (
        CHAIN,
        "designs.whole_lists.chain._allowing_for_waits",
        lambda sample, _: sample,
    ),
    "Settling": (TOURS | CHAIN, "designs.plan.Plan.settling", settling_without),
    "Cap": (
        TOURS,
        OF_TOURS + "totals.TourTotals._capped",
        lambda tours: tours._lateness,
    ),
    "Lateness": (TOURS, OF_TOURS + "totals.LATENESS", 0),
    "Controls": (
        TOURS,
        OF_TOURS + "totals._calibrate",
        lambda blocks, _: (blocks, None),
    ),
    "Unfinished tours": (
        TOURS,
        OF_TOURS + "totals.TourTotals._finish",
        lambda *_: None,
    ),
    "Worth of the warm-up": (TOURS, OF_TOURS + "weights.PLAIN_WORTH", 1),
    "Looking ahead": (TOURS, OF_TOURS + "look_ahead.MIN_DESCRIBED", inf),
    "Steps beside a trail": (TOURS, OF_TOURS + "weights.MEMORY", 0),
    "Unfinished tours of branches": (
        SLOTS,
        "designs.sampled_lists.weights.SlotSteps._steps_stood_for",
        lambda _, rows: np.ones(len(rows)),
    ),
    "Burn-in of branches": (
        SLOTS,
        "designs.sampled_lists.weights.SlotSteps._after_burn_in",
        lambda _, rows: rows,
    ),
    "Error of long lists": (SLOTS | DIRECTORY, "phases.degrees.LONG_ERROR", 0),
    "Strata of counts": (SLOTS | DIRECTORY, "phases.degrees._bounds", lambda counts: []),
    "Balance of follows": (DIRECTORY, "lab.world.Purchases.is_closed", False),
    "Trend along the directory": (DIRECTORY, "designs.directory.weights.TREND_ERROR", 0),
    "Steps in the directory": (DIRECTORY, "designs.directory.weights.Visits.step_variance", 1 / 3),
    "Ends of the directory": (DIRECTORY, "designs.directory.weights.END_VARIANCE", 0),
}


def is_chosen(cell):
    axes, options = ("budget", "walk", "design", "sampled-walk"), cell.options
    if cell.graph == "small":
        return options["budget"] in (114, 126)
    is_varied = cell.axis in axes or options.get("embedded") or options.get("walkers") == 16
    is_quick = 40 < options["budget"] <= 2000 and options.get("walkers") != 64
    return is_varied and is_quick and cell.axis not in ("private", "max-degree")


WORST_SCORE = 10
"""In usual widths. One cell with a boundless interval would otherwise decide a row."""


def answers(cell, runs):
    """By switch and question, each run's relative error, width, miss, interval score and codes."""
    options, found = dict(cell.options), defaultdict(list)
    questions = options.pop("estimates", None) or questions_of(cell)
    trial = trial_of(graph_of(cell.graph), questions, **options)
    for number in range(runs // 3 if cell.graph == "follows" else runs):
        run = trial.run(number)
        trace, design = run.trace(), run.design
        limit = limit_of(design, trial.terms.offer)
        switches = {None: nullcontext}
        for name, (designs, target, replacement) in SWITCHES.items():
            if design.name.replace("scout", "tours") in designs:
                switches[name] = partial(patch, f"crawler.{target}", replacement)
        for name, switch in switches.items():
            with switch():
                poll = run.poll(trace)
                for question in trial.questions:
                    truth = trial.population(limit).truth(question).value
                    found[name, question.text].append(_scored(poll.answer(question), truth))
    return found


def _scored(estimate, truth):
    value, low, high = np.array([estimate.value, estimate.low, estimate.high], float) / truth
    beyond = max(low - 1, 0) + max(1 - high, 0)
    score = high - low + MISS_PENALTY * beyond
    return value - 1, high - low, not beyond <= 1e-9, score, set(estimate.codes)


def figures(runs, ignored=None):
    """Squared error, width, how many runs are reliable, how many of those miss, and their score."""
    errors, widths, misses, scores = np.array([run[:4] for run in runs], float).T
    has_interval = ~np.isnan(widths)
    is_reliable = np.array([run[4] <= {ignored} for run in runs]) & has_interval
    if not has_interval.any():
        return np.array([np.nan, np.nan, 0, 0, np.nan])
    squared, width = np.mean(errors[has_interval] ** 2), np.median(widths[has_interval])
    score = scores[is_reliable].mean() if is_reliable.any() else np.nan
    return np.array([squared, width, is_reliable.sum(), misses @ is_reliable, score])


def row(name, pairs):
    """`pairs` has the figures of each cell, with the thing and without it."""
    changed = [pair for pair in pairs if not np.allclose(*pair, equal_nan=True)]
    if not changed:
        return f"| {name} | 0 |"
    on, off = np.transpose(changed, (1, 2, 0))
    with np.errstate(all="ignore"):
        ratios = [np.log(off[n] / on[n]) for n in (0, 1)]
        # Most cells of few runs have no miss, so a mean of their ratios would favour the narrower.
        scores = (np.array([on[4], off[4]]) / on[1]).clip(max=WORST_SCORE)
    error, width = (np.exp(each[np.isfinite(each)].mean()) for each in ratios)
    with_it, without = scores[:, np.isfinite(scores).all(0)].sum(1)
    score = without / with_it if with_it else np.nan

    def over_a_tenth(some):
        return ((some[2] >= MIN_RELIABLE) & (some[3] > 0.1 * some[2])).sum()

    return (
        f"| {name} | {len(changed)} | {error:.2f} | {width:.2f} | {score:.2f} "
        f"| {on[2].sum():,.0f} to {off[2].sum():,.0f} "
        f"| {on[3].sum() / max(on[2].sum(), 1):.1%} to {off[3].sum() / max(off[2].sum(), 1):.1%} "
        f"| {over_a_tenth(on)} to {over_a_tenth(off)} |"
    )


def report(by_cell):
    print(
        "| Switched off | Cells | Squared error | Width | Interval score | Reliable runs | Missed "
        "| Cells over 10% |"
    )
    for name in SWITCHES:
        pairs = [
            (figures(found[None, question]), figures(runs))
            for found in by_cell
            for (switch, question), runs in found.items()
            if switch == name
        ]
        print(row(name, pairs))
    plain = [runs for found in by_cell for (switch, _), runs in found.items() if switch is None]
    for code in sorted({code for runs in plain for run in runs for code in run[4]}):
        print(row(f"`{code}`", [(figures(runs), figures(runs, code)) for runs in plain]))


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 60
    chosen = [*FURTHER_CELLS, *filter(is_chosen, cells(GRAPHS))]
    if sys.argv[2:]:
        chosen = [cell for cell in chosen if cell.graph in sys.argv[2:]]
    report(Parallel(-1)(delayed(answers)(cell, runs) for cell in chosen))
