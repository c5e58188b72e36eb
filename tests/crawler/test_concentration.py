"""`gini`, `top` and `ccdf`, hubs as a cause, and planning for a precision."""

from dataclasses import replace

import numpy as np
import pytest

from adapters import InputError
from crawler import compare, crawl_sync, resume_sync
from tests.networks import FOLLOWS, KARATE
from tests.scenarios import steady_relay

FOLLOWERS = np.diff(FOLLOWS.follows[1].starts)


@pytest.mark.long
def test_a_census_has_the_textbook_figures():
    values = np.random.default_rng(1).integers(0, 60, len(KARATE))
    asked = ["gini(x)", "top(x, 50%)", "top(x, 0.25)", "ccdf(x)", "gini(below)"]
    graph = replace(KARATE, attributes={"x": values.tolist(), "below": (values - 9).tolist()})
    result = crawl_sync(graph, budget=99, estimates=asked)
    gini, half, quarter, ccdf, below = result.estimates.values()
    ordered = np.sort(values)[::-1] / values.sum()
    assert gini.value == pytest.approx(abs(values[:, None] - values).mean() / (2 * values.mean()))
    assert half.value == pytest.approx(ordered[:17].sum())
    assert quarter.value == pytest.approx(ordered[:8].sum() + ordered[8] / 2)
    assert {name: part.value for name, part in ccdf.breakdown.items()} == pytest.approx(
        {f">={step}": (values >= step).mean() for step in (1, 2, 5, 10, 20, 50)}
    )
    assert gini.exact and below.codes == ("negative_values",)
    page = result.to_html()
    assert page.count('alt="Lorenz curve') == 1 and 'alt="ccdf(x)' in page


@pytest.mark.parametrize("text", ["top(x)", "top(x, 0%)", "top(x, 5)", "top(x, y)"])
def test_top_needs_a_share(text):
    with pytest.raises(InputError, match="a comma and a share"):
        crawl_sync(replace(KARATE, attributes={"x": [1] * 34}), estimates=text)


@pytest.mark.long
def test_they_cover_on_a_skewed_column_and_are_doubted_on_a_heavy_one():
    skewed = np.random.default_rng(1).lognormal(0, 1, len(FOLLOWS)).tolist()
    heavy = np.random.default_rng(1).permutation(FOLLOWERS).tolist()
    graph = replace(FOLLOWS, attributes={"x": skewed, "followers": heavy})
    asked, runs = ["gini(x)", "top(x, 5%)", "gini(followers)", "top(followers, 1%)"], 150
    asked.append("followers")
    terms = {"directory": True, "batch": 25, "budget": 200, "runs": runs, "workers": 1}
    scores = list(
        compare(graph, walker="auto", estimates=asked, **terms).results[0].estimates.values()
    )
    for score in scores[:2]:
        assert score.reliable > 0.9 and score.misleading < 0.05 + 3 * (0.05 * 0.95 / runs) ** 0.5
    assert scores[2].reliable == scores[3].reliable == scores[4].reliable < 0.5


def test_a_walk_by_cursor_names_its_hubs_as_the_cause():
    graph = replace(FOLLOWS, attributes={**FOLLOWS.attributes, "followers": FOLLOWERS.tolist()})
    asked = ["followers>=1500", "active"]
    result = crawl_sync(
        graph, directed=True, batch=25, max_pages=10, budget=600, estimates=asked, seed=1
    )
    large, active = result.estimates.values()
    assert large.codes == ("hubs_left_out",) and "Raise the budget" not in large.reasons[0]
    assert active.reliable


@pytest.mark.long
def test_a_pilot_forecasts_the_budget_for_a_precision_in_points(cli):
    relay = steady_relay()
    pilot = crawl_sync(relay, budget=400, precision="0.7pt", estimates="active", db="a.db", seed=1)
    forecast = cli("resume", "a.db", "--dry-run", "--json")
    assert forecast["budget"] == 400 + pilot.budget_to_reach
    result = resume_sync("a.db", source=relay, budget=5000, precision="0.7pt")
    active = result.estimates["active"]
    assert result.status == "precision" and 0.01 < active.high - active.low <= 0.014
    assert 0.6 < forecast["budget"] / result.cost.spent < 1.6
    assert "steps" not in str(result) and "cache hits" not in str(result)


def test_a_dry_run_needs_no_budget_for_a_precision_and_uniform_draws_read_no_lists(cli):
    words = ["crawl", "bluesky", "--dry-run", "--precision"]
    one, half = (cli(*words, points, "--json")["budget"] for points in ("1pt", "0.5pt"))
    assert 3 * one < half < 4 * one
    assert "lists" not in cli(*words, "1pt").stdout
    assert "is for shares" in cli("crawl", "mock", "--precision", "1pt", status=2).stderr


@pytest.mark.long
def test_a_resume_after_a_small_pilot_pays_for_no_more_pages_than_one_large_crawl():
    relay = steady_relay()
    crawl_sync(relay, budget=150, estimates="active", db="a.db", seed=1)
    resumed = resume_sync("a.db", source=relay, budget=900)
    whole = crawl_sync(relay, budget=900, estimates="active", seed=1)
    assert resumed.read > 0.93 * whole.read
    active = resumed.estimates["active"]
    assert active.reliable and abs(active.value - relay.truths()["active"]) < 4 * active.se
