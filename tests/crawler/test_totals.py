"""Sums, ratios, a user's own statistics, and the tails that mislead them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from adapters import InputError
from crawler import compare, crawl_sync
from tests.crawler.scoring import at_most
from tests.networks import FOLLOWS, TOWN

TABLE = pd.DataFrame(TOWN.attributes).assign(degree=TOWN.degrees, id=TOWN.ids)
AGED = TABLE.dropna(subset="age")
SERVICE = {"directed": True, "batch": 25, "budget": 900, "seed": 1}


@pytest.fixture(scope="module")
def census():
    return crawl_sync(TOWN, budget=2000)


@pytest.fixture(scope="module")
def toured():
    return crawl_sync(TOWN, budget=600, seed=1)


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ("sum(degree)", TABLE.degree.sum()),
        ("SUM ( age )", TABLE.age.sum()),
        ("sd(age)", TABLE.age.std(ddof=0)),
        ("sum(bot)", TABLE.bot.sum()),
        ("sum(age>=40 and not bot)", ((TABLE.age >= 40) & ~TABLE.bot).sum()),
        ("sum(degree) where bot", TABLE.degree[TABLE.bot].sum()),
        ("sum(degree)/sum(age)", AGED.degree.sum() / AGED.age.sum()),
        ("sum(bot) / sum(degree>3)", TABLE.bot.sum() / (TABLE.degree > 3).sum()),
    ],
)
@pytest.mark.long
def test_a_census_gives_what_pandas_does_and_a_sample_covers_it(census, toured, question, expected):
    exact, sampled = (result.ask(question)[question] for result in (census, toured))
    assert (exact.value, exact.exact, exact.se, exact.df) == (
        pytest.approx(expected),
        "age" not in question.lower(),
        0,
        None,
    )
    assert sampled.reliable and abs(sampled.value - expected) < 4 * sampled.se


def test_the_totals_of_groups_add_up_and_differ_with_their_covariance(toured):
    (found,) = toured.ask("sum(degree) by bot").values()
    parts, (difference,) = list(found.breakdown.values()), found.differences.values()
    assert sum(part.value for part in parts) == pytest.approx(found.value)
    assert found.se**2 + difference.se**2 == pytest.approx(2 * sum(p.se**2 for p in parts))


def test_every_estimate_has_a_standard_error_and_its_doubts_have_codes(toured):
    questions = ["age", "bot", "median(age)", "size", "count(bot)", "assortativity(bot)", "bot=7"]
    *found, rare = (each.to_dict() for each in toured.ask(questions).values())
    for each in found:
        assert each["df"] > 1 and 3 < (each["high"] - each["low"]) / each["se"] < 9
    assert (rare["codes"], len(rare["reasons"])) == (["rare_label"], 1)


@pytest.mark.parametrize(
    ("question", "code"), [("sum(country)", "not_numbers"), ("sum(age)/sum(age<0)", "not_finite")]
)
def test_what_cannot_be_summed_or_divided_says_so(toured, question, code):
    (found,) = toured.ask(question).values()
    assert (found.value, found.codes) == (None, (code,))


@pytest.mark.parametrize("question", ["sum(age)/age", "sum(age", "sum()", "sum(age)/count(bot)"])
def test_a_malformed_sum_is_refused(toured, question):
    with pytest.raises(InputError, match="like these"):
        toured.ask(question)


def mean_age(table, weights):
    has_age = table.age.notna()
    return np.average(table.age[has_age], weights=weights[has_age])


def test_ones_own_mean_and_total_are_the_built_in_ones(toured):
    own = {"age": mean_age, "sum(degree)": lambda table, weights: table.degree @ weights}
    for ours, theirs in zip(toured.ask(list(own)).values(), toured.ask(own).values(), strict=True):
        assert (theirs.value, theirs.se, theirs.df) == pytest.approx((ours.value, ours.se, ours.df))
        assert theirs.reliable and theirs.low < theirs.value < theirs.high


def test_ones_own_statistic_may_give_several_numbers(census, toured):
    def line(table, weights):
        slope, level = np.polyfit(table.bot * 1.0, table.degree, 1, w=weights**0.5)
        return pd.Series({"slope": slope, "level": level})

    exact, sampled = (result.ask(line)["line"].breakdown for result in (census, toured))
    assert exact["level"].value == pytest.approx(TABLE.degree[~TABLE.bot].mean())
    assert all(
        abs(sampled[name].value - exact[name].value) < 4 * sampled[name].se for name in exact
    )


@pytest.mark.long
def test_ones_own_statistic_gets_the_subsample_that_has_its_columns():
    result = crawl_sync(FOLLOWS, seek=True, **SERVICE)
    labels = result.sample(200).assign(keen=lambda table: table.posts > 5)
    for name in ("degree", "keen", "posts"):

        def own(table, weights, name=name):
            return np.average(table[name], weights=weights)

        ours, theirs = result.ask([name, own], labels=labels).values()
        assert (theirs.value, theirs.se) == pytest.approx((ours.value, ours.se))


@pytest.mark.parametrize(
    ("function", "code"),
    [
        (lambda table, weights: table.nothing, "function_failed"),
        (lambda table, weights: "many", "function_failed"),
        (lambda table, weights: np.nan, "not_finite"),
        (lambda table, weights: table.degree.mean(), "no_spread"),
    ],
)
def test_a_statistic_that_fails_or_ignores_its_weights_is_not_reliable(toured, function, code):
    assert toured.ask({"own": function})["own"].codes == (code,)


def test_ones_own_total_has_the_doubts_of_the_size():
    result = crawl_sync(
        FOLLOWS, walker="nbrw", seek=True, lists="sampled", **SERVICE | {"budget": 500}
    )
    total, mean = result.ask(
        {"a": lambda t, w: w.sum(), "b": lambda t, w: w @ t.bot / w.sum()}
    ).values()
    assert "few_returns" in total.codes and "few_returns" not in mean.codes


def test_the_lab_scores_ones_own_statistic():
    (cell,) = compare(TOWN, walker="auto", budget=400, estimates=[mean_age, "age"], runs=4).results
    assert cell.estimates["mean_age"].nrmse == pytest.approx(cell.estimates["age"].nrmse)


def with_columns(graph):
    rng = np.random.default_rng(1)
    columns = {"wild": rng.pareto(1.1, len(graph)) + 1, "skewed": rng.lognormal(size=len(graph))}
    return replace(graph, attributes={name: each.tolist() for name, each in columns.items()})


@pytest.mark.parametrize(
    "terms",
    [
        {"walker": "auto", "budget": 3000},
        {"walker": "nbrw", "budget": 3000},
        {"walker": "auto", "seek": True, "batch": 25, "budget": 400, "lists": "sampled"},
        {"walker": "auto", "directory": True, "batch": 25, "budget": 200},
    ],
    ids=str,
)
@pytest.mark.long
def test_a_heavy_tail_is_doubted_on_every_design_and_a_skewed_column_is_not(terms):
    questions = ["wild", "sum(wild)", "skewed"]
    (cell,) = compare(with_columns(FOLLOWS), estimates=questions, runs=40, **terms).results
    wild, total, skewed = cell.estimates.values()
    assert at_most(wild.reliable, 0.05, 40) and at_most(total.reliable, 0.05, 40)
    assert at_most(1 - skewed.reliable, 0.05, 40) and at_most(1 - skewed.coverage, 0.05, 40)


@pytest.mark.long
def test_a_walk_names_the_heavy_tail():
    assert (
        "heavy_tail"
        in crawl_sync(with_columns(FOLLOWS), budget=2000, estimates="wild", seed=1)
        .estimates["wild"]
        .codes
    )


@pytest.mark.long
def test_compare_counts_misses_among_the_runs_called_reliable():
    few, many = compare(TOWN, walker="nbrw", budget=[20, 300], runs=60, estimates="bot").results
    few, many = few.estimates["bot"], many.estimates["bot"]
    assert (few.reliable_runs, few.missed_when_reliable) == (0, None)
    assert many.reliable_runs == round(60 * many.reliable) > 0
    assert many.missed_when_reliable * many.reliable == pytest.approx(many.misleading)


@pytest.mark.long
def test_a_list_of_ids_does_not_have_as_many_followers_as_follows(tmp_path):
    follows, followers = (np.diff(side.starts) for side in FOLLOWS.follows)
    chosen = np.flatnonzero(followers == 0)
    (ids := tmp_path / "ids.txt").write_text("\n".join(FOLLOWS.ids[node] for node in chosen))
    degree = crawl_sync(FOLLOWS, ids=ids, **SERVICE | {"budget": 400}).estimates["degree"]
    assert abs(degree.value - follows[chosen].mean()) < 4 * degree.se < degree.value / 2
