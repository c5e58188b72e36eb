"""The first requests of a crawl: checking the source, and finding the start."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from adapters.base import NeighborAdapter, Offer
from adapters.errors import InputError
from adapters.graph import Graph
from crawler.designs.catalogue import Wishes, choose_design, design_of
from crawler.designs.needs import FROM_THE_FIRST, LIST, PROFILE, Need
from crawler.designs.plan import Plan
from crawler.doubts import Unanswerable
from crawler.engine.buying.planner import Planner
from crawler.engine.holdings.cache import ResponseCache
from crawler.engine.holdings.within import truth_within
from crawler.engine.requests import Request
from crawler.engine.run.concurrency import with_walkers
from crawler.engine.run.scheduler import Scheduler, Waits
from crawler.engine.settings import Settings
from crawler.engine.window import refuse_other_records, with_window
from crawler.questions.attributes import attribute_value, check_attributes, is_among
from crawler.questions.conditions import Condition, Flag, Relation, leaves_of, no_condition
from crawler.questions.grammar import settled
from crawler.questions.misreading import refuse_syntax
from crawler.questions.question import Question
from crawler.survey.columns import Column
from storage.database import Database
from storage.nodes import HUB, OUTSIDE

_WHY = {
    "gone": "does not exist",
    "hidden": "has no neighbours that can be seen",
    OUTSIDE: "does not meet --within",
    "too large": "has more neighbours than --max-degree",
    HUB: "has lists of more than --max-pages, and so have the first accounts on them",
}


def planned(settings: Settings, adapter: NeighborAdapter) -> Settings:
    """The plan of a crawl and of its dry run alike. The source's terms must be known."""
    check_offer(adapter.offer, settings)
    return with_walkers(with_design(settings, adapter), adapter)


def with_design(settings: Settings, adapter: NeighborAdapter) -> Settings:
    """It is chosen once."""
    offer = settings.with_own_frame(adapter.offer)
    settings = replace(
        settings, questions=settled(settings.questions, offer.attributes, offer.records)
    )
    settings = with_window(settings, offer)
    plan = settings.plan
    if plan.design:
        _check_largest(plan)
        return settings
    refuse_syntax(settings.questions, settings.condition(offer.attributes))
    wishes = Wishes(settings.questions, bool(settings.start), bool(settings.within), settings.edges)
    plan = choose_design(plan, offer, wishes)
    if settings.ids and settings.start:
        raise InputError(
            "--ids is for uniform draws, which have no --start. Leave one of them out."
        )
    if settings.ids and not design_of(plan).covers_all:
        raise InputError(f"--ids is for uniform draws, but {plan.reason}. Leave one of them out.")
    _check_largest(plan)
    return replace(settings, plan=plan, withheld=settings.unasked(offer))


def refuse_withheld(wanted: Iterable[str], withheld: Sequence[str]) -> None:
    for name in wanted:
        if is_among(name, withheld):
            raise InputError(
                f"{name} is personal, and was not stored since no question was about it. Crawl "
                "afresh with this question, and without --reuse."
            )


def _check_largest(plan: Plan) -> None:
    if plan.largest_ids and not design_of(plan).covers_all:
        raise InputError(
            "--largest is for uniform draws from a directory, and this is a walk. Leave it out."
        )


def check_offer(offer: Offer, settings: Settings) -> None:
    """Refuse what the source says that it cannot give."""
    settings = replace(
        settings, questions=settled(settings.questions, offer.attributes, offer.records)
    )
    refuse_other_records(settings.questions, offer.records, offer.attributes)
    if offer.attributes is not None:
        check_attributes(settings.wanted_attributes(offer.attributes), offer.attributes)
    refuse_withheld(settings.wanted_attributes(offer.attributes), settings.withheld)
    is_walk = settings.start or settings.plan.is_narrowed
    if not offer.has_links and (
        is_walk or any(q.needs_degrees or q.needs_lists for q in settings.questions)
    ):
        raise InputError(
            "This source has no links, so it has no degree and cannot be walked. Leave out --start "
            "and --walker, and ask about its accounts' attributes."
        )
    check_direction(settings.questions, offer)
    if (within := settings.condition(offer.attributes)) and "degree" in within.names:
        raise InputError("--within goes by an account's profile. For degree, pass --max-degree.")
    if settings.edges == "mutual" and not offer.directed:
        raise InputError(
            "--edges mutual needs a source that sells follows in both directions, and this one "
            "is read as undirected. Leave it out."
        )


def check_conditions(graph: Graph, settings: Settings, offer: Offer) -> None:
    """For a replay: refuse a category that stands as a condition, before anything is spent."""
    questions = settled(settings.questions, offer.attributes, offer.records)
    terms = [term for each in questions if not each.unit for term in (*each.terms, each.where)]
    for condition in [*terms, settings.condition(offer.attributes)]:
        for leaf in leaves_of(condition) if isinstance(condition, Condition) else ():
            if isinstance(leaf, Flag | Relation) and (
                values := attribute_value(graph.attributes, leaf.name)
            ):
                try:
                    leaf.check(Column.of(values))
                except Unanswerable as error:
                    is_of_a_flag, facts = isinstance(leaf, Flag), error.doubt.facts
                    raise InputError(no_condition(*facts) if is_of_a_flag else facts[0]) from None


def check_direction(questions: Sequence[Question], offer: Offer) -> None:
    if any(each.kind == "reciprocity" for each in questions) and not offer.directed:
        raise InputError(
            "Cannot estimate reciprocity, since the links of this source have no direction. "
            "For a replay, pass --directed."
        )


def starts_of(adapter: NeighborAdapter, settings: Settings) -> list[str]:
    """Their names; none if the design has no start."""
    plan, truth = settings.plan, adapter.truth
    if design_of(plan).start_need is None:
        return []
    if settings.start:
        return (
            [name.strip() or name for name in settings.start] if truth is None else settings.start
        )
    if truth and (plan.max_degree or settings.within):
        truth = truth_within(truth, settings.condition(adapter.offer.attributes))
        return [truth.any_member(plan.seed, plan.max_degree or len(truth.graph))]
    if settings.within:
        raise InputError("--within needs an account that meets it to begin at. Pass --start.")
    if not (name := adapter.default_start(plan.seed)):
        raise InputError(
            "A walk needs an account to begin at. Pass --start, or for uniform draws --ids."
        )
    return [name]


def ask_total(
    planner: Planner, adapter: NeighborAdapter, database: Database, settings: Settings
) -> Waits[None]:
    """Once, for a poll of the source's own directory: how many accounts it says that it has."""
    is_known = settings.stated_total or database.get("stated_total") is not None
    is_wanted = design_of(settings.plan).covers_all and not (settings.ids or is_known)
    if is_wanted and adapter.offer.total_price and planner.submit(request := Request("total")):
        yield request.key
        if answer := planner.collect(request.key):
            database.set("stated_total", int(answer.response or 0))


def has_directory(planner: Planner, cache: ResponseCache, offer: Offer) -> Waits[bool]:
    """Whether its first page can be had. A server may have switched it off."""
    assert offer.directory
    place = FROM_THE_FIRST, offer.directory.page_size if offer.directory.shows_positions else 1
    request = Request("directory", place=place, is_trial=True)
    if cache.directory_page(*place) is None and planner.submit(request):
        yield request.key
        if (answer := planner.collect(request.key)) and not isinstance(answer.response, str):
            cache.admit(request, answer)
    return cache.directory_page(*place) is not None


def look_up(name: str, planner: Planner, cache: ResponseCache) -> Waits[str | None]:
    """The id of the account that a user knows by this name. None if the budget ends first."""
    if not planner.submit(request := Request("lookup", [name])):
        return None
    yield request.key
    if (answer := planner.collect(request.key)) is None:
        return None
    if isinstance(answer.response, str):
        raise _dead(name, answer.response)
    return cache.id_of(cache.describe(answer.response.profiles[0], answer.bought))


def read_start(
    name: str, start: int, scheduler: Scheduler, cache: ResponseCache, settings: Settings
) -> Waits[int | None]:
    """Buy what the design needs of the start, and give the node to begin at, or refuse a dead one.

    None if the budget ends first.
    """
    wanted, need = settings.wanted_attributes(None), design_of(settings.plan).start_need
    assert need
    if scheduler.sampler.context.offer.attributes is None and wanted:
        if not (yield from scheduler.buy(Need(PROFILE, [start]))):
            return None
        if not cache.store[start].unreadable:
            _check_against_profile(settings, cache.attributes_of(start))
    if not (yield from scheduler.buy(Need(need, [start]))):
        return None
    if not (reason := cache.store[start].unreadable):
        return start
    for other in cache.beside_start.get(cache.id_of(start), ()) if reason == HUB else ():
        if not (yield from scheduler.buy(Need(LIST, [other]))):
            return None
        if cache.degree_of(other):
            return other
    raise _dead(name, reason)


def _check_against_profile(settings: Settings, attributes: Mapping[str, Any]) -> None:
    try:
        check_attributes(settings.wanted_attributes(attributes), attributes)
    except InputError as error:
        raise InputError(
            f"{error} That is judged by the start's profile; if others have it, start at one."
        ) from None


def _dead(name: str, reason: str) -> InputError:
    why = _WHY.get(reason, f"cannot be read ({reason})")
    return InputError(f"The start {name!r} {why}. Give another --start.")
