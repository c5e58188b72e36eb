"""A crawl ends, whatever the graph and the walk, and says why."""

import networkx as nx
import pytest

from crawler import crawl_sync
from crawler.walks import Walk
from crawler.walks.catalogue import WALKS
from tests.networks import KARATE, TOWN
from tests.sources import Listed


@pytest.mark.parametrize("walk", WALKS)
def test_a_triangle_beside_a_large_component_ends_exactly(walk):
    graph = nx.disjoint_union(nx.complete_graph(3), nx.karate_club_graph())
    result = crawl_sync(graph, walker=walk, start=0, budget=50, estimates=["degree", "size"])
    assert (result.status, result.cost.spent) == ("exhausted", 3)
    answers = [(e.low, e.high, e.exact) for e in result.estimates.values()]
    assert answers == [(2, 2, True), (3, 3, True)]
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
    assert (result.status, estimate.reliable) == ("trapped", False)
    assert estimate.low is estimate.ess is None
    assert crawl_sync(KARATE, walker=stuck, budget=50).status == "exhausted"


@pytest.mark.long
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
