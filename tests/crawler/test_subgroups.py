"""Conditions, groups, counts, dates and links: against pandas and NetworkX, and from samples."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

from adapters import InputError, read_graph
from crawler import compare, crawl_sync, doubts
from tests.crawler.scoring import assert_covers, at_most
from tests.networks import FOLLOWS, TOWN
from tests.sources import Listed

COUNTRIES = ["Trinidad and Tobago", "US", "Congo (DRC)", "Côte d'Ivoire"]
DIRECTED = nx.gnp_random_graph(60, 0.06, seed=1, directed=True)
DIRECTED.add_edges_from([(n, (n + 1) % 60) for n in range(60)] + [(n + 1, n) for n in range(20)])
for node, data in DIRECTED.nodes(data=True):
    data |= {"country": COUNTRIES[node % 7 % 4], "age": 15 + node * 7 % 50, "bot": node % 3 == 0}
    data |= {"bio": "Data Scientist" if node % 5 else "poet", "posts by day": node % 4}
    data |= {"joined": f"{2020 + node % 3}-{node % 12 + 1:02}-15T23:30:00-02:00"}
GRAPH = DIRECTED.to_undirected()
TABLE = pd.DataFrame([data for _, data in GRAPH.nodes(data=True)]).assign(
    degree=[degree for _, degree in GRAPH.degree],
    joined=lambda t: pd.to_datetime(t.joined, utc=True),
)
US, DAYS = TABLE[TABLE.country == "US"], TABLE.joined.dt.strftime("%Y-%m-%d")
EXPECTED = {
    "bot where country=US": US.bot.mean(),
    "country=Trinidad and Tobago": (TABLE.country == COUNTRIES[0]).mean(),
    "country=Trinidad and Tobago and bot": ((TABLE.country == COUNTRIES[0]) & TABLE.bot).mean(),
    "count(country=Congo (DRC))": (TABLE.country == COUNTRIES[2]).sum(),
    "country='US' or country=Côte d'Ivoire": TABLE.country.isin(COUNTRIES[1::2]).mean(),
    "age>=30 and not degree>8": ((TABLE.age >= 30) & (TABLE.degree <= 8)).mean(),
    "bot or age<20 and degree>9": (TABLE.bot | ((TABLE.age < 20) & (TABLE.degree > 9))).mean(),
    "not (bot or age<20)": (~(TABLE.bot | (TABLE.age < 20))).mean(),
    "bio~scientist": TABLE.bio.str.contains("scientist", case=False).mean(),
    "posts by day": TABLE["posts by day"].mean(),
    "size where bot": TABLE.bot.sum(),
    "degree where bot": TABLE.degree[TABLE.bot].mean(),
    "joined<=2021-02-15": (DAYS <= "2021-02-15").mean(),
    "joined=2021-02-16": (DAYS == "2021-02-16").mean(),
    "joined>2021-05": (DAYS >= "2021-06").mean(),
    "joined=2022": (TABLE.joined.dt.year == 2022).mean(),
    "median(joined)": TABLE.joined.sort_values().iloc[29].timestamp(),
    "assortativity(country)": nx.attribute_assortativity_coefficient(GRAPH, "country"),
    "assortativity(age)": nx.numeric_assortativity_coefficient(GRAPH, "age"),
    "assortativity(age=*)": nx.attribute_assortativity_coefficient(GRAPH, "age"),
    "assortativity(bot) where age>20": nx.attribute_assortativity_coefficient(
        GRAPH.subgraph(TABLE.index[TABLE.age > 20]), "bot"
    ),
    "reciprocity": nx.reciprocity(DIRECTED),
}


@pytest.mark.parametrize(
    "design", [{}, {"lists": "sampled", "batch": 5}, {"directory": True, "batch": 5}], ids=str
)
@pytest.mark.long
def test_a_network_read_whole_gives_what_pandas_and_networkx_do(design):
    result = crawl_sync(DIRECTED, directed=True, budget=5000, estimates=list(EXPECTED), **design)
    found = result.estimates
    assert {name: each.value for name, each in found.items()} == pytest.approx(EXPECTED)
    assert {name: each.truth for name, each in found.items()} == pytest.approx(EXPECTED)
    assert all(each.exact for each in found.values())


@pytest.fixture(scope="module")
def census():
    return crawl_sync(GRAPH, budget=100)


def test_the_assortativity_of_degree(census):
    (found,) = census.ask("assortativity(degree)").values()
    assert found.value == pytest.approx(nx.degree_assortativity_coefficient(GRAPH))


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ("age by country", TABLE.groupby("country").age.mean()),
        ("median(degree) by country", TABLE.groupby("country").degree.quantile(0.5, "lower")),
        ("count(bot) where age>20 by country", TABLE[TABLE.age > 20].groupby("country").bot.sum()),
        ("bot by year(joined)", TABLE.groupby(DAYS.str[:4]).bot.mean()),
        (
            "degree by bands(age, 18, 30)",
            TABLE.groupby(
                pd.cut(
                    TABLE.age, [0, 18, 30, 99], right=False, labels=["<18", "18 to <30", ">=30"]
                ),
                observed=True,
            ).degree.mean(),
        ),
    ],
)
def test_groups_and_their_differences(census, question, expected):
    found = census.ask(question)[question]
    assert {name: g.value for name, g in found.breakdown.items()} == pytest.approx(dict(expected))
    assert len(found.differences) == len(expected) * (len(expected) - 1) // 2
    for name, difference in found.differences.items():
        first, second = name.split(" minus ")
        assert difference.value == pytest.approx(expected[first] - expected[second])


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ("bot where contry=US", "Did you mean 'country'"),
        ("country=US and bto", "expected 'bot', unless this is part of the value"),
        ("bot where", "after 'bot where', expected a name"),
        ("count(bot", r"expected a '\)'"),
        ("age>old", "after 'age>', where 'old' stands, expected a number or a date"),
        ("bot by bands(age, 30, 18)", "rising numbers"),
        ("reciprocity", "pass --directed"),
    ],
)
def test_a_mistake_is_pointed_at_before_any_request(question, message):
    source = Listed({})
    source.offer = replace(source.offer, attributes=["bot", "country", "age"])
    with pytest.raises(InputError, match=message):
        crawl_sync(source, start="a", budget=9, estimates=question)
    assert source.asked == []


def test_a_missing_value_decides_nothing():
    graph = nx.path_graph(4)
    nx.set_node_attributes(
        graph, {0: {"a": 1}, 1: {"a": 0}, 2: {"a": 1, "b": 1}, 3: {"a": 1, "b": 0}}
    )
    found = crawl_sync(graph, estimates=["a and b", "a or b", "count(not b)"]).estimates.values()
    assert [(each.value, each.missing) for each in found] == [(1 / 3, 1), (1, 1), (1, 2)]


@pytest.mark.parametrize(
    ("dates", "options"),
    [
        (["04/03/2021", "25/03/2021", "01/04/2021"], []),
        (["3/4/21 9:00 AM", "3/25/21 11:59 PM", "4/1/21 12:00 AM"], []),
        (["4 Mar 2021", "March 25, 2021", "Thu Apr 01 10:00:00 +0000 2021"], []),
        (["4.3.2021", "25.03.2021", "2021-03-31T23:00:00-0100"], []),
        (["04/03/2021", "05/03/2021", "01/04/2021"], ["--date-order", "dmy"]),
    ],
)
@pytest.mark.long
def test_dates_as_people_write_them(dates, options, cli):
    Path("edges.txt").write_text("1 2\n2 3\n")
    pd.DataFrame({"id": [1, 2, 3], "joined": dates}).to_csv("people.csv", index=False)
    words = "crawl edges.txt --attributes people.csv --estimate joined<=2021-03 --json".split()  # noqa: SIM905
    share, first = cli(*words, "--estimate", "p1(joined)", *options)["estimates"].values()
    assert (share["value"], first["dates"]["value"][:10]) == (2 / 3, "2021-03-04")
    if options:
        assert "--date-order" in cli(*words)["estimates"]["joined<=2021-03"]["reasons"][0]


def test_a_small_group_is_flagged_and_shown():
    result = crawl_sync(TOWN, budget=600, seed=1, estimates="bot by bands(age, 14)")
    few, many = result.estimates["bot by bands(age, 14)"].breakdown.values()
    assert (few.doubts, many.reliable) == ((doubts.SMALL_GROUP,), True)
    assert "<14 minus >=14" in str(result) and "Parts and groups" in result.to_html()


def test_differences_allow_for_their_number():
    graph = replace(TOWN, attributes={**TOWN.attributes, "lot": [n % 6 for n in range(len(TOWN))]})
    result = crawl_sync(graph, budget=600, seed=1)
    all_six, two = (
        each.differences["0 minus 1"]
        for each in result.ask(["age by lot", "age where lot<2 by lot"]).values()
    )
    assert 1.4 < all_six.margin / two.margin < 1.8


def test_shares_differ_by_at_most_a_hundred_points():
    result = crawl_sync(TOWN, budget=80, seed=1, estimates="bot by country")
    bounded = [d for d in result.estimates["bot by country"].differences.values() if d.high]
    assert max(max(-d.low, d.high) for d in bounded) == 1


def test_assortativity_that_was_not_bought_says_so():
    late = crawl_sync(TOWN, budget=200, seed=1).ask("assortativity(country)")
    assert "did not buy" in late["assortativity(country)"].reasons[-1]


def assert_all_cover(cell, runs):
    for score in cell.estimates.values():
        for each in (score, *score.breakdown.values(), *score.differences.values()):
            assert at_most(each.misleading, 0.05, runs)
        assert_covers(score, runs)
        assert at_most(1 - score.reliable, 0.1, runs)


@pytest.mark.long
def test_new_questions_cover_on_github(graphs):
    graph = read_graph(graphs / "musae_git_edges.csv", graphs / "musae_git_target.csv")
    questions = ["degree by ml_target", "count(ml_target=1)", "assortativity(ml_target)"]
    (cell,) = compare(graph, walker="auto", budget=4000, estimates=questions, runs=60).results
    assert_all_cover(cell, 60)


@pytest.mark.long
@pytest.mark.parametrize(
    "terms", [{"seek": True}, {"max_pages": 25}, {"directory": True, "budget": 1000}], ids=str
)
def test_new_questions_cover_on_a_follow_network(terms):
    questions = ["bot by active", "count(active)", "assortativity(country)", "reciprocity"]
    options = {"walker": "auto", "directed": True, "batch": 25, "budget": 2500, "runs": 30}
    (cell,) = compare(FOLLOWS, estimates=questions, **options | terms).results
    assert_all_cover(cell, 30)
