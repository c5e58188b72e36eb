"""Questions about posts."""

import asyncio
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters import InputError, Record, RecordPage, Records
from adapters.record_table import Field, RecordTable, Rows
from crawler import compare, crawl, crawl_sync, load_result, resume_sync
from crawler.phases.feeds.reading import UNTRIED, Allowance, FeedReading, Stretch
from crawler.survey.crawled import FeedPage
from tests.crawler.abuse import crawl_through_kills
from tests.networks import FOLLOWS, KARATE, TOWN, generate_network
from tests.servers.local import mock
from tests.sources import SERVICE_OFFER, LocalAdapter
from tests.stored import interrupted

TERMS = {"directory": True, "directed": True, "batch": 25, "since": "30d", "seed": 1}
SIZE, JAPANESE, POSTED = "posts: size", "posts: langs=ja", "posts.count>=1"
DAY, NOW = 86_400_000, FOLLOWS.records.now


def is_near(estimate):
    return abs(estimate.value - estimate.truth) <= 4 * estimate.se


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("posts") / "posts.db"
    crawl_sync(FOLLOWS, budget=1200, estimates=[SIZE, JAPANESE, POSTED], db=path, **TERMS)
    return path


@pytest.fixture
def result(stored):
    Path("posts.db").write_bytes(stored.read_bytes())
    return load_result("posts.db")


@pytest.mark.long
def test_a_poll_of_posts_spends_its_budget_and_tells_its_window(result):
    assert all(map(is_near, result.estimates.values())) and result.estimates[POSTED].reliable
    assert result.cost.spent == 1200 and 600 < result.cost.by_kind["records"]["spent"] < 750
    assert (result.records["since"], result.records["until"]) == ("2025-12-02", "2026-01-01")
    assert all("2025-12-02" in text for text in (str(result), result.methods(), result.to_html()))


@pytest.mark.long
def test_every_kind_of_question_is_free_and_agrees_with_the_export(result):
    posts = result.to_pandas("posts", replicates=True)
    weights, is_reply = posts.weight, posts.is_reply

    def share(holds, among=True):
        return (weights * (holds & among)).sum() / (weights * among).sum()

    expected = {
        SIZE: weights.sum(),
        "posts: text~CAT": share(posts.text.str.contains("cat")),
        "posts: langs!=fr": share(~posts.langs.str.contains("fr")),
        "posts: domains=example.net where is_reply": share(
            posts.domains.str.contains("net"), is_reply
        ),
        "posts: author.followersCount>=20": share(posts["author.followersCount"] >= 20),
        "posts: sum(reposts)/sum(likes)": weights @ posts.reposts / (weights @ posts.likes),
    }
    found = result.ask(
        [*expected, "posts: size by day(createdAt)", "posts: langs", "posts: p90(likes)"]
    )
    assert {text: found[text].value for text in expected} == pytest.approx(expected)
    days = found["posts: size by day(createdAt)"].breakdown
    assert len(days) == 30 and sum(day.value for day in days.values()) == pytest.approx(
        weights.sum()
    )
    assert found["posts: langs"].breakdown["ja"].value == result.estimates[JAPANESE].value
    assert found["posts: p90(likes)"].value > 0
    totals = posts.filter(like="rep_").sum()
    assert np.hypot.reduce(totals - weights.sum()) == pytest.approx(found[SIZE].se)
    replies = result.ask(["sum(posts.count(is_reply))", "posts: count(is_reply)"]).values()
    assert len({round(np.log(each.value), 2) for each in replies}) == 1
    accounts = result.to_pandas(estimate=POSTED)
    assert accounts.weight @ (accounts["posts.count"] >= 1) == pytest.approx(
        result.estimates[POSTED].value
    )


@pytest.mark.long
def test_posts_are_labelled_with_a_classifier_as_a_proxy(result, cli):
    cli("sample", "posts.db", "--table", "posts", "--size", 400, "-o", "drawn.csv")
    drawn = pytest.importorskip("pandas").read_csv("drawn.csv", dtype={"id": str})
    drawn.assign(toxic=drawn.text.str.contains("tired")).to_csv("labelled.csv", index=False)
    every = result.to_pandas("posts")
    noise = np.random.default_rng(1).normal(0, 0.2, len(every))
    scores = every[["id"]].assign(score=every.text.str.contains("tired") + noise)
    (plain,) = load_result("posts.db", labels="labelled.csv").estimates.values()
    helped = result.ask("posts: toxic", labels=["labelled.csv", scores], proxy="score")[
        "posts: toxic"
    ]
    assert abs(helped.value - 0.25) < 4 * helped.se < 4 * 0.7 * plain.se
    resume_sync("posts.db", source=FOLLOWS, budget=1500)
    later = load_result("posts.db", labels="labelled.csv")
    assert later.estimates["posts: toxic"].value == pytest.approx(plain.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": KARATE}, "has no posts"),
        ({"since": None}, "needs a window"),
        ({"since": "a while"}, "is no time"),
        ({"until": "2031"}, "Give an earlier time"),
        ({"since": "2025-12-20", "until": "2025-12-01"}, "must be before"),
        ({"estimates": "posts: lang=ja"}, "Did you mean 'langs'"),
        ({"estimates": "posts: author.nothing"}, "Unknown attribute"),
        ({"estimates": "posts: clustering"}, "only accounts"),
        ({"estimates": "bot"}, "none is asked"),
        ({"cost_model": "nodes"}, "charged by the request"),
    ],
)
def test_what_cannot_be_asked_is_refused_before_anything_is_spent(options, message):
    options = {"source": TOWN, "estimates": SIZE, "since": "30d", "db": "a.db"} | options
    with pytest.raises(InputError, match=message):
        crawl_sync(**options)
    assert not Path("a.db").exists()


def test_an_attribute_keeps_a_name_that_looks_like_a_question_about_posts():
    odd = {"posts: all": [2] * len(TOWN), "posts.count": [3] * len(TOWN)}
    graph = replace(TOWN, attributes={**TOWN.attributes, **odd})
    assert [each.value for each in crawl_sync(graph, estimates=list(odd)).estimates.values()] == (
        pytest.approx([2, 3])
    )


@pytest.mark.long
def test_minimal_stores_no_text_and_refuses_what_it_did_not_keep():
    asked = ["posts: text~cat", JAPANESE]
    options = {"budget": 400, "estimates": asked, "since": "30d", "seed": 1}
    whole, least = crawl_sync(TOWN, **options), crawl_sync(TOWN, minimal=True, db="a.db", **options)
    assert least.estimates == whole.estimates
    assert not any(word in Path("a.db").read_bytes() for word in (b"my cat", b"example.com"))
    for question in ("posts: text~dog", "posts: likes"):
        with pytest.raises(InputError, match="--minimal"):
            least.ask(question)
    assert least.ask("posts: langs=en where text~cat")


@pytest.mark.long
def test_a_resume_adds_posts_and_then_keeps_its_window():
    first = crawl_sync(TOWN, budget=200, estimates="bot", db="a.db", seed=1)
    assert first.ask(SIZE)[SIZE].codes == ("few_feeds",)
    result = resume_sync("a.db", source=TOWN, budget=600, estimates=POSTED, since="10d")
    assert is_near(result.estimates[POSTED]) and result.cost.spent == 600
    with pytest.raises(InputError, match="has fixed its window"):
        resume_sync("a.db", source=TOWN, budget=700, since="20d")
    done = resume_sync("a.db", source=TOWN, budget=9000)
    assert done.status == "exhausted" and done.records["since"] == result.records["since"]
    assert done.estimates[POSTED].value == pytest.approx(done.estimates[POSTED].truth)


@pytest.mark.long
def test_it_stops_at_a_precision_or_after_some_steps():
    precise = crawl_sync(FOLLOWS, budget=9000, precision="3pt", estimates=POSTED, **TERMS)
    assert precise.status == "precision" and precise.cost.spent < 2000
    stepped = crawl_sync(FOLLOWS, steps=2000, estimates=POSTED, **TERMS)
    assert stepped.status == "steps" and is_near(stepped.estimates[POSTED])


class Service(LocalAdapter):
    """The account `giant` has a million posts in the last 30 days."""

    remote, giant, seeks = True, None, True

    def __init__(self, graph):
        super().__init__(graph, replace(SERVICE_OFFER, counts=True))
        self.asked = []

    async def record_page(self, profile, number, cursor, before):
        self.asked.append(profile.id)
        await asyncio.sleep(0)
        before = before if self.seeks else None
        if profile.id != self.giant:
            return await super().record_page(profile, number, cursor, before)
        first = int(cursor or 0) if before is None else int((NOW - before) / 2.592) + 1
        posts = [Record(str(n), NOW - 2.592 * n) for n in range(first, first + 100)]
        return RecordPage(posts, str(first + 100))


@pytest.mark.parametrize("seeks", [True, False])
@pytest.mark.long
def test_a_million_posts_take_at_most_a_fiftieth_of_the_budget(seeks):
    source = Service(TOWN)
    source.giant, source.seeks = TOWN.ids[int(np.argmax(TOWN.attributes["postsCount"]))], seeks
    size = crawl_sync(source, budget=3000, estimates=SIZE, since="30d", seed=1).estimates[SIZE]
    assert 0 < source.asked.count(source.giant) <= 60
    assert size.value == pytest.approx(1_000_000, rel=0.03)
    assert ("long_feeds" in size.codes) == (not seeks)


@pytest.mark.long
async def test_an_interruption_inside_a_feed_changes_nothing():
    options = {"budget": 900, "walkers": 4, "seed": 1, "estimates": [SIZE, POSTED], "since": "30d"}
    whole, source = await crawl(Service(TOWN), db="whole.db", **options), Service(TOWN)
    job = crawl(source, db="parts.db", **options)
    parts = await interrupted(job, "parts.db", source, lambda: len(source.asked), (3, 40, 41, 150))
    assert parts.cost.spent == 900 and parts.estimates == whole.estimates


@pytest.mark.long
@settings(max_examples=25)
@given(st.integers(1, 700), st.integers(1, 9), st.sampled_from(["auto", "uniform", "hdt-mh"]))
def test_the_budget_holds_and_is_used(budget, walkers, walker):
    terms = {"directory": walker == "uniform", "batch": 5, "since": "30d", "walker": walker}
    result = crawl_sync(TOWN, budget=budget, walkers=walkers, estimates=SIZE, seed=budget, **terms)
    assert result.cost.spent <= budget and (result.cost.spent == budget or walker == "hdt-mh")


def read_through(times, seed, terms, window=Stretch(DAY, 31 * DAY)):  # noqa: B008
    """The weighted count of a feed's records, and the pages that it took."""

    def page_at(place):
        first = 0 if place.before < 0 else int(np.searchsorted(-times, -place.before, "right"))
        rows = range(len(times))[first + 100 * place.number :][:100]
        found = times[rows].tolist()
        return FeedPage(found, bool(rows) and rows[-1] + 1 < len(times), rows, found)

    options = {"count": len(times), "seeks_time": UNTRIED, "seed": seed}
    reading = FeedReading(page_at, terms, window, Allowance(4, 60, 1), **options)
    weights = {
        key: span.weight
        for _, page, span in reading.parts
        for key, time in zip(page.keys, page.moments, strict=True)
        if span.start <= time < span.end
    }
    return sum(weights.values()), reading.cost


@pytest.mark.parametrize("seeks", [{"seeks_time": True}, {"seeks_page": True}], ids=str)
@pytest.mark.parametrize("burst", [0, 2, 20, 30.5])
def test_a_long_feed_is_read_without_bias_wherever_its_burst_lies(seeks, burst):
    rng, runs = np.random.default_rng(1), 400
    times = np.append(rng.uniform(0, 33, 6000), rng.uniform(burst, burst + 0.5, 4000))
    times = np.sort(times * DAY).astype(int)[::-1]
    terms = Records(page_size=100, **seeks)
    counts, costs = np.transpose([read_through(times, seed, terms) for seed in range(runs)])
    truth = ((times >= DAY) & (times < 31 * DAY)).sum()
    assert abs(counts.mean() - truth) <= 4 * counts.std() / runs**0.5 + 1e-6 and costs.max() <= 26


@pytest.mark.long
@pytest.mark.parametrize(
    "terms", [{"directory": True}, {"seek": True, "lists": "sampled"}], ids=str
)
def test_the_answers_are_unbiased_and_their_verdicts_hold(terms):
    runs, asked = 100, [SIZE, JAPANESE, POSTED]
    options = {"directed": True, "batch": 25, "since": "30d", "budget": 1000, "workers": 1, **terms}
    scores = compare(FOLLOWS, walker="auto", estimates=asked, runs=runs, **options).results[0]
    for score in scores.estimates.values():
        assert score.misleading < 0.05 + 3 * (0.05 * 0.95 / runs) ** 0.5
    for question in (SIZE, POSTED):
        score = scores.estimates[question]
        assert abs(score.bias) < 4 * score.bias_se and score.reliable > 0.4


@pytest.mark.long
def test_kills_and_faults_leave_the_same_posts():
    words = ["--estimate", SIZE, "--since", "30d", "--steps", 1500, "--walkers", 4, "--seed", 1]
    tables = []
    for name, kills, faults in (("unbroken.db", 0, 0), ("killed.db", 8, 0.1)):
        with mock(FOLLOWS, directory=True, batch=5, faults=faults) as server:
            _, killed = crawl_through_kills(server, words, name, kills, random.Random(1), 150)
            assert killed == kills and server.received["/v1/records"] > 1.5 * 1500 / 5
        tables.append(load_result(name).to_pandas("posts"))
    assert tables[0].equals(tables[1])


def archive(rng):
    """A table of posts by 3,000 accounts. Ten wrote most, at an uneven pace, and changed topic."""
    counts = np.append(rng.integers(4000, 30_000, 10), rng.geometric(0.05, 2990))
    owner = np.repeat(np.arange(3000), counts)
    ages = rng.random(len(owner)) ** rng.uniform(0.5, 2, 3000)[owner]
    ages = np.sort(owner + 0.999 * ages) - owner
    times = np.round(NOW - 86_400 * (1 + 2000 * ages * rng.uniform(0.1, 1, 3000)[owner]))
    is_early = Field(((ages > 0.3) & (owner < 10)).astype(int), [False, True])
    rows = Rows(np.append(0, np.cumsum(counts)), times, owner >= 0, {"is_early": is_early})
    table = RecordTable(
        count="written", field_names=["is_early"], now=NOW, make_rows=lambda: rows, digest=str
    )
    graph = generate_network(3000, seed=1)
    return replace(graph, attributes={"written": counts.tolist()}, records=table)


@pytest.mark.long
def test_without_a_window_long_feeds_are_sliced_from_their_beginning():
    terms = {"directory": True, "batch": 100, "budget": 1000, "runs": 60, "workers": 1}
    asked = [SIZE, "posts: is_early"]
    graph = archive(np.random.default_rng(1))
    size, early = (
        compare(graph, walker="auto", estimates=asked, **terms).results[0].estimates.values()
    )
    assert abs(size.bias) < 4 * size.bias_se and size.width_ratio < 2 and size.reliable > 0.8
    assert abs(early.bias) < 4 * early.bias_se + 0.02
    assert early.misleading < 0.05 + 4 * (0.05 * 0.95 / 60) ** 0.5


@pytest.mark.long
def test_the_forecast_goes_by_the_feeds_and_not_by_the_accounts_read():
    ratios = []
    for seed in range(6):
        options = TERMS | {"seed": seed, "estimates": "posts: is_reply", "db": f"{seed}.db"}
        first = crawl_sync(FOLLOWS, budget=500, **options)
        later = resume_sync(f"{seed}.db", source=FOLLOWS, budget=500 + first.budget_to_halve)
        before, after = (each.estimates["posts: is_reply"].se for each in (first, later))
        ratios.append(np.log(after / before))
    assert abs(np.mean(ratios) - np.log(0.5)) < 4 * np.std(ratios, ddof=1) / 6**0.5 < 0.6
