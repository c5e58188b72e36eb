"""The first requests of a crawl: checking the source, and finding the start."""

from collections.abc import Mapping, Sequence
from typing import Any

from adapters.base import NeighborAdapter, Offer
from adapters.errors import InputError
from crawler.designs.catalogue import design_of
from crawler.designs.needs import PROFILE, Need
from crawler.engine.cache import ResponseCache
from crawler.engine.planner import Planner
from crawler.engine.requests import Request
from crawler.engine.scheduler import Scheduler, Waits
from crawler.engine.settings import Settings
from crawler.estimates.attributes import check_attributes
from storage.database import Database

_WHY = {
    "gone": "does not exist",
    "hidden": "has no neighbours that can be seen",
    "too large": "has more neighbours than --max-degree",
}


def check_source(adapter: NeighborAdapter, database: Database, settings: Settings) -> None:
    """Refuse a source that has changed, and note what a report will need of it."""
    offer, stored = adapter.offer, database.get("source", {}).get("identity")
    if stored not in (None, adapter.identity):
        raise InputError(
            f"The source has changed since its answers were stored: it was {stored!r} and is "
            f"{adapter.identity!r}. Restore it, or begin a new crawl."
        )
    check_offer(offer, settings)
    source = {
        "identity": adapter.identity,
        "attributes": offer.attributes and list(offer.attributes),
        "exact_degrees": offer.exact_degrees,
        "embeds_profiles": offer.embeds_profiles,
        "sells_profiles": offer.profile_price is not None,
        "directed": offer.directed,
        "notes": list(adapter.notes),
    }
    database.set("source", source)


def check_offer(offer: Offer, settings: Settings) -> None:
    """Refuse what the source says that it cannot give."""
    design_of(settings.plan).check(offer)
    if offer.attributes is not None:
        check_attributes(_wanted_attributes(settings), offer.attributes)
    if settings.edges == "mutual" and not offer.directed:
        raise InputError(
            "--edges mutual needs a source that sells follows in both directions, and this one "
            "is read as undirected. Leave it out."
        )


def _wanted_attributes(settings: Settings) -> Sequence[str]:
    names = [question.attribute for question in settings.questions]
    return list(filter(None, [*names, settings.plan.target_attribute]))


def start_name(adapter: NeighborAdapter, settings: Settings) -> str | None:
    """None if the design has no start."""
    if design_of(settings.plan).start_need is None:
        return None
    name = adapter.default_start(settings.plan.seed) if settings.start is None else settings.start
    if not name:
        raise InputError("This source needs an account to begin at. Pass --start.")
    return name


def look_up(name: str, planner: Planner, cache: ResponseCache) -> Waits[str | None]:
    """The id of the account that a user knows by this name. None if the budget ends first."""
    if not planner.submit(request := Request("lookup", [name])):
        return None
    yield request.key
    response = planner.collect(request.key)
    if isinstance(response, str):
        raise _dead(name, response)
    return response and cache.id_of(cache.describe(response.profiles[0]))


def read_start(
    name: str, start: int, scheduler: Scheduler, cache: ResponseCache, settings: Settings
) -> Waits[bool]:
    """Buy what the design needs of the start, and refuse a dead one. False if the budget ends."""
    wanted, need = _wanted_attributes(settings), design_of(settings.plan).start_need
    if scheduler.sampler.context.offer.attributes is None and wanted:
        if not (yield from scheduler.buy(Need(PROFILE, [start]))):
            return False
        if not cache.store[start].unreadable:
            _check_against_profile(wanted, cache.attributes_of(start))
    if need and not (yield from scheduler.buy(Need(need, [start]))):
        return False
    if reason := cache.store[start].unreadable:
        raise _dead(name, reason)
    return True


def _check_against_profile(wanted: Sequence[str], attributes: Mapping[str, Any]) -> None:
    try:
        check_attributes(wanted, attributes)
    except InputError as error:
        raise InputError(
            f"{error} That is judged by the start's profile; if others have it, start at one."
        ) from None


def _dead(name: str, reason: str) -> InputError:
    why = _WHY.get(reason, f"cannot be read ({reason})")
    return InputError(f"The start {name!r} {why}. Give another --start.")
