"""A gap is a part of the population asked about that a poll has left out, such as a missing server.

One rule serves for every gap that could not be filled. If its size is bounded, the interval is
widened by what it could hide. If nothing bounds it, or it is so large that the answer is mostly a
guess, the answer is not reliable. In neither case is it exact.
"""

from collections.abc import Sequence
from math import inf, prod
from typing import NamedTuple, TypeAlias

import numpy as np

from crawler.doubts import Doubt
from crawler.survey.columns import Array

UNBOUNDED = inf
Amount: TypeAlias = float | Array


class Gap(NamedTuple):
    """Its sizes are in the sample's own unit, as multiples of the rest of the population."""

    cause: Doubt
    most: Amount
    """An array if its members are units of the sample, of which only some values are unknown."""
    filled: float = 0.0
    """How much of it the weights stand for, by taking it to be like the rest."""
    of_links: float = 0.0
    """Its links, if it may have a larger share of those than of the accounts."""

    def among(self, units: Array) -> float:
        """The most that can belong to a group of these units."""
        return float(self.most @ units if isinstance(self.most, np.ndarray) else self.most)

    @property
    def as_a_whole(self) -> "Gap":
        """For a sample of other units."""
        return self._replace(most=float(np.sum(self.most)))

    def times(self, factor: float) -> "Gap":
        return Gap(self.cause, self.most * factor, self.filled * factor, self.of_links * factor)

    @classmethod
    def of_units(cls, cause: Doubt, weights: Array, is_lost: Array) -> "Gap":
        return cls(cause, weights * is_lost / (weights @ ~is_lost or 1))


def inflation(gaps: Sequence[Gap]) -> float:
    """The weights of a sample with these gaps, over those that would stand for the rest alone."""
    return prod(1 + each.filled for each in gaps)


def lost_units(gaps: Sequence[Gap], count: int) -> Array:
    arrays = (each.most > 0 for each in gaps if isinstance(each.most, np.ndarray))
    return np.asarray(np.any([np.zeros(count, bool), *arrays], axis=0))


def summed(gaps: Sequence[Gap]) -> list[Gap]:
    """One for each cause."""
    totals: dict[Doubt, Array] = {}
    for cause, *sizes in gaps:
        totals[cause] = totals.get(cause, 0) + np.nan_to_num(sizes, nan=inf, posinf=inf)
    return [Gap(cause, *sizes.tolist()) for cause, sizes in totals.items()]
