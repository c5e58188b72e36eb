"""Error for each query, and whether intervals and verdicts tell the truth."""

from math import hypot, sqrt

import networkx as nx
import numpy as np
import pytest

from adapters import read_graph
from benchmarks import generated
from crawler import compare, crawl_sync, doubts
from crawler.estimates.inference.interval import Spread
from crawler.estimates.inference.r_hat import split_r_hat
from crawler.survey.blocks import jackknife
from tests.crawler.scoring import at_most
from tests.networks import KARATE, TOWN, generate_network

CITY = generate_network(6000, seed=2)


def scores(graph, question="degree", runs=150, **options):
    options = {"cost_model": "nodes", "workers": 1, **options}
    cells = compare(graph, estimates=question, runs=runs, **options).results
    return [cell.estimates[question] for cell in cells]


def assert_beats(better, worse):
    assert worse.nrmse - better.nrmse > 2 * hypot(worse.nrmse_se, better.nrmse_se)


@pytest.mark.long
@pytest.mark.parametrize("shape", ["communities", "pockets", "coauthors"])
def test_auto_beats_nbrw_on_troublesome_shapes(shape):
    graph = generated.GRAPHS[shape]()
    assert_beats(*scores(graph, walker=["auto", "nbrw"], budget=len(graph) * 2 // 5, runs=100))


@pytest.mark.long
def test_profiles_that_are_embedded_or_cheap_are_used():
    options = {"walker": "auto", "budget": 600, "cost_model": "requests", "page_size": 100}
    plain, embedded, cheap = (
        scores(CITY, "age", **options, **terms)[0]
        for terms in ({}, {"embedded": True}, {"batch": 50})
    )
    assert_beats(embedded, plain)
    assert_beats(cheap, plain)


@pytest.mark.long
def test_a_start_inside_a_pocket_does_not_become_the_whole_answer():
    graph = nx.disjoint_union(
        nx.gnm_random_graph(150, 900, seed=1), nx.gnm_random_graph(20_000, 60_000, seed=1)
    )
    graph.add_edges_from((i, 150 + i) for i in range(12))
    plain, own = scores(graph, walker=["nbrw", "auto"], budget=1500, start=20, runs=100)
    assert own.nrmse < plain.nrmse + 4 * hypot(own.nrmse_se, plain.nrmse_se)


@pytest.mark.long
def test_many_walkers_do_not_hurry_each_other_into_tours():
    (score,) = scores(generated.near_tree(2), "size", walker="auto", walkers=16, budget=1500)
    assert abs(score.bias) < 4.5 * score.bias_se


@pytest.mark.long
def test_mh_allows_for_the_leaves_of_a_hub_that_it_never_stepped_on():
    graph = nx.barabasi_albert_graph(20_000, 3, seed=1)
    graph.add_edges_from((node, node + 20_000) for node in range(0, 20_000, 4))
    nx.add_star(graph, ["hub", *range(1, 20_000, 4), *range(40_000, 41_500)])
    (score,) = scores(graph, "degree>=2", walker="mh", budget=3000, runs=100)
    assert at_most(1 - score.coverage, 0.05, 100)


@pytest.mark.long
@pytest.mark.parametrize("question", ["degree", "ml_target=1"])
def test_hdt_mh_on_github_is_far_off_and_says_so(graphs, question):
    graph = read_graph(graphs / "musae_git_edges.csv", graphs / "musae_git_target.csv")
    trap, auto = scores(graph, question, walker=["hdt-mh", "auto"], budget=1885, runs=30)
    assert abs(trap.bias) > 4 * trap.bias_se
    assert trap.reliable == 0
    assert at_most(1 - auto.reliable, 0.05, 30)


@pytest.mark.long
def test_a_long_self_repellent_walk_gets_narrow_intervals_that_cover():
    plain, driven = scores(KARATE, walker=["mh", "hdt-mh"], walkers=4, steps=200_000, runs=100)
    assert at_most(1 - driven.coverage, 0.05, 100)
    assert driven.width < 0.5 * plain.width * (1 + 4 * 0.42 / sqrt(100))
    assert at_most(1 - driven.reliable, 0.06, 100)


@pytest.mark.long
def test_facebooks_circles_are_not_called_reliable(graphs):
    (score,) = scores(graphs / "facebook_combined.txt", walker="auto", budget=1009, runs=60)
    assert at_most(score.misleading, 0.05, 60)


def test_a_label_never_seen_has_no_interval_no_ess_and_a_warning():
    result = crawl_sync(TOWN, budget=300, estimates="country=Atlantis", seed=1)
    estimate = result.estimates["country=Atlantis"]
    assert (estimate.value, estimate.low, estimate.ess, estimate.reliable) == (0, None, None, False)
    assert "None of the accounts" in result.warnings[0]


@pytest.mark.parametrize("budget", [2, 5, 20, 80, 400])
@pytest.mark.parametrize("walk", ["auto", "mh", "hdt-mh"])
@pytest.mark.long
def test_shares_stay_inside_bounds_and_only_exact_answers_have_no_width(walk, budget):
    questions = ["degree>=60", "bot", "country", "degree", "median(degree)", "size", "clustering"]
    for estimate in crawl_sync(
        TOWN, walker=walk, budget=budget, estimates=questions, seed=budget
    ).estimates.values():
        assert budget > 99 or not estimate.reliable
        for part in estimate.breakdown.values() or [estimate]:
            assert part.low is None or part.low <= part.value <= part.high
            assert part.low is None or part.low < part.high
            assert part.kind != "share" or 0 <= (part.low or 0) <= (part.high or 1) <= 1


@pytest.mark.long
def test_walkers_that_disagree_are_reported():
    """Two halves with one bridge: from the bridge, each walker falls to one side and stays."""
    graph = nx.disjoint_union(
        nx.random_regular_graph(4, 5000, seed=1), nx.random_regular_graph(4, 5000, seed=2)
    )
    graph.add_edges_from([(0, "bridge"), ("bridge", 5000)])
    nx.set_node_attributes(
        graph, {node: node != "bridge" and node < 5000 for node in graph}, "left"
    )
    estimate = crawl_sync(
        graph, walker="nbrw", walkers=24, steps=4800, start="bridge", estimates="left", seed=1
    ).estimates["left"]
    assert "Raise --steps" in estimate.reasons[estimate.doubts.index(doubts.DISAGREEMENT)]


def test_the_interval_and_r_hat_by_hand():
    spread = Spread.of(jackknife(np.arange(4)) @ [1, 3, 1, 3] / 4, 3)
    assert spread.linear() == pytest.approx((2 - 3.1824 / sqrt(3), 2 + 3.1824 / sqrt(3)), abs=1e-3)
    means = np.array([0.0, 0, 2, 2])
    assert split_r_hat(np.arange(4), np.ones(4), means, means**2 + 1) == pytest.approx(
        sqrt(1 + 4 / 3)
    )


def test_precision_stops_early_and_says_what_halving_takes():
    result = crawl_sync(CITY, budget=5000, precision="10%", seed=1)
    estimate = result.estimates["degree"]
    assert (result.status, estimate.reliable) == ("precision", True)
    assert (estimate.high - estimate.low) / 2 <= 0.1 * estimate.value
    read, spent = result.read / result.ask("size")["size"].value, result.cost.spent
    assert spent < 2500
    assert result.budget_to_halve == pytest.approx(3 * spent * (1 - read) / (1 + 3 * read), abs=1)
