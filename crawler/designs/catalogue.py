"""Which design a plan runs, and why."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from adapters.base import Offer
from adapters.errors import InputError
from crawler.checks import choose
from crawler.designs.design import Design
from crawler.designs.directory import Uniform
from crawler.designs.plan import Plan
from crawler.designs.sampled_lists import Sampled, SampledChain
from crawler.designs.whole_lists.chain import Chain
from crawler.designs.whole_lists.tours import Pilot, Tours
from crawler.estimates.inference.nonresponse import NEGLIGIBLE
from crawler.questions.question import Question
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


class Wishes(NamedTuple):
    """What the user asks for, beside the plan."""

    questions: Sequence[Question]
    has_start: bool = False
    is_within: bool = False
    edges: str = "union"


def choose_design(plan: Plan, offer: Offer, wishes: Wishes) -> Plan:
    """The plan with its design, the reason for that, and its limit on the pages of a list."""
    name, reason = _choice(plan, offer, wishes)
    design = _DESIGNS[name](plan)
    design.check(offer)
    if design.start_need is None and wishes.has_start and plan.named_design:
        raise InputError(f"--walker {plan.walker} has no start. Leave out --start.")
    if wishes.edges == "mutual" and not design.reads_whole_lists:
        raise InputError("--edges mutual needs whole lists. Walk from a --start, on --lists whole.")
    chosen = replace(
        plan,
        design=name,
        reason=reason,
        splits=design.may_split and not (plan.steps or plan.burn_in),
        has_start=wishes.has_start,
        frame_at_hubs=not design.covers_all and has_frame(offer) and _may_draw(plan, offer, wishes),
    )
    return with_page_limit(chosen, offer)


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


def _choice(plan: Plan, offer: Offer, wishes: Wishes) -> tuple[str, str]:
    if plan.named_design:
        return plan.named_design, "you asked for it"
    if plan.lists == "sampled" or (plan.counts_by and plan.walk == AUTO):
        is_auto = plan.walk == AUTO and not plan.pays_again
        return Sampled.name if is_auto else SampledChain.name, "you asked for it"
    if plan.lists or plan.walk != AUTO:
        return _on_whole_lists(plan), "you asked for it"
    needs = _needs_whole_lists(plan, offer, wishes)
    if not (needs or plan.burn_in) and (reason := _reason_to_draw(plan, offer, wishes)):
        return Uniform.name, reason
    obstacles = {
        "the source's profiles carry no counts": not (offer.counts or offer.replays),
        "the profiles' counts take in accounts that are left out": offer.loose_counts,
        "those lists are cheap to read on this simulated service": _is_plain(offer),
        "a list costs the same at any length": plan.cost_model != "requests",
    }
    if reason := needs or _first(obstacles):
        return _on_whole_lists(plan), reason
    return Pilot.name, "the network is small beside the budget, as far as it was seen"


def _needs_whole_lists(plan: Plan, offer: Offer, wishes: Wishes) -> str | None:
    questions = wishes.questions
    return _first(
        {
            "nothing is kept between steps": plan.pays_again,
            "clustering needs them": any(question.kind == "clustering" for question in questions),
            "a question about links needs them": any(
                each.is_of_links
                and not (offer.counts and (offer.exact_degrees or not each.needs_degrees))
                for each in questions
            ),
            "--edges mutual needs them": wishes.edges == "mutual",
            "--max-degree needs them": plan.max_degree is not None,
        }
    )


def _reason_to_draw(plan: Plan, offer: Offer, wishes: Wishes) -> str | None:
    if not offer.directory:
        return None
    if wishes.is_within and not plan.is_narrowed and (has_frame(offer) or not wishes.has_start):
        return "a walk within the group would miss the members that link only to outsiders"
    if wishes.has_start or wishes.is_within:
        return None
    if not (offer.roster and offer.directory.is_roster):
        return "the source has one, and no --start was given"
    unlinked = 1 - offer.roster.linked / offer.roster.accounts
    if unlinked > NEGLIGIBLE and not plan.is_narrowed:
        return f"a walk could not reach {unlinked:.1%} of the file's accounts"
    return None


def _may_draw(plan: Plan, offer: Offer, wishes: Wishes) -> bool:
    is_ruled_out = plan.is_narrowed or plan.burn_in or plan.counts_by
    return not (is_ruled_out or _needs_whole_lists(plan, offer, wishes))


def has_frame(offer: Offer) -> bool:
    """A directory of whole profiles lists only those who ask for that."""
    return offer.directory is not None and not offer.directory.embeds_profiles


def _first(reasons: Mapping[str, bool]) -> str | None:
    return next((why for why, holds in reasons.items() if holds), None)


def _on_whole_lists(plan: Plan) -> str:
    """Where nothing is kept there is no frontier, and `auto` takes the steps of `nbrw`."""
    return Tours.name if plan.walk == AUTO and not plan.pays_again else Chain.name
