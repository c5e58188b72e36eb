"""A dry run: how one node would be read, and how long a crawl would take. Nothing is sent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

from adapters.base import NeighborAdapter, Offer
from adapters.errors import InputError
from adapters.limits import Limit
from crawler.checks import MAX_AMOUNT
from crawler.designs.catalogue import design_of
from crawler.designs.design import Design
from crawler.engine.precision import OVERSHOOT
from crawler.engine.run.concurrency import most_at_once, with_walkers
from crawler.engine.run.start import planned, with_design
from crawler.engine.settings import Settings
from crawler.phases.feeds.ranking import design_share

ASSUMED_LATENCY = 0.2
HALF_A_SHARE = 1.96 * 0.5
"""The margin of a share of a half, times the root of the samples."""


@dataclass(frozen=True, kw_only=True)
class Rehearsal:
    source: str
    design: str
    margin: float | None
    """To expect for a share of a half, on a large network."""
    max_pages: int | None
    directory_request: str | None
    requests_for_one_node: Sequence[str]
    page_size: int | None
    limits: Sequence[str]
    budget: int
    is_forecast: bool
    """Whether none was given, and this is what the precision asked for takes."""
    accounts_drawn: int | None
    """By uniform draws; None for a walk."""
    largest_for: Sequence[str]
    largest_budget: int
    """The attributes that call for a search for the largest accounts, and what it would cost."""
    records: str | None
    records_budget: int
    """What records are asked about, and the part of the budget that goes to their feeds."""
    most_nodes: int
    """Whose lists could be read whole."""
    seconds: float
    seconds_if_all_paging: float
    """If every request were for a further page of a long list."""
    servers: Sequence[int] | None = None
    """Of a poll of many: about how many are visited, and how many there are."""


def rehearse(adapter: NeighborAdapter, settings: Settings) -> Rehearsal:
    offer = settings.with_own_frame(adapter.offer)
    requests = adapter.outline([*settings.start, "ID"][0])
    requests = requests or [adapter.outline_directory()]  # It has no lists.
    if is_forecast := settings.plan.budget is None and settings.plan.steps is None:
        settings = _with_forecast(settings, adapter)
    settled = planned(settings, adapter)
    chosen = settled.plan
    design = design_of(chosen)
    choice = design.choice()
    if successor := design.on_a_large_network():
        chosen = with_walkers(replace(settings, plan=successor), adapter).plan
        design = design_of(successor)
        choice = f"{design.describe()}, unless the network proves small enough to read whole lists"
    if chosen.frame_at_hubs and design.page_limit(offer):
        choice += ". If it meets a hub, uniform draws from the directory take over"
    limits, walkers = settings.limits or offer.limits, chosen.walkers
    walkers = min(walkers, most_at_once(settings) or walkers)
    budget = settings.plan.budget or (settings.plan.steps or 1) * len(requests) * offer.page_price
    count = budget // offer.page_price
    unhindered = count * ASSUMED_LATENCY / min(walkers, offer.concurrency or walkers)

    # A directory on its own host has its own limits.
    apart = offer.directory.limits if offer.directory and design.covers_all else None
    of_pages = (settings.limits or apart) if apart else ()
    pages = round(design.directory_share(offer, settled.questions) * count) if apart else 0

    def seconds(some: Sequence[Limit]) -> float:
        loads = [(count - pages, each) for each in some] + [(pages, each) for each in of_pages]
        return max([unhindered, *((n - 1) // each.requests * each.seconds for n, each in loads)])

    samples = _pace(design, offer, settled) * count
    search = design.planned_search(offer, settled.questions)
    for_feeds = 1 - design_share(design, offer, settled.questions) if chosen.window else 0
    return Rehearsal(
        source=adapter.identity,
        design=choice,
        margin=HALF_A_SHARE / samples**0.5 if samples and not for_feeds else None,
        max_pages=None if design.covers_all or chosen.frame_at_hubs else design.page_limit(offer),
        directory_request=adapter.outline_directory()
        if design.covers_all and adapter.offer.directory and not settings.ids
        else None,
        requests_for_one_node=requests,
        page_size=offer.page_size,
        limits=[
            f"{each.requests}/{each.seconds:g}s{' (further pages)' * each.paging}"
            for each in limits
        ],
        budget=budget,
        is_forecast=is_forecast,
        accounts_drawn=round(samples * (1 - for_feeds)) if design.covers_all else None,
        largest_for=search.attributes if search else (),
        largest_budget=round(search.share * budget * (1 - for_feeds)) if search else 0,
        records=offer.records.name if offer.records and for_feeds else None,
        records_budget=round(for_feeds * budget),
        most_nodes=count // len(requests),
        seconds=seconds([limit for limit in limits if not limit.paging]),
        seconds_if_all_paging=seconds(limits),
    )


def _pace(design: Design, offer: Offer, settings: Settings) -> float:
    """Effective samples of a share for each request; 0 if that hangs on the network."""
    search = design.planned_search(offer, settings.questions)
    return (design.samples_a_request(offer) or 0) * (1 - search.share if search else 1)


def _with_forecast(settings: Settings, adapter: NeighborAdapter) -> Settings:
    """With the budget that its precision takes, for a share of a half."""
    assert settings.precision
    offer = settings.with_own_frame(adapter.offer)
    design = design_of(with_design(settings, adapter).plan)
    if successor := design.on_a_large_network():
        design = design_of(successor)
    if design.plan.window or not (pace := _pace(design, offer, settings)):
        raise InputError(
            "What a precision takes here hangs on the network. Crawl a pilot with a small "
            "--budget, and pass --precision and --dry-run to `graphpoll resume`."
        )
    margin = settings.precision.size * (1 if settings.precision.in_points else 0.5)
    requests = design.overhead + OVERSHOOT * (HALF_A_SHARE / margin) ** 2 / pace
    budget = ceil(requests) * offer.page_price
    return replace(settings, plan=replace(settings.plan, budget=min(budget, MAX_AMOUNT)))
