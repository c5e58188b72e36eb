"""The lab charges and walks exactly as the live engine does."""

import pytest

from crawler import crawl_sync
from crawler.designs.catalogue import find_walker
from crawler.designs.plan import Plan
from crawler.lab.scheduled_run import ScheduledRun
from crawler.lab.trial import Trial
from crawler.lab.world import Terms, World
from crawler.questions.grammar import parse_questions
from crawler.walks.catalogue import WALKS
from crawler.walks.randomness import stream
from tests.conftest import in_the_lab
from tests.networks import TOWN
from tests.sources import LocalAdapter
from tests.stored import samples_in

COSTS = {
    "requests": {"cost_model": "requests"},
    "nodes": {"cost_model": "nodes"},
    "paper": {"cost_model": "paper"},
    "uncached requests": {"cost_model": "requests", "cache": False},
    "uncached nodes": {"cost_model": "nodes", "cache": False},
}
QUESTIONS = ["degree", "bot", "size"]


def assert_same(name, plan, terms, private=0.0, questions=QUESTIONS, starts=1):
    truth = LocalAdapter(TOWN, private=private).truth
    members = TOWN.largest_component(truth.readable)
    start = [TOWN.ids[node] for node in members[5::400][: starts * (name != "uniform")]]
    plan = {"budget": 400, **plan}
    live = crawl_sync(
        TOWN,
        walker=name,
        start=start,
        seed=stream(0, "run", 0),
        db="live.db",
        private=private,
        estimates=questions,
        **plan,
        **terms,
    )
    questions, plan = (
        parse_questions(questions),
        Plan(**find_walker(name), **plan).from_starts(starts),
    )
    trial = Trial(World.of(truth, starts=start), Terms(**terms), plan, questions)
    own = trial.run(0)
    for run in {
        type(r): r
        for r in (
            ScheduledRun(trial.source, own.design, trial.starts[:starts].tolist(), questions),
            own,
        )
    }.values():
        trace = run.trace()
        assert trace.samples > 5
        assert samples_in("live.db") == [path_of(trace, w) for w in range(len(trace.lengths))]
        assert live.cost.spent == run.spent
        for question in questions:
            ours, theirs = live.estimates[question.text], run.poll(trace).answer(question)
            assert (ours.value, ours.low) == pytest.approx((theirs.value, theirs.low))
            assert (ours.reliable, ours.codes) == (theirs.reliable, theirs.codes)


def path_of(trace, walker):
    rows = [row for chunk in trace.chunks(walker) for row in chunk.tolist()]
    return [(TOWN.ids[int(r[0])], *r[1:]) if isinstance(r, list) else TOWN.ids[r] for r in rows]


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("name", in_the_lab(WALKS))
def test_same_path_cost_and_estimates(name, cost):
    assert_same(name, COSTS[cost], {"page_size": 10, "batch": 5}, private=0.1)


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("name", in_the_lab(["auto", "hdt-mh", "hdt-mtm", "srrw"]))
@pytest.mark.long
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
@pytest.mark.long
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
@pytest.mark.long
def test_with_other_counts(name, plan):
    assert_same(name, plan, {})


@pytest.mark.parametrize("walkers", [1, 5])
@pytest.mark.parametrize(
    ("name", "plan", "terms"),
    [
        ("auto", {"lists": "sampled"}, {"seek": True}),
        ("auto", {"lists": "sampled"}, {"batch": 25, "page_size": 10, "overstate": 0.1}),
        ("auto", {"lists": "sampled"}, {"embedded": True, "page_size": 10}),
        ("auto", {"max_pages": 10}, {"batch": 25, "page_size": 10}),
        ("auto", {}, {"batch": 25, "page_size": 10, "directory": True}),
        ("auto", {"lists": "whole"}, {"batch": 25, "page_size": 10}),
        ("hdt-mhda", {"lists": "sampled", "cache": False}, {"seek": True, "page_size": 10}),
        ("srrw", {"lists": "sampled"}, {"batch": 25, "page_size": 10}),
        ("uniform", {}, {"directory": True}),
    ],
    ids=str,
)
@pytest.mark.long
def test_on_the_terms_of_a_service(name, plan, terms, walkers):
    assert_same(name, {"walkers": walkers, **plan}, {"directed": True, **terms}, 0.1)


@pytest.mark.parametrize(
    ("name", "plan", "terms"),
    [
        ("auto", {"walkers": 4}, {}),
        ("hdt-mh", {"prior_scale": 0.001}, {}),
        ("auto", {"lists": "sampled"}, {"directed": True, "batch": 25, "page_size": 10}),
    ],
)
@pytest.mark.long
def test_from_several_starts(name, plan, terms):
    assert_same(name, plan, terms, starts=3)
