"""One statistical test for every walk, and proof that it can fail."""

import networkx as nx
import numpy as np
import pytest

from crawler import compare, crawl_sync
from crawler.designs.plan import Plan
from crawler.lab.trial import Trial
from crawler.lab.world import Terms, World
from crawler.questions.grammar import parse_questions
from crawler.walks import Walk, hdt
from crawler.walks.catalogue import WALKS
from crawler.walks.mtm import BALANCINGS
from examples.own_walk import barker
from tests.conftest import in_the_lab
from tests.crawler.wrong_walk import no_degree_correction
from tests.networks import KARATE, TOWN, convert, kite
from tests.sources import LocalAdapter
from tests.stored import samples_in

KITE = kite()
RUNS, LIMIT = 40, 5.5
"""With 39 degrees of freedom, a sound walk passes the limit at one node in 400,000."""
AIMING = [walk for walk in WALKS.values() if not walk.follows_degree]


def worst_node(walk, target, steps=20_000, readable=None, **options):
    """How far, in standard errors, the worst node's share of the visits is from its target."""
    truth = LocalAdapter(KITE).truth
    world = World.of(truth if readable is None else truth._replace(readable=readable))
    plan = Plan(walk=walk, target=target, steps=steps, burn_in=steps // 10, cache=False, **options)
    trial = Trial(world, Terms(), plan, parse_questions("degree"))
    paths = (np.concatenate([c for _, c in trial.run(run).samples()]) for run in range(RUNS))
    shares = np.array([np.bincount(path, minlength=len(KITE)) / steps for path in paths])
    weights = {
        "uniform": np.ones(10),
        "degree": KITE.degrees,
        "mass": np.array(KITE.attributes["mass"]),
    }
    wanted = weights[target][world.members]
    shares = shares[:, world.members]
    errors = shares.std(0, ddof=1) / np.sqrt(RUNS)
    return (np.abs(shares.mean(0) - wanted / wanted.sum()) / errors).max()


@pytest.mark.parametrize("target", ["uniform", "degree", "mass"])
@pytest.mark.parametrize("name", in_the_lab(walk.name for walk in AIMING))
@pytest.mark.long
def test_visits_follow_the_target(name, target):
    assert worst_node(WALKS[name], target) < LIMIT


@pytest.mark.parametrize("name", in_the_lab(["srw", "nbrw"]))
def test_visits_follow_degree_and_are_reweighted_to_uniform(name):
    assert worst_node(WALKS[name], "degree") < LIMIT
    study = compare(KITE, walker=name, steps=20_000, runs=RUNS, cache=False, estimates="mass")
    score = study.results[0].estimates["mass"]
    assert abs(score.bias) < LIMIT * score.bias_se


@pytest.mark.parametrize("name", in_the_lab(name for name in WALKS if name != "auto"))
@pytest.mark.long
def test_an_unreadable_node_leaves_the_rest_in_proportion(name):
    walk = WALKS[name]
    target = "degree" if walk.follows_degree else "mass"
    assert worst_node(walk, target, readable=np.arange(10) != 3) < LIMIT


def worst_on_slots(walk, terms, steps):
    """The same on sampled lists. Some links are returned, and the counts overstate by half."""
    links = nx.DiGraph(nx.krackhardt_kite_graph().edges)
    links.add_edges_from([(b, a) for a, b in links.edges if (a + b) % 2])
    world = World.of(LocalAdapter(convert(links)).truth._replace(readable=np.arange(10) != 3))
    plan = Plan(walk=walk, lists="sampled", steps=steps, burn_in=steps // 10)
    terms = Terms(directed=True, page_size=2, overstate=0.5, **terms)
    trial = Trial(world, terms, plan, parse_questions("size"))
    paths = (np.concatenate([c for _, c in trial.run(run).samples()]) for run in range(RUNS))
    shares = np.array([np.bincount(path, minlength=10) / steps for path in paths])[:, world.members]
    wanted = trial.source.paged.counts.sum(1)[world.members] ** walk.follows_degree
    errors = shares.std(0, ddof=1) / np.sqrt(RUNS)
    return (np.abs(shares.mean(0) - wanted / wanted.sum()) / errors).max()


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name in WALKS if name != "auto"])
def test_visits_follow_the_target_on_sampled_lists(name):
    assert worst_on_slots(WALKS[name], {"seek": len(name) % 2}, 1500) < LIMIT


def test_the_test_fails_a_wrong_kernel_on_sampled_lists():
    assert worst_on_slots(Walk("wrong", no_degree_correction), {}, 400) > LIMIT


def worst_tenth(private, runs=300):
    """Likewise for `auto`, whose tours estimate a total: each tenth of the nodes by degree."""
    world = World.of(LocalAdapter(TOWN, private=private).truth)
    plan, members = Plan(budget=500), world.members
    trial = Trial(world, Terms(), plan, parse_questions("degree"))
    tenths = np.array_split(members[np.argsort(world.degrees[members], kind="stable")], 10)
    counts = []
    for run in map(trial.run, range(runs)):
        sample = run.poll(run.trace()).sample
        blocks = sample.blocks
        assert (blocks.scale > 0).sum() >= 20, "these are not tours"
        totals = [blocks.totals(np.isin(sample.units, tenth) * 1.0) for tenth in tenths]
        counts.append(np.array(totals) @ (blocks.scale > 0) / blocks.scale.sum())
    errors = np.std(counts, 0, ddof=1) / np.sqrt(runs)
    return (np.abs(np.mean(counts, 0) - list(map(len, tenths))) / errors).max()


@pytest.mark.long
@pytest.mark.parametrize("private", [0, 0.2])
def test_tours_count_nodes_of_every_degree_once(private):
    assert worst_tenth(private) < LIMIT


@pytest.mark.long
@pytest.mark.parametrize("balancing", BALANCINGS)
def test_every_balancing_function(balancing):
    assert worst_node(WALKS["mtm"], "mass", balancing=balancing) < LIMIT


@pytest.mark.parametrize("prior", ["degree", "dirichlet"])
def test_the_prior_wears_off(prior):
    assert worst_node(WALKS["hdt-mh"], "mass", prior=prior) < LIMIT


@pytest.mark.parametrize("target", ["uniform", "mass"])
@pytest.mark.long
def test_the_test_fails_a_wrong_kernel(target):
    assert worst_node(Walk("wrong", no_degree_correction), target, steps=500) > LIMIT


@pytest.mark.long
def test_a_users_sampler_gets_hdt_and_its_smaller_variance():
    walks = [Walk("barker", barker), hdt(Walk("barker", barker))]
    assert worst_node(walks[1], "mass", steps=500) < LIMIT
    plain, driven = compare(KITE, walker=walks, steps=1000, runs=12, workers=1).results
    assert plain.tvd - driven.tvd > 3 * np.hypot(plain.tvd_se, driven.tvd_se)


@pytest.mark.parametrize("name", [walk.name for walk in AIMING if walk.self_repellent])
@pytest.mark.long
def test_exact_counts_give_one_path_whatever_the_lru(name, monkeypatch):
    monkeypatch.setattr("crawler.engine.run.checkpoint.MAX_UNSAVED_SAMPLES", 100)
    for lru in (10, None):
        crawl_sync(KARATE, walker=name, steps=7000, lru=lru, seed=4, db=f"{lru}.db")
    assert samples_in("10.db") == samples_in("None.db")


@pytest.mark.parametrize("name", [walk.name for walk in AIMING if walk.self_repellent])
def test_no_overflow_at_alpha_50(name):
    options = {"alpha": 50, "prior": "dirichlet", "target": "degree", "seed": 1}
    result = crawl_sync(KARATE, walker=name, steps=8000, **options)
    assert result.read == 34
    estimate = result.estimates["degree"]
    error = (estimate.high - estimate.low) / 4
    assert abs(estimate.value - KARATE.degrees.mean()) < 4 * error < estimate.value
