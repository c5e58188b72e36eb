"""Beginning afresh with the responses that were paid for: in a new crawl, or in the same file."""

from sqlalchemy import select

from storage.database import Database
from storage.nodes import HUB
from storage.schema import counts, ids, inbox, nodes, pages, sequences

_CHUNK = 4096


def copy_responses(earlier: Database, new: Database) -> None:
    """`new` must not have numbered any node yet. It reads the directory and feeds anew."""
    for table in (ids, nodes, pages, inbox):
        for rows in earlier.execute(select(table)).partitions(_CHUNK):
            new.put(table, map(tuple, rows))
    for kind in ("directory", "records"):
        new.execute(pages.delete().where(pages.c.name.startswith(f"{kind} ")))
        new.execute(inbox.delete().where(inbox.c.request.startswith(f'["{kind}"')))
    new.execute(nodes.update().where(nodes.c.omitted > 1).values(omitted=1))
    _readmit_hubs(new)


def drop_samples(database: Database, kept_as: str | None = None) -> None:
    """With `kept_as`, the sequences stay, with that before their names."""
    if kept_as:
        database.execute(sequences.update().values(name=kept_as + sequences.c.name))
    else:
        database.execute(sequences.delete())
    database.execute(counts.delete())
    _readmit_hubs(database)


def _readmit_hubs(database: Database) -> None:
    blank = nodes.update().values(degree=None, unreadable=None, neighbors=None)
    database.execute(blank.where(nodes.c.unreadable == HUB))
