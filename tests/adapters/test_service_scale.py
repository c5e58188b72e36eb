"""The presets and the mock API over HTTP, on a follow network with hubs."""

import random

import numpy as np
import pytest
from aiohttp import web

from crawler import crawl_sync
from tests.crawler.abuse import crawl_through_kills
from tests.networks import FOLLOWS
from tests.servers.local import mock, running
from tests.servers.stand_ins import SERVICES, Bluesky, GitHub
from tests.stored import samples_in

MEMBER = FOLLOWS.ids[int(np.argmax(FOLLOWS.degrees == 40))]
POSTS = np.array(FOLLOWS.attributes["posts"])
KINDS = ("following", "followers")
QUESTIONS = {"bluesky": "postsCount>=3", "github": "public_repos>=3"}


def crawl(site, **options):
    name = type(site).__name__.lower()
    options = {"estimates": QUESTIONS[name], "rates": "9999/s", "seed": 1, **options}
    return crawl_sync(name, base_url=site.url + site.base, **options)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "start", "budget"),
    [
        ("bluesky", None, 300),
        ("github", None, 700),
        ("bluesky", MEMBER, 700),
        ("github", MEMBER, 1200),
    ],
)
def test_both_services_with_and_without_a_start(name, start, budget):
    with running(SERVICES[name](FOLLOWS)) as site:
        result = crawl(
            site, start=start and f"user{start}", lists=start and "sampled", budget=budget
        )
    pages = np.array([sum(-(-site.count(k, node) // 100) for k in KINDS) for node in FOLLOWS.ids])
    covered = FOLLOWS.largest_component((pages <= 10) | (not result.hubs))
    estimate = result.estimates[QUESTIONS[name]]
    assert abs(estimate.value - (POSTS[covered] >= 3).mean()) < estimate.high - estimate.low < 0.4
    assert len(site.log) == result.cost.spent <= budget
    assert bool(result.hubs) == (name == "bluesky" and start is not None)
    assert result.design.startswith("A walk on sampled" if start else "Uniform draws")


@pytest.mark.long
@pytest.mark.parametrize("start", [None, MEMBER])
@pytest.mark.parametrize("name", QUESTIONS)
def test_kills_leave_the_samples_as_they_were(name, start):
    steps = 500 if start or name == "github" else 9000
    with running(SERVICES[name](FOLLOWS)) as site:
        words = ["--base-url", site.url + site.base, "--rate", "9999/s", "--steps", steps]
        words += ["--walkers", 4, "--seed", 1, *(["--start", f"user{start}"] if start else [])]
        for database, kills in (("unbroken.db", 0), ("abused.db", 3)):
            coin = random.Random(1)
            result, killed = crawl_through_kills(site, words, database, kills, coin, 120, name)
    assert (result["status"], killed) == ("steps", 3)
    assert samples_in("abused.db") == samples_in("unbroken.db")


@pytest.mark.long
def test_organisations_and_gone_and_opted_out_accounts_are_counted_and_cause_no_bias():
    odd = set(FOLLOWS.ids[:6000:2])
    with running(GitHub(FOLLOWS)) as github, running(Bluesky(FOLLOWS)) as bluesky:
        github.extra.update({node: {"type": "Organization"} for node in odd})
        bluesky.gone = set(FOLLOWS.ids[:3000:2])
        opting_out = {"labels": [{"val": "!no-unauthenticated"}]}
        bluesky.extra.update(dict.fromkeys(odd - bluesky.gone, opting_out))
        results = [crawl(site, budget=600, estimates="size") for site in (github, bluesky)]
    assert [list(each.unreadable) for each in results] == [["organisation"], ["gone", "opted out"]]
    assert not {f"/user/{github.key(node)}" for node in odd} & {each.path for each in github.log}
    for size in (result.estimates["size"] for result in results):
        assert abs(size.value - 27_000) < size.high - size.low


def test_the_directory_has_its_own_host_and_never_gets_the_token(monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", "a-long-token")
    with running(GitHub(FOLLOWS)) as site, running(GitHub(FOLLOWS)) as relay:
        result = crawl(site, directory_url=relay.url, budget=60)
    assert {request.path for request in relay.log} == {"/users"}
    assert len(relay.log) == result.cost.by_kind["directory"]["requests"]
    assert not any("Authorization" in request.headers for request in relay.log)
    assert all("Authorization" in request.headers for request in site.log)


def test_a_personal_data_servers_cursor_stops_the_crawl():
    body = {"repos": [{"did": "did:plc:1"}], "cursor": "1700000000000::did:plc:1"}
    with running(Bluesky(FOLLOWS, lambda *_: web.json_response(body))) as site:
        result = crawl(site, budget=99, frame="relay")
    assert (result.status, len(site.log)) == ("failed", 1)
    assert "only whole numbers" in result.error


def test_a_dry_run_says_what_is_chosen_and_the_precision_to_expect(cli):
    uniform = cli("crawl", "bluesky", "--budget", 3000, "--dry-run").stdout
    assert "Uniform draws from the directory, since" in uniform
    assert "within about 0.7 points" in uniform
    assert "https://plc.directory/export" in uniform
    words = ["crawl", "bluesky", "--budget", 3000, "--base-url", "http://127.0.0.1:1/", "--dry-run"]
    assert "plc.directory" not in cli(*words).stdout
    walk = cli(*words, "--start", "me", "--json")
    assert "If it meets a hub, uniform draws" in walk["design"] and not walk["max_pages"]
    walk = cli(*words, "--start", "me", "--lists", "sampled", "--json")
    assert (walk["design"][:23], walk["max_pages"]) == ("A walk on sampled lists", 30)


@pytest.mark.parametrize(
    "terms",
    [
        {"directed": True},
        {"directed": True, "seek": True, "embedded": True},
        {"seek": True},
        {"directory": True},
    ],
    ids=str,
)
@pytest.mark.long
def test_the_mock_api_sells_what_a_replay_does(terms):
    terms = {"batch": 25, "private": 0.05, **terms}
    options = {"steps": 200, "seed": 1, "start": None if "directory" in terms else MEMBER}
    options["lists"] = options["start"] and "sampled"
    crawl_sync(FOLLOWS, page_size=100, db="replay.db", **terms, **options)
    with mock(FOLLOWS, **terms) as server:
        crawl_sync(server.url, db="served.db", **options)
    assert samples_in("served.db") == samples_in("replay.db")
