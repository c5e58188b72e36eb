"""The order in which feeds are read, and how a budget is shared between accounts and feeds."""

from collections.abc import Iterable, Sequence

import numpy as np

from adapters.base import Offer
from adapters.values.dates import DAY
from crawler.designs.design import Design
from crawler.designs.plan import Plan
from crawler.questions.attributes import as_number
from crawler.questions.dated import dates_of
from crawler.questions.question import Question
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled
from crawler.survey.priority import lasting_numbers
from crawler.walks.randomness import stream, uniforms

OF_RECORDS, OF_BOTH, OF_ACCOUNTS = 0.7, 0.5, 0.15
"""The power of the count in an account's size. Totals hang on the busiest accounts, while the share
of the accounts that posted hangs on all. A count is of all time, so it is not followed in full."""
WITH_COUNTS, BESIDE_PROFILES = 0.4, 0.3
"""The design's share of the budget where cheap profiles point to the feeds worth reading; and its
least, if some question is about profiles."""


def design_share(design: Design, offer: Offer, questions: Sequence[Question]) -> float:
    """Otherwise it samples about as many accounts as the rest of the budget can read feeds."""
    assert offer.records
    a_request = (design.samples_a_request(offer) if design.covers_all else None) or 1
    if offer.records.count and a_request > 2:
        return WITH_COUNTS
    is_beside = not all(each.is_of_records for each in questions)
    return max(1 / (1 + a_request), BESIDE_PROFILES * is_beside)


def counts_of(nodes: Array, crawled: Crawled, plan: Plan) -> Array:
    """At most so many records, by the profile; NaN if it does not tell."""
    terms, counts = crawled.offer.records, np.full(len(nodes), np.nan)
    assert terms and plan.window
    if terms.count:
        counts = crawled.column(terms.count, nodes).numbers(as_number).clip(0)
    if terms.latest and plan.window[0]:
        latest = dates_of(terms.latest, crawled.column(terms.latest, nodes))
        counts[latest + 2 * DAY < plan.window[0]] = 0  # It may be a day in any time zone.
    # A profile from before the window's end says nothing of the time since.
    ended = np.array([each.ended + 60 < plan.window[1] for each in crawled.periods], bool)
    if ended.any() and terms.now is None:
        counts[ended[crawled.sittings(nodes)] & (counts == 0)] = 1
    counts[have_opted_out(nodes, crawled)] = 0
    return counts


def have_opted_out(nodes: Array, crawled: Crawled) -> Array:
    """By their profiles, so that those with records and those without are left out alike."""
    terms = crawled.offer.records
    if not (terms and terms.opt_out):
        return np.zeros(len(nodes), bool)
    return np.asarray(crawled.column(terms.opt_out, nodes).numbers(as_number) == 1)


def sizes_of(weights: Array, counts: Array, questions: Sequence[Question]) -> Array:
    """0 for an account that needs no request."""
    is_told = counts > 0
    usual = np.median(counts[is_told]) if is_told.any() else 1.0
    return np.asarray(weights * np.where(np.isnan(counts), usual, counts) ** _power(questions))


def _power(questions: Sequence[Question]) -> float:
    asked = (each for each in questions if each.is_of_records)
    of_amounts = {bool(q.unit) or q.sums_counts for q in asked}
    if len(of_amounts) == 2:
        return OF_BOTH
    return OF_RECORDS if True in of_amounts else OF_ACCOUNTS


def numbers_of(nodes: Array, ids: Iterable[str], seed: int, *, is_by_id: bool) -> Array:
    return lasting_numbers(seed, ids) if is_by_id else uniforms(stream(seed, "feeds"), nodes)
