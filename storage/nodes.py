"""Paid answers by node, behind an LRU. Ids are text; inside a crawl each has a small number."""

import json
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from cachetools import LRUCache
from sqlalchemy import bindparam, func, literal_column, select

from storage.database import Database, compiled, upsert
from storage.schema import ids, nodes

CACHED_IDS = 20_000
CACHED_NODES = 10_000
NUMBER = np.dtype("<i4")

_WANTED = func.json_each(bindparam("wanted")).table_valued("value")
_FIND_NUMBER = compiled(select(ids.c.node).where(ids.c.id == bindparam("id")))
_FIND_ID = compiled(select(ids.c.id).where(ids.c.node == bindparam("node")))
_COUNT = compiled(select(func.max(ids.c.node)))
_ADD_ID = compiled(ids.insert())
_LOAD = compiled(select(*list(nodes.c)[1:]).where(nodes.c.node == bindparam("node")))
_SAVE = upsert(nodes)
_CHUNK = 4096


@dataclass(slots=True)
class Node:
    """None stands for what has not been bought."""

    degree: int | None = None
    """0 if the node is unreadable."""
    unreadable: str | None = None
    charged: bool = False
    """Whether the `nodes` cost model has counted it."""
    attributes: str | None = None
    """A JSON object."""
    packed: bytes | None = None

    @property
    def neighbors(self) -> Sequence[int] | None:
        if self.packed is None:
            return None
        return array("i", np.frombuffer(self.packed, NUMBER).astype("i").tobytes())

    def set_neighbors(self, neighbors: Sequence[int]) -> None:
        self.packed, self.degree = np.array(neighbors, NUMBER).tobytes(), len(neighbors)


class NodeStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        last = database.value(_COUNT)
        self.size: int = 0 if last is None else last + 1
        self._numbers: dict[str, int] = {}
        self._cached: LRUCache[int, Node] = LRUCache(CACHED_NODES)
        # Kept from the table until `save`, so that the table always matches a checkpoint.
        self.unsaved: dict[int, Node] = {}

    def number(self, node_id: str) -> int:
        """An id's number, which is given out on first sight."""
        number = self._numbers.get(node_id)
        if number is None:
            number = self._database.value(_FIND_NUMBER, (node_id,))
            if number is None:
                number = self.size
                self._database.run(_ADD_ID, (number, node_id))
                self.size += 1
            if len(self._numbers) >= CACHED_IDS:
                self._numbers.clear()
            self._numbers[node_id] = number
        return number

    def id(self, node: int) -> str:
        node_id: str = self._database.value(_FIND_ID, (node,))
        return node_id

    def __getitem__(self, node: int) -> Node:
        record = self.unsaved.get(node) or self._cached.get(node)
        if record is None:
            rows = self._database.run(_LOAD, (node,))
            record = self._cached[node] = Node(*rows[0]) if rows else Node()
        return record

    def edit(self, node: int) -> Node:
        record = self.unsaved[node] = self[node]
        return record

    def save(self) -> None:
        rows = (
            (node, r.degree, r.unreadable, r.charged, r.attributes, r.packed)
            for node, r in self.unsaved.items()
        )
        self._database.run_many(_SAVE, rows)
        self.unsaved.clear()

    def read(self, wanted: Any, *fields: str) -> Iterator[Any]:
        """A row of saved fields for each of an array of nodes, in its order. `id` is a field."""
        joined = _WANTED.outerjoin(nodes, nodes.c.node == _WANTED.c.value)
        if "id" in fields:
            joined = joined.outerjoin(ids, ids.c.node == _WANTED.c.value)
        columns = [ids.c.id if field == "id" else nodes.c[field] for field in fields]
        sql = compiled(select(*columns).select_from(joined).order_by(literal_column("key")))
        for start in range(0, len(wanted), _CHUNK):
            some = wanted[start : start + _CHUNK].tolist()
            yield from self._database.run(sql, [json.dumps(some)])

    def unreadable_counts(self) -> dict[str, int]:
        reason = nodes.c.unreadable
        sql = compiled(select(reason, func.count()).where(reason.is_not(None)).group_by(reason))
        return dict(self._database.run(sql))
