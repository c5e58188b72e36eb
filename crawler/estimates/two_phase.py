"""A value that is known only for a subsample: double sampling for strata (Neyman, 1938)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crawler.estimates.columns import Array
from crawler.estimates.tally import Tally

LEFT_OUT, CERTAIN = -2, -1


@dataclass(frozen=True, kw_only=True)
class TwoPhase(Tally):
    """The whole sample tells how large each stratum is, and the subsample its mean.

    Its own blocks are the subsample's, and match those of `whole` one for one. A block's total has
    the errors of both phases in it, so the spread between blocks gives an interval for both.
    """

    whole: Tally
    strata: Array
    """For each node a number; or CERTAIN if its value is known in any case, or LEFT_OUT."""

    @cached_property
    def _subsample(self) -> Tally:
        return Tally(self.nodes, self.blocks)

    @cached_property
    def _factors(self) -> Array:
        """For each node, what brings the subsample's weight in its stratum up to the whole's."""
        whole, some = (self._sums(each.node_weights) for each in (self.whole, self._subsample))
        factors: Array = np.divide(whole, some, out=np.zeros(len(some)), where=some > 0)
        return factors * (self.strata >= 0)

    @cached_property
    def node_weights(self) -> Array:
        drawn = self._subsample.node_weights * self._factors
        return np.where(self.strata == CERTAIN, self.whole.node_weights, drawn)

    def totals(self, values: Array) -> Array:
        weights = self._sums(self.node_weights)
        means = self._sums(self.node_weights * values) / np.where(weights > 0, weights, 1)
        means = np.where(self.strata == CERTAIN, values, means)
        totals: Array = self.whole.totals(means)
        return totals + self._subsample.totals(self._factors * (values - means))

    def correction(self, proxy: Array) -> Array:
        """What to add to each block's total, given a stand-in that is known for every node.

        Then the subsample tells only how far the values are from it: the difference estimator.
        """
        proxy = np.where(self.strata == LEFT_OUT, 0, proxy)
        correction: Array = self.whole.totals(proxy) - self.totals(proxy)
        return correction

    def _sums(self, values: Array) -> Array:
        """For each node, the sum over its stratum."""
        return np.bincount(self.strata - LEFT_OUT, values).take(self.strata - LEFT_OUT)
