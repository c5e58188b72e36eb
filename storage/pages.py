"""Single pages of lists and of a directory, as JSON by name. Their ids stay text until used."""

import json
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import pydantic_core
from cachetools import LRUCache
from sqlalchemy import bindparam, func, select

from storage.database import Database, compiled
from storage.schema import pages

CACHED_TEXT, MAX_UNSAVED_TEXT = 4_000_000, 8_000_000
"""In characters of JSON, since pages differ a hundredfold in size."""

_LOAD = compiled(select(pages.c.content).where(pages.c.name == bindparam("name")))


class PageStore:
    """New pages wait for `save`, so that the table always matches a checkpoint."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._cached: LRUCache[str, tuple[Any, int]] = LRUCache(CACHED_TEXT, itemgetter(1))
        self._unsaved: dict[str, tuple[str, float]] = {}
        self._unsaved_text = 0

    @property
    def is_full(self) -> bool:
        return self._unsaved_text > MAX_UNSAVED_TEXT

    def get(self, name: str) -> Any:
        """None if it was not bought."""
        if held := self._cached.get(name):
            return held[0]
        if row := self._unsaved.get(name) or self._database.look_up(_LOAD, name):
            return self._cache(name, json.loads(row[0]), len(row[0]))
        return None

    def _cache(self, name: str, content: Any, size: int) -> Any:
        self._cached[name] = content, min(size, CACHED_TEXT)
        return content

    def add(self, name: str, content: Any, bought: float) -> None:
        text = to_json(content)
        self._unsaved[name], self._unsaved_text = (text, bought), self._unsaved_text + len(text)
        self._cache(name, content, len(text))

    def save(self) -> None:
        self._database.put(pages, ((name, *row) for name, row in self._unsaved.items()))
        self._unsaved, self._unsaved_text = {}, 0

    def count(self, prefix: str) -> int:
        return int(
            self._database.value(select(func.count()).where(pages.c.name.startswith(prefix)))
        )

    def named(self, prefix: str) -> Iterator[tuple[str, Any]]:
        """The saved pages whose names begin so."""
        rows = self._database.rows(select(pages).where(pages.c.name.startswith(prefix)), at_once=64)
        return ((name, json.loads(content)) for name, content, _ in rows)


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else str(value)


def to_json(value: Any) -> str:
    try:
        return pydantic_core.to_json(value, fallback=_plain).decode()
    except ValueError:  # Half an emoji has no form in UTF-8, and must be escaped.
        return json.dumps(value, default=_plain, separators=(",", ":"))
