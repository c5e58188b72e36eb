"""A known graph for sale, and what one run has bought of it. It compiles with numba.

It is a named tuple so that compiled code holds it in registers. What changes lives in its arrays
and records.
"""

from typing import Any, NamedTuple

import numpy as np

from adapters.base import Offer
from crawler.costs import Budget
from crawler.designs.plan import Plan
from crawler.lab.compiler import struct_of, with_methods
from crawler.lab.world import World

SHARED, KEPT = 0, 1
"""The row of the stamps that holds all that was ever bought, and its stamp."""


@with_methods
class ArraySource(NamedTuple):
    budget: Any
    starts: Any
    indices: Any
    degrees: Any
    """0 for an unreadable node."""
    listed: Any
    described: Any
    """Stamps for the nodes whose lists and profiles are held. Without a cache each walker has a
    row of its own too, in which only the stamp of its current step counts."""
    pages: Any
    """How many pages of each list have been read."""
    charged: Any
    under_way: Any
    cost_model: int
    cache: bool
    page_size: int
    batch: int
    """0 if profiles are not sold."""
    embedded: bool

    def has_profile(self, node: int) -> Any:
        return self.described[SHARED, node] == KEPT

    def list_of(self, node: int) -> Any:
        return self.indices[self.starts[node] : self.starts[node] + self.degrees[node]]


def array_source(world: World, offer: Offer, plan: Plan) -> ArraySource:
    size, rows = len(world.graph), 1 if plan.cache else 1 + plan.walkers
    return ArraySource(
        budget=struct_of(Budget(plan.ceiling)),
        starts=world.graph.indptr,
        indices=world.graph.indices,
        degrees=world.degrees,
        listed=np.zeros((rows, size), np.int64),
        described=np.zeros((rows, size), np.int64),
        pages=np.zeros(size, np.int32),
        charged=np.zeros(size, bool),
        under_way=np.zeros(size, bool),
        cost_model=plan.charging,
        cache=plan.cache,
        page_size=offer.page_size or size,
        batch=offer.profile_batch if offer.profile_price else 0,
        embedded=offer.embeds_profiles,
    )


def deliver_profile(arrays: ArraySource, node: int, row: int, stamp: int) -> None:
    arrays.described[row, node] = stamp
    if arrays.degrees[node] == 0:
        arrays.listed[row, node] = stamp


def deliver_page(arrays: ArraySource, node: int, page: int) -> bool:
    """True if it is the last. As in a replay, the first carries the node's own profile."""
    first = page * arrays.page_size
    last = min(first + arrays.page_size, arrays.degrees[node])
    deliver_profile(arrays, node, SHARED, KEPT)
    if arrays.embedded:
        for place in range(arrays.starts[node] + first, arrays.starts[node] + last):
            deliver_profile(arrays, arrays.indices[place], SHARED, KEPT)
    if last < arrays.degrees[node]:
        return False
    arrays.listed[SHARED, node] = KEPT
    return True
