"""One walker's visit counts: an LRU in memory over a table."""

from collections.abc import Callable

from cachetools import LRUCache
from sqlalchemy import bindparam, select

from storage.database import Database, compiled
from storage.schema import counts

_OWN = counts.c.walker == bindparam("walker")
_LOAD_ONE = compiled(select(counts.c.visits).where(_OWN, counts.c.node == bindparam("node")))
_LOAD_ALL = select(counts.c.node, counts.c.visits).where(_OWN).order_by(counts.c.recency)
_DELETE_ALL = counts.delete().where(_OWN)


class _Recency(LRUCache[int, int]):
    """Decides what leaves `held`, a plain dict that a walk can read at the speed of C."""

    def __init__(self, capacity: int | None, held: dict[int, float]) -> None:
        super().__init__(capacity or float("inf"))
        self._held = held

    def popitem(self) -> tuple[int, int]:
        node, stamp = super().popitem()
        del self._held[node]
        return node, stamp


class _Held(dict[int, float]):
    def __init__(self, on_miss: Callable[[int], float]) -> None:
        self._on_miss = on_miss

    def __missing__(self, node: int) -> float:
        return self._on_miss(node)


class VisitCounts:
    """Exact counts. What is evicted is written back, so capacity never changes a walk."""

    def __init__(self, database: Database, walker: int, capacity: int | None) -> None:
        self._database, self._walker = database, walker
        self._held = _Held(self._load)
        self._recency = _Recency(capacity, self._held)
        # Kept from the table until `save`, so that the table always matches a checkpoint.
        self._unsaved: dict[int, float] = {}
        self.visits: Callable[[int], float] = self._held.__getitem__

    def add(self, node: int) -> float:
        """Count a visit, and give the new count."""
        visits = self._held[node] = self._unsaved[node] = self.visits(node) + 1
        return visits

    def save(self) -> None:
        for node in self._unsaved:  # Renewing at each visit would double the cost of one.
            self._recency.get(node)
        self._database.put(counts, ((self._walker, *row, 0) for row in self._unsaved.items()))
        self._unsaved.clear()

    def _load(self, node: int) -> float:
        visits = self._unsaved.get(node)
        if visits is None:
            (visits,) = self._database.look_up(_LOAD_ONE, self._walker, node) or (0,)
        self._recency[node] = 0
        self._held[node] = visits
        return visits


class ForgetfulCounts(VisitCounts):
    """Counts of the nodes visited last. An evicted count is lost, and begins again at 0."""

    def __init__(self, database: Database, walker: int, capacity: int | None) -> None:
        super().__init__(database, walker, capacity)
        self._clock = 0
        for node, visits in database.rows(_LOAD_ALL, walker=walker):
            self.admit(node, visits)

    def add(self, node: int) -> float:
        self.admit(node, self._held[node] + 1)
        return self._held[node]

    def admit(self, node: int, visits: float) -> None:
        """Remember a node at this count, which may be a guess."""
        self._clock += 1
        self._recency[node], self._held[node] = self._clock, visits

    def save(self) -> None:
        # Reading a stamp renews it, so they are read once more in their own order.
        stamps = sorted((stamp, node) for node, stamp in self._recency.items())
        rows = [(self._walker, node, self._held[node], self._recency[node]) for _, node in stamps]
        self._database.execute(_DELETE_ALL, {"walker": self._walker})
        self._database.put(counts, rows)

    def _load(self, node: int) -> float:
        return 0
