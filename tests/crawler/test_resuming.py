"""Storing a crawl, and continuing it or reusing its answers."""

import asyncio
from pathlib import Path

import pytest

from adapters import InputError
from crawler import crawl, crawl_sync, load_result, resume, resume_sync
from tests.networks import KARATE, TOWN, lists_of, write_edges
from tests.sources import SERVICE_OFFER, Listed, Unsteady
from tests.stored import samples_in


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"walker": "hdt-mhda"},
        {"walker": "srrw", "forgetful": True, "lru": 9},
        {"walker": "mtm", "cache": False},
        {"walker": "mh", "cost_model": "paper"},
    ],
    ids=str,
)
@pytest.mark.long
def test_a_crawl_resumed_with_more_budget_is_the_crawl_that_had_it_all(options):
    options = {"seed": 3, "page_size": 10, **options}
    whole = crawl_sync(write_edges(TOWN), budget=500, db="whole.db", **options)
    crawl_sync("edges.txt", budget=1, db="parts.db", **options)
    for budget in (123, 311, 500):
        parts = resume_sync("parts.db", budget=budget)
    assert samples_in("parts.db") == samples_in("whole.db")
    assert (parts.cost.spent, parts.estimates) == (whole.cost.spent, whole.estimates)


@pytest.mark.long
async def test_cancelling_checkpoints_and_the_same_walk_goes_on():
    options = {"walkers": 4, "steps": 900, "seed": 1}
    await crawl(TOWN, batch=50, page_size=100, db="whole.db", **options)
    source = Unsteady(TOWN, SERVICE_OFFER, 1, failing=0)
    source.remote = True
    task = asyncio.create_task(crawl(source, db="parts.db", **options))
    while source.billed < 150:
        await asyncio.sleep(0)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert load_result("parts.db").status == "interrupted"
    assert (await resume("parts.db", source=source)).cost.spent == source.billed
    assert len(set(source.pages)) == len(source.pages)
    assert samples_in("parts.db") == samples_in("whole.db")


async def test_the_blocking_twin_works_inside_a_running_loop():
    assert crawl_sync(KARATE, budget=10).cost.spent == 10


def test_a_new_crawl_reuses_paid_answers():
    source = Listed(lists_of(TOWN))
    crawl_sync(source, start="1", budget=300, db="first.db")
    second = crawl_sync(source, start="1", walker="mh", budget=100, reuse="first.db")
    assert len(set(source.asked)) == len(source.asked) == 400
    assert second.cost.spent == 100
    with pytest.raises(ValueError, match="no answers of this source"):
        crawl_sync(KARATE, reuse="first.db")


def test_resuming_refuses_a_changed_file_and_a_budget_already_spent():
    crawl_sync(write_edges(TOWN), budget=50, db="crawl.db")
    with pytest.raises(InputError, match="50 is already spent"):
        resume_sync("crawl.db", budget=40)
    write_edges(KARATE)
    with pytest.raises(InputError, match="source has changed"):
        resume_sync("crawl.db", budget=90)
    assert load_result("crawl.db").status == "budget"
    write_edges(TOWN)
    assert resume_sync("crawl.db", budget=90).cost.spent == 90


def test_a_remote_crawl_is_always_stored_and_a_local_one_leaves_nothing():
    assert crawl_sync(KARATE, budget=5).database is None
    assert not list(Path().iterdir())
    stored = {crawl_sync(Listed(lists_of(TOWN)), start="1", budget=5).database for _ in range(2)}
    assert len(stored) == 2
    assert stored == set(map(str, Path().iterdir()))
