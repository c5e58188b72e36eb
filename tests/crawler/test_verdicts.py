"""What is called reliable or exact, and whether the advice is true."""

import networkx as nx
import numpy as np
import pytest

from adapters import InputError, Offer, Page, Profile, read_graph
from benchmarks import generated
from crawler import compare, crawl_sync, doubts, load_result, resume_sync
from crawler.designs.whole_lists.tours.moves import MASS, SEEN
from tests.crawler.scoring import assert_covers, at_most
from tests.networks import KARATE, TOWN, lists_of
from tests.sources import Listed
from tests.stored import samples_in

RAISE = "Raise the budget"


def twins(bridges):
    """Two communities that differ in their label, and in nothing else."""
    graph = nx.disjoint_union(*(nx.barabasi_albert_graph(3000, 4, seed=n) for n in (1, 2)))
    graph.add_edges_from((node, 3000 + node) for node in range(3000 - bridges, 3000))
    nx.set_node_attributes(graph, {node: node < 3000 for node in graph}, "left")
    return graph


@pytest.mark.parametrize(
    "options",
    [{}, {"walker": "nbrw"}, {"seek": True, "batch": 25, "lists": "sampled"}],
    ids=str,
)
@pytest.mark.parametrize(("bridges", "is_reliable"), [(1, False), (3000, True)])
@pytest.mark.long
def test_starts_on_both_sides_of_a_bridge_show_it(options, bridges, is_reliable):
    options = {"start": [10, 3010], "budget": 1200, "seed": 1, "estimates": "degree", **options}
    result = crawl_sync(twins(bridges), **options)
    assert result.walkers == 2
    assert "'10' or '3010'" in result.population
    assert (doubts.NOT_MIXED not in result.estimates["degree"].doubts) == is_reliable


@pytest.mark.long
def test_several_starts_are_repeated_resumed_and_all_covered(cli):
    nx.write_edgelist(twins(0), "twins.txt", data=False)
    words = ["--start", 10, "--start", 3010, "--budget", 1, "--estimate", "size", "--db", "a.db"]
    assert "--start 10 --start 3010" in cli("crawl", "twins.txt", *words, "--json")["command"]
    size = resume_sync("a.db", budget=7000).estimates["size"]
    assert (size.value, size.truth, size.exact) == (6000, 6000, True)


def test_tours_wait_for_a_walker_that_is_reading_a_hub():
    graph = nx.barabasi_albert_graph(1500, 3, seed=1)
    nx.add_star(graph, ["hub", 1499, *range(2000, 6000)])
    crawl_sync(graph, start=[0, 2000], page_size=10, budget=2000, seed=1, db="a.db")
    seen = [row[SEEN] for rows in samples_in("a.db") for row in rows if row[MASS]]
    assert min(seen) > 4000


@pytest.mark.parametrize("options", [{}, {"seek": True, "lists": "sampled"}], ids=str)
@pytest.mark.parametrize(("walker", "leaves"), [("mh", 0), ("mh", 30_000), ("nbrw", 30_000)])
@pytest.mark.long
def test_a_walk_that_shuns_a_large_hub_says_so(options, walker, leaves):
    graph = nx.random_regular_graph(8, 3000, seed=1)
    nx.add_star(graph, ["hub", *range(3000 + leaves)] if leaves else ["hub", 0])
    result = crawl_sync(graph, walker=walker, start=1, steps=1000, seed=1, **options)
    is_doubted = doubts.LONG_WAITS in result.estimates["degree"].doubts
    assert is_doubted == (walker == "mh" and leaves > 0)


def test_a_tuple_is_one_node():
    assert crawl_sync(nx.grid_2d_graph(3, 3), start=(1, 1)).walkers == 1


@pytest.mark.parametrize("budget", [1000, 5000])
@pytest.mark.long
def test_a_web_graph_is_not_called_reliable(graphs, budget):
    options = {"walker": "auto", "estimates": ["degree", "size"], "runs": 60, "workers": 1}
    (cell,) = compare(read_graph(graphs / "cnr-2000.txt.gz"), budget=budget, **options).results
    assert all(at_most(score.misleading, 0.05, 60) for score in cell.estimates.values())


@pytest.mark.long
def test_pockets_seldom_mislead():
    options = {"walker": "auto", "estimates": ["degree", "label"], "runs": 300, "workers": 1}
    (cell,) = compare(generated.pockets(3), budget=200, **options).results
    assert all(at_most(score.misleading, 0.08, 300) for score in cell.estimates.values())


@pytest.mark.long
def test_a_short_crawl_among_communities_is_not_doubted_for_that_alone():
    towns = nx.connected_watts_strogatz_graph(10_000, 10, 0.3, seed=1)
    (cell,) = compare(towns, walker="auto", budget=500, runs=100, workers=1).results
    score = cell.estimates["degree"]
    assert at_most(1 - score.reliable, 0.1, 100) and at_most(score.misleading, 0.05, 100)


@pytest.mark.long
def test_walkers_that_split_off_one_trail_do_not_take_that_for_a_small_network():
    graph = nx.random_regular_graph(6, 200_000, seed=1)
    options = {"walker": "auto", "estimates": "size", "runs": 80, "workers": 1}
    (cell,) = compare(graph, walkers=40, budget=3000, **options).results
    assert_covers(cell.estimates["size"], 80)


def test_a_dense_graph_is_not_taken_for_one_region():
    estimate = crawl_sync(nx.gnp_random_graph(600, 0.3, seed=1), budget=200, seed=1)
    assert estimate.estimates["degree"].reliable


@pytest.mark.parametrize("walkers", [1, 32])
@pytest.mark.long
def test_size_is_never_below_the_accounts_seen(walkers):
    for budget in (30, 120, 700):
        result = crawl_sync(TOWN, budget=budget, walkers=walkers, estimates="size", seed=budget)
        size = result.estimates["size"]
        assert size.value is None or min(size.value, size.low or np.inf) >= result.seen


def test_a_long_walk_among_private_accounts_is_not_called_trapped():
    options = {"walker": "mh", "private": 0.15, "batch": 5, "steps": 30_000, "seed": 1}
    estimate = crawl_sync(KARATE, **options).estimates["degree"]
    assert set(estimate.doubts) <= {doubts.AGAINST_CENSUS}


def test_one_way_links_are_not_exact():
    lists = {node: others[:5] for node, others in lists_of(KARATE).items()}
    result = crawl_sync(Listed(lists), start="0", budget=100)
    assert result.status == "exhausted"
    assert result.estimates["degree"].doubts == (doubts.ONE_WAY,)
    assert "exact" not in str(result)


def test_a_cut_list_is_not_exact_even_if_no_link_is_one_way():
    class Capped(Listed):
        offer = Offer(exact_degrees=True, profile_price=1)

        async def neighbors(self, node, cursor):
            return Page(self.lists[node][:50], profiles=await self.profiles([node]))

        async def profiles(self, nodes):
            return [Profile(node, degree=len(self.lists[node])) for node in nodes]

    lists = {"hub": list(map(str, range(200)))} | {str(leaf): ["hub"] for leaf in range(200)}
    size = crawl_sync(Capped(lists), start="hub", budget=500, estimates="size").estimates["size"]
    assert (size.value, size.exact, size.doubts) == (51, False, (doubts.CUT_LISTS,))


def test_a_value_that_most_lack_is_not_exact():
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {0: 1, 1: 3}, "rank")
    found = crawl_sync(graph, estimates=["rank", "median(rank)", "degree"]).estimates
    assert [each.exact for each in found.values()] == [False, False, True]


@pytest.mark.long
def test_a_bad_question_fails_alone():
    asked = {"bot": "bot", "text": "median(country)", "broken": lambda profile: 1 / 0}
    results = [crawl_sync(TOWN, budget=600, estimates=asked, db="a.db", seed=1)]
    assert "ZeroDivisionError" in results[0].estimates["broken"].reasons[0]
    for result in [*results, load_result("a.db"), resume_sync("a.db", source=TOWN, budget=700)]:
        assert result.estimates["bot"].low is not None
        assert result.estimates["text"].doubts == (doubts.NO_QUANTILES,)
        assert "no quantiles" in result.to_html()
    with pytest.raises(InputError, match="no quantiles"):
        compare(TOWN, estimates="median(country)")


def test_the_default_start_respects_the_largest_degree():
    for seed in range(12):
        assert crawl_sync(KARATE, max_degree=5, seed=seed).status == "exhausted"


def test_the_budget_to_halve_ends_with_the_graph_and_counts_what_was_reused():
    late = crawl_sync(TOWN, budget=1200, seed=1, db="a.db")
    assert 0 < late.budget_to_halve < len(TOWN) - 1200
    fresh, reused = (crawl_sync(TOWN, steps=300, seed=2, reuse=db) for db in (None, "a.db"))
    assert reused.cost.spent < fresh.cost.spent / 2
    assert reused.budget_to_halve == pytest.approx(fresh.budget_to_halve, rel=0.05)


@pytest.mark.long
def test_the_budget_to_halve_does_halve():
    first = crawl_sync(TOWN, budget=400, seed=1)
    budgets = [400, 400 + first.budget_to_halve]
    cells = compare(TOWN, walker="auto", budget=budgets, estimates="age", runs=60).results
    before, after = (cell.estimates["age"].width for cell in cells)
    assert 0.25 < after / before < 0.55


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"budget": 20}, "Raise the budget"),
        ({"steps": 20}, "Raise --steps"),
        ({"budget": 20, "walker": "hdt-mh"}, "Use --walker auto"),
        ({"budget": 2000, "estimates": lambda profile: None}, "Check the name"),
    ],
)
def test_a_larger_budget_is_advised_only_where_it_helps(options, advice):
    (estimate,) = crawl_sync(TOWN, seed=1, **options).estimates.values()
    assert all(advice in reason for reason in estimate.reasons) and estimate.reasons
    assert (RAISE in str(estimate.reasons)) == (advice == RAISE)


@pytest.mark.parametrize("walker", ["auto", "nbrw", "mh"])
@pytest.mark.long
def test_the_mean_of_a_trace_is_the_estimate_for_walkers_of_unequal_length(walker):
    result = crawl_sync(TOWN, walker=walker, walkers=8, budget=700, batch=10, page_size=5, seed=1)
    assert result.traces()["degree"].mean() == pytest.approx(result.estimates["degree"].value)
