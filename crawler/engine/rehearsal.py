"""A dry run: how one node would be read, and how long a crawl would take. Nothing is sent."""

from collections.abc import Sequence
from dataclasses import dataclass

from adapters.base import NeighborAdapter
from adapters.limits import Limit
from crawler.engine.settings import Settings

ASSUMED_LATENCY = 0.2


@dataclass(frozen=True, kw_only=True)
class Rehearsal:
    source: str
    requests_for_one_node: Sequence[str]
    page_size: int | None
    limits: Sequence[str]
    budget: int
    most_nodes: int
    seconds: float
    seconds_if_all_paging: float
    """If every request were for a further page of a long list."""


def rehearse(adapter: NeighborAdapter, settings: Settings) -> Rehearsal:
    offer, requests = adapter.offer, adapter.outline(settings.start or "ID")
    limits, walkers = settings.limits or offer.limits, settings.plan.walkers
    budget = settings.plan.budget or (settings.plan.steps or 1) * len(requests) * offer.page_price
    count = budget // offer.page_price
    unhindered = count * ASSUMED_LATENCY / min(walkers, offer.concurrency or walkers)

    def seconds(some: Sequence[Limit]) -> float:
        return max([unhindered, *((count - 1) // each.requests * each.seconds for each in some)])

    return Rehearsal(
        source=adapter.identity,
        requests_for_one_node=requests,
        page_size=offer.page_size,
        limits=[
            f"{each.requests}/{each.seconds:g}s{' (further pages)' * each.paging}"
            for each in limits
        ],
        budget=budget,
        most_nodes=count // len(requests),
        seconds=seconds([limit for limit in limits if not limit.paging]),
        seconds_if_all_paging=seconds(limits),
    )
