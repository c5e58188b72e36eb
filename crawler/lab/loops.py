"""The inner loops of a run. Each fills `out` with samples until it has a reason to stop."""

from typing import Any, NamedTuple

import numpy as np

from crawler.engine.batches import time_to_describe
from crawler.engine.plan import PAIR_PRICE, idle_limit
from crawler.estimates.clustering import PIVOT_DRAWS
from crawler.lab.array_view import PAPER, ArrayView, describe, pay
from crawler.lab.visits import visit
from crawler.walks.frontier import Frontier, enter, is_exhausted
from crawler.walks.randomness import uniform
from crawler.walks.tours import advance, sample_of
from crawler.walks.view import NOWHERE


class Orders(NamedTuple):
    until_spent: int
    """Hand over to the next walker at this spend."""
    cache: bool
    ends_when_exhausted: bool
    pivot_key: int
    """0 unless clustering is asked."""
    describes: bool


def walk_path(step: Any, view: ArrayView, frontier: Frontier, orders: Orders, out: Any) -> int:
    walker, purse = view.walker, view.purse
    taken = 0
    while taken < len(out) and not must_pause(view, frontier, orders):
        if not orders.cache:
            purse.tick += 1
            view.listed[walker.here] = view.described[walker.here] = purse.tick
            view.charged[walker.here] = purse.tick
        walker.pairs = 0
        node, memory = step(view, walker.here, walker.memory)
        around = view.neighbors(node)
        if view.cost_model == PAPER:
            pay(view, PAIR_PRICE * max(1, walker.pairs))
        if walker.broke:
            break
        walker.here, walker.memory = node, memory
        visit(view, node)
        if walker.burn_in > 0:
            walker.burn_in -= 1
        else:
            out[taken] = node
            taken += 1
        purse.idle += 1
        if frontier.rank[node] == NOWHERE:
            enter(frontier, node, around)
            on_entry(view, frontier, orders, node)
    return taken


def walk_tours(
    view: ArrayView, frontier: Frontier, warm_up: Any, tour: Any, orders: Orders, out: Any
) -> int:
    taken = 0
    while taken < len(out) and not must_pause(view, frontier, orders):
        if orders.describes:
            describe_seen(view, frontier)
        heading, entered = tour.heading, frontier.extent.entered
        if heading != NOWHERE:
            view.neighbors(heading)
        if view.walker.broke:
            break
        node, weight = advance(view, frontier, warm_up, tour)
        if node != NOWHERE and view.walker.burn_in > 0 and tour.root == NOWHERE:
            view.walker.burn_in -= 1
        elif node != NOWHERE:
            for field, value in enumerate(sample_of(tour, node, weight)):
                out[taken, field] = value
            taken += 1
        if frontier.extent.entered > entered:
            on_entry(view, frontier, orders, heading)
    return taken


def must_pause(view: ArrayView, frontier: Frontier, orders: Orders) -> bool:
    if view.walker.broke or view.purse.spent > orders.until_spent:
        return True
    return orders.ends_when_exhausted and has_ended(view, frontier)


def has_ended(view: ArrayView, frontier: Frontier) -> bool:
    trapped: bool = view.purse.idle > idle_limit(frontier.extent.seen)
    return trapped or is_exhausted(frontier)


def on_entry(view: ArrayView, frontier: Frontier, orders: Orders, node: int) -> None:
    view.purse.idle = 0
    if orders.pivot_key and view.degrees[node] > 1:
        for attempt in range(PIVOT_DRAWS):
            position = PIVOT_DRAWS * frontier.position[node] + attempt
            draw = uniform(np.uint64(orders.pivot_key), np.uint64(position))
            pivot = view.indices[view.starts[node] + int(draw * view.degrees[node])]
            if len(view.neighbors(pivot)):
                break


def describe_seen(view: ArrayView, frontier: Frontier) -> None:
    purse, extent = view.purse, frontier.extent
    while purse.described < extent.seen and time_to_describe(
        extent.seen - extent.entered - purse.profiles,
        view.batch,
        1,
        purse.budget - purse.spent,
        purse.budget,
    ):
        room = view.batch
        while purse.described < extent.seen and room > 0:
            node = frontier.roster[purse.described]
            if view.described[node] != purse.tick:
                if room == view.batch and not pay(view, 1):
                    return
                describe(view, node)
                room -= 1
                purse.profiles += 1
            purse.described += 1
