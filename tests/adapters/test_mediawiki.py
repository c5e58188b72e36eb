"""The `wikipedia` preset, on a real MediaWiki, and its manners on a stand-in."""

import random
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from aiohttp import web

from adapters import InputError
from crawler import crawl_sync
from tests.servers.local import Site, refusing, running
from tests.servers.mediawiki import mediawiki

QUESTIONS = {
    "size": "count(*) FROM user",
    "editcount>0": "avg(user_editcount > 0) FROM user",
    "gender=female": "1.0 * count(*) / (SELECT count(*) FROM user) FROM user_properties "
    "WHERE up_value = 'female'",
}


def editors():
    """Ids have gaps, one of them long. Most accounts never edit, and one has edited 1,200 times."""
    coin, first = random.Random(1), datetime(2024, 1, 1, tzinfo=UTC)
    for number in (n for n in range(10, 3000) if coin.random() > 0.1 and not 900 < n < 1200):
        edits = 1200 if number % 1000 == 500 else int(coin.paretovariate(1.3) / 4)
        times = sorted(first + timedelta(days=coin.uniform(0, 700)) for _ in range(edits))
        yield number, coin.choice([None, None, "male", "female"]), times


@pytest.fixture(scope="module")
def wiki():
    with mediawiki(list(editors())) as (url, path), closing(sqlite3.connect(path)) as database:
        yield url, lambda query: database.execute(f"SELECT {query}").fetchone()[0]


def crawl(url, **options):
    return crawl_sync("wikipedia", base_url=url, rates="9999/s", seed=1, **options)


@pytest.mark.long
def test_a_full_poll_equals_the_database(wiki):
    url, select = wiki
    asked = QUESTIONS | {"sum(editcount)": "sum(user_editcount) FROM user"}
    result = crawl(url, budget=200, estimates=list(asked))
    for each, query in zip(result.estimates.values(), asked.values(), strict=True):
        assert each.exact and each.value == pytest.approx(select(query))
    assert select(QUESTIONS["size"]) > 2000 and "100% of the" in result.population


@pytest.mark.long
def test_sampled_polls_cover_it(wiki):
    url, select = wiki
    result = crawl(url, budget=30, estimates=list(QUESTIONS))
    for question, each in result.estimates.items():
        assert abs(each.value - select(QUESTIONS[question])) < each.high - each.low
        assert each.reliable and not each.exact


@pytest.mark.long
def test_edits_are_its_posts(wiki):
    url, select = wiki
    window = {"since": "2024-03-01", "until": "2025-09-01"}
    result = crawl(url, budget=2000, estimates=["sum(posts.count)", "posts: is_minor"], **window)
    within = "FROM revision WHERE rev_timestamp BETWEEN '20240301' AND '20250902'"
    truths = select(f"count(*) {within}"), select(f"avg(rev_minor_edit) {within}")
    assert [each.value for each in result.estimates.values()] == pytest.approx(truths)


def users(request):
    if "ususerids" not in request.query:
        return web.json_response({"query": {"statistics": {"users": 900}}})
    numbers = map(int, request.query["ususerids"].split("|"))
    found = [
        {"userid": n, "name": f"U{n}"} if n <= 300 else {"userid": n, "missing": True}
        for n in numbers
    ]
    return web.json_response({"query": {"users": found}})


@pytest.mark.long
def test_its_manners():
    lagging = refusing({4}, 200, {"error": {"code": "maxlag"}}, {"Retry-After": "1"})
    with running(Site(users, lagging)) as site:
        result = crawl(site.url, budget=99, contact="lab@example.org (Ünï)")
    assert result.estimates["size"].value == 300 and site.times[4] - site.times[3] >= 1
    assert all(each.query["maxlag"] == "5" for each in site.log)
    assert all("lab@example.org" in each.headers["User-Agent"] for each in site.log)
    assert not result.estimates["size"].reliable and "900" in str(result)


@pytest.mark.parametrize("contact", [None, "me\r\nX-Sent: 1"])
def test_a_public_wiki_needs_a_contact_of_one_line(monkeypatch, contact):
    monkeypatch.setattr("adapters.http.adapter.is_loopback", lambda _: False)
    with running(Site(users)) as site, pytest.raises(InputError, match="--contact"):
        crawl(site.url, budget=9, contact=contact)
    assert not site.log
