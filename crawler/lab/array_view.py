"""A walk's view of an `ArraySource`. It compiles with numba.

Compiled code cannot raise `Miss`. A step that lacks something runs on to its end, and is void.
"""

from math import isnan
from typing import Any, NamedTuple

import numpy as np

from crawler.costs import PAPER, pay, step_price
from crawler.designs.groups import EPOCH, log_factor
from crawler.designs.needs import DEGREE, LIST, NOTHING
from crawler.lab.array_source import ArraySource
from crawler.lab.compiler import with_methods
from crawler.lab.orders import buy
from crawler.walks.randomness import uniform
from crawler.walks.target import log_density


@with_methods
class ArrayView(NamedTuple):
    walker: Any
    listed: Any
    described: Any
    asked: Any
    densities: Any
    """NaN until first asked for."""
    counts: Any
    older: Any
    newer: Any
    """The remembered counts as a ring through the spare last entry, by time of last visit."""
    epoch: Any
    """The groups of the steps that are not counted yet."""
    proposed: Any
    imputed: Any
    """The nodes whose counts this step has guessed, and those counts."""
    arrays: ArraySource
    needed: Any
    log_weights: Any
    priors: Any
    groups: Any
    """Each node's place among the counts; empty if those are kept by node."""
    group_alpha: float
    first_count: float
    alpha: float
    balancing: int
    forgetful: bool
    admits_proposed: bool
    capacity: int
    """0 if the walk keeps no counts."""
    is_alone: bool
    """With no other walker and no follow-ups, nothing happens between a miss and its response."""

    def random(self) -> Any:
        self.walker.drawn += 1
        return uniform(np.uint64(self.walker.key), np.uint64(self.walker.drawn - 1))

    def neighbors(self, node: int) -> Any:
        _ask(self, LIST, self.listed, node)
        return self.arrays.list_of(node)

    def degree(self, node: int) -> Any:
        _ask(self, DEGREE, self.described, node)
        return self.arrays.degrees[node]

    def prefetch(self, nodes: Any) -> None:
        if self.arrays.batch == 0 or self.is_void():
            return
        count = 0
        for node in nodes:
            if self.described[node] != self.walker.stamp and count < len(self.needed):
                self.needed[count] = node
                count += 1
        if count:
            _miss(self, DEGREE, count)

    def log_weight(self, node: int) -> Any:
        if not len(self.groups):
            return self.log_weights[node]
        count, largest = self.counts[self.groups[node]], self.walker.largest
        return self.log_weights[node] + log_factor(
            self.group_alpha, self.first_count, largest, count
        )

    def log_density(self, node: int) -> Any:
        self.degree(node)
        if self.forgetful or len(self.groups) or isnan(self.densities[node]):
            self.densities[node] = log_density(self, node)
        return self.densities[node]

    def prior(self, node: int) -> Any:
        return self.priors[node]

    def visits(self, node: int) -> Any:
        return self.counts[node]

    def note_imputed(self, node: int, visits: float) -> None:
        if self.admits_proposed and not self.imputed[node]:
            self.proposed[self.walker.proposals], self.imputed[node] = node, visits
            self.walker.proposals += 1

    def standing(self) -> Any:
        return self.walker.here

    def count_pair(self) -> None:
        self.walker.pairs += 1

    def is_void(self) -> Any:
        return self.walker.broke or self.walker.need != NOTHING

    def settle_at(self, node: int) -> bool:
        """Pay for a step and count its visit, unless it is void."""
        walker, arrays = self.walker, self.arrays
        if arrays.cost_model == PAPER and not self.is_void():
            walker.broke = not pay(arrays.budget, step_price(PAPER, walker.pairs), 0)
        for turn in range(walker.proposals):
            proposed = self.proposed[turn]
            if not self.is_void():
                _remember(self, proposed)
                self.counts[proposed] = self.imputed[proposed]
            self.imputed[proposed] = 0
        walker.proposals = 0
        if self.is_void():
            return False
        walker.here = node
        if not arrays.cache:
            walker.stamp += 1
            self.listed[node] = self.described[node] = walker.stamp
        if len(self.groups):
            _visit_group(self, self.groups[node])
        elif self.capacity:
            _visit(self, node)
        return True


def _ask(view: ArrayView, what: int, stamps: Any, node: int) -> None:
    if stamps[node] != view.walker.stamp and not view.is_void():
        view.needed[0] = node
        _miss(view, what, 1)


def _miss(view: ArrayView, what: int, count: int) -> None:
    if view.is_alone:
        buy(view.arrays, view.walker, what, view.needed, count, view.asked)
    else:
        view.walker.need, view.walker.needed = what, count


def _visit(view: ArrayView, node: int) -> None:
    if view.forgetful:
        _remember(view, node)
    view.counts[node] += 1
    if view.alpha and not view.forgetful:
        view.densities[node] = log_density(view, node)


def _visit_group(view: ArrayView, group: int) -> None:
    walker = view.walker
    view.epoch[walker.in_epoch] = group
    walker.in_epoch += 1
    if walker.in_epoch == EPOCH:
        for turn in range(EPOCH):
            view.counts[view.epoch[turn]] += 1
            walker.largest = max(walker.largest, view.counts[view.epoch[turn]])
        walker.in_epoch = 0


def _remember(view: ArrayView, node: int) -> None:
    """Make it the newest in the ring. If that is full, the oldest loses its count."""
    ring = len(view.counts)
    if view.counts[node] > 0:
        _unlink(view, node)
    elif view.walker.remembered < view.capacity:
        view.walker.remembered += 1
    else:
        view.counts[view.newer[ring]] = 0
        _unlink(view, view.newer[ring])
    view.older[node], view.newer[node] = view.older[ring], ring
    view.newer[view.older[ring]] = node
    view.older[ring] = node


def _unlink(view: ArrayView, node: int) -> None:
    before, after = view.older[node], view.newer[node]
    view.newer[before], view.older[after] = after, before
