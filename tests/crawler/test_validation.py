from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from adapters import InputError
from crawler import validate
from crawler.lab.theory import Transitions
from crawler.walks import Walk
from crawler.walks.catalogue import WALKS
from tests.crawler.wrong_walk import no_degree_correction
from tests.networks import KARATE, kite, write_edges

QUICK = {"runs": 100, "workers": 1}


def test_the_five_variances_of_the_karate_club():
    study = validate(KARATE, alpha=[1, 5], budget=500, **QUICK)
    assert {(c.walker, c.alpha): round(c.variance, 3) for c in study.results} == {
        ("mh", 0): 39.794,
        ("hdt-mh", 1): 13.265,
        ("hdt-mh", 5): 3.618,
        ("srrw", 1): 9.936,
        ("srrw", 5): 2.529,
    }
    assert study.results[2].predicted == pytest.approx(7.24, abs=0.005)
    assert [bound.limit for bound in study.bounds] == pytest.approx(
        [2 / (KARATE.degrees.mean() + 1)] * 2
    )
    assert all(bound.predicted < bound.limit for bound in study.bounds)


def test_the_sparse_solves_equal_the_eigenvalue_formulas():
    graph = kite()
    target = np.array(graph.attributes["mass"]) / sum(graph.attributes["mass"])
    per_edge = target / graph.degrees
    moves = (
        graph.adjacency().toarray()
        * np.minimum(1, per_edge / per_edge[:, None])
        / graph.degrees[:, None]
    )
    moves += np.diag(1 - moves.sum(1))
    root, values = np.sqrt(target), graph.degrees - target @ graph.degrees
    levels, vectors = np.linalg.eigh(root[:, None] * moves / root)
    parts = ((root * values) @ vectors)[:-1] ** 2 * (1 + levels[:-1]) / (1 - levels[:-1])
    kernel = Transitions(graph.adjacency(), target)
    assert kernel.variance(values) == pytest.approx(parts.sum())
    assert kernel.srrw_variance(values, 2) == pytest.approx(
        (parts / (4 * (levels[:-1] + 1) + 1)).sum()
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("walk", "options"),
    [
        ("mh", {}),
        ("mh", {"cache": False}),
        ("srw", {}),
        ("nbrw", {}),
        ("mhda", {"target": "mass"}),
        ("hdt-mh", {"alpha": 1}),
        ("hdt-mhda", {"alpha": 1}),
        ("srrw", {"alpha": 1}),
        ("hdt-mhdr", {"alpha": 1}),
    ],
    ids=str,
)
def test_a_long_budget_meets_the_prediction(walk, options):
    (check,) = validate(kite(), walker=walk, steps=15_000, runs=400, workers=1, **options).results
    assert abs(check.measured - check.predicted) < 1.5 * check.tolerance  # Four and a half errors.
    assert ("measured" in check.basis) == (walk == "hdt-mhdr")


@pytest.mark.long
@pytest.mark.parametrize("repels", [False, True])
def test_a_wrong_walk_fails(repels):
    wrong = Walk("wrong", no_degree_correction, self_repellent=repels, compiled=True)
    assert validate(kite(), walker=wrong, steps=20_000, **QUICK).results[0].verdict == "failed"


@pytest.mark.long
def test_a_walk_that_only_claims_to_repel_fails():
    pretender = replace(WALKS["srw"], name="pretender", self_repellent=True)
    assert validate(kite(), walker=pretender, steps=20_000, **QUICK).results[0].verdict == "failed"


def test_the_verdict_sets_the_exit_status_and_a_short_budget_is_named(cli):
    words = ["validate", write_edges(KARATE), "--runs", 200, "--workers", 1]
    short = cli(*words, "--walker", "hdt-mh", "--budget", 4000, "--json", status=1)
    assert (short["results"][0]["verdict"], short["results"][0]["passed"]) == ("too short", False)
    assert "too short" in short["warnings"][0]
    assert "passed" in cli(*words, "--walker", "mh", "--budget", 20_000, "--plot", "qq.svg").stdout
    assert Path("qq.svg").read_text().count("<use") > 200


@pytest.mark.long
def test_a_budget_too_short_for_a_walk_does_not_refute_the_bound(cli):
    words = ["validate", write_edges(KARATE), "--steps", 200, "--runs", 200, "--workers", 1]
    (bound,) = cli(*words, "--json", status=1)["bounds"]
    assert bound["measured"] > bound["limit"]
    assert (bound["verdict"], bound["passed"]) == ("too short", False)
    assert "failed" not in cli(*words, status=1).stdout


def test_the_log_tells_one_set_of_runs_from_the_next(cli, monkeypatch):
    monkeypatch.setattr("crawler.cli.progress.LOG_SECONDS", -1)
    words = ["validate", write_edges(KARATE), "--steps", 200, "--runs", 50, "--workers", 1]
    ends = [line for line in cli(*words, status=1).stderr.splitlines() if "50 of 50" in line]
    assert ends == ["50 of 50 runs", "set 2: 50 of 50 runs", "set 3: 50 of 50 runs"]


@pytest.mark.long
def test_a_wrong_walk_breaks_the_bound():
    wrong = Walk("hdt-mh", no_degree_correction, self_repellent=True, compiled=True)
    (bound,) = validate(kite(), walker=[wrong, "srrw"], steps=20_000, **QUICK).bounds
    assert bound.verdict == "failed"


@pytest.mark.parametrize("model", ["requests", "nodes"])
def test_a_cached_cost_model_is_refused_with_the_reason(model):
    with pytest.raises(InputError, match="falls to zero"):
        validate(KARATE, cost_model=model)


def test_a_graph_past_the_stated_size_is_refused():
    with pytest.raises(InputError, match="up to 2,000,000 edges"):
        validate(np.ones((2002, 2002), bool))
    with pytest.raises(InputError, match="sum of squared degrees"):
        validate(np.tril(np.ones((500, 500)))[::-1], walker="mhda")
