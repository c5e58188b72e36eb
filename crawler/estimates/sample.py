"""The weighted sample: what every design yields, and all that a statistic sees."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from crawler.estimates.blocks import Blocks
from crawler.estimates.columns import Array
from crawler.estimates.doubts import Doubt
from crawler.estimates.weights import Weights


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    units: Array
    """Node numbers; of a link, its owner's. A unit of weight 0 is not in the sample."""
    weights: Weights
    df: float
    """Degrees of freedom: the most that a variance from the replicates can have."""
    doubts: Sequence[Doubt] = ()
    """Those that hold for every question."""
    notes: Sequence[Doubt] = ()
    """What a reader should know of it, though that makes no answer unreliable."""
    measured: Mapping[str, Array] = field(default_factory=dict)
    """What the design found out about each unit beyond its profile, such as `degree`."""
    is_census: bool = False
    lone_weights: Array
    """Of the units that were drawn by one stroke of luck. Those that were missed are like them."""
    one_more: float = 0.0
    """Where few draws stand for a whole stratum, the share of the weight that one holds.

    They may all have a label, or all lack it, by chance. So its interval allows for one more.
    """
    is_lumpy: bool = False
    """Whether weight comes in rare large lumps, of which the next may be as large as any."""
    blocks: Blocks | None = None
    halves: Array | None = None
    """For R-hat, which half of which chain each block is in."""
    shortage: Doubt | None = None
    """What to say if there are too few units, where a larger budget would bring no more."""

    @classmethod
    def of_blocks(cls, units: Array, blocks: Blocks, mix: Array, **more: Any) -> "Sample":
        return cls(
            units=units,
            weights=blocks.weights(mix),
            df=max(len(mix) - 2, 0),
            lone_weights=blocks.lone_weights,
            blocks=blocks,
            **more,
        )

    def with_shortfall(self, error: Array, replicates: int) -> "Sample":
        if not error.any():
            return self
        weights = self.weights.with_shortfall(error, replicates)
        return replace(self, weights=weights, df=self.df + replicates)

    @classmethod
    def census(cls, units: Array, **measured: Array) -> "Sample":
        """Every unit of the population, once. It has no replicates."""
        return cls(
            units=units,
            weights=Weights(np.ones((1, len(units)))),
            df=0,
            measured=measured,
            is_census=True,
            lone_weights=np.zeros(len(units)),
        )
