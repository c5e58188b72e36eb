"""A known graph, answering as a local file or as a simulated remote service."""

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from adapters.base import NeighborAdapter, Offer, Page, Profile, Truth
from adapters.clock import SimulatedClock
from adapters.errors import InputError, Unreadable
from adapters.graph import Graph, Integers
from adapters.limits import Limit

FILE_OFFER = Offer(exact_degrees=True)
"""A whole list, with the node's own profile, for 1."""
SERVICE_OFFER = Offer(page_size=100, profile_price=1, profile_batch=50, exact_degrees=True)
"""The terms on which the SNAP replay and the mock API sell, unless told otherwise."""


class LocalAdapter(NeighborAdapter):
    """Answers from a graph in memory. The first page of a list carries the node's own profile.

    `private` and `deleted` are shares of the accounts. The same ones are chosen every time.
    """

    remote = False

    def __init__(
        self, graph: Graph, offer: Offer = FILE_OFFER, *, private: float = 0, deleted: float = 0
    ) -> None:
        if not (private >= 0 and deleted >= 0 and private + deleted < 1):
            raise InputError("--private and --deleted are shares that add up to less than 1.")
        if graph.edges == 0:
            raise InputError("The graph has no edges. Check it with `graphpoll inspect`.")
        self.graph, self.notes = graph, graph.warnings
        self.offer = replace(offer, attributes=list(graph.attributes))
        draws = np.random.default_rng(len(graph)).random(len(graph))
        self.readable: NDArray[np.bool_] = draws >= private + deleted
        self._deleted = draws < deleted
        self._hidden_shares = (private, deleted)

    async def neighbors(self, node: str, cursor: str | None) -> Page:
        index = self._find(node)
        if index is None or not self.readable[index]:
            raise Unreadable("gone" if index is None else "private")
        whole = self.graph.neighbors(index)
        first = int(cursor or 0)
        last = first + (self.offer.page_size or len(whole))
        listed = whole[first:last].tolist()
        described = [] if first else [index]
        if self.offer.embeds_profiles:
            described += listed
        return Page(
            [self.graph.ids[i] for i in listed],
            str(last) if last < len(whole) else None,
            [self._profile(i) for i in described],
        )

    async def profiles(self, nodes: Sequence[str]) -> Sequence[Profile]:
        return [self._profile(i) for i in map(self._find, nodes) if i is not None]

    def default_start(self, seed: int) -> str:
        return self.graph.ids[int(self._starts[random.Random(seed).randrange(len(self._starts))])]

    @cached_property
    def _starts(self) -> Integers:
        return self.graph.largest_component(self.readable)

    @property
    def identity(self) -> str:
        private, deleted = self._hidden_shares
        return (
            f"graph {self.graph.fingerprint}, pages of {self.offer.page_size}, "
            f"{private:g} private, {deleted:g} deleted"
        )

    @property
    def truth(self) -> Truth:
        return Truth(self.graph, self.readable)

    def _find(self, node: str) -> int | None:
        index = self.graph.index.get(node)
        return None if index is None or self._deleted[index] else index

    def _profile(self, index: int) -> Profile:
        node = self.graph.ids[index]
        if not self.readable[index]:
            return Profile(node, unreadable="gone" if self._deleted[index] else "private")
        return Profile(node, self.graph.attributes_of(index), int(self.graph.degrees[index]))


class ReplayAdapter(LocalAdapter):
    """The same graph as a remote service, with latency and a rate limit in simulated time."""

    remote = True

    def __init__(
        self,
        graph: Graph,
        offer: Offer = SERVICE_OFFER,
        *,
        latency: float = 0.1,
        limits: Sequence[Limit] = (Limit(300, 300),),
        private: float = 0,
        deleted: float = 0,
    ) -> None:
        super().__init__(graph, replace(offer, limits=limits), private=private, deleted=deleted)
        self.clock = SimulatedClock()
        self._latency = latency

    async def neighbors(self, node: str, cursor: str | None) -> Page:
        await self.clock.sleep(self._latency)
        return await super().neighbors(node, cursor)

    async def profiles(self, nodes: Sequence[str]) -> Sequence[Profile]:
        await self.clock.sleep(self._latency)
        return await super().profiles(nodes)
