"""How often `auto` visits each account on sampled lists: by its slots, their price, and its group.

With counts by group, the jumps follow the same target as the steps. So a member of a rare group
whose profile came with any page or batch is soon visited, and its lists lead to the others.
"""

from array import array
from collections.abc import Sequence
from math import exp
from typing import Any

import numpy as np

from adapters.base import Offer
from crawler.designs.design import Context
from crawler.designs.groups import GroupCounts, Groups
from crawler.designs.slots import Slots
from crawler.state import Part, Stateful

CHEAP_PAGES = 2


def ease(offer: Offer, total: Any) -> Any:
    """By cursor, an account with longer lists is entered less readily, and its steps weigh more."""
    cheap = CHEAP_PAGES * (offer.page_size or 2**31)
    return 1.0 if offer.seeks else (cheap / (total + cheap)) ** 0.5


class Target(Stateful):
    def __init__(self, context: Context, slots: Slots, queued: Sequence[int]) -> None:
        self._context, self._slots, self._queued = context, slots, queued
        self.volumes = array("d")
        """The running total of visits due to the queued nodes whose profiles are in."""

    def of_a_slot(self, node: int) -> float:
        return float(ease(self._context.offer, self._slots.total(node)))

    def visit(self, node: int) -> Sequence[float]:
        """Note a step from the node. Give what its row needs beside the usual columns."""
        return ()

    def held_volumes(self) -> "array[float]":
        volumes, queued, counts_of = self.volumes, self._queued, self._context.known.counts_of
        while len(volumes) < len(queued) and counts_of(queued[len(volumes)]) is not None:
            volumes.append((volumes[-1] if volumes else 0) + self._take_in(queued[len(volumes)]))
        return volumes

    def _take_in(self, node: int) -> float:
        """The visits that are due to the next queued node."""
        total = self._slots.total(node)
        return float(total * ease(self._context.offer, total))


class GroupedTarget(Target):
    """All branches share one table of counts."""

    _counts: Part[GroupCounts]

    def __init__(self, context: Context, slots: Slots, queued: Sequence[int]) -> None:
        super().__init__(context, slots, queued)
        self._groups, self._counts = Groups(context, slots.total), GroupCounts(context, 0)
        self._plain_volumes, self._their_groups = array("d"), array("q")

    def of_a_slot(self, node: int) -> float:
        return super().of_a_slot(node) * self._factor(self._groups.of(node))

    def visit(self, node: int) -> Sequence[float]:
        factor = self._factor(group := self._groups.of(node))
        if self._counts.add(group):
            groups, which = np.unique(self._their_groups, return_inverse=True)
            factors = np.array(list(map(self._factor, groups.tolist())))
            self.volumes = array("d", np.cumsum(factors[which] * self._plain_volumes).tobytes())
        return (factor,)

    def _take_in(self, node: int) -> float:
        self._plain_volumes.append(volume := super()._take_in(node))
        self._their_groups.append(group := self._groups.of(node) if volume else 0)
        return volume * self._factor(group)

    def _factor(self, group: int) -> float:
        return exp(self._counts.log_factor(group))
