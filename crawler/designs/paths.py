"""What every plain chain has, on whole lists or sampled ones: its price, and its weights."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from crawler.costs import pay, step_price
from crawler.designs.design import Context
from crawler.designs.plan import Plan
from crawler.designs.walker import Walker
from crawler.estimates import doubts
from crawler.estimates.attributes import as_number
from crawler.estimates.columns import Array
from crawler.estimates.interval import Ratio
from crawler.estimates.lists import places_in
from crawler.estimates.tally import Tally, tally_paths
from crawler.estimates.weighting import Weighting

MIN_WALKERS = 3
"""With this many self-repellent walkers, their spread gives the interval."""
MIN_SWEEPS = 10
"""Visits to the least visited node before a self-repellent walk's early bias has worn off."""


def pay_for_step(context: Context, walker: Walker, node: int, pairs: int) -> bool:
    """Settle a step to `node`, under a cost model that keeps nothing else."""
    price = step_price(context.plan.charging, pairs)
    walker.broke = not pay(context.budget, price, 0)
    if not walker.broke:
        walker.spent_on_pairs += price
        walker.hold_only(node)
    return not walker.broke


class PathWeighting(Weighting):
    plan: Plan

    @property
    @abstractmethod
    def path_nodes(self) -> Array:
        """All that may be on a path."""

    @property
    @abstractmethod
    def path_degrees(self) -> Array:
        """Their degrees as the walk saw them."""

    @property
    def waits_at_leaves(self) -> bool:
        """With a uniform target, a walk waits about D steps at a leaf of a hub of degree D."""
        return self.plan.stationary == "uniform" and not self.plan.repellence

    @property
    @abstractmethod
    def is_short_for_its_hubs(self) -> bool:
        """Whether the largest that it knows of means a longer wait than its interval allows for."""

    @property
    def has_met_all(self) -> bool:
        return self.census is not None

    @cached_property
    def _sample_weights(self) -> Array:
        """1 / mu: what turns samples of the target into uniform ones."""
        if self.plan.stationary == "uniform":
            return np.ones(len(self.path_nodes))
        if self.plan.stationary == "degree":
            target = self.path_degrees.astype(float)
        else:
            target = self.crawled.column(self.plan.stationary, self.path_nodes).numbers(as_number)
        weights: Array = np.divide(1, target, out=np.zeros(len(target)), where=target > 0)
        return weights

    @cached_property
    def tally(self) -> Tally:
        skipped = list(map(self.plan.settling, self.trace.lengths))
        return tally_paths(self.trace, self.path_nodes, self._sample_weights, skipped)

    def ratio(self, above: Array, below: Array) -> Ratio:
        """Batches of a self-repellent walk cancel each other, so whole walkers are compared.

        A walk that rejects moves can wait very long at one node, so its totals come in lumps.
        """
        if self.plan.repellence and self.plan.walkers >= MIN_WALKERS:
            above, below = (np.bincount(self.tally.walker, sums) for sums in (above, below))
        sticks = not (self.plan.repellence or self.plan.stationary == "degree")
        return Ratio.of(above, below, lumpy=sticks)

    @cached_property
    def doubts(self) -> list[str]:
        repels = self.plan.repellence > 0
        is_early = repels and not (self.has_met_all and self._sweeps() >= MIN_SWEEPS)
        is_short = self.plan.is_unsettled(self.trace.lengths) and not is_early
        own = [doubts.FIRST_SWEEP] * is_early + [doubts.SHORT_WALKS] * is_short
        if self.waits_at_leaves and self.is_short_for_its_hubs:
            own.append(doubts.LONG_WAITS)
        return own + super().doubts

    def _sweeps(self) -> float:
        visits = self.tally.node_weights[self.readable] / self._sample_weights[self.readable]
        return float(visits.min()) / self.plan.walkers

    def draws(self, values: Array) -> list[Array]:
        """Each step is one."""
        weighted, places = values * self._sample_weights, places_in(self.path_nodes)
        paths = (np.concatenate([[], *self.trace.chunks(w)]) for w in range(self.plan.walkers))
        settled = (path[self.plan.settling(len(path)) :] for path in paths)
        return [weighted[places[path.astype(int)]] for path in settled]
