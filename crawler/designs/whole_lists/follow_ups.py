"""What the estimates of a whole-list design need, though no step does. It compiles with numba.

There are four tasks, and each moves a pointer along the entered or the seen nodes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from adapters.base import Offer
from crawler.costs import UNLIMITED, Budget, left
from crawler.designs.needs import ANY_LIST, NOTHING, PROFILE
from crawler.designs.plan import Plan
from crawler.designs.whole_lists.clustering import PIVOT_DRAWS, pivot_key
from crawler.designs.whole_lists.frontier import Frontier
from crawler.questions.question import Question
from crawler.state import Saved, Stateful
from crawler.walks.randomness import uniform

CHEAP_BATCH = 10
"""Profiles are cheap if this many cost no more than one page."""
MAX_SHARE = 1 / 3
"""The share of the budget that the profiles of seen nodes may take."""


@dataclass
class FollowUps(Stateful):
    batch: int
    price: int
    walkers: int
    of_entered: bool
    """Whether to buy the profile of every entered node."""
    of_seen: bool
    """And of every seen one, at the end of the budget."""
    holds_back: bool
    pivot_key: int
    pivot_lists: bool
    pivot_profiles: bool
    """What is bought of one random neighbour of each entered node, if anything."""
    profiled: Saved[int] = 0
    pivoted: Saved[int] = 0
    probed: Saved[int] = 0
    described: Saved[int] = 0
    bought: Saved[int] = 0
    owed: Saved[int] = 0
    """How many entered nodes wait for their batch to fill."""
    ever_owed: Saved[bool] = False


def plan_follow_ups(
    plan: Plan, offer: Offer, questions: Sequence[Question], *, looks_ahead: bool
) -> FollowUps:
    batch, price = offer.profile_batch, offer.profile_price or 0
    sold, by_request = offer.profile_price is not None, plan.cost_model == "requests"
    cheap = sold and batch * offer.page_price >= CHEAP_BATCH * price
    wanted = cheap or (sold and any(question.needs_profiles for question in questions))
    mixing = [question for question in questions if question.reads_both_ends]
    of_degree = any(question.needs_degrees for question in mixing) and not offer.exact_degrees
    lists = of_degree or any(question.kind == "clustering" for question in questions)
    lists = lists or bool(mixing and not (sold or offer.embeds_profiles))
    profiles = bool(mixing and sold and not offer.embeds_profiles)
    return FollowUps(
        batch=batch,
        price=price,
        walkers=plan.walkers,
        of_entered=wanted,
        of_seen=bool(looks_ahead and cheap and by_request and offer.exact_degrees),
        holds_back=wanted and by_request,
        pivot_key=pivot_key(plan.seed) if lists or profiles else 0,
        pivot_lists=lists,
        pivot_profiles=profiles,
    )


def most_nodes(tasks: FollowUps) -> int:
    """In one follow-up."""
    return max(tasks.batch, PIVOT_DRAWS)


def next_follow_up(
    tasks: FollowUps,
    known: Any,
    frontier: Frontier,
    budget: Budget,
    closing: bool,
    owed: Any,
    nodes: Any,
) -> tuple[int, int]:
    """What is needed, and of how many of `nodes`, which it fills. `owed` is kept between calls."""
    count = _entered_profiles(tasks, known, frontier, closing, owed)
    if count:
        for i in range(count):
            nodes[i] = owed[i]
        return PROFILE, count
    if _pivots(tasks, known, frontier, nodes):
        return ANY_LIST, PIVOT_DRAWS
    count = _seen_profiles(tasks, known, frontier, budget, nodes)
    return (PROFILE if count else NOTHING), count


def held_back(tasks: FollowUps) -> int:
    """What walkers must leave of the budget, for the profiles of their last samples."""
    if not (tasks.holds_back and tasks.ever_owed):
        return 0
    return _price_of(tasks, tasks.owed + tasks.walkers)


def _price_of(tasks: FollowUps, profiles: int) -> int:
    return -(-profiles // tasks.batch) * tasks.price


def _entered_profiles(
    tasks: FollowUps, known: Any, frontier: Frontier, closing: bool, owed: Any
) -> int:
    entered = frontier.extent.entered
    while tasks.owed < tasks.batch:
        if tasks.of_entered and tasks.profiled < entered:
            node = frontier.order[tasks.profiled]
            tasks.profiled += 1
        elif tasks.pivot_profiles and tasks.pivoted < entered:
            node = _pivot(tasks, known, frontier, frontier.order[tasks.pivoted], 0)
            tasks.pivoted += 1
        else:
            break
        is_owed = False
        for i in range(tasks.owed):
            is_owed |= owed[i] == node
        if not (is_owed or known.has_profile(node)):
            owed[tasks.owed] = node
            tasks.owed += 1
            tasks.ever_owed = True
    if tasks.owed < tasks.batch and not closing:
        return 0
    count, tasks.owed = tasks.owed, 0
    return count


def _pivots(tasks: FollowUps, known: Any, frontier: Frontier, nodes: Any) -> bool:
    while tasks.pivot_lists and tasks.probed < frontier.extent.entered:
        node = frontier.order[tasks.probed]
        tasks.probed += 1
        if len(known.list_of(node)) > 1:
            for i in range(PIVOT_DRAWS):
                nodes[i] = _pivot(tasks, known, frontier, node, i)
            return True
    return False


def _pivot(tasks: FollowUps, known: Any, frontier: Frontier, node: int, turn: int) -> Any:
    """The node itself, if it has no list."""
    around = known.list_of(node)
    position = PIVOT_DRAWS * frontier.position[node] + turn
    draw = uniform(np.uint64(tasks.pivot_key), np.uint64(position))
    return around[int(draw * len(around))] if len(around) else node


def _seen_profiles(
    tasks: FollowUps, known: Any, frontier: Frontier, budget: Budget, nodes: Any
) -> int:
    """Wait until they would take the rest of the budget: by then their number is known."""
    extent, count = frontier.extent, 0
    if not tasks.of_seen or budget.total == UNLIMITED:
        return 0
    cost = _price_of(tasks, max(extent.seen - extent.entered - tasks.bought, 1))
    is_due = 0.9 * cost - tasks.price <= left(budget) <= 1.02 * cost + tasks.price
    if not is_due or cost > MAX_SHARE * budget.total:
        return 0
    while tasks.described < extent.seen and count < tasks.batch:
        node = frontier.seen[tasks.described]
        tasks.described += 1
        if not known.has_profile(node):
            nodes[count] = node
            count += 1
    tasks.bought += count
    return count
