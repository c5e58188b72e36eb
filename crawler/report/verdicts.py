"""The last word on an estimate: what only the stored crawl can tell against it, and what helps."""

from collections.abc import Mapping
from dataclasses import replace
from math import ceil

from crawler.engine.stored import StoredCrawl
from crawler.estimates import doubts
from crawler.estimates.estimate import Estimate, doubting, not_exactly, throughout
from crawler.estimates.poll import Poll
from crawler.estimates.questions import Question

MAX_ONE_WAY = 0.05
MAX_SHORTFALL = 10
"""A list that lacks more entries than this, by its profile's exact degree, was cut."""


def judge(stored: StoredCrawl, poll: Poll, question: Question) -> Estimate:
    estimate, census = poll.answer(question), stored.weighting.census
    one_way, links = stored.weighting.one_way_links
    is_exact, is_cut = stored.poll.exact, _has_cut_lists(stored)
    is_cut_off = census and census.read < doubts.MIN_NODES and len(stored.weighting.hubs)
    faults = {
        doubts.BEHIND_HUBS: is_cut_off,
        doubts.TRAPPED: stored.outcome["status"] == "trapped" and not is_exact,
        doubts.ONE_WAY: one_way > (0 if is_exact else max(MAX_ONE_WAY * links, 5)),
        doubts.CUT_LISTS: is_cut,
    }
    if is_exact and (one_way or is_cut):
        estimate = not_exactly(estimate)
    estimate = doubting(estimate, [reason for reason, holds in faults.items() if holds])
    remedy = _remedy(stored, estimate)

    def advise(each: Estimate) -> Estimate:
        return replace(each, reasons=tuple(r.replace(doubts.RAISE, remedy) for r in each.reasons))

    return throughout(estimate, advise)


def _has_cut_lists(stored: StoredCrawl) -> bool:
    if not stored.checkpoint.get("cache", {}).get("wrong_degrees"):
        return False
    listed = stored.weighting.listed
    claimed, found = stored.counts(listed)[:, 0], stored.degrees(listed)
    return bool(((found == found.max()) & (claimed > found + MAX_SHORTFALL)).any())


def _remedy(stored: StoredCrawl, estimate: Estimate) -> str:
    """What will bring the samples that are lacking."""
    status = stored.outcome["status"]
    if status in ("interrupted", "failed"):
        return "Resume the crawl"
    if stored.weighting.census and not stored.poll.exact:
        return "For the exact answer, leave out --steps, --no-cache and --cost-model"
    if status == "trapped" or doubts.FIRST_SWEEP in estimate.reasons:
        return "Use --walker auto"
    return "Raise --steps" if status == "steps" else doubts.RAISE


def budget_to_halve(stored: StoredCrawl, estimates: Mapping[str, Estimate]) -> int | None:
    """With a share q of the accounts read, the squared error is in proportion to (1 - q) / q."""
    weighting, plan = stored.weighting, stored.settings.plan
    biased = any(doubts.FIRST_SWEEP in estimate.reasons for estimate in estimates.values())
    has_ended = stored.outcome["status"] in ("exhausted", "trapped")
    if biased or has_ended or not any(estimate.margin for estimate in estimates.values()):
        return None
    if plan.pays_again:
        return 3 * stored.spent or None
    if weighting.census or not weighting.weights.any():
        return None
    size = stored.poll.size.estimate
    read = weighting.read / size.value if size.reliable and size.value else 0.0
    return ceil(3 * (1 - read) / (1 + 3 * read) * _worth(stored)) or None


def _worth(stored: StoredCrawl) -> float:
    """What the responses that the samples use would cost, reused ones too."""
    if not stored.database.get("reused"):
        return stored.spent
    weighting, store = stored.weighting, stored.store
    held = store.count_lists() if stored.design.reads_whole_lists else len(store.described())
    price = max(stored.cost_of_responses / max(held, 1), stored.design.reads_whole_lists)
    return max(stored.spent, price * weighting.read)
