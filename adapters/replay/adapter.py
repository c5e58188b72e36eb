"""A known graph, answering as a local file or as a simulated remote service."""

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from adapters.base import DirectoryPage, NeighborAdapter, Offer, Page, Profile, Roster, Truth
from adapters.clock import SimulatedClock
from adapters.errors import InputError, Unreadable
from adapters.graph import Graph, Integers
from adapters.limits import Limit
from adapters.options import Serving
from adapters.records import RecordPage
from adapters.replay.paged_graph import PagedGraph

FILE_OFFER = Offer(exact_degrees=True)
"""A whole list, with the node's own profile, for 1."""
SERVICE_OFFER = Offer(page_size=100, profile_price=1, profile_batch=50, exact_degrees=True)
"""The terms on which the SNAP replay and the mock API sell, unless told otherwise."""


class LocalAdapter(NeighborAdapter):
    """Answers from a graph in memory. The first page of an undirected list carries its profile.

    `private` and `deleted` are shares of the accounts. The same ones are chosen every time.
    """

    remote = False

    def __init__(
        self,
        graph: Graph,
        offer: Offer = FILE_OFFER,
        *,
        private: float = 0,
        deleted: float = 0,
        overstate: float | None = None,
    ) -> None:
        if not (private >= 0 and deleted >= 0 and private + deleted < 1):
            raise InputError("--private and --deleted are shares that add up to less than 1.")
        if graph.edges == 0:
            raise InputError("The graph has no edges. Check it with `graphpoll inspect`.")
        self.graph, self.notes = graph, graph.warnings
        records = graph.records.offer if graph.records else None
        self.offer = replace(
            offer, attributes=list(graph.attributes), replays=True, records=records
        )
        self.paged = PagedGraph(graph, directed=offer.directed, overstate=overstate)
        draws = np.random.default_rng(len(graph)).random(len(graph))
        self.readable: NDArray[np.bool_] = draws >= private + deleted
        self._deleted = draws < deleted
        self._hidden_shares = (private, deleted)

    @classmethod
    def on_terms(cls, graph: Graph, terms: Serving, base: Offer, **more: Any) -> Self:
        shares: dict[str, Any] = {
            "private": terms.private,
            "deleted": terms.deleted,
            "overstate": terms.overstate,
        }
        return cls(graph, terms.offer(base), **shares, **more)

    async def neighbors(self, node: str, cursor: str | None) -> Page:
        # A cursor is an offset, after a + once the followers have begun.
        side = int((cursor or "").startswith("+"))
        page = self.page_at(node, side, int(cursor or 0))
        if side:
            return Page((), page.cursor and f"+{page.cursor}", page.profiles, page.neighbors)
        return replace(page, cursor="+0") if self.offer.directed and not page.cursor else page

    async def list_page(self, profile: Profile, side: int, number: int, cursor: str | None) -> Page:
        return self.page_at(profile.id, side, number * (self.offer.page_size or 0))

    def page_at(self, node: str, side: int, first: int) -> Page:
        index = self._readable(node)
        listed, more = self.paged.page(index, side, first, self.offer.page_size)
        described = [] if first or self.offer.directed else [index]
        if self.offer.embeds_profiles:
            described += listed
        return Page(
            [self.graph.ids[i] for i in listed],
            str(first + len(listed)) if more else None,
            [self._profile(i) for i in described],
        )

    async def directory_page(self, after: int | None, limit: int) -> DirectoryPage:
        """Only its cursor shows a position, and it lists deleted accounts too."""
        nodes, last = self.paged.directory_page(after, limit)
        return DirectoryPage(self.graph.ids[nodes.start : nodes.stop], last)

    async def profiles(self, nodes: Sequence[str]) -> Sequence[Profile]:
        return [self._profile(i) for i in map(self._find, nodes) if i is not None]

    async def record_page(
        self, profile: Profile, number: int, cursor: str | None, before: float | None
    ) -> RecordPage:
        assert self.graph.records
        return self.graph.records.page(self._readable(profile.id), cursor, before)

    def default_start(self, seed: int) -> str:
        return self.graph.ids[int(self._starts[random.Random(seed).randrange(len(self._starts))])]

    @cached_property
    def _starts(self) -> Integers:
        return self.graph.largest_component(self.readable)

    @property
    def identity(self) -> str:
        (private, deleted), directions = self._hidden_shares, ""
        if self.offer.directed:
            ways = crc32(self.graph.follows[0].entries.data)
            directions = f", directed {ways:x}, {self.paged.overstate:g} overstated"
        return (
            f"graph {self.graph.fingerprint}, pages of {self.offer.page_size}, "
            f"{private:g} private, {deleted:g} deleted{directions}"
        )

    @property
    def truth(self) -> Truth:
        return Truth(self.graph, self.readable)

    def _find(self, node: str) -> int | None:
        index = self.graph.index.get(node)
        return None if index is None or self._deleted[index] else index

    def _readable(self, node: str) -> int:
        index = self._find(node)
        if index is None or not self.readable[index]:
            raise Unreadable("gone" if index is None else "private")
        return index

    def _profile(self, index: int) -> Profile:
        node = self.graph.ids[index]
        if not self.readable[index]:
            return Profile(node, unreadable="gone" if self._deleted[index] else "private")
        attributes = self.graph.attributes_of(index)
        if self.offer.directed:
            return Profile(node, attributes, counts=self.paged.counts[index].tolist())
        return Profile(node, attributes, int(self.graph.degrees[index]))


class FileAdapter(LocalAdapter):
    """A graph that stands for itself and for no service, and so hides none of its accounts."""

    def __init__(self, graph: Graph, offer: Offer = FILE_OFFER, **shares: Any) -> None:
        super().__init__(graph, offer, **shares)
        self.offer = replace(self.offer, roster=Roster(int(self.readable.sum()), len(self._starts)))

    @property
    def ids_on_roster(self) -> Sequence[str]:
        return self.graph.ids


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
        **shares: Any,
    ) -> None:
        super().__init__(graph, replace(offer, limits=limits), **shares)
        self.clock = SimulatedClock()
        self._latency = latency

    async def neighbors(self, node: str, cursor: str | None) -> Page:
        await self.clock.sleep(self._latency)
        return await super().neighbors(node, cursor)

    async def profiles(self, nodes: Sequence[str]) -> Sequence[Profile]:
        await self.clock.sleep(self._latency)
        return await super().profiles(nodes)

    async def list_page(self, profile: Profile, side: int, number: int, cursor: str | None) -> Page:
        await self.clock.sleep(self._latency)
        return await super().list_page(profile, side, number, cursor)

    async def directory_page(self, after: int | None, limit: int) -> DirectoryPage:
        await self.clock.sleep(self._latency)
        return await super().directory_page(after, limit)

    async def record_page(
        self, profile: Profile, number: int, cursor: str | None, before: float | None
    ) -> RecordPage:
        await self.clock.sleep(self._latency)
        return await super().record_page(profile, number, cursor, before)
