"""Whether the hubs that a walk left out would change an answer. No larger budget brings them in."""

from dataclasses import replace

from crawler.estimates import doubts
from crawler.estimates.estimate import Estimate, doubting

_OF_A_SMALL_BUDGET = {
    each.code for each in (doubts.RARE_LABEL, doubts.EMPTY_GROUP, doubts.NO_SPREAD)
}


def blaming_hubs(estimate: Estimate, with_hubs: Estimate, count: int) -> Estimate:
    """`with_hubs` is the same answer, with the hubs that were met counted once each."""
    if not _is_moved(estimate, with_hubs):
        return estimate
    others = tuple(each for each in estimate.doubts if each.code not in _OF_A_SMALL_BUDGET)
    return doubting(replace(estimate, doubts=others), [doubts.HUBS_LEFT_OUT.about(count)])


def _is_moved(estimate: Estimate, other: Estimate) -> bool:
    if estimate.kind == "ccdf":
        return len(other.breakdown) > len(estimate.breakdown)
    if other.value is None or estimate.low is None or estimate.high is None:
        return other.value not in (None, estimate.value)
    return not estimate.low <= other.value <= estimate.high
