"""Words, time, two-way tables, tests of groups and links: against direct computation, and R."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import InputError
from crawler import crawl_sync, load_result, repeat_sync
from crawler.questions.conditions import Flag, Has, Joined, Not, Relation
from crawler.questions.grammar import parse_questions
from crawler.questions.question import Grouping
from crawler.questions.texts import Search
from tests.crawler.test_pipeline import is_near
from tests.crawler.test_replicates import rscript
from tests.networks import FOLLOWS, TOWN

BIOS = [
    "She said so",
    "AI, at last!",
    "Machine\n learning",
    "ΤΕΧΝΗΤΉ νοημοσύνη",
    "我喜欢人工智能啊",
    "cafe\u0301s and a café",
    "हिन्दी भाषा",
    "a" * 5000 + "!",
]
JOINED = ["2020-12-31", "2021-01-03", "2021-01-04", "2021-08-01"]
SERVICE = {"directed": True, "batch": 25, "seed": 1}


def people(kind=nx.Graph):
    graph = kind(nx.gnm_random_graph(48, 300, seed=1, directed=kind is nx.DiGraph))
    for n, data in graph.nodes(data=True):
        data |= {"bio": BIOS[n % 8], "joined": JOINED[n % 4], "age": 20 + n}
        data |= {"team": "abc"[n % 3], "vip": n % 5 == 0}
    return graph


@pytest.fixture(scope="module")
def census():
    return crawl_sync(people(), budget=500, estimates="age")


def values(estimate):
    return {name: each.value for name, each in estimate.breakdown.items()}


def answer(result, question):
    return result.ask(question)[question]


@pytest.mark.parametrize(
    ("condition", "found"),
    [
        ("bio~ai", 2),
        ("words(bio, ai)", 1),
        ('words(bio, ai, "machine learning")', 2),
        ("words(bio, τεχνητή)", 1),
        ("words(bio, τεχν)", 0),
        ("words(bio, 人工智能)", 1),
        ("words(bio, CAFÉ)", 1),
        ("words(bio, हिन्दी)", 1),
        ("words(bio, हिन)", 0),
        ("matches(bio, '^(she|ai)\\b')", 2),
        ("matches(bio, '^(a+)+$')", 0),  # This would hang an engine that backtracks.
    ],
)
def test_words_and_patterns(census, condition, found):
    assert answer(census, condition).value == pytest.approx(found / len(BIOS))


@pytest.mark.parametrize(
    ("period", "count", "filled"),
    [
        ("week", 31, {"2020-W53": 24, "2021-W01": 12, "2021-W30": 12}),
        ("month", 9, {"2020-12": 12, "2021-01": 24, "2021-08": 12}),
        ("quarter", 4, {"2020-Q4": 12, "2021-Q1": 24, "2021-Q3": 12}),
    ],
)
def test_every_period_is_kept_in_order(census, period, count, filled):
    sizes = values(answer(census, f"size by {period}(joined)"))
    assert list(sizes) == sorted(sizes) and len(sizes) == count
    assert {name: size for name, size in sizes.items() if size} == pytest.approx(filled)
    means = values(answer(census, f"age by {period}(joined)"))
    assert {name for name, mean in means.items() if mean is not None} == set(filled)
    shown = load_result(census._paths, f"size by {period}(joined)")
    assert all(name in str(shown) for name in sizes)


def test_a_two_way_table(census):
    table = pd.DataFrame(data for _, data in people().nodes(data=True)).groupby(["team", "vip"])
    for measure, direct in (("age", table.age.mean()), ("size", table.size())):
        expected = {f"{team}, {str(vip).lower()}": each for (team, vip), each in direct.items()}
        assert values(answer(census, f"{measure} by team, vip")) == pytest.approx(expected)
    printed = str(load_result(census._paths, "size by team, vip"))
    assert re.search(r"^size by team, vip +false +true$", printed, re.M)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_links_as_units(kind):
    graph, mixing = people(kind), "links: size by from.team, to.team"
    asked = [mixing, "links: same(team)", "links: to.age where from.vip", "links: size"]
    found = crawl_sync(graph, directed=graph.is_directed(), budget=900, estimates=asked).estimates
    ends = [(graph.nodes[a], graph.nodes[b]) for a, b in graph.to_directed().edges]
    matrix = nx.attribute_mixing_matrix(graph, "team", mapping={"a": 0, "b": 1, "c": 2}) * 300
    cells = {f"{a}, {b}": matrix[i, j] for i, a in enumerate("abc") for j, b in enumerate("abc")}
    assert values(found[mixing]) == pytest.approx(cells)
    assert [found[name].value for name in asked[1:]] == pytest.approx(
        [
            np.mean([a["team"] == b["team"] for a, b in ends]),
            np.mean([b["age"] for a, b in ends if a["vip"]]),
            300,
        ]
    )
    assert all(each.exact for each in found.values())


@pytest.mark.long
@pytest.mark.parametrize("design", [{"directory": True}, {"lists": "sampled", "seek": True}])
def test_the_new_questions_in_a_pool_and_a_wave(design):
    asked = ["links: same(country)", "active by bot, country", "posts: words(text, cat)"]
    options = SERVICE | design | {"budget": 2000, "estimates": asked, "since": "30d"}
    truths = crawl_sync(FOLLOWS, db="a.db", **options).estimates
    crawl_sync(replace(FOLLOWS, ids=[f"{each}0" for each in FOLLOWS.ids]), db="b.db", **options)
    repeat_sync("a.db", source=FOLLOWS, db="c.db", seed=None if "directory" in design else 2)
    for result in (load_result(["a.db", "b.db"]), load_result("c.db", against="a.db")):
        for name, found in result.estimates.items():
            cell = found.breakdown.get("false, US", found)
            assert is_near(cell, truths[name].breakdown.get("false, US", truths[name]).truth), name
            assert not result.against or cell.change.se == 0 or is_near(cell.change, 0)


def test_the_difference_between_two_named_groups():
    result = crawl_sync(TOWN, budget=700, estimates="age by country", seed=1)
    groups = result.estimates["age by country"].breakdown
    found = result.difference("age by country", "JP", "BR")
    assert found.value == pytest.approx(groups["JP"].value - groups["BR"].value)
    assert is_near(found, groups["JP"].truth - groups["BR"].truth)
    with pytest.raises(InputError, match="JP"):
        result.difference("age by country", "JPN", "BR")


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("words(bio ai)", "after 'words.bio ai', where '.' stands, expected a ','"),
        ("matches(bio, ^a)", "where '.a.' stands, expected a pattern in quotes"),
        ("matches(bio, '(a')", "after 'matches.bio,', where .* missing"),
        ("age by team, vip, bio", "after 'age by team, vip', where ', bio' stands"),
        ("age by week(joined", "after 'age by week.joined', expected a '.'"),
        ("links: age", "Write from.age, to.age or same.age."),
        ("links: from.agee", "Did you mean '(from.)?age'"),
    ],
)
def test_a_mistyped_question_points_at_the_place(census, text, place):
    with pytest.raises(InputError, match=place):
        census.ask(text)


NAMES = ["age", "team", "home town", "ünï", "a.b"]
names = st.sampled_from(NAMES)
texts = st.text(st.characters(exclude_categories=["C"], exclude_characters='"'), min_size=1)
texts = texts.filter(str.strip) | st.sampled_from(["a and b", "x) by (y", "it's, or not"])
conditions = st.recursive(
    st.builds(Flag, names)
    | st.builds(Has, names)
    | st.builds(Relation, names, st.sampled_from(["=", "!=", "~"]), texts)
    | st.builds(Relation, names, st.sampled_from(["<", ">="]), st.integers(-9, 999).map(str))
    | st.builds(Search, names, st.lists(texts, min_size=1, max_size=3).map(tuple))
    | st.builds(
        Search, names, texts.map(lambda text: (f"({text.encode().hex()})+",)), st.just(True)
    ),
    lambda inner: (
        st.builds(Not, inner)
        | st.builds(Joined, st.sampled_from(["and", "or"]), st.tuples(inner, inner))
    ),
    max_leaves=5,
)
groupings = st.builds(Grouping, names, st.sampled_from(["value", "week", "quarter", "year"]))


def printed(part):
    match part:
        case Flag(name) | Grouping(name, "value"):
            return name
        case Grouping(name, unit):
            return f"{unit}({name})"
        case Has(name):
            return f"has({name})"
        case Relation(name, relation, wanted):
            return f'{name}{relation}"{wanted}"'
        case Search(name, sought, is_pattern):
            quoted = ", ".join(f'"{each}"' for each in sought)
            return f"{'matches' if is_pattern else 'words'}({name}, {quoted})"
        case Not(inner):
            return f"not {printed(inner)}"
        case Joined(word, parts):
            return f"({f' {word} '.join(map(printed, parts))})"


@given(conditions, conditions, groupings, groupings)
def test_a_printed_question_is_parsed_back(counted, where, rows, columns):
    text = (
        f"count({printed(counted)}) where {printed(where)} by {printed(rows)}, {printed(columns)}"
    )
    (found,) = parse_questions(text, NAMES)
    assert (found.terms, found.where, found.by) == ((counted,), where, replace(rows, then=columns))


IN_R = """
suppressMessages(library(survey))
read <- function(path) svrepdesign(data = read.csv(path, fileEncoding = "UTF-8-BOM"),
  weights = ~weight, repweights = "^rep_[0-9]+$", type = "other", scale = 1, rscales = 1,
  mse = TRUE)
say <- function(...) cat(format(c(...), digits = 12), "\\n")
design <- read("plain.csv")
raked <- rake(design, list(~country, ~bot), control = list(maxit = 200, epsilon = 1e-10),
  population.margins = list(read.csv("country.csv"), read.csv("bot.csv")))
for (each in list(raked, read("raked.csv"))) say(coef(x <- svymean(~lot, each)), SE(x))
say(coef(x <- svyby(~lot, ~active + bot, design, svymean)), SE(x))
groups <- svyby(~lot, ~country, design, svymean, covmat = TRUE)
say(coef(x <- svycontrast(groups, c(JP = 1, BR = -1))), SE(x))
model <- svyglm(lot ~ country, design)
say(regTermTest(model, ~country, df = Inf)$chisq)
test <- svychisq(~country + active, design, statistic = "Wald")
say(test$statistic * test$parameter[1])
"""


def wald_of(test):
    """Wald's statistic, before its adjustment for the degrees of freedom."""
    above, below = test.df
    return test.statistic * above * (below + above - 1) / below


@pytest.mark.long
@pytest.mark.parametrize("design", [{"directory": True}, {"max_pages": 0, "lists": "whole"}])
def test_rs_survey_package_agrees(cli, design):
    columns = {name: FOLLOWS.attributes[name] for name in ("country", "bot", "active")}
    columns["lot"] = [n % 9 + 3 * bot for n, bot in enumerate(columns["bot"])]
    budget, rows = 150 if "directory" in design else 9000, []
    options = {"estimates": "lot", "budget": budget, "db": "a.db"}
    crawl_sync(replace(FOLLOWS, attributes=columns), **options, **design, **SERVICE)
    for name in ("country", "bot"):
        counts = pd.Series(columns[name]).value_counts().rename_axis(name).rename("Freq")
        counts.to_csv(f"{name}.csv")
        rows += [(name, *each) for each in counts.items()]
    pd.DataFrame(rows, columns=["attribute", "value", "total"]).to_csv("totals.csv", index=False)
    cli("export", "a.db", "--replicates", "-o", "plain.csv")
    cli("export", "a.db", "--replicates", "--totals", "totals.csv", "-o", "raked.csv")
    Path("check.R").write_text(IN_R)
    lines = subprocess.check_output([rscript(), "check.R"], text=True).splitlines()

    raked = load_result("a.db", totals="totals.csv").estimates["lot"]
    result = load_result(
        "a.db", ["lot by active, bot", "lot by country", "size by country, active"]
    )
    table, groups, counts = result.estimates.values()
    cells = [table.breakdown[f"{a}, {b}"] for b in ("false", "true") for a in ("false", "true")]
    gap = result.difference("lot by country", "JP", "BR")
    ours = [
        *[[raked.value, raked.se]] * 2,
        [each.value for each in cells] + [each.se for each in cells],
        [gap.value, gap.se],
        [wald_of(groups.test)],
        [wald_of(counts.test)],
    ]
    assert [list(map(float, line.split())) for line in lines] == [
        pytest.approx(each, rel=0.01) for each in ours
    ]
