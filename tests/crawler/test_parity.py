"""The lab charges and walks exactly as the live engine does."""

import pytest

from adapters.replay import LocalAdapter
from crawler import crawl_sync
from crawler.designs.catalogue import design_of
from crawler.designs.plan import Plan
from crawler.estimates.questions import parse_questions
from crawler.lab.compiled_run import CompiledRun
from crawler.lab.scheduled_run import ScheduledRun
from crawler.lab.world import Terms, World
from crawler.walks.catalogue import WALKS
from tests.conftest import in_the_lab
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


def assert_same(name, plan, terms, private=0.0, questions=QUESTIONS):
    truth = LocalAdapter(TOWN, private=private).truth
    start = int(TOWN.largest_component(truth.readable)[5])
    plan = {"budget": 400, "seed": 11, **plan}
    live = crawl_sync(
        TOWN,
        walker=name,
        start=TOWN.ids[start],
        db="live.db",
        private=private,
        estimates=questions,
        **plan,
        **terms,
    )
    terms, questions = Terms(**terms), parse_questions(questions)
    design = design_of(Plan(walk=WALKS[name], **plan))
    shared = World.of(truth), terms, design, start
    kernel = design.kernel(terms.offer, questions)
    for run in (CompiledRun(*shared, kernel), ScheduledRun(*shared, questions)):
        trace = run.trace()
        assert trace.samples > 5
        assert samples_in("live.db") == [path_of(trace, w) for w in range(len(trace.lengths))]
        assert live.cost.spent == run.spent
        for question in questions:
            ours, theirs = live.estimates[question.text], run.poll(trace).answer(question)
            assert (ours.value, ours.low) == pytest.approx((theirs.value, theirs.low))


def path_of(trace, walker):
    rows = [row for chunk in trace.chunks(walker) for row in chunk.tolist()]
    return [(TOWN.ids[int(r[0])], *r[1:]) if isinstance(r, list) else TOWN.ids[r] for r in rows]


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("name", in_the_lab(WALKS))
def test_same_path_cost_and_estimates(name, cost):
    assert_same(name, COSTS[cost], {"page_size": 10, "batch": 5}, private=0.1)


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("name", in_the_lab(["auto", "hdt-mh", "hdt-mtm", "srrw"]))
def test_several_walkers_take_the_same_turns(name, cost):
    plan = {"walkers": 5, "budget": 700, **COSTS[cost]}
    assert_same(name, plan, {"page_size": 10, "batch": 5}, 0.1, [*QUESTIONS, "clustering"])


@pytest.mark.parametrize("walkers", [1, 8])
@pytest.mark.parametrize(
    "terms",
    [{}, {"page_size": 5}, {"embedded": True, "page_size": 20}, {"batch": 50, "page_size": 100}],
    ids=str,
)
@pytest.mark.parametrize("name", ["auto", "hdt-mh"])
def test_on_other_terms(name, terms, walkers):
    assert_same(name, {"burn_in": 7, "walkers": walkers}, terms)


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
