"""What a replay sells of a graph besides whole lists: pages of one list, counts and a directory."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from adapters.graph import Graph, Side


class PagedGraph:
    """By node number. A replay and the lab both sell from here."""

    def __init__(self, graph: Graph, *, directed: bool, overstate: float | None = None) -> None:
        self.graph, self.directed = graph, directed
        own = graph.detected.get("overstated", 0.0)
        self.overstate: float = (own if overstate is None else overstate) if directed else 0.0

    @cached_property
    def sides(self) -> tuple[Side, ...]:
        return (
            self.graph.follows if self.directed else (Side(self.graph.indptr, self.graph.indices),)
        )

    @cached_property
    def counts(self) -> NDArray[np.int32]:
        """A row of two for each node. Those that are overstated are so at random."""
        counts = np.zeros((len(self.graph), 2), np.int32)
        rng = np.random.default_rng(len(self.graph))
        for number, side in enumerate(self.sides):
            lengths = np.diff(side.starts)
            counts[:, number] = lengths + rng.poisson(lengths * self.overstate)
        return counts

    def page(self, node: int, side: int, first: int, size: int | None) -> tuple[list[int], bool]:
        """The entries of a list from `first` on, and whether more follow."""
        whole = self.sides[side].of(node)
        last = first + (size or len(whole))
        return whole[first:last].tolist(), last < len(whole)

    def directory_page(self, after: int | None, limit: int) -> tuple[range, int | None]:
        """The nodes, and the position of the last if the page is full."""
        positions = self.graph.positions
        first = int(np.searchsorted(positions, min(after or 0, 2**63 - 1), "right"))
        nodes = range(first, min(first + limit, len(positions)))
        return nodes, int(positions[nodes[-1]]) if len(nodes) == limit else None
