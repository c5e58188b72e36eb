"""The lab charges and walks exactly as the live engine does."""

import numpy as np
import pytest

from adapters.replay import LocalAdapter
from crawler import crawl_sync
from crawler.engine.plan import Plan
from crawler.estimates.questions import parse_questions
from crawler.lab.run import Run
from crawler.lab.world import Terms, World
from crawler.walks.catalogue import WALKS
from tests.networks import TOWN
from tests.stored import samples_in

COSTS = {
    "requests": {"cost_model": "requests"},
    "nodes": {"cost_model": "nodes"},
    "paper": {"cost_model": "paper"},
    "uncached requests": {"cost_model": "requests", "cache": False},
    "uncached nodes": {"cost_model": "nodes", "cache": False},
}
QUESTIONS = ["degree", "bot", "size"]


def assert_same(name, plan, terms, private=0.0, budget=400):
    truth = LocalAdapter(TOWN, private=private).truth
    start = int(TOWN.largest_component(truth.readable)[5])
    plan = {"budget": budget, "seed": 11, **plan}
    live = crawl_sync(
        TOWN,
        walker=name,
        start=TOWN.ids[start],
        db="live.db",
        private=private,
        estimates=QUESTIONS,
        **plan,
        **terms,
    )
    run = Run(World.of(truth), Terms(**terms), Plan(walk=WALKS[name], **plan), start)
    poll = run.poll()
    rows = np.concatenate(list(poll.trace.chunks(0))).tolist()
    path = [(TOWN.ids[int(r[0])], *r[1:]) if poll.trace.tours else TOWN.ids[r] for r in rows]
    assert len(path) > 5
    assert samples_in("live.db") == [path]
    assert live.cost.spent == run.purse.spent
    for question in parse_questions(QUESTIONS):
        ours, theirs = live.estimates[question.text], poll.answer(question)
        assert (ours.value, ours.low) == pytest.approx((theirs.value, theirs.low))


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("name", WALKS)
def test_same_path_cost_and_estimates(name, cost):
    assert_same(name, COSTS[cost], {"page_size": 10, "batch": 5}, private=0.1)


@pytest.mark.parametrize(
    "terms", [{}, {"embedded": True}, {"batch": 50, "page_size": 100}], ids=str
)
@pytest.mark.parametrize("name", ["auto", "hdt-mh"])
def test_on_other_terms(name, terms):
    assert_same(name, {"burn_in": 7}, terms)


@pytest.mark.parametrize("name", ["hdt-mh", "srrw"])
@pytest.mark.parametrize(
    "plan",
    [
        {"forgetful": True, "lru": 20},
        {"prior": "dirichlet"},
        {"prior": "degree", "target": "degree"},
    ],
    ids=str,
)
def test_with_other_counts(name, plan):
    assert_same(name, plan, {})
