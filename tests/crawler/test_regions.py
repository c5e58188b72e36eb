"""Networks of communities: the regions that a walk missed, and its long stays in others."""

import networkx as nx
import numpy as np
import pytest

from benchmarks import generated
from benchmarks.calibration import SAMPLED
from crawler import compare, crawl_sync
from crawler.designs import regions
from crawler.survey.blocks import Block, Blocks
from tests.crawler.scoring import at_most


def groups_of(degrees):
    """For a walk of 20 batches that visits each account once."""
    parts = np.split(np.arange(len(degrees)), 20)
    return Blocks([Block(0, part, 1 / degrees[part]) for part in parts], degrees > 0).joined(
        degrees
    )


def test_the_batches_of_a_long_stay_are_joined():
    degrees = np.random.default_rng(1).integers(5, 30, 2000)
    degrees[:1000] //= 4
    assert groups_of(degrees).tolist() == np.repeat(np.arange(5), 4).tolist()


def test_independent_batches_are_seldom_joined():
    walks = np.random.default_rng(1).integers(1, 30, (200, 2000))
    assert at_most(np.mean([groups_of(each).max() < 19 for each in walks]), 0.06, len(walks))
    assert groups_of(np.full(2000, 7)).max() == 19


def with_and_without(monkeypatch, graph, **options):
    options |= {"estimates": ["degree", "size"], "seed": 1}
    allowing = crawl_sync(graph, **options).estimates
    monkeypatch.setattr(regions, "OF_WEIGHTS", 0)
    monkeypatch.setattr(regions, "OF_SIZE", 0)
    return allowing, crawl_sync(graph, **options).estimates


@pytest.mark.parametrize("options", [{}, {"walker": "nbrw"}, SAMPLED], ids=str)
@pytest.mark.long
def test_among_communities_intervals_reach_towards_more_and_sparser_accounts(monkeypatch, options):
    towns = nx.connected_watts_strogatz_graph(6000, 8, 0.15, seed=1)
    towns.add_edges_from((node, -1 - node) for node in range(0, 6000, 2))
    allowing, plain = with_and_without(monkeypatch, towns, budget=400, **options)
    assert all(allowing[name].value == pytest.approx(plain[name].value) for name in plain)
    assert allowing["degree"].low < plain["degree"].low
    assert allowing["degree"].se > plain["degree"].se
    assert allowing["size"].se > plain["size"].se


def test_without_communities_nothing_is_allowed_for(monkeypatch):
    graph = nx.barabasi_albert_graph(6000, 4, seed=1)
    allowing, plain = with_and_without(monkeypatch, graph, budget=400)
    assert all(allowing[name].se == plain[name].se for name in plain)


@pytest.mark.long
def test_a_longer_crawl_allows_for_missed_regions_only_in_its_size(monkeypatch):
    towns = nx.connected_watts_strogatz_graph(30_000, 8, 0.3, seed=1)
    allowing, plain = with_and_without(monkeypatch, towns, budget=1500)
    assert allowing["degree"].se == plain["degree"].se and allowing["size"].se > plain["size"].se


@pytest.mark.long
@pytest.mark.parametrize("budget", [1500, 5000])
def test_countries_that_a_walk_crosses_often_raise_no_doubt(budget):
    options = {"walker": "auto", "estimates": "degree", "runs": 100, "workers": 1}
    (score,) = (
        compare(generated.countries(4), budget=budget, **options).results[0].estimates.values()
    )
    assert at_most(1 - score.reliable, 0.1, 100) and at_most(score.misleading, 0.05, 100)


@pytest.mark.long
def test_a_stated_total_shows_a_community_behind_a_bridge():
    def share_misled(**options):
        graph = generated.chain(3)
        found = [crawl_sync(graph, budget=400, seed=n, **options).estimates for n in range(40)]
        degrees = (each["degree"] for each in found)
        return np.mean([e.reliable and not e.low <= e.truth <= e.high for e in degrees])

    assert share_misled(lists="whole") > 0.4 and at_most(share_misled(), 0.07, 40)


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "questions", "runs"),
    [
        ({"budget": 1400}, ["degree", "degree>=5", "median(degree)"], 300),
        (SAMPLED | {"budget": 2500}, ["degree", "size"], 100),
    ],
    ids=["tours", "sampled"],
)
def test_sparse_countries_seldom_mislead(options, questions, runs):
    options = options | {"walker": "auto", "estimates": questions, "runs": runs, "workers": 1}
    (cell,) = compare(generated.friendships(3), **options).results
    for score in cell.estimates.values():
        assert score.reliable_runs > runs / 5
        assert at_most(score.misleading, 0.1, runs)
