"""Giving a new crawl the responses that an earlier one paid for."""

from sqlalchemy import select

from storage.database import Database
from storage.schema import ids, inbox, nodes

_CHUNK = 4096


def copy_responses(earlier: Database, new: Database) -> None:
    """`new` must not have numbered any node yet."""
    for table in (ids, nodes, inbox):
        for rows in earlier.execute(select(table)).partitions(_CHUNK):
            new.put(table, map(tuple, rows))
