"""The weighted sample: what every design yields, and all that a statistic sees."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from crawler import doubts
from crawler.doubts import Doubt
from crawler.survey.blocks import Blocks
from crawler.survey.columns import Array
from crawler.survey.gaps import Gap
from crawler.survey.lists import look_up, places_in
from crawler.survey.weights import Weights, padded

ENDS = {"other", "from", "to"}
"""What a sample of edges or links has measured that is itself a node."""
MAX_DOUBTED, MAX_THIN = 0.1, 0.5
"""Shares of a group's weight. A thin stratum lowers the degrees of freedom, and biases nothing."""
THIN = (doubts.FEW_SAMPLES, doubts.FEW_FEEDS, doubts.FEW_DEGREES)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    units: Array
    """Node numbers; of a link or a record, its owner's. A unit of weight 0 is not in the sample."""
    weights: Weights
    df: float
    """Degrees of freedom: the most that a variance from the replicates can have."""
    doubts: Sequence[Doubt] = ()
    """Those that hold for every question."""
    local_doubts: Sequence[tuple[Doubt, Array]] = ()
    """Each with the nodes that it is about. It holds for a group that has much weight there."""
    gaps: Sequence[Gap] = ()
    """The parts of the population that it lacks."""
    notes: Sequence[Doubt] = ()
    """What a reader should know of it, though that makes no answer unreliable."""
    measured: Mapping[str, Array] = field(default_factory=dict)
    """What was found out about each unit beyond its profile, such as `degree`. A later phase that
    drew by the accounts' lasting numbers has their `chance` here."""
    accounts: Array | None = None
    """If its units are links: how many accounts they are the links of, under each row."""
    is_census: bool = False
    lone_weights: Array
    """Of the units that were drawn by one stroke of luck. Those that were missed are like them."""
    one_more: float = 0.0
    """Where few draws stand for all that is unknown, the share of the weight that one holds.

    They may all be alike by chance. So an interval allows for one more, whose value differs by 1.
    """
    least_share: float = 0.0
    """Of the weight. A group with less is too small for a verdict, however many units it has."""
    is_lumpy: bool = False
    """Whether weight comes in rare large lumps, of which the next may be as large as any."""
    meets_hubs: bool = False
    """Whether the best linked accounts are the first to be read, so that none is missed."""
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

    @property
    def is_of_records(self) -> bool:
        return "record" in self.measured

    @property
    def heavy_share(self) -> float:
        """The share of the weight that one lone draw holds, averaged by weight."""
        lone = self.lone_weights
        return float(lone @ lone / (lone.sum() * self.weights.main.sum() or 1))

    @property
    def keys(self) -> Array:
        """What names each unit: its node, or the key of a record."""
        return self.measured.get("record", self.units)

    @cached_property
    def owners(self) -> tuple[Array, Array]:
        """The first unit of each account; and for each unit, the place of its account."""
        return np.unique(self.units, return_index=True, return_inverse=True)[1:]

    @cached_property
    def lone_weights_by_owner(self) -> Array:
        return np.bincount(self.owners[1], self.lone_weights)

    def accounts_among(self, members: Array) -> int:
        first, owner = self.owners
        is_met = members[first]
        if not is_met.all():
            is_met[owner[members]] = True
        return int(np.count_nonzero(is_met))

    def doubts_about(self, members: Array) -> list[Doubt]:
        found = list(self.doubts)
        if self.local_doubts:
            size = max(self.units.max(), *(nodes.max(initial=0) for _, nodes in self.local_doubts))
            weights = np.bincount(self.units, self.weights.main * members, size + 1)
            for doubt, nodes in self.local_doubts:
                most = MAX_THIN if doubt in THIN else MAX_DOUBTED
                found += [doubt] if weights[nodes].sum() > most * weights.sum() else []
        return found

    def measuring(self, **measured: Array) -> "Sample":
        return replace(self, measured={**self.measured, **measured})

    def with_gaps(self, gaps: Sequence[Gap]) -> "Sample":
        return replace(self, gaps=[*self.gaps, *gaps]) if gaps else self

    def with_shortfall(self, error: Array, replicates: int) -> "Sample":
        """For weight that luck may have withheld. `error` is its standard error at each unit.

        Like a block that is dropped, each replicate takes weight away, so that the interval
        reaches further towards more. The fewer the replicates, the less the error is trusted.
        """
        if not error.any():
            return self
        change = -np.minimum(error / replicates**0.5, 0.9 * self.weights.main)
        changes = aslinearoperator(np.ones((replicates, 1))) @ aslinearoperator(change[None])
        return replace(self, weights=self.weights.with_replicates(changes), df=self.df + replicates)

    def scaled_to(self, totals: Array) -> "Sample":
        """With each row standing for so many accounts. Rows beyond the totals take the first."""
        weights = self.weights.padded(len(totals))
        before = weights.sum() if self.accounts is None else padded(self.accounts, len(weights))
        factors = padded(totals, len(weights)) / before
        return replace(
            self,
            weights=weights.mixed(np.diag(factors)),
            lone_weights=self.lone_weights * factors[0],
            accounts=None if self.accounts is None else totals,
        )

    def among(self, whole: "Sample") -> "Sample":
        """With all the units of a sample that it is a part of. The others have no weight."""
        places = look_up(places_in(self.units), whole.units)
        is_own, places = places >= 0, places.clip(0)
        gaps = [
            gap._replace(most=gap.most[places] * is_own)
            if isinstance(gap.most, np.ndarray)
            else gap
            for gap in self.gaps
        ]
        return replace(
            self,
            units=whole.units,
            weights=self.weights.select(places, is_own * 1.0),
            lone_weights=self.lone_weights[places] * is_own,
            measured=whole.measured,
            gaps=gaps,
        )

    def beside(self, certain: Array) -> "Sample":
        """With these units, each of which counts exactly once. The weights must sum to a size."""
        units = np.append(self.units, np.setdiff1d(certain, self.units))
        is_certain = np.isin(units, certain)
        places = np.arange(len(units)).clip(max=len(self.units) - 1)
        return Sample(
            units=units,
            weights=self.weights.select(places, ~is_certain * 1.0)
            + Weights(is_certain[None] * 1.0),
            df=self.df,
            doubts=self.doubts,
            is_census=self.is_census,
            lone_weights=self.lone_weights[places] * ~is_certain,
            is_lumpy=self.is_lumpy,
        )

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


def as_links(edges: Sample, *, is_directed: bool) -> Sample:
    """With the ends `from` and `to`. An edge without a direction counts half in each."""
    own, other = edges.units, edges.measured["other"]
    if is_directed:
        return replace(edges, measured={"from": own, "to": other})
    twice = np.tile(np.arange(len(own)), 2)
    return replace(
        edges,
        units=own[twice],
        weights=edges.weights.select(twice, 0.5),
        lone_weights=edges.lone_weights[twice] / 2,
        measured={"from": np.append(own, other), "to": np.append(other, own)},
    )
