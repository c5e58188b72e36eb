"""How many walkers a crawl takes if the user does not say, and how many requests go at once.

Responses are taken in in a fixed order, so that the order of replies cannot change the samples.
While the crawl waits for a slow one, the orders of the other walkers keep the quota in use. So it
takes as many walkers as the quota has requests in the time of a slow reply.
"""

from dataclasses import replace
from math import ceil

from adapters.base import NeighborAdapter
from crawler.designs.catalogue import design_of
from crawler.designs.plan import Plan
from crawler.engine.settings import Settings

SLOW_REPLY = 12.8
"""Seconds. Few replies take longer and still arrive."""
USUAL_RATE = 10
"""Requests a second. It is assumed where no limit is known, and a faster one needs no more."""
MOST_AT_ONCE = 8
"""Requests on the wire. The other walkers' orders wait, which spares a small server."""
PILOT_REQUESTS = 1000
"""With --precision, the budget is only a ceiling, and the crawl may stop after about so many."""


def with_walkers(settings: Settings, adapter: NeighborAdapter) -> Settings:
    """A resumed crawl with a larger budget gets more. None is ever taken away."""
    plan, offer = settings.plan, adapter.offer
    has_latency = adapter.remote and not adapter.clock.simulated
    if not (settings.chooses_walkers and has_latency and plan.budget) or plan.steps:
        return settings
    if offer.concurrency == 1 or plan.cost_model != "requests" or plan.burn_in:
        return settings
    budget = min(plan.budget, PILOT_REQUESTS) if settings.precision else plan.budget
    limits = [each for each in settings.limits or offer.limits if not each.paging]
    if not (adapter.is_concurrent or offer.concurrency or limits):
        return settings
    rate = min([USUAL_RATE, *(each.requests / each.seconds for each in limits)])
    most = ceil(SLOW_REPLY * rate)
    return replace(settings, plan=with_default_walkers(plan, budget // offer.page_price, most))


def with_default_walkers(plan: Plan, requests: int, most: int) -> Plan:
    """As many as the design bears with so many requests."""
    walkers = min(design_of(plan).most_walkers(requests), most)
    return replace(plan, walkers=max(walkers, plan.walkers))


def most_at_once(settings: Settings) -> int | None:
    """A user who names a number of walkers gets as many requests at once."""
    return max(MOST_AT_ONCE, settings.plan.starts) if settings.chooses_walkers else None
