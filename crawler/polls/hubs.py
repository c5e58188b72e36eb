"""Whether the hubs that a walk left out would change an answer. No larger budget brings them in."""

from dataclasses import replace

from crawler import doubts
from crawler.estimates.estimate import Estimate, doubting
from crawler.questions.question import Question
from crawler.survey.gaps import UNBOUNDED, Gap

_OF_A_SMALL_BUDGET = {
    each.code for each in (doubts.RARE_LABEL, doubts.EMPTY_GROUP, doubts.NO_SPREAD)
}


def blaming_hubs(estimate: Estimate, with_hubs: Estimate, count: int) -> Estimate:
    """`with_hubs` is the same answer, with the hubs that were met counted once each."""
    if not _is_moved(estimate, with_hubs):
        return estimate
    others = tuple(each for each in estimate.doubts if each.code not in _OF_A_SMALL_BUDGET)
    return doubting(replace(estimate, doubts=others), [doubts.HUBS_LEFT_OUT.about(count)])


def for_question(gap: Gap, question: Question) -> Gap:
    """No account of the sample has a degree like a hub's. Its links bound only their number."""
    is_of_a_sum_or_order = question.kind in (
        "mean",
        "total",
        "count",
        "size",
        "share",
        "quantile",
        "breakdown",
        "ccdf",
    )
    if gap.cause.code != doubts.BEHIND_HUBS.code or not (
        question.needs_degrees or question.is_of_links
    ):
        return gap
    if question.needs_degrees and not is_of_a_sum_or_order:
        return gap._replace(most=UNBOUNDED)
    is_of_links = question.is_of_links or question.sums_degrees
    return gap._replace(most=max(gap.most, gap.of_links)) if is_of_links else gap


def _is_moved(estimate: Estimate, other: Estimate) -> bool:
    if estimate.kind == "ccdf":
        return len(other.breakdown) > len(estimate.breakdown)
    if other.value is None or estimate.low is None or estimate.high is None:
        return other.value not in (None, estimate.value)
    return not estimate.low <= other.value <= estimate.high
