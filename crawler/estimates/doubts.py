"""The evidence against an estimate, in plain words and with what to do."""

import numpy as np

from crawler.estimates.crawled import Array, Crawled
from crawler.estimates.interval import Ratio
from crawler.estimates.links import list_overlap

MIN_NODES = 100
MIN_ESS = 50
MIN_CARRIERS = 10
MIN_MEETINGS = 30
TIGHT_KNIT = 0.5
"""Linked accounts that share this much of their lists belong to one circle."""
MIN_CIRCLES = 50
MAX_R_HAT = 1.05
MAX_UNBOUGHT = 0.02
MAX_TAIL = 0.25
"""The share of the variance that one account may hold."""

FEW_SAMPLES = "There are too few independent samples. Raise the budget."
NO_SPREAD = (
    "Every sample gave the same value, so no interval can be given. "
    "Raise the budget, or check the question."
)
NO_VALUES = "No account in the sample has a value for this. Check the name, or raise the budget."
FEW_RETURNS = (
    "The walk has hardly met its own trail yet, and size is told by that. Raise the budget."
)
CLUMPED_LABEL = "This label was met in too few separate places. Raise the budget."
FIRST_SWEEP = (
    "This self-repellent walk is still in its first sweeps of the graph, where it favours well "
    "connected accounts by far more than the interval shows. Use --walker auto."
)
DISAGREEMENT = (
    "Different walkers, or earlier and later parts of the crawl, disagree: the network has "
    "regions that the crawl has not weighed fairly yet. Raise the budget."
)
FEW_CIRCLES = (
    "The crawl has seen only a few tight-knit circles. Such circles hang on narrow bridges, so "
    "others, unlike these, may not have been reached. Raise the budget, and try another --start."
)
TRAPPED = (
    "The walk stopped finding new accounts although it had seen more. "
    "Use --walker auto, or another --start."
)
ONE_WAY = (
    "Many links are listed at one end only, and the weights assume both. Check that the source "
    "gives whole lists, and for follows both directions."
)
NOT_MEASURED = "This way of sampling cannot tell that. Crawl from a --start, with --lists whole."
HEAVY_TAIL = (
    "One huge value outweighs much of the sample, so larger ones were probably missed. "
    "Ask for a median or a share instead."
)
BEHIND_HUBS = (
    "Hardly any accounts can be reached without passing a hub, so these stand for little of the "
    "network. Give another --start, or raise --max-pages."
)
AGAINST_CENSUS = (
    "The whole network has been read, and its true value lies outside this walk's interval. "
    "Leave out --steps to get the exact answer."
)


def about_the_lists(entered: Array, seen: int, samples: int, crawled: Crawled) -> list[str]:
    """Doubts that hold for every question, when the lists of the entered nodes were read whole."""
    doubts = []
    if len(entered) < MIN_NODES:
        doubts.append(TRAPPED if samples > 20 * MIN_NODES else FEW_SAMPLES)
    overlap, degree = list_overlap(entered, crawled)
    # Members of a circle of n who each know d of the others share about d / n of their lists. So
    # a circle has about d / overlap members.
    if overlap > TIGHT_KNIT and seen < MIN_CIRCLES * degree / overlap:
        doubts.append(FEW_CIRCLES)
    return doubts


def about_a_ratio(ratio: Ratio, ess: float | None, r_hat: float | None) -> list[str]:
    if ratio.error is None:
        return [NO_SPREAD]
    doubts = []
    if ess is not None and ess < MIN_ESS:
        doubts.append(FEW_SAMPLES)
    if r_hat is not None and r_hat > MAX_R_HAT:
        doubts.append(DISAGREEMENT)
    return doubts


def about_the_tail(deviations: Array) -> list[str]:
    """`deviations` from the mean are weighted, one for each account."""
    squares = deviations**2
    return [HEAVY_TAIL] * bool(squares.max() > MAX_TAIL * squares.sum())


def about_a_label(values: Array, share: float, ess: float | None) -> list[str]:
    """`values` are 0 and 1, one for each account sampled."""
    carriers = int(np.count_nonzero(values))
    rare, verb = min((carriers, "have"), (len(values) - carriers, "lack"))
    if rare < MIN_CARRIERS and not (ess and min(share, 1 - share) * ess >= 10 * MIN_CARRIERS):
        count = f"Under {MIN_CARRIERS}" if rare else "None"
        return [
            f"{count} of the accounts sampled {verb} this label. Raise the budget, or check it."
        ]
    if ess and min(share, 1 - share) * ess < MIN_CARRIERS:
        return [CLUMPED_LABEL]
    return []


def unbought(share: float) -> str:
    part = f"{share:.0%}" if share >= 0.01 else "under 1%"
    return (
        f"For {part} of the sample, the crawl did not buy what this question needs. "
        "Resume it with this --estimate and a larger budget."
    )
