import asyncio
import random
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters import InputError, Offer, TransientError
from adapters.replay import SERVICE_OFFER, LocalAdapter
from crawler import crawl, crawl_sync, load_result, resume, resume_sync
from crawler.walks import Walk
from crawler.walks.catalogue import WALKS
from tests.networks import KARATE, TOWN, Listed, lists_in, lists_of, samples_in, write_edges
from tests.servers.local import mock

LISTS = lists_of(TOWN)


class Unsteady(LocalAdapter):
    """Answers late and out of order, fails now and then, and adds up what it was asked."""

    def __init__(self, graph, offer, luck, failing=0.2):
        super().__init__(graph, offer)
        self.coin, self.failing, self.billed = random.Random(luck), failing, 0
        self.pages, self.batches = [], []

    async def _serve(self, price):
        self.billed += price
        for _ in range(self.coin.randrange(20)):
            await asyncio.sleep(0)
        if self.coin.random() < self.failing:
            raise TransientError("unlucky")

    async def neighbors(self, node, cursor):
        await self._serve(self.offer.page_price)
        self.pages.append((node, cursor))
        return await super().neighbors(node, cursor)

    async def profiles(self, nodes):
        await self._serve(self.offer.profile_price)
        self.batches.append(nodes)
        return await super().profiles(nodes)


@pytest.fixture
def no_backoff(monkeypatch):
    monkeypatch.setattr("crawler.engine.gate.FIRST_BACKOFF", 0)


@pytest.mark.usefixtures("no_backoff")
@settings(max_examples=40)
@given(
    walk=st.sampled_from(list(WALKS)),
    budget=st.integers(1, 120),
    walkers=st.integers(1, 16),
    prices=st.tuples(st.integers(1, 4), st.integers(1, 4)),
    cache=st.booleans(),
    question=st.sampled_from(["degree", "age", "clustering"]),
    seed=st.integers(0, 999),
)
def test_the_budget_is_a_hard_ceiling(walk, budget, walkers, prices, cache, question, seed):
    offer = Offer(
        page_size=8,
        page_price=prices[0],
        profile_price=prices[1],
        profile_batch=20,
        exact_degrees=seed % 2,
    )
    source = Unsteady(TOWN, offer, seed)
    result = crawl_sync(
        source,
        walker=walk,
        budget=budget,
        walkers=walkers,
        cache=cache,
        estimates=question,
        seed=seed,
    )
    assert budget - max(prices) < source.billed == result.cost.spent <= budget


@pytest.mark.parametrize("walk", ["auto", "hdt-mh", "srrw"])
def test_16_walkers_and_faults_are_counted_as_the_server_counts(walk):
    with mock(TOWN, faults=0.15, private=0.05, deleted=0.05, page_size=10) as server:
        result = crawl_sync(server.url, walker=walk, walkers=16, budget=400, seed=2)
    assert server.received.total() == result.cost.requests == result.cost.spent == 400
    assert result.cost.retries > 20
    assert lists_in(result.database).items() <= LISTS.items()


@pytest.mark.usefixtures("no_backoff")
@pytest.mark.parametrize("walk", ["auto", "nbrw", "hdt-mtm", "srrw"])
def test_samples_depend_on_neither_latency_nor_faults_and_nothing_is_bought_twice(walk):
    for luck in (1, 2):
        source = Unsteady(TOWN, SERVICE_OFFER, luck)
        crawl_sync(source, walker=walk, walkers=8, steps=600, seed=5, db=f"{luck}.db")
        described = [node for batch in source.batches for node in batch]
        assert len(set(source.pages)) == len(source.pages)
        assert len(set(described)) == len(described)
    assert samples_in("1.db") == samples_in("2.db")


def test_hdt_mh_never_reads_a_rejected_neighbours_list():
    source = Unsteady(TOWN, SERVICE_OFFER, 1, failing=0)
    crawl_sync(
        source, walker="hdt-mh", alpha=0.5, walkers=1, steps=800, start="1", seed=1, db="crawl.db"
    )
    visited = {"1", *samples_in("crawl.db")[0]}
    assert {node for node, _ in source.pages} == visited
    assert {node for batch in source.batches for node in batch} - visited


def test_srrw_buys_its_neighbours_profiles_in_batches():
    source = Unsteady(TOWN, SERVICE_OFFER, 1, failing=0)
    hub = TOWN.ids[TOWN.degrees.argmax()]
    crawl_sync(source, walker="srrw", walkers=1, steps=1, start=hub, seed=1)
    assert len(source.batches) == -(-TOWN.degrees.max() // 50)


@pytest.mark.parametrize("walk", WALKS)
def test_a_triangle_beside_a_large_component_ends_exactly(walk):
    graph = nx.disjoint_union(nx.complete_graph(3), nx.karate_club_graph())
    result = crawl_sync(graph, walker=walk, start=0, budget=50, estimates=["degree", "size"])
    assert (result.status, result.cost.spent) == ("exhausted", 3)
    assert [(e.low, e.high, e.exact) for e in result.estimates.values()] == [
        (2, 2, True),
        (3, 3, True),
    ]
    assert "3 reachable nodes" in result.warnings[0]


def test_a_named_walk_takes_all_its_steps_and_the_paper_model_charges_each():
    result = crawl_sync(
        KARATE, walker="hdt-mh", steps=3000, burn_in=10, walkers=2, cost_model="paper"
    )
    assert (result.status, result.steps, result.cost.spent) == ("steps", 3000, 2 * 3020)
    assert not result.estimates["degree"].exact


def test_a_walk_that_stands_still_ends_and_says_so():
    stuck = Walk("stuck", lambda view, here, memory: (here, memory))
    result = crawl_sync(TOWN, walker=stuck, budget=20)
    estimate = result.estimates["degree"]
    assert (result.status, estimate.reliable, estimate.low, estimate.ess) == (
        "trapped",
        False,
        None,
        None,
    )
    assert crawl_sync(KARATE, walker=stuck, budget=50).status == "exhausted"


def test_mh_outwaits_a_hub():
    hub = nx.star_graph(6000)
    assert all(
        crawl_sync(hub, walker="mh", start=1, budget=3, seed=s).status == "budget" for s in range(8)
    )


@pytest.mark.parametrize("walk", ["auto", "nbrw", "mh", "hdt-mhda", "srrw"])
def test_one_way_links_trap_nobody_and_are_reported(walk):
    lists = {
        "a": ["b", "c", "d"],
        "b": [],
        "c": ["a", "d"],
        "d": ["c", "e"],
        "e": ["f"],
        "f": ["e"],
    }
    result = crawl_sync(Listed(lists), walker=walk, start="a", budget=20, seed=1)
    assert (result.status, result.read) == ("exhausted", 5)
    assert any("one-way links" in warning for warning in result.warnings)


def test_a_deleted_neighbour_is_charged_once():
    source = Listed({**lists_of(KARATE), "0": [*lists_of(KARATE)["0"], "ghost"]})
    result = crawl_sync(source, walker="nbrw", start="0", steps=20_000, seed=1)
    assert (source.asked.count("ghost"), result.unreadable) == (1, {"gone": 1})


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
def test_a_crawl_resumed_with_more_budget_is_the_crawl_that_had_it_all(options):
    options = {"walkers": 1, "seed": 3, "page_size": 10, **options}
    whole = crawl_sync(write_edges(TOWN), budget=500, db="whole.db", **options)
    crawl_sync("edges.txt", budget=1, db="parts.db", **options)
    for budget in (123, 311, 500):
        parts = resume_sync("parts.db", budget=budget)
    assert samples_in("parts.db") == samples_in("whole.db")
    assert (parts.cost.spent, parts.estimates) == (whole.cost.spent, whole.estimates)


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
    source = Listed(LISTS)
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
    stored = {crawl_sync(Listed(LISTS), start="1", budget=5).database for _ in range(2)}
    assert len(stored) == 2
    assert stored == set(map(str, Path().iterdir()))
