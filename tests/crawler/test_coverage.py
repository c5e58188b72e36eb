"""Every design is unbiased, and its intervals hold the truth 19 times in 20."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import generated
from crawler import compare, crawl_sync
from tests.crawler.scoring import Pool, assert_covers, assert_honest
from tests.networks import FOLLOWS, TOWN, generate_follows, generate_network

pytestmark = pytest.mark.long

WHOLE_LISTS = {
    "tours": [
        {"walker": "auto"},
        {"walker": "auto", "private": 0.2, "walkers": 4},
        {"walker": "auto", "private": 0.2, "embedded": True},
        {"walker": "auto", "max_degree": 40},
    ],
    "chains": [{"walker": "nbrw", "private": 0.2}, {"walker": "mh"}],
}


@pytest.mark.parametrize("design", WHOLE_LISTS)
def test_whole_lists(design):
    city, pool, runs = generate_network(6000, seed=2), Pool(), 240 // len(WHOLE_LISTS[design])
    questions = ["degree", "age", "bot=true", "size", "clustering", "sum(age)", "sum(bot)/sum(age)"]
    for options in WHOLE_LISTS[design]:
        options = {"cost_model": "nodes", "budget": 1500, "runs": runs, **options}
        for score in pool.compare(city, estimates=questions, **options).values():
            assert_covers(score, runs)
    pool.assert_covers()


def test_sampled_lists():
    pool, questions = Pool(), ["active", "degree", "size", "degree>=10", "bot", "sum(posts)"]
    for options in [
        {"seek": True},
        {"seek": True, "batch": 25, "walkers": 16},
        {"batch": 25, "private": 0.1, "max_pages": 20},
        {"embedded": True, "overstate": 0.5, "max_pages": 20},
        {"seek": True, "walker": "nbrw", "lists": "sampled"},
    ]:
        options = {"walker": "auto", "directed": True, "budget": 2000, "runs": 40, **options}
        for question, score in pool.compare(FOLLOWS, estimates=questions, **options).items():
            # Few small accounts have their lists read, and a named walk seldom meets its own trail.
            is_thin = question == "degree>=10" or (question, options["walker"]) == ("size", "nbrw")
            (assert_covers if is_thin or question == "sum(posts)" else assert_honest)(score, 40)
    pool.assert_covers()


def test_many_walkers_whose_tours_outlast_the_crawl_tell_the_size():
    terms = {
        "directed": True,
        "batch": 25,
        "walkers": 60,
        "budget": 3000,
        "max_pages": 30,
        "runs": 20,
    }
    graph = generate_follows(400_000)
    assert_covers(Pool().compare(graph, walker="auto", estimates="size", **terms)["size"], 20)


def test_a_directory():
    pool, questions = Pool(), ["active", "size", "degree>=10", "bot", "sum(active)/sum(bot)"]
    for batch, budget in [(1, 3000), (25, 500)]:
        options = {"directed": True, "directory": True, "private": 0.1, "batch": batch, "runs": 70}
        found = pool.compare(FOLLOWS, walker="auto", budget=budget, estimates=questions, **options)
        assert found["size"].truth > 0.89 * len(FOLLOWS)
        for question, score in found.items():
            (assert_covers if question == "degree>=10" else assert_honest)(score, 70)
    pool.assert_covers()


def test_labels_whatever_the_proxy():
    old = np.array([(age or 0) > 35 for age in TOWN.attributes["age"]])
    luck, pool = np.random.default_rng(1).random(len(TOWN)), Pool()
    columns = {
        "old": old,
        "good": old ^ (luck < 0.05),
        "biased": old | (luck < 0.4),
        "useless": luck,
    }
    graph = replace(TOWN, attributes={name: each.tolist() for name, each in columns.items()})
    for proxy in [None, "good", "biased", "useless"]:
        options = {"labelled": "old", "label_size": 150, "proxy": proxy, "runs": 150, "budget": 700}
        found = pool.compare(graph, walker="auto", estimates=["old", "sum(old)"], **options)
        assert_honest(found["old"], 150)
    pool.assert_covers()


def test_graphs_with_pockets():
    pool, questions = Pool(), ["degree", "degree>=5", "label", "size"]
    for graph, share in [(generated.pockets(4), 20), (generated.mailboxes(3), 4)]:
        options = {"walker": "auto", "budget": len(graph) // share, "runs": 200}
        assert pool.compare(graph, estimates=questions, **options)["degree"].reliable > 0.3
    pool.assert_covers()


def test_default_walkers_leave_few_enough_tours_unfinished_among_sparse_regions():
    walkers, runs = crawl_sync("mock", budget=3000, seed=1).walkers, 150
    options = {"walker": "auto", "walkers": walkers, "budget": 3000, "runs": runs}
    (cell,) = compare(generated.friendships(5), **options).results
    # One walker misleads in about a tenth of the runs, and forty do in half.
    assert walkers > 1 and cell.estimates["degree"].misleading < 0.1 + 4 * (0.09 / runs) ** 0.5
