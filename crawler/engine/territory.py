"""The frontier of a live crawl, which grows with the ids that are named and is stored."""

from array import array
from math import ceil

from crawler.walks.frontier import GROUP, Extent, Frontier, enter
from crawler.walks.view import NOWHERE
from storage.database import Database
from storage.nodes import NodeStore
from storage.sequences import StoredSequence


class Territory:
    def __init__(self, database: Database, store: NodeStore) -> None:
        self.frontier = Frontier(Extent(), *(array(code) for code in "iiiiiqq"))
        self.idle = 0
        """Steps since a new node was entered."""
        self._store = store
        self._roster = StoredSequence(database, "seen")
        self._order = StoredSequence(database, "entered")
        self.make_room()
        for chunk in self._order.chunks():
            for node in chunk.tolist():
                self.enter(node)

    def enter(self, node: int) -> None:
        """Its list must have been bought."""
        enter(self.frontier, node, self._store[node].neighbors or [])
        self.idle = 0

    def make_room(self) -> None:
        frontier = self.frontier
        if (short := self._store.size - len(frontier.position)) > 0:
            regions = ceil(short / GROUP**2)
            for nodes in (frontier.position, frontier.rank, frontier.roster, frontier.order):
                nodes.extend(array("i", [NOWHERE]) * regions * GROUP**2)
            frontier.mass.extend([0] * regions * GROUP**2)
            frontier.group_mass.extend([0] * regions * GROUP)
            frontier.region_mass.extend([0] * regions)

    def save(self) -> None:
        frontier = self.frontier
        self._roster.extend(frontier.roster[len(self._roster) : frontier.extent.seen])
        self._order.extend(frontier.order[len(self._order) : frontier.extent.entered])
