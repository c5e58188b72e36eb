from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import InputError, Offer
from crawler import crawl_sync
from crawler.questions.grammar import parse_questions
from tests.networks import KARATE, TOWN
from tests.sources import LocalAdapter


@pytest.fixture(scope="module")
def census():
    graph = nx.karate_club_graph()
    for node, data in graph.nodes(data=True):
        data |= {"Age": 20 + node} if node < 30 else {}
        data |= {"joined": f"20{10 + node}-01-05", "vip": node < 10}
    return crawl_sync(graph, budget=100)


DEGREES = np.array([degree for _, degree in nx.karate_club_graph().degree])


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ("degree", DEGREES.mean()),
        ("degree >= 10", (DEGREES >= 10).mean()),
        ("degree=2", (DEGREES == 2).mean()),
        ("median(degree)", 3),
        ("p90(degree)", np.quantile(DEGREES, 0.9, method="inverted_cdf")),
        ("age", 34.5),
        ("AGE<25", 5 / 30),
        ("club=mr. hi", 0.5),
        ("club!=Officer", 0.5),
        ("vip", 10 / 34),
        ("vip=true", 10 / 34),
        ("vip=0", 24 / 34),
        ("joined>=2040-01", 4 / 34),
        ("size", 34),
        ("clustering", nx.average_clustering(nx.karate_club_graph())),
    ],
)
def test_each_question_on_a_graph_that_is_read_whole(census, question, expected):
    estimate = census.ask(question)[question]
    assert estimate.exact == ("age" not in question.lower())  # Four have none.
    assert estimate.low == estimate.value == estimate.high == pytest.approx(expected)


def test_missing_values_are_counted_and_never_zero(census):
    estimate = census.ask("age")["age"]
    assert (estimate.missing, estimate.missing_share) == (4, pytest.approx(4 / 34))


def test_breakdowns(census):
    clubs, degrees = (e.breakdown for e in census.ask(["club", "degree=*"]).values())
    assert {name: part.value for name, part in clubs.items()} == {"Mr. Hi": 0.5, "Officer": 0.5}
    assert list(degrees) == [str(degree) for degree in np.unique(DEGREES)]
    assert degrees["2"].value == pytest.approx((DEGREES == 2).mean())


def test_any_function_of_a_profile(census):
    def old_hub(profile):
        age = profile.attributes.get("Age")
        return age and age > 21 and profile.degree > 5

    estimate = census.ask(old_hub)["old_hub"]
    assert (estimate.value, estimate.missing) == (pytest.approx(2 / 30), 4)


def test_an_unknown_attribute_names_the_known(census):
    with pytest.raises(InputError, match=r"Did you mean 'Age'.*club"):
        census.ask("agee")


def test_new_questions_get_the_answer_that_they_would_have_got():
    options = {"budget": 300, "seed": 1}
    asked_first = crawl_sync(TOWN, estimates="age", **options).estimates["age"]
    asked_later = crawl_sync(TOWN, **options).ask("age")["age"]
    assert (asked_later.value, asked_later.low) == (asked_first.value, asked_first.low)


def test_clustering_asked_too_late_is_marked():
    late = crawl_sync(TOWN, budget=200, seed=1).ask("clustering")["clustering"]
    assert not late.reliable
    assert "did not buy" in late.reasons[-1]


def test_a_census_that_lacks_one_profile_is_not_exact_and_says_how_little_is_lacking():
    class Sparing(LocalAdapter):
        async def neighbors(self, node, cursor):
            page = await super().neighbors(node, cursor)
            return replace(page, profiles=()) if node == TOWN.ids[0] else page

    result = crawl_sync(Sparing(TOWN, Offer(profile_price=1)), budget=2000, seed=1)
    assert result.status == "exhausted"
    age, country = result.ask(["age", "country"]).values()
    for estimate in (age, country, *country.breakdown.values()):
        assert (estimate.exact, estimate.reliable, estimate.low) == (False, False, None)
        assert "under 1% of the sample" in estimate.reasons[0]


def test_a_new_question_under_an_old_name_does_not_get_the_old_truth():
    result = crawl_sync(KARATE, budget=99, estimates={"a": lambda _: 1, "b": "degree"})
    assert [estimate.truth for estimate in result.estimates.values()] == [1, DEGREES.mean()]
    for other in ({"a": lambda _: 2}, {"b": "size"}):
        assert [estimate.truth for estimate in result.ask(other).values()] == [None]
    assert result.ask({"b": "degree"})["b"].truth == DEGREES.mean()


@pytest.mark.parametrize("text", ["", "degree>", "degree>=ten", "=3", "degree=x", "a<b"])
def test_a_malformed_question_shows_the_forms(text):
    with pytest.raises(InputError, match="like these"):
        parse_questions([text], ["a"])


WORDS = ["a", " and ", " or ", "not ", " where ", " by ", "count(", "bands(", "p5(", "degree", "1"]


@given(st.lists(st.sampled_from([*WORDS, *"()<>=!*~,'\" "]), max_size=9).map("".join))
def test_any_text_is_a_question_under_its_own_name_or_a_message(text):
    try:
        assert [question.text for question in parse_questions([text], ["a"])] == [text]
    except InputError as error:
        assert repr(text) in str(error)
