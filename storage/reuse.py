"""Beginning afresh with the responses that were paid for: in a new crawl, or in the same file."""

from collections.abc import Sequence

from sqlalchemy import func, select, true

from storage.database import Database
from storage.nodes import HUB, OUTSIDE
from storage.schema import counts, ids, inbox, nodes, pages, sequences

_CHUNK = 4096


def copy_responses(
    earlier: Database, new: Database, withheld: Sequence[str], *, with_feeds: bool
) -> None:
    """`new` must not have numbered any node yet. It reads the directory anew.

    The attributes that are `withheld` are left behind.
    """
    kept = func.json_remove(nodes.c.attributes, *(f'$."{name}"' for name in withheld))
    of_nodes = [kept if withheld and each is nodes.c.attributes else each for each in nodes.c]
    for table in (ids, nodes, pages, inbox):
        for rows in earlier.execute(
            select(*of_nodes) if table is nodes else select(table)
        ).partitions(_CHUNK):
            new.put(table, map(tuple, rows))
    is_failure = pages.c.content.startswith('"')
    of_feeds = pages.c.name.startswith("records ") & (is_failure if with_feeds else true())
    new.execute(pages.delete().where(pages.c.name.startswith("directory ") | of_feeds))
    for kind in ("directory", "records"):
        new.execute(inbox.delete().where(inbox.c.request.startswith(f'["{kind}"')))
    new.execute(nodes.update().where(nodes.c.omitted > 1).values(omitted=1))
    _readmit(new, HUB)
    _readmit(new, OUTSIDE)


def copy_directory(earlier: Database, new: Database) -> None:
    """For a new wave. Accounts keep their numbers, by which subsamples are drawn."""
    of_directory = select(pages).where(pages.c.name.startswith("directory "))
    for table, query in ((ids, select(ids)), (pages, of_directory)):
        for rows in earlier.execute(query).partitions(_CHUNK if table is ids else 64):
            new.put(table, map(tuple, rows))


def drop_samples(database: Database, kept_as: str | None = None) -> None:
    """With `kept_as`, the sequences stay, with that before their names."""
    if kept_as:
        own = sequences.update().where(~sequences.c.name.contains("/"))
        database.execute(own.values(name=kept_as + sequences.c.name))
    else:
        database.execute(sequences.delete())
    database.execute(counts.delete())
    _readmit(database, HUB)


def _readmit(database: Database, reason: str) -> None:
    blank = nodes.update().values(degree=None, unreadable=None, neighbors=None)
    database.execute(blank.where(nodes.c.unreadable == reason))
