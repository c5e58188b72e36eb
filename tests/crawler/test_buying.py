"""What a crawl buys, and that it never passes its budget."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters import InputError, Offer
from crawler import crawl_sync
from crawler.walks.catalogue import WALKS
from tests.networks import KARATE, TOWN, lists_of
from tests.servers.local import mock
from tests.sources import SERVICE_OFFER, Listed, Unsteady
from tests.stored import lists_in, samples_in


@pytest.fixture
def no_backoff(monkeypatch):
    monkeypatch.setattr("crawler.engine.buying.host.FIRST_BACKOFF", 0)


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
        exact_degrees=bool(seed % 2),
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
@pytest.mark.long
def test_16_walkers_and_faults_are_counted_as_the_server_counts(walk):
    with mock(TOWN, faults=0.15, private=0.05, deleted=0.05, page_size=10) as server:
        result = crawl_sync(server.url, walker=walk, walkers=16, budget=400, seed=2)
    assert server.received.total() == result.cost.requests == result.cost.spent == 400
    assert result.cost.retries > 20
    assert lists_in(result.database).items() <= lists_of(TOWN).items()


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
    crawl_sync(source, walker="hdt-mh", alpha=0.5, steps=800, start="1", seed=1, db="crawl.db")
    visited = {"1", *samples_in("crawl.db")[0]}
    assert {node for node, _ in source.pages} == visited
    assert {node for batch in source.batches for node in batch} - visited


def test_srrw_buys_its_neighbours_profiles_in_batches():
    source = Unsteady(TOWN, SERVICE_OFFER, 1, failing=0)
    hub = TOWN.ids[TOWN.degrees.argmax()]
    crawl_sync(source, walker="srrw", steps=1, start=hub, seed=1)
    assert len(source.batches) == -(-TOWN.degrees.max() // 50)


def test_a_deleted_neighbour_is_charged_once():
    source = Listed({**lists_of(KARATE), "0": [*lists_of(KARATE)["0"], "ghost"]})
    result = crawl_sync(source, walker="nbrw", start="0", steps=20_000, seed=1)
    assert (source.asked.count("ghost"), result.unreadable) == (1, {"gone": 1})


@pytest.mark.parametrize("price", [0.5, -1])
def test_a_price_that_would_not_add_up_is_refused(price):
    with pytest.raises(InputError, match="whole numbers"):
        Offer(profile_price=price)
