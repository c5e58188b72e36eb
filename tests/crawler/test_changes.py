"""Services that change between sittings, or misbehave."""

import random
import sqlite3
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crawler import crawl_sync, load_result, resume_sync
from tests.networks import TOWN
from tests.scenarios import ASKED, SCENARIOS, poll, steady_relay
from tests.servers.relay import Relay, time_ids
from tests.sources import LocalAdapter
from tests.stored import samples_in

QUICK = ("outage", "growth", "purge_of_the_directory", "another_relay", "gap")


def is_right(estimate, truth):
    """Within about four standard errors."""
    return estimate.reliable and abs(estimate.value - truth) <= estimate.high - estimate.low + 1e-9


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[] if n in QUICK else [pytest.mark.long]) for n in SCENARIOS]
)
@pytest.mark.long
def test_each_scenario_is_right_or_names_its_cause(name):
    result, truths, causes = SCENARIOS[name](1)
    for question, truth in truths.items():
        estimate = result.estimates[question]
        assert set(causes) <= set(estimate.codes) if causes else is_right(estimate, truth)


@settings(max_examples=15)
@given(st.data())
@pytest.mark.long
def test_a_census_in_sittings_counts_every_account_once(data):
    steps = data.draw(st.lists(st.sampled_from([1, 1, 2, 7, 10**9]), min_size=30, max_size=200))
    relay, rng = Relay(np.cumsum(steps), page_size=7, batch=5), np.random.default_rng(len(steps))
    relay.alive = (rng.random(len(steps)) < 0.8) | (np.arange(len(steps)) < 2)
    ends = sorted(data.draw(st.lists(st.integers(2, len(steps)), min_size=2, max_size=2)))
    relay.listed[ends[0] :] = False
    path = f"{time.time_ns()}.db"
    poll(relay, len(steps), data.draw(st.integers(5, 200)), path)
    for budget, end in ((2000, ends[1]), (4000, len(steps))):
        relay.listed[:end] = True
        size = resume_sync(path, source=relay, budget=budget).estimates["size"]
        assert size.value == relay.truths()["size"]


def test_a_census_gets_back_the_profiles_that_were_dropped():
    relay, rng = steady_relay(3000), np.random.default_rng(1)
    relay.drops = lambda _, size: rng.random(size) < 0.1
    size = poll(relay, 1).estimates["size"]
    assert (size.value, size.exact) == (3000, True)


def test_accounts_that_have_gone_cost_little_and_a_resume_costs_one_page():
    relay = steady_relay()
    relay.alive = np.random.default_rng(1).random(len(relay.alive)) > 0.3
    first = poll(relay, 1, 400)
    assert first.steps > 0.95 * 25 * relay.batches
    again = resume_sync("crawl.db", source=relay, budget=401)
    assert (
        again.cost.by_kind["directory"]["requests"]
        == first.cost.by_kind["directory"]["requests"] + 1
    )


@pytest.mark.long
def test_a_service_that_stays_empty_stops_the_crawl_and_its_accounts_are_asked_for_again():
    relay = steady_relay()
    relay.drops = lambda batch, size: np.full(size, 200 < batch <= 420)
    stopped = poll(relay, 1, 1500)
    assert "left out every profile" in stopped.error
    for result in (stopped, resume_sync("crawl.db", source=relay)):
        assert is_right(result.estimates["size"], 720_000)


def test_a_rate_of_loss_that_jumps_is_doubted():
    relay = steady_relay()
    doomed = np.random.default_rng(1).random(len(relay.alive)) < 0.3

    def purging(batch, size):
        relay.alive = ~doomed if batch == 200 else relay.alive
        return np.zeros(size, bool)

    relay.drops = purging
    assert poll(relay, 1).estimates["size"].codes == ("loss_jumps",)


@pytest.mark.long
def test_the_budget_that_the_verdict_names_settles_sparse_positions():
    days = np.sort(np.random.default_rng(1).random(30_000))
    relay = Relay(time_ids(days * 1000), page_size=100)
    (doubt,) = poll(relay, 1, 300).estimates["active"].doubts
    assert doubt.code == "sparse_positions"
    result = resume_sync("crawl.db", source=relay, budget=doubt.facts[1])
    assert all(is_right(result.estimates[name], truth) for name, truth in relay.truths().items())


def test_a_replaced_directory_is_resumed_at_the_former_one():
    relay = steady_relay()
    poll(relay, 1, 200)
    relay.order, samples = relay.order[::-1], samples_in("crawl.db")
    assert resume_sync("crawl.db", source=relay, budget=400).status == "failed"
    assert samples_in("crawl.db") == samples
    relay.order = relay.order[::-1]
    assert is_right(resume_sync("crawl.db", source=relay).estimates["size"], 720_000)


@pytest.mark.parametrize("by_reuse", [False, True])
def test_a_walk_doubts_only_the_question_whose_answer_has_changed(by_reuse):
    def town(share):
        coin = random.Random(1)
        flags = {"new": [coin.random() < share for _ in TOWN.ids], "bot": TOWN.attributes["bot"]}
        return Unchanging(replace(TOWN, attributes=flags))

    options = {"estimates": ["new", "bot"], "walker": "nbrw"}
    crawl_sync(town(0.1), budget=400, db="crawl.db", seed=1, **options)
    if by_reuse:
        result = crawl_sync(town(0.9), budget=500, reuse="crawl.db", seed=2, **options)
    else:
        result = resume_sync("crawl.db", source=town(0.9), budget=1200)
    assert "sittings_disagree" in result.estimates["new"].codes
    assert " UTC disagrees with what was bought on " in result.estimates["new"].reasons[-1]
    assert result.estimates["bot"].reliable


class Unchanging(LocalAdapter):
    """Like a service, it does not tell that its profiles have changed."""

    identity = "a town"


def test_every_answer_has_its_time_and_the_result_its_period():
    began = time.time()
    result = crawl_sync(steady_relay(5000), budget=50, estimates=ASKED, db="crawl.db")
    with closing(sqlite3.connect("crawl.db")) as database:
        times = "SELECT profile_bought AS t FROM nodes UNION ALL SELECT bought FROM pages"
        first, last, untimed = database.execute(
            f"SELECT min(t), max(t), count(*) - count(t) FROM ({times})"
        ).fetchone()
    assert began <= first < last <= time.time() and not untimed
    assert result.period["first"] <= time.strftime("%FT%TZ", time.gmtime(first))
    assert result.period == load_result("crawl.db").to_dict()["period"]
    assert "Period   The accounts as they were " in str(result)


def test_the_population_is_set_against_a_stated_total():
    relay = steady_relay()
    result = poll(relay, 1, 300, stated_total=1_440_000)
    assert "That is about 50% (" in result.population
    assert "of the 1,440,000 accounts that the service states" in result.methods()
    assert "about 25% (" in resume_sync("crawl.db", source=relay, stated_total=2_880_000).population
