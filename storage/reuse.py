"""Giving a new crawl the answers that an earlier one paid for."""

from sqlalchemy import select

from storage.database import Database, compiled, upsert
from storage.schema import ids, inbox, nodes


def copy_answers(earlier: Database, new: Database) -> None:
    """`new` must not have numbered any node yet."""
    for table in (ids, nodes, inbox):
        new.run_many(upsert(table), earlier.stream(compiled(select(table))))
