"""What was paid for by node, behind an LRU. Ids are text; in a crawl each has a small number."""

import json
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
from cachetools import LRUCache
from sqlalchemy import bindparam, func, literal_column, select

from storage.database import Database, compiled
from storage.schema import ids, nodes

CACHED_IDS = 50_000
CACHED_NODES = 10_000
MAX_CHANGED = 4096
NO_COUNT = -2
HUB = "hub"
"""Why a node is unreadable whose list has too many pages. That holds for one crawl only."""
OUTSIDE = "outside"
"""Likewise, for one that does not meet the crawl's condition."""
NUMBER = np.dtype("<i4")

_WANTED = func.json_each(bindparam("wanted")).table_valued("value")
_FIND_NUMBER = compiled(select(ids.c.node).where(ids.c.id == bindparam("id")))
_FIND_ID = compiled(select(ids.c.id).where(ids.c.node == bindparam("node")))
_LOAD = compiled(select(*list(nodes.c)[1:]).where(nodes.c.node == bindparam("node")))
_CHUNK, _AT_ONCE = 4096, 256


@cache
def _find_numbers(count: int) -> str:
    wanted: list[Any] = [bindparam(f"id{place}") for place in range(count)]
    return compiled(select(ids.c.id, ids.c.node).where(ids.c.id.in_(wanted)))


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
    following: int | None = None
    followers: int | None = None
    """The profile's counts, or NO_COUNT. An undirected list has the first, and 0."""
    follows: int | None = None
    returned: int | None = None
    """Of whole lists in a directed source: the follows on them, and those that are mutual."""
    omitted: int | None = None
    """How often a batch of profiles has left it out, if none has brought it."""
    profile_bought: float | None = None
    list_bought: float | None = None
    """In seconds since 1970."""
    listed: str | None = None
    """The attributes that the directory gave, as JSON, until the profile comes."""

    @property
    def neighbors(self) -> Sequence[int] | None:
        if self.packed is None:
            return None
        return array("i", np.frombuffer(self.packed, NUMBER).astype("i").tobytes())

    def set_neighbors(self, neighbors: Sequence[int]) -> None:
        self.packed, self.degree = np.array(neighbors, NUMBER).tobytes(), len(neighbors)


_UNBOUGHT = Node()
_FIELDS = attrgetter(*(each.name for each in fields(Node)))


class NodeStore:
    """New ids and changed nodes wait for `save`, so that the tables always match a checkpoint."""

    def __init__(self, database: Database) -> None:
        self._database = database
        last = database.value(select(func.max(ids.c.node)))
        self.size: int = 0 if last is None else last + 1
        self._saved = self._first_held = self.size
        self._held_ids: list[str] = []
        """The ids numbered last, from `_first_held` on."""
        self._numbers: dict[str, int] = {}
        """Of those ids, and of others that were looked up."""
        self._may_have_row = bytearray([True]) * self.size
        self._cached: LRUCache[int, Node] = LRUCache(CACHED_NODES)
        self._changed: dict[int, Node] = {}

    @property
    def is_full(self) -> bool:
        """Whether it holds so much that it should be saved."""
        return len(self._changed) > MAX_CHANGED or len(self._numbers) > 2 * CACHED_IDS

    def find(self, node_id: str) -> int:
        """An id's number, or -1 if it has none."""
        number = self._numbers.get(node_id, -1)
        holds_all = len(self._numbers) == self.size
        if number < 0 and not holds_all and (row := self._database.look_up(_FIND_NUMBER, node_id)):
            number = self._numbers[node_id] = row[0]
        return number

    def find_all(self, node_ids: Sequence[str]) -> list[int]:
        """Those of a page, with one statement for every few hundred."""
        numbers = self._numbers
        unheld = [] if len(numbers) == self.size else [i for i in node_ids if i not in numbers]
        for start in range(0, len(unheld), _AT_ONCE):
            some = unheld[start : start + _AT_ONCE]
            numbers.update(self._database.look_up_all(_find_numbers(len(some)), some))
        return [numbers.get(each, -1) for each in node_ids]

    def number(self, node_id: str) -> int:
        """An id's number, which is given out on first sight."""
        number = self.find(node_id)
        return self._add(node_id) if number < 0 else number

    def number_all(self, node_ids: Sequence[str]) -> list[int]:
        found = zip(node_ids, self.find_all(node_ids), strict=True)
        return [self._add(each) if number < 0 else number for each, number in found]

    def _add(self, node_id: str) -> int:
        if (number := self._numbers.setdefault(node_id, self.size)) == self.size:
            self._held_ids.append(node_id)
            self._may_have_row.append(False)
            self.size += 1
        return number

    def id(self, node: int) -> str:
        if node >= self._first_held:
            return self._held_ids[node - self._first_held]
        node_id: str = self._database.look_up(_FIND_ID, node)[0]
        return node_id

    def __getitem__(self, node: int) -> Node:
        """Only to read."""
        if not self._may_have_row[node]:
            return _UNBOUGHT
        if (held := self._changed.get(node) or self._cached.get(node)) is None:
            row = self._database.look_up(_LOAD, node)
            held = self._cached[node] = Node(*row) if row else _UNBOUGHT
        return held

    def edit(self, node: int) -> Node:
        if (held := self[node]) is _UNBOUGHT:
            held = Node()
            if self._may_have_row[node]:
                self._cached.pop(node, None)
            self._may_have_row[node] = True
        self._changed[node] = held
        return held

    def save(self) -> None:
        rows = ((node, *_FIELDS(held)) for node, held in self._changed.items())
        unsaved = self._held_ids[self._saved - self._first_held :]
        self._database.put(ids, enumerate(unsaved, self._saved))
        self._database.put(nodes, rows)
        self._saved, self._changed = self.size, {}
        if len(self._numbers) > CACHED_IDS:
            self._numbers, self._held_ids, self._first_held = {}, [], self.size

    def read(self, wanted: Any, *fields: str) -> Iterator[Any]:
        """A row of saved fields for each of an array of nodes, in its order. `id` is a field."""
        joined = _WANTED.outerjoin(nodes, nodes.c.node == _WANTED.c.value)
        if "id" in fields:
            joined = joined.outerjoin(ids, ids.c.node == _WANTED.c.value)
        columns = [ids.c.id if field == "id" else nodes.c[field] for field in fields]
        statement = select(*columns).select_from(joined).order_by(literal_column("key"))
        for start in range(0, len(wanted), _CHUNK):
            some = wanted[start : start + _CHUNK].tolist()
            yield from self._database.execute(statement, {"wanted": json.dumps(some)}).all()

    def numbers(self, *fields: str, missing: int) -> Any:
        """A row of these saved fields for every node."""
        table = np.full((self.size, len(fields)), missing, np.int32)
        columns = [nodes.c[field] for field in fields]
        known = select(nodes.c.node, *columns).where(columns[0].is_not(None))
        rows = np.fromiter(chain.from_iterable(self._database.rows(known)), np.int32)
        rows = rows.reshape(-1, 1 + len(fields))
        table[rows[:, 0]] = rows[:, 1:]
        return table

    def bought(self) -> Any:
        """When each saved node's profile was bought, or else its list; or 0."""
        times = np.zeros(self.size)
        time = func.coalesce(nodes.c.profile_bought, nodes.c.list_bought)
        rows = self._database.rows(select(nodes.c.node, time).where(time.is_not(None)))
        pairs = np.fromiter(chain.from_iterable(rows), float).reshape(-1, 2)
        times[pairs[:, 0].astype(int)] = pairs[:, 1]
        return times

    def described(self) -> Any:
        """The saved nodes whose profiles were bought."""
        bought = select(nodes.c.node).where(nodes.c.attributes.is_not(None))
        return np.fromiter(chain.from_iterable(self._database.rows(bought)), np.int32)

    def count_lists(self) -> int:
        query = select(func.count()).where(func.length(nodes.c.neighbors) > 0)
        return int(self._database.execute(query).scalar_one())

    def unreadable(self) -> dict[str, Any]:
        """The saved nodes that are, by the reason."""
        found: defaultdict[str, array[int]] = defaultdict(lambda: array("q"))
        reason = nodes.c.unreadable
        for node, why in self._database.rows(
            select(nodes.c.node, reason).where(reason.is_not(None))
        ):
            found[why].append(node)
        return {why: np.array(some) for why, some in found.items()}
