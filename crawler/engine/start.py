"""The first requests of a crawl: checking the source, and finding the start."""

import json
from collections.abc import Sequence

from adapters.base import NeighborAdapter, Offer
from adapters.errors import InputError
from crawler.engine.budget import price_of
from crawler.engine.driver import Driver
from crawler.engine.gate import Gate
from crawler.engine.requests import Need, Request
from crawler.engine.settings import Settings
from crawler.estimates.attributes import check_attributes
from storage.database import Database

_WHY = {
    "gone": "does not exist",
    "hidden": "has no neighbours that can be seen",
    "too large": "has more neighbours than --max-degree",
}


async def greet(adapter: NeighborAdapter, gate: Gate, settings: Settings) -> bool:
    """False if the budget does not allow even that."""
    request = Request("greeting")
    price = price_of(request.kind, adapter.offer, settings.plan.cost_model)
    return gate.submit(request, price, price) and (await gate.collect(request.key))[1] is not None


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


def start_name(adapter: NeighborAdapter, settings: Settings) -> str:
    name = adapter.default_start(settings.plan.seed) if settings.start is None else settings.start
    if not name:
        raise InputError("This source needs an account to begin at. Pass --start.")
    return name


async def find_start(
    adapter: NeighborAdapter, driver: Driver, database: Database, settings: Settings
) -> bool:
    """Put the walkers on the start. False if the budget ends first."""
    name, store, shopper = start_name(adapter, settings), driver.store, driver.shopper
    node_id = database.get("start") or (name if adapter.offer.lookup_price is None else None)
    if node_id is None:
        if not shopper.submit(request := Request("lookup", [name])):
            return False
        _, answer = await driver.gate.collect(request.key)
        if answer is None:
            return False
        if isinstance(answer, str):
            raise _dead(name, answer)
        driver.answers.describe(answer.profiles[0])
        node_id = answer.profiles[0].id
    database.set("start", node_id)
    start, wanted = store.number(node_id), _wanted_attributes(settings)
    if adapter.offer.attributes is None and wanted:
        if not await shopper.buy(Need("profile", [start])):
            return False
        if not store[start].unreadable:
            _check_against_profile(wanted, store[start].attributes)
    if not await shopper.buy(Need("list", [start])):
        return False
    if reason := store[start].unreadable:
        raise _dead(name, reason)
    driver.begin_at(start)
    return True


def _check_against_profile(wanted: Sequence[str], attributes: str | None) -> None:
    try:
        check_attributes(wanted, json.loads(attributes or "{}"))
    except InputError as error:
        raise InputError(
            f"{error} That is judged by the start's profile; if others have it, start at one."
        ) from None


def _dead(name: str, reason: str) -> InputError:
    why = _WHY.get(reason, f"cannot be read ({reason})")
    return InputError(f"The start {name!r} {why}. Give another --start.")
