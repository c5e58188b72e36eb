"""The evidence against an estimate, in plain words and with what to do."""

from collections.abc import Iterator

import numpy as np

from crawler.estimates.columns import Array
from crawler.estimates.crawled import Crawled
from crawler.estimates.interval import Ratio
from crawler.estimates.links import list_overlap
from crawler.estimates.lists import lists_in_chunks, owners
from crawler.estimates.mixing import Mixing, measure_mixing

MIN_NODES = 100
MIN_ESS = 50
MIN_BLOCKS = 8
MIN_MEMBERS = 30
MIN_CARRIERS = 10
MIN_MEETINGS = 30
TIGHT_KNIT = 0.5
"""Linked accounts that share this much of their lists belong to one circle."""
MIN_CIRCLES = 50
MAX_DIVISION, MAX_SAMENESS = 0.86, 0.11
MAX_WEIGHT_ERROR = 0.12
"""Of the total weight. Beyond about a tenth, a ratio is far from normal (Cochran, 1977)."""
MAX_R_HAT = 1.05
MAX_UNBOUGHT = 0.02
MAX_TAIL = 0.25
"""The share of the variance that one account may hold."""

RAISE = "Raise the budget"
"""A report puts another remedy in its place, where the budget is not what is lacking."""
FEW_SAMPLES = "There are too few independent samples. Raise the budget."
NO_SPREAD = (
    "Every sample gave the same value, so no interval can be given. "
    "Either nearly all accounts are alike in this, or the question is not the one meant."
)
NO_VALUES = "No account in the sample has a value for this. Check the name."
SMALL_GROUP = "The sample has too few accounts of this group. Raise the budget, or widen the group."
EMPTY_GROUP = "No account in the sample is in this group. Check the condition."
NO_QUANTILES = "These values are text, and have no quantiles. Ask for a breakdown, as ATTR=*."
FEW_RETURNS = (
    "The walk has hardly met its own trail yet, and size is told by that. Raise the budget."
)
CLUMPED_LABEL = "This label was met in too few separate places. Raise the budget."
SHORT_WALKS = (
    "Each walker has taken too few steps to leave the start behind. "
    "Raise the budget, or use fewer --walkers."
)
UNFINISHED = "Much of the sample is in tours that the crawl's end cut off. Raise the budget."
FIRST_SWEEP = (
    "This self-repellent walk is still in its first sweeps of the graph, where it favours well "
    "connected accounts by far more than the interval shows. Use --walker auto."
)
LONG_WAITS = (
    "This kind of walk seldom steps on a hub, and the crawl is too short for the hubs that it has "
    "met. So it misses the accounts that link only to them. Use --walker auto."
)
DISAGREEMENT = (
    "Walkers, starts, or earlier and later parts of the crawl disagree: the network has "
    "regions that the crawl has not weighed fairly yet. Raise the budget."
)
FEW_CIRCLES = (
    "The crawl has seen only a few tight-knit circles. Such circles hang on narrow bridges, so "
    "others, unlike these, may not have been reached. Raise the budget, and try another --start."
)
NOT_MIXED = (
    "The crawl falls into regions with hardly a link between them, so it cannot tell how much each "
    "weighs, or how many more there are. Raise the budget, and give several --start far apart."
)
ONE_REGION = (
    "Nearly all the accounts read link to the same few, so the crawl may not have left their "
    "surroundings. Give several --start far apart."
)
LUMPY_WEIGHTS = (
    "A few outlying groups of accounts hold much of the weight, so others were probably missed. "
    "Raise the budget."
)
TRAPPED = (
    "The walk stopped finding new accounts although it had seen more. "
    "Use --walker auto, or another --start."
)
ONE_WAY = (
    "Links are listed at one end only, and the weights assume both. Check that the source "
    "gives whole lists, and for follows both directions."
)
CUT_LISTS = (
    "The longest lists end long before their profiles say, so the source cuts them off. "
    "Use one that gives whole lists."
)
UNDIRECTED = "The links of this source have no direction. For a replay, pass --directed."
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


def about_the_lists(entered: Array, seen: Array, samples: int, crawled: Crawled) -> list[str]:
    """Doubts that hold for every question, when the lists of the entered nodes were read whole."""
    doubts = []
    if len(entered) < MIN_NODES:
        doubts.append(TRAPPED if samples > 20 * MIN_NODES else FEW_SAMPLES)
    overlap, degree = list_overlap(entered, crawled)
    # Members of a circle of n who each know d of the others share about d / n of their lists. So
    # a circle has about d / overlap members.
    if overlap > TIGHT_KNIT and len(seen) < MIN_CIRCLES * degree / overlap:
        doubts.append(FEW_CIRCLES)

    def links() -> Iterator[tuple[Array, Array, Array]]:
        for part, lengths, listed in lists_in_chunks(crawled, entered):
            yield part.start + (owner := owners(lengths)), listed, 1 / lengths[owner]

    return doubts or about_the_mixing(measure_mixing(entered, int(seen.max()) + 1, links))


def about_the_mixing(mixing: Mixing) -> list[str]:
    if mixing.division > MAX_DIVISION:
        return [NOT_MIXED]
    return [ONE_REGION] * (mixing.sameness > MAX_SAMENESS)


def about_a_ratio(ratio: Ratio, blocks: int, ess: float | None, r_hat: float | None) -> list[str]:
    if ratio.error is None:
        return [FEW_SAMPLES if blocks < MIN_BLOCKS else NO_SPREAD]
    doubts = []
    if blocks < MIN_BLOCKS or (ess is not None and ess < MIN_ESS):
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
