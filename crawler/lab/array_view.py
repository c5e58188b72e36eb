"""A walk's view of a graph in arrays, charging as the live engine would. It compiles with numba.

It is a named tuple so that compiled code holds it in registers. What changes lives in records.
"""

from dataclasses import dataclass
from math import isnan
from typing import Any, NamedTuple

import numpy as np

from crawler.engine.plan import COST_MODELS
from crawler.walks.randomness import uniform
from crawler.walks.target import log_density
from crawler.walks.view import NOWHERE

REQUESTS, NODES, PAPER = map(COST_MODELS.index, ("requests", "nodes", "paper"))


@dataclass
class Purse:
    """Shared by the walkers of a run. An answer is held while its stamp is `tick`."""

    budget: int
    spent: int = 0
    tick: int = 1
    described: int = 0
    profiles: int = 0
    """How far along the roster every profile has been bought, and how many that took."""
    idle: int = 0


@dataclass
class Walker:
    key: int
    here: int
    burn_in: int
    memory: int = NOWHERE
    drawn: int = 0
    pairs: int = 0
    remembered: int = 0
    broke: bool = False


class ArrayView(NamedTuple):
    walker: Any
    purse: Any
    starts: Any
    indices: Any
    degrees: Any
    """0 for an unreadable node."""
    log_weights: Any
    priors: Any
    densities: Any
    """NaN until first asked for."""
    counts: Any
    older: Any
    newer: Any
    """The remembered counts as a ring through the spare last entry, by time of last visit."""
    listed: Any
    described: Any
    charged: Any
    """For each node, the tick at which its list, its profile, and anything at all was bought."""
    alpha: float
    balancing: int
    forgetful: bool
    capacity: int
    cost_model: int
    page_size: int
    batch: int
    """0 if profiles are not sold."""
    embedded: bool

    def random(self) -> Any:
        self.walker.drawn += 1
        return uniform(np.uint64(self.walker.key), np.uint64(self.walker.drawn - 1))

    def neighbors(self, node: int) -> Any:
        if self.listed[node] != self.purse.tick:
            buy_list(self, node)
        return self.indices[self.starts[node] : self.starts[node] + self.degrees[node]]

    def degree(self, node: int) -> Any:
        if self.described[node] != self.purse.tick:
            buy_profile(self, node)
        return self.degrees[node]

    def prefetch(self, nodes: Any) -> None:
        if self.batch == 0 or self.cost_model != REQUESTS:
            return
        room = 0
        for node in nodes:
            if self.described[node] != self.purse.tick:
                if room == 0 and not pay(self, 1):
                    return
                room = (room or self.batch) - 1
                describe(self, node)

    def log_weight(self, node: int) -> Any:
        return self.log_weights[node]

    def log_density(self, node: int) -> Any:
        self.degree(node)
        if self.forgetful or isnan(self.densities[node]):
            self.densities[node] = log_density(self, node)
        return self.densities[node]

    def prior(self, node: int) -> Any:
        return self.priors[node]

    def visits(self, node: int) -> Any:
        return self.counts[node]

    def standing(self) -> Any:
        return self.walker.here

    def count_pair(self) -> None:
        self.walker.pairs += 1


def pay(view: ArrayView, price: int) -> bool:
    """Once a walker cannot pay, the rest of its step is void."""
    if view.walker.broke or view.purse.spent + price > view.purse.budget:
        view.walker.broke = True
        return False
    view.purse.spent += price
    return True


def pay_for(view: ArrayView, node: int, requests: int) -> bool:
    if view.cost_model == REQUESTS:
        for _ in range(requests):
            pay(view, 1)
    elif view.cost_model == NODES and view.charged[node] != view.purse.tick and pay(view, 1):
        view.charged[node] = view.purse.tick
    return not view.walker.broke


def buy_list(view: ArrayView, node: int) -> None:
    degree = view.degrees[node]
    if pay_for(view, node, max(1, -(-degree // view.page_size))):
        view.listed[node] = view.described[node] = view.purse.tick
        if view.embedded:
            for neighbor in view.indices[view.starts[node] : view.starts[node] + degree]:
                describe(view, neighbor)


def buy_profile(view: ArrayView, node: int) -> None:
    if view.batch == 0:
        buy_list(view, node)
    elif pay_for(view, node, 1):
        describe(view, node)


def describe(view: ArrayView, node: int) -> None:
    view.described[node] = view.purse.tick
    if view.degrees[node] == 0:
        view.listed[node] = view.purse.tick
