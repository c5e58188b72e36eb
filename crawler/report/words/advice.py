"""What will help a crawl that has too few samples, and how much of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
import scipy

from crawler import doubts
from crawler.doubts import Unanswerable
from crawler.engine.precision import OVERSHOOT, Goal
from crawler.engine.settings import Settings
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import StoredPoll
from crawler.estimates.estimate import Estimate
from crawler.polls.poll import SIZE
from crawler.report.summary import cost_of
from crawler.report.words.reasons import RAISE


def remedy(stored: StoredPoll, status: str, estimate: Estimate) -> str:
    """What will bring the samples that are lacking."""
    if status == "running":
        return "Wait for the crawl"
    if status in ("interrupted", "failed", "deadline"):
        return "Resume the crawl"
    if any(each.survey.census and not each.poll.exact for each in stored.crawls):
        return "For the exact answer, crawl without --steps, --no-cache and --cost-model"
    if status == "trapped" or doubts.FIRST_SWEEP in estimate.doubts:
        return "Use --walker auto in a new crawl"
    return "Raise --steps, and resume" if status == "steps" else RAISE


@dataclass(frozen=True, kw_only=True)
class Forecast:
    precision: str
    spent: int
    budget: int | None
    """The total that it takes; None if the crawl cannot tell yet."""
    seconds: float | None
    """For the rest, at the pace so far or that of the known limits."""


def forecast_of(stored: StoredPoll, settings: Settings, more: int | None) -> Forecast:
    """Servers are polled at once, so the slowest sets the time."""
    assert settings.precision
    seconds, spent = None, cost_of(stored).spent
    if more is not None and spent:
        seconds = more / spent * max(_seconds_again(each, settings) for each in stored.crawls)
    budget, goal = None if more is None else spent + more, settings.precision.in_words()
    return Forecast(precision=goal, spent=spent, budget=budget, seconds=seconds)


def _seconds_again(stored: StoredCrawl, settings: Settings) -> float:
    taken = stored.checkpoint.get("simulated_seconds") or stored.checkpoint.get("seconds", 0)
    requests = sum(each.requests for each in stored.totals.values())
    limits = settings.limits or stored.offer.limits
    paces = (each.seconds / each.requests for each in limits if not each.paging)
    return float(max([taken, *(requests * pace for pace in paces)]))


def budget_to_reach(stored: StoredPoll, goal: Goal, estimates: Sequence[Estimate]) -> int | None:
    """How much more, going by the spread that the questions themselves have shown."""
    if (shortfall := goal.shortfall(estimates)) is None:
        return None
    return _budget_to_narrow(stored, shortfall * OVERSHOOT**0.5) if shortfall > 1 else 0


def budget_to_halve(stored: StoredPoll, estimates: Sequence[Estimate]) -> int | None:
    biased = any(doubts.FIRST_SWEEP in estimate.doubts for estimate in estimates)
    # No budget narrows what a gap could hide.
    biased |= any(2 * sum(e.hidden) > (e.high or 0) - (e.low or 0) for e in estimates)
    if biased or not any(estimate.margin for estimate in estimates):
        return None
    return _budget_to_narrow(stored, 2)


def _budget_to_narrow(stored: StoredPoll, times: float) -> int | None:
    if any(each.chance < 1 for each in stored.members):  # Further servers are taken.
        return ceil((times**2 - 1) * cost_of(stored).spent)
    return sum(_of_crawl(each, times) or 0 for each in stored.crawls) or None


def _of_crawl(stored: StoredCrawl, times: float) -> int | None:
    """With a share q of the accounts read, the squared error is in proportion to (1 - q) / q."""
    survey, gain = stored.survey, times**2 - 1
    if stored.outcome["status"] in ("exhausted", "trapped"):
        return None
    if stored.settings.plan.pays_again:
        return ceil(gain * stored.spent) or None
    if not survey.sample.weights.main.any():
        return None
    size = stored.poll.answer(SIZE)
    read = survey.population.read / size.value if size.reliable and size.value else 0.0
    growth = 0 if survey.census else gain * (1 - read) / (1 + gain * read)
    return ceil(max(growth, _growth_of_feeds(stored, times)) * _worth(stored)) or None


def _growth_of_feeds(stored: StoredCrawl, times: float) -> float:
    """Feeds are read for few of the accounts, and those of the busiest soon become certain."""
    if not stored.settings.plan.window:
        return 0.0
    try:
        feeds = stored.poll.feeds
    except Unanswerable:
        return 0.0
    weights = stored.poll.scaled(feeds.accounts)[0].weights.main
    pulls = weights * np.bincount(feeds.owners, feeds.factors, len(weights))
    chances = 1 / weights.clip(1) if weights.sum() > len(weights) else 0

    def variance(factor: float) -> float:
        return float(np.sum(pulls**2 * np.clip(1 / factor - chances, 0, None)))

    if not variance(1):
        return 0.0
    return (
        float(
            scipy.optimize.brentq(lambda by: variance(by) - variance(1) / times**2, 1, 2 * times**2)
        )
        - 1
    )


def _worth(stored: StoredCrawl) -> float:
    """What as many samples again would cost, with no responses to reuse."""
    if not stored.database.get("reused"):
        spent = {kind: total.spent for kind, total in stored.totals.items()}
        on_pairs = stored.spent - sum(spent.values())
        return on_pairs + stored.design.recurring_cost(spent, stored.trace, stored.offer)
    store = stored.store
    held = store.count_lists() if stored.design.reads_whole_lists else len(store.described())
    price = max(stored.cost_of_responses / max(held, 1), stored.design.reads_whole_lists)
    return max(stored.spent, price * stored.survey.population.read)
