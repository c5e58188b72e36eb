"""What will help a crawl that has too few samples, and how much of it."""

from collections.abc import Mapping
from math import ceil

from crawler.engine.stored import StoredCrawl
from crawler.estimates import doubts
from crawler.estimates.estimate import Estimate
from crawler.estimates.poll import SIZE
from crawler.report.reasons import RAISE


def remedy(stored: StoredCrawl, estimate: Estimate) -> str:
    """What will bring the samples that are lacking."""
    status = stored.outcome["status"]
    if status in ("interrupted", "failed"):
        return "Resume the crawl"
    if stored.survey.census and not stored.poll.exact:
        return "For the exact answer, leave out --steps, --no-cache and --cost-model"
    if status == "trapped" or doubts.FIRST_SWEEP in estimate.doubts:
        return "Use --walker auto"
    return "Raise --steps" if status == "steps" else RAISE


def budget_to_halve(stored: StoredCrawl, estimates: Mapping[str, Estimate]) -> int | None:
    """With a share q of the accounts read, the squared error is in proportion to (1 - q) / q."""
    survey, plan = stored.survey, stored.settings.plan
    biased = any(doubts.FIRST_SWEEP in estimate.doubts for estimate in estimates.values())
    has_ended = stored.outcome["status"] in ("exhausted", "trapped")
    if biased or has_ended or not any(estimate.margin for estimate in estimates.values()):
        return None
    if plan.pays_again:
        return 3 * stored.spent or None
    if survey.census or not survey.sample.weights.main.any():
        return None
    size = stored.poll.answer(SIZE)
    read = survey.population.read / size.value if size.reliable and size.value else 0.0
    return ceil(3 * (1 - read) / (1 + 3 * read) * _worth(stored)) or None


def _worth(stored: StoredCrawl) -> float:
    """What the responses that the samples use would cost, reused ones too."""
    if not stored.database.get("reused"):
        return stored.spent
    store = stored.store
    held = store.count_lists() if stored.design.reads_whole_lists else len(store.described())
    price = max(stored.cost_of_responses / max(held, 1), stored.design.reads_whole_lists)
    return max(stored.spent, price * stored.survey.population.read)
