"""The evidence against an estimate, in plain words and with what to do."""

import numpy as np

from crawler.estimates.crawled import Array, Trace
from crawler.estimates.interval import Ratio
from crawler.estimates.tally import Tally

MIN_NODES = 30
MIN_ESS = 30
MIN_CARRIERS = 10
MAX_R_HAT = 1.05
MAX_UNBOUGHT = 0.02
MIN_SWEEPS = 10
"""Visits to the least visited node before a self-repellent walk's early bias has worn off."""

FEW_SAMPLES = "There are too few independent samples. Raise the budget."
NO_SPREAD = (
    "Every sample gave the same value, so no interval can be given. "
    "Raise the budget, or check the question."
)
NO_VALUES = "No account that was read has a value for this. Check the name, or raise the budget."
FEW_RETURNS = (
    "The walk has hardly met its own trail yet, and size is told by that. Raise the budget."
)
FIRST_SWEEP = (
    "This self-repellent walk is still in its first sweeps of the graph, where it favours well "
    "connected accounts by far more than the interval shows. Use --walker auto."
)
DISAGREEMENT = (
    "Different walkers, or earlier and later parts of the crawl, disagree: the network has "
    "regions that the crawl has not weighed fairly yet. Raise the budget."
)
LUMPY = (
    "A few finds decide this estimate, so more may be waiting behind narrow bridges. "
    "Raise the budget."
)
TRAPPED = (
    "The walk stopped finding new accounts although it had seen more. "
    "Use --walker auto, or another --start."
)
ONE_WAY = (
    "Many links are listed at one end only, and the weights assume both. Check that the source "
    "gives whole lists, and for follows both directions."
)
AGAINST_CENSUS = (
    "The whole network has been read, and its true value lies outside this walk's interval. "
    "Leave out --steps to get the exact answer."
)


def about_the_crawl(trace: Trace, tally: Tally, weights: Array) -> list[str]:
    """Doubts that hold for every question. `weights` is that of one visit to each node."""
    if (tally.node_weights > 0).sum() < MIN_NODES and not trace.exhausted:
        stuck = sum(trace.lengths) > 20 * MIN_NODES
        return [TRAPPED if stuck else FEW_SAMPLES]
    if trace.self_repellent:
        visits = tally.node_weights[weights > 0] / weights[weights > 0] / len(trace.lengths)
        if not trace.exhausted or visits.min() < MIN_SWEEPS:
            return [FIRST_SWEEP]
    return []


def about_a_ratio(ratio: Ratio, ess: float | None, r_hat: float | None) -> list[str]:
    if ratio.error is None:
        return [NO_SPREAD]
    doubts = []
    if ess is not None and ess < MIN_ESS:
        doubts.append(FEW_SAMPLES)
    if r_hat is not None and r_hat > MAX_R_HAT:
        doubts.append(DISAGREEMENT)
    return doubts


def about_a_label(values: Array) -> list[str]:
    """`values` are 0 and 1, one for each account read."""
    carriers = int(np.count_nonzero(values))
    if min(carriers, len(values) - carriers) >= MIN_CARRIERS:
        return []
    rare, verb = (
        (carriers, "have") if 2 * carriers < len(values) else (len(values) - carriers, "lack")
    )
    return [f"Only {rare} of the accounts read {verb} this label. Raise the budget, or check it."]


def about_unbought(share: float) -> list[str]:
    if share <= MAX_UNBOUGHT:
        return []
    return [
        f"For {share:.0%} of the sample, the crawl did not buy what this question needs. "
        "Resume it with this --estimate and a larger budget."
    ]
