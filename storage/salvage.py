"""Reading what is left of a damaged file, such as a copy that was cut short."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from storage import schema
from storage.database import PAGE_SIZE, Database
from storage.errors import Refused, StorageError
from storage.migrations import facts_from_3
from storage.nodes import NUMBER

_FACTS = ("settings", "source", "sittings")
_OF_THE_LIST = ("neighbors", "degree", "follows", "returned", "list_bought")


def salvage(path: Path) -> Database:
    """A temporary database with the profiles and lists that are whole. The file is not changed."""
    saved = Database.temporary(path)
    with _whole_pages_of(path) as copy, closing(sqlite3.connect(copy)) as damaged:
        damaged.row_factory = sqlite3.Row
        damaged.execute("PRAGMA writable_schema = ON")  # Or a short file is refused outright.
        for name in _FACTS:
            rows = _rows(damaged, "SELECT * FROM facts WHERE name = ?", name)
            saved.put(schema.facts, map(tuple, rows))
        if not (saved.get("settings") and saved.get("source")):
            saved.close()
            raise Refused(
                f"{path} is so damaged that it no longer says what was crawled. Nothing of it can "
                "be reused. Restore a copy of it, or leave out --reuse."
            )
        if damaged.execute("PRAGMA user_version").fetchone()[0] <= 3:
            for name, value in facts_from_3({n: saved.get(n) for n in _FACTS}).items():
                saved.set(name, value)
        # Ids are numbered as they are met, so those that come first in the file are a whole run.
        count = 0
        for count, row in enumerate(_rows(damaged, "SELECT * FROM ids ORDER BY node"), 1):
            saved.defer(schema.ids, count - 1, row["id"])
        for node in range(count):
            for row in _rows(damaged, "SELECT * FROM nodes WHERE node = ?", node):
                saved.defer(schema.nodes, *_without_lost_ids(dict(row), count))
        for row in _rows(damaged, "SELECT * FROM pages ORDER BY rowid"):
            kind, owner, *_ = row["name"].split()
            if kind == "list" and int(owner) < count:
                saved.defer(schema.pages, *map(dict(row).get, schema.pages.c.keys()))
    saved.commit()
    return saved


@contextmanager
def _whole_pages_of(path: Path) -> Iterator[Path]:
    """A copy without the page at the cut, whose rest SQLite would read as zeros."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            copy = Path(shutil.copyfile(path, Path(folder, "copy.db")))
            os.truncate(copy, copy.stat().st_size // PAGE_SIZE * PAGE_SIZE)
        except OSError as error:
            raise StorageError(f"Cannot copy {path} to {folder}: {error.strerror}.") from error
        yield copy


def _rows(damaged: sqlite3.Connection, sql: str, *values: Any) -> Iterator[sqlite3.Row]:
    """Up to the first that is lost."""
    with suppress(sqlite3.DatabaseError):
        yield from damaged.execute(sql, values)


def _without_lost_ids(node: dict[str, Any], count: int) -> Iterator[Any]:
    if np.frombuffer(node["neighbors"] or b"", NUMBER).max(initial=0) >= count:
        node |= dict.fromkeys(_OF_THE_LIST)
    return map(node.get, schema.nodes.c.keys())
