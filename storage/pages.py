"""Single pages of lists and of a directory, as JSON by name. Their ids stay text until used."""

import json
from collections.abc import Iterator
from typing import Any

from cachetools import LRUCache
from sqlalchemy import bindparam, select

from storage.database import Database, compiled
from storage.schema import pages

CACHED_PAGES = 256
MAX_UNSAVED = 1024

_LOAD = compiled(select(pages.c.content).where(pages.c.name == bindparam("name")))


class PageStore:
    """New pages wait for `save`, so that the table always matches a checkpoint."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._cached: LRUCache[str, Any] = LRUCache(CACHED_PAGES)
        self._unsaved: dict[str, tuple[Any, float]] = {}

    @property
    def is_full(self) -> bool:
        return len(self._unsaved) > MAX_UNSAVED

    def get(self, name: str) -> Any:
        """None if it was not bought."""
        if name in self._unsaved:
            return self._unsaved[name][0]
        content = self._cached.get(name)
        if content is None and (row := self._database.look_up(_LOAD, name)):
            content = self._cached[name] = json.loads(row[0])
        return content

    def add(self, name: str, content: Any, bought: float) -> None:
        self._unsaved[name] = content, bought
        self._cached.pop(name, None)

    def save(self) -> None:
        rows = ((name, json.dumps(page), time) for name, (page, time) in self._unsaved.items())
        self._database.put(pages, rows)
        self._unsaved.clear()

    def named(self, prefix: str) -> Iterator[tuple[str, Any]]:
        """The saved pages whose names begin so."""
        rows = self._database.rows(select(pages).where(pages.c.name.startswith(prefix)), at_once=64)
        return ((name, json.loads(content)) for name, content, _ in rows)
