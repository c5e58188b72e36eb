"""Counts by group, the forgetful counts' other rule, and walks with a law of their own."""

import sqlite3
from dataclasses import replace

import numpy as np
import pytest

from adapters import InputError
from crawler import check_walk, compare, crawl_sync, load_result, resume_sync
from crawler.designs.groups import wary_of_rare_groups
from crawler.estimates.inference.infer import infer
from crawler.estimates.statistics.catalogue import STATISTICS
from crawler.survey.blocks import Block, Blocks, jackknife
from crawler.survey.sample import Sample
from crawler.walks import Walk, hdt
from crawler.walks.catalogue import WALKS
from examples.own_walk import barker, law_of_rcmh, rcmh
from tests.crawler.test_parity import assert_same
from tests.crawler.wrong_walk import no_degree_correction
from tests.networks import KARATE, TOWN, generate_follows
from tests.stored import samples_in

PAGED = {"directed": True, "seek": True, "page_size": 20, "batch": 10}
WAYS = {
    "whole": {"walker": "hdt-mh"},
    "sampled": {"walker": "hdt-mtm", "lists": "sampled", **PAGED},
    "auto": {"walker": "auto", **PAGED},
}
RCMH = Walk("rcmh", rcmh, log_stationary=law_of_rcmh)


@pytest.fixture(scope="module")
def network():
    graph = generate_follows(20_000, local=0.8, lurking=0)
    is_rare = [community == 22 for community in graph.attributes["community"]]
    return replace(graph, attributes={**graph.attributes, "rare": is_rare}, records=None)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.long
def test_a_walk_stays_in_a_rare_group_and_its_weights_undo_that(network, way):
    options = {"counts_by": "rare", "estimates": ["rare", "active"], "steps": 2000, **WAYS[way]}
    result = crawl_sync(network, seed=1, db="a.db", **options)
    visited = [network.index[row[0]] for row in samples_in("a.db")[0]]
    share, active = result.estimates.values()
    assert np.mean(np.array(network.attributes["rare"])[visited]) > 5 * share.truth
    assert abs(share.value - share.truth) < 2 * (share.high - share.low)
    assert abs(active.value - active.truth) < active.high - active.low
    assert "rare groups of rare" in result.design


@pytest.mark.long
@pytest.mark.parametrize("way", WAYS)
def test_every_answer_is_unbiased(way):
    options = {"counts_by": "bands(degree, 4, 30)", "steps": 1200, "runs": 25, **WAYS[way]}
    (cell,) = compare(TOWN, estimates=["bot", "degree<4"], workers=1, **options).results
    for score in cell.estimates.values():
        assert abs(score.bias) < 4.5 * score.bias_se


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.long
def test_a_resume_and_a_small_lru_change_no_sample(way):
    options = {"counts_by": "country", "seed": 3, **WAYS[way]}
    options["embedded"] = way == "auto"  # Or the first part ends with a batch of its own.
    crawl_sync(TOWN, steps=550, db="whole.db", **options)
    crawl_sync(TOWN, steps=250, lru=2, db="parts.db", **options)
    resume_sync("parts.db", steps=550, source=TOWN)
    assert samples_in("parts.db") == samples_in("whole.db")


def test_in_a_study_the_other_walks_are_baselines():
    options = {"counts_by": "country", "alpha": 1, "steps": 50, "runs": 2, "workers": 1, **PAGED}
    for walkers in (["auto", "hdt-mh"], ["nbrw", "auto"]):
        base, grouped = compare(TOWN, walker=walkers, **options).results
        assert (base.label, grouped.label) == (walkers[0], f"{walkers[1]} counts-by=country")


def test_an_attribute_with_a_value_for_each_account_is_counted_in_the_table():
    graph = replace(TOWN, attributes={"name": [f"n{node}" for node in range(len(TOWN))]})
    crawl_sync(graph, walker="hdt-mh", counts_by="name", steps=1000, lru=10, seed=1, db="a.db")
    groups, visits = (
        sqlite3.connect("a.db").execute("select count(*), sum(visits) from counts").fetchone()
    )
    assert (groups, visits) == (len({row[0] for row in samples_in("a.db")[0]}), 1000)


@pytest.mark.parametrize(("weight", "codes"), [(0.002, ("small_group",)), (0.1, ())])
def test_a_group_must_weigh_as_much_as_several_heavy_accounts(weight, codes):
    units = np.arange(2000)
    members, values = units % 2 == 0, np.random.default_rng(0).integers(2, size=2000) * 1.0
    weights = np.where(members, weight, 1)
    blocks = Blocks([Block(0, part, weights[part]) for part in np.split(units, 20)], units >= 0)
    sample = wary_of_rare_groups(Sample.of_blocks(units, blocks, jackknife(np.arange(20))))
    assert (
        tuple(each.code for each in infer(STATISTICS["mean"], sample, [values], members).doubts)
        == codes
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "plan"),
    [
        ("hdt-mh", {"counts_by": "country", "cost_model": "nodes"}),
        ("hdt-mh", {"counts_by": "bands(degree, 5)", "walkers": 3}),
        ("hdt-mh", {"forgetful": True, "lru": 30, "admit": "proposed"}),
        ("hdt-mtm", {"forgetful": True, "lru": 30, "admit": "proposed", "walkers": 2}),
    ],
)
def test_the_lab_takes_the_live_steps(name, plan):
    assert_same(name, plan, {})


def test_proposed_nodes_are_remembered_at_their_guessed_counts_and_resume():
    options = {"walker": "hdt-mh", "forgetful": True, "lru": 8, "admit": "proposed", "seed": 2}
    crawl_sync(KARATE, steps=600, db="whole.db", **options)
    crawl_sync(KARATE, steps=300, db="parts.db", **options)
    resume_sync("parts.db", steps=600, source=KARATE)
    assert samples_in("parts.db") == samples_in("whole.db")
    counts = [n for (n,) in sqlite3.connect("whole.db").execute("select visits from counts")]
    assert len(counts) == 8
    assert any(count % 1 for count in counts)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"walker": "nbrw", "counts_by": "country"}, "auto and the hdt"),
        ({"walker": "srrw", "counts_by": "country"}, "auto and the hdt"),
        ({"walker": "hdt-mh", "counts_by": "contry"}, "country"),
        ({"walker": "hdt-mh", "counts_by": "bands(age, 9, 1)"}, "rising numbers"),
        ({"walker": "hdt-mh", "counts_by": "country", "prior": "degree"}, "Leave out --prior"),
        ({"counts_by": "country"}, "--walker hdt-mh"),
        ({"counts_by": "country", "cache": False, **PAGED}, "--walker hdt-mh"),
        ({"walker": "hdt-mh", "admit": "proposed"}, "--forgetful"),
        ({"walker": hdt(RCMH)}, "Add --counts-by"),
    ],
)
def test_what_cannot_work_is_refused_with_a_remedy(options, remedy):
    with pytest.raises(InputError, match=remedy):
        crawl_sync(TOWN, budget=100, **options)


@pytest.mark.parametrize("more", [{}, {"counts_by": "country"}])
@pytest.mark.long
def test_a_declared_law_gives_the_right_weights_and_is_stored(more):
    walk = hdt(RCMH) if more else RCMH
    live = crawl_sync(TOWN, walker=walk, steps=8000, seed=1, db="a.db", **more).estimates["degree"]
    assert abs(live.value - live.truth) < live.high - live.low < live.truth / 2
    assert load_result("a.db").estimates["degree"].value == live.value
    with pytest.raises(InputError, match="For another walk"):
        resume_sync("a.db", steps=9000, source=TOWN, walker=replace(walk, log_stationary=None))


def test_a_walk_that_declares_no_law_is_told_what_is_assumed():
    result = crawl_sync(TOWN, walker=Walk("rcmh", rcmh), steps=500, seed=1)
    assert "check_walk" in str(result.to_dict())


@pytest.mark.parametrize(
    ("walk", "passes"),
    [
        (RCMH, True),
        (Walk("barker", barker), True),
        (replace(WALKS["nbrw"], compiled=False), True),
        (Walk("rcmh", rcmh), False),
        (Walk("wrong", no_degree_correction), False),
    ],
)
@pytest.mark.long
def test_an_author_can_check_a_walk(walk, passes):
    assert check_walk(walk, steps=300).passed == passes
