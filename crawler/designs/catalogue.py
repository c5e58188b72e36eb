"""Which design a plan runs, and why."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from adapters.base import Offer
from adapters.errors import InputError
from crawler.checks import choose
from crawler.designs.chain import Chain
from crawler.designs.design import Design
from crawler.designs.plan import Plan
from crawler.designs.sampled import Sampled, SampledChain
from crawler.designs.tours import Pilot, Tours
from crawler.designs.uniform import Uniform
from crawler.estimates.questions import Question
from crawler.walks.catalogue import AUTO, WALKS, Walk

MIN_PAGES, LIST_SHARE = 10, 0.01
"""A list may take this many pages, or this share of the budget if that is more."""
MIN_REPLAY_PAGES, REPLAY_LIST_SHARE = 200, 1 / 3
"""Likewise for whole lists of a replay that sells nothing else, or under a named walk."""

_NAMED: list[str] = []
"""The designs that `--walker` takes, beside the walks."""
_DESIGNS: dict[str, type[Design]] = {
    design.name: design for design in (Chain, Tours, Pilot, Sampled, SampledChain)
}


def register(design: type[Design]) -> type[Design]:
    """Offer a design as `--walker NAME`."""
    _NAMED.append(design.name)
    _DESIGNS[design.name] = design
    return design


register(Uniform)


def find_walker(walker: str | Walk) -> dict[str, Any]:
    """The fields of a plan that `--walker` sets."""
    if isinstance(walker, Walk):
        return {"walk": walker}
    choose("--walker", walker, [*WALKS, *_NAMED])
    return {"walk": AUTO, "named_design": walker} if walker in _NAMED else {"walk": WALKS[walker]}


def design_of(plan: Plan) -> Design:
    """Until one is chosen, that for a source which sells only whole lists."""
    name = plan.design or plan.named_design or _on_whole_lists(plan)
    choose("design", name, _DESIGNS)
    return _DESIGNS[name](plan)


def choose_design(
    plan: Plan, offer: Offer, questions: Sequence[Question], *, has_start: bool, edges: str
) -> Plan:
    """The plan with its design, the reason for that, and its limit on the pages of a list."""
    name, reason = _choice(plan, offer, questions, has_start, edges)
    design = _DESIGNS[name](plan)
    design.check(offer)
    if design.start_need is None and has_start:
        raise InputError(f"--walker {plan.walker} has no start. Leave out --start.")
    if edges == "mutual" and not design.reads_whole_lists:
        raise InputError("--edges mutual needs whole lists. Walk from a --start, on --lists whole.")
    splits = design.may_split and not (plan.steps or plan.burn_in)
    return with_page_limit(replace(plan, design=name, reason=reason, splits=splits), offer)


def with_page_limit(plan: Plan, offer: Offer) -> Plan:
    """A crawl by steps is taken to spend two requests on each."""
    design, requests = design_of(plan), 2 * (plan.steps or plan.budget or 0)
    if plan.budget and plan.cost_model == "requests":
        requests = plan.budget // offer.page_price
    pages = max(int(LIST_SHARE * requests), MIN_PAGES)
    if is_lenient(design, offer):
        pages = max(int(REPLAY_LIST_SHARE * requests), MIN_REPLAY_PAGES)
    return replace(plan, default_pages=pages if requests else None)


def is_lenient(design: Design, offer: Offer) -> bool:
    """Whether it gets the replays' limit."""
    return offer.replays and design.reads_whole_lists and (design.is_baseline or _is_plain(offer))


def _is_plain(offer: Offer) -> bool:
    return offer.replays and not (offer.directed or offer.seeks)


def _choice(
    plan: Plan, offer: Offer, questions: Sequence[Question], has_start: bool, edges: str
) -> tuple[str, str]:
    if plan.named_design:
        return plan.named_design, "you asked for it"
    if plan.lists == "sampled" or (plan.counts_by and plan.walk == AUTO):
        is_auto = plan.walk == AUTO and not plan.pays_again
        return Sampled.name if is_auto else SampledChain.name, "you asked for it"
    if plan.lists or plan.walk != AUTO:
        return _on_whole_lists(plan), "you asked for it"
    obstacles = {
        "nothing is kept between steps": plan.pays_again,
        "clustering needs them": any(question.kind == "clustering" for question in questions),
        "a question about links needs them": any(
            each.is_of_links
            and not (offer.counts and (offer.exact_degrees or not each.needs_degrees))
            for each in questions
        ),
        "--edges mutual needs them": edges == "mutual",
        "--max-degree needs them": plan.max_degree is not None,
    }
    if offer.directory and not (has_start or plan.burn_in or any(obstacles.values())):
        return Uniform.name, "there is one, and no --start was given"
    obstacles |= {
        "the source's profiles carry no counts": not (offer.counts or offer.replays),
        "the profiles' counts take in accounts that are left out": offer.loose_counts,
        "those lists are cheap to read on this simulated service": _is_plain(offer),
        "a list costs the same at any length": plan.cost_model != "requests",
    }
    if reason := next((why for why, holds in obstacles.items() if holds), None):
        return _on_whole_lists(plan), reason
    return Pilot.name, "the network is small beside the budget, as far as it was seen"


def _on_whole_lists(plan: Plan) -> str:
    """Where nothing is kept there is no frontier, and `auto` takes the steps of `nbrw`."""
    return Tours.name if plan.walk == AUTO and not plan.pays_again else Chain.name
