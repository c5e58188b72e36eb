"""Looking inside a stored crawl, and interrupting one."""

import asyncio
from pathlib import Path

import pytest

from crawler import resume
from crawler.engine.stored.crawl import StoredCrawl
from storage.database import Database


def samples_in(path):
    """Each walker's samples, with ids in place of the crawl's own node numbers."""
    with Database.open(Path(path)) as database:
        stored = StoredCrawl(database)
        trace = stored.trace
        walkers = [
            [row for c in trace.chunks(w) for row in c.tolist()] for w in range(len(trace.lengths))
        ]
        if stored.design.sample_width:
            return [[(stored.store.id(int(r[0])), *r[1:]) for r in rows] for rows in walkers]
        return [[stored.store.id(node) for node in path] for path in walkers]


def lists_in(path):
    with Database.open(Path(path)) as database:
        store = StoredCrawl(database).store
        read = (node for node in range(store.size) if store[node].packed)
        return {store.id(node): [store.id(n) for n in store[node].neighbors] for node in read}


def fact_in(path, name):
    with Database.open(Path(path)) as database:
        return database.get(name)


def change_fact(path, name, value):
    with Database.open(Path(path), write=True) as database:
        database.set(name, value)
        database.commit()


async def interrupted(job, db, source, progress, marks):
    """Cancel and resume a crawl each time `progress()` reaches a mark. Give its last result."""
    for mark in marks:
        task = asyncio.create_task(job)
        while progress() < mark:
            await asyncio.sleep(0)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        job = resume(db, source=source)
    return await job
