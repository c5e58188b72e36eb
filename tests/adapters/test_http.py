"""Paging, faults and safety of the HTTP adapter, seen through whole crawls."""

import asyncio
import gzip
import json
from contextlib import nullcontext
from pathlib import Path
from urllib.parse import quote, unquote

import pytest
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st

from adapters import ServiceError
from adapters.http.body import parse_body
from adapters.mock.faults import FAULTS, fail
from crawler import crawl_sync, resume_sync
from tests.networks import KARATE, lists_of
from tests.servers.local import PlainApi, Site, on, refusing, running
from tests.stored import lists_in

LISTS = lists_of(KARATE)
SECRET = "s3cret-token-value"


def star(size):
    leaves = [f"leaf{i}" for i in range(size)]
    return {"0": leaves} | {leaf: ["0"] for leaf in leaves}


def crawl(site, *description, budget=1000, **options):
    options = {"start": "0", "db": "crawl.db", "seed": 1, "patience": 0} | options
    return crawl_sync(site.description(*description), budget=budget, **options)


@pytest.mark.parametrize("paging", ["cursor", "link", "page", "offset"])
@pytest.mark.parametrize("degree", [39, 40, 41, 80])
@pytest.mark.long
def test_lists_are_exact_round_the_page_size(paging, degree):
    with running(PlainApi(star(degree))) as site:
        crawl(site, paging, budget=5)
    assert lists_in("crawl.db")["0"] == star(degree)["0"]


def test_clamped_pages_are_all_charged_and_a_part_is_never_a_list():
    with running(PlainApi(star(500), page=80)) as site:
        assert crawl(site, budget=6).cost.spent == 6
        assert lists_in("crawl.db") == {}
        assert resume_sync("crawl.db", budget=7).cost.spent == len(site.log) == 7
    assert len(lists_in("crawl.db")["0"]) == 500


@pytest.mark.parametrize(("skip", "reason"), [("5", "skipped"), ((), "bad answer")])
def test_a_repeated_cursor_stops_the_crawl_at_once_but_not_for_good(skip, reason):
    def looping(request, _):
        if request.query["id"] == "5":
            return web.json_response({"users": [{"id": "0"}], "next": "x"})

    with running(PlainApi(LISTS, override=looping)) as site:
        result = crawl(site)
        assert result.status == "failed"
        assert "'5' repeats a cursor" in result.error
        assert sum(request.query["id"] == "5" for request in site.log) == 2
        result = resume_sync("crawl.db", skip=skip)
    assert (result.status, result.unreadable) == ("exhausted", {reason: 1})


@pytest.mark.long
def test_a_list_of_endless_empty_pages_is_refused():
    with running(
        PlainApi({}, override=lambda _, n: web.json_response({"users": [], "next": str(n)}))
    ) as site:
        assert "1,000 empty ones" in crawl(site, budget=5000).error


async def slow(_):
    await asyncio.sleep(1)


PASSING = {kind: lambda request, kind=kind: fail(kind, request) for kind in FAULTS} | {
    "time-out": slow,
    "a proxy's 404": lambda _: web.Response(status=404, text="<html>", content_type="text/html"),
    "cut-off JSON": lambda _: web.Response(text='{"users": [{"id'),
    "an error under 200": lambda _: web.json_response({"users": [], "error": "busy"}),
    "bare 503": lambda _: web.Response(status=503, text="<html>"),
    "redirect": lambda request: web.Response(status=307, headers={"Location": request.path_qs}),
}


@pytest.mark.parametrize("fault", PASSING)
def test_a_passing_failure_is_charged_retried_and_never_a_fact(fault):
    with running(PlainApi(LISTS, override=on({3, 30}, PASSING[fault]))) as site:
        result = crawl(site, "cursor", "timeout = 0.5")
    assert lists_in("crawl.db") == LISTS
    assert result.cost.spent == len(site.log) == 34 + result.cost.retries
    assert result.cost.retries >= 2


@pytest.mark.long
def test_a_403_with_retry_after_waits_and_asks_for_the_same_page():
    refusal = refusing({3}, 403, headers={"Retry-After": "1"})
    with running(PlainApi(star(100), override=refusal)) as site:
        result = crawl(site, "cursor", "", '[[replies]]\nstatus = 403\nmeans = "private"', budget=4)
    assert site.log[3].query == site.log[2].query
    assert site.times[3] - site.times[2] >= 1
    assert (result.unreadable, len(lists_in("crawl.db")["0"])) == ({}, 100)


@pytest.mark.long
def test_an_outage_stops_the_crawl_and_it_resumes_with_nothing_lost():
    with running(PlainApi(LISTS, override=refusing(range(10, 99), 500))) as site:
        result = crawl(site)
        assert (result.status, result.cost.spent) == ("failed", 9 + 6 + 2)  # Two test the service.
        assert "HTTP 500" in result.error
        site.override = None
        assert resume_sync("crawl.db").cost.spent == 34 + 6 + 2
    assert lists_in("crawl.db") == LISTS


def test_a_rejected_token_stops_the_crawl_and_is_never_written(cli, monkeypatch):
    def echo(request, number):
        said = request.headers["Authorization"]
        if number == 5:
            return web.json_response({"users": [{"id": "0", "note": said}], "next": None})
        return web.json_response({"error": f"bad {said}"}, status=401) if number > 9 else None

    monkeypatch.setenv("MY_TOKEN", SECRET)
    with running(PlainApi(LISTS, override=echo)) as site:
        path = site.description(bottom='embeds_profiles = true\n[auth]\nenv = "MY_TOKEN"')
        output = cli(
            "crawl", path, "--start", 0, "--budget", 99, "--db", "crawl.db", status=1
        ).output
    assert site.log[0].headers["Authorization"] == f"Bearer {SECRET}"
    assert len(site.log) == 10
    assert "valid token in MY_TOKEN" in output
    assert "graphpoll resume crawl.db" in output
    cli("report", "crawl.db", "--html", "page.html")
    assert SECRET not in output
    assert not any(SECRET.encode() in file.read_bytes() for file in Path().iterdir())


def test_a_token_that_a_link_echoes_is_not_stored(monkeypatch):
    token = "s3cret/token+value="
    link = {"Link": f"</friends?id=0&cursor=9&key={quote(token, '')}>; rel=next"}
    monkeypatch.setenv("MY_TOKEN", token)
    with running(PlainApi(LISTS, override=refusing({1}, 200, {"users": []}, link))) as site:
        crawl(site, "link", token_env="MY_TOKEN", budget=1)
    stored = Path("crawl.db").read_bytes()
    assert (b"cursor=9" in stored, b"s3cret" in stored) == (True, False)


@pytest.mark.parametrize("header", ["Link", "Location"])
def test_another_origin_is_never_followed(header, monkeypatch):
    monkeypatch.setenv("MY_TOKEN", SECRET)
    with running(Site(lambda _: web.json_response({}))) as other:
        link = f"<{other.url}/x>; rel=next" if header == "Link" else f"{other.url}/x"
        status = 200 if header == "Link" else 302

        def lure(*_):
            return web.json_response({"users": []}, status=status, headers={header: link})

        with running(PlainApi(LISTS, override=lure)) as site:
            result = crawl(site, "link", token_env="MY_TOKEN")
    assert "another origin" in result.error
    assert not other.log


def test_ids_stay_text_in_urls():
    ids = ["0", "a/b", "..", "x?y=1&z#", "é ü", "%2F", "{id}", "'; DROP TABLE ids; --"]
    lists = {node: [other for other in ids if other != node] for node in ids}

    def reply(request):
        _, users, node = request.raw_path.split("?")[0].split("/")
        assert (users, unquote(node)) == ("users", request.query["same"])
        return web.json_response(lists[unquote(node)])

    with running(Site(reply)) as site:
        text = '[neighbors]\npath = "users/{id}"\nparams = { same = "{id}" }\npaging = "none"'
        Path("api.toml").write_text(text)
        crawl_sync("api.toml", base_url=site.url, start="0", budget=99, db="crawl.db")
    assert lists_in("crawl.db") == lists


@pytest.mark.parametrize(
    ("response", "cause"),
    [
        (
            {"body": gzip.compress(b" " * (40 << 20)), "headers": {"Content-Encoding": "gzip"}},
            "16 MiB",
        ),
        ({"text": "[" * 100_000}, "nests over 200"),
        ({"text": '{"a":' * 250 + "1" + "}" * 250}, "nests over 200"),
    ],
    ids=["size", "open", "closed"],
)
def test_a_reply_past_the_limits_is_refused_at_once(response, cause):
    with running(PlainApi({}, override=lambda *_: web.Response(**response))) as site:
        assert cause in crawl(site).error
    assert len(site.log) == 1


def test_brackets_in_text_are_no_nesting():
    body = json.dumps({"users": [{"id": "[" * 500}]})
    with running(PlainApi({}, override=on({1}, lambda _: web.Response(text=body)))) as site:
        assert crawl(site).status == "exhausted"


@pytest.mark.parametrize(("exact", "profiles_bought"), [("false", False), ("true", True)])
def test_the_walk_uses_the_list_whatever_the_profile_says(exact, profiles_bought):
    def profile(request, _):
        node = request.query["id"]
        if request.path == "/me":
            return web.json_response({"id": node, "count": len(LISTS[node]) + 3})

    more = '[profile]\npath = "me"\nparams = { id = "{id}" }\n'
    more += f'[account]\ndegree = "count"\nexact_degree = {exact}'
    with running(PlainApi(LISTS, override=profile)) as site:
        result = crawl(site, "cursor", "", more, walker="mh")
    assert result.estimates["degree"].value == pytest.approx(KARATE.degrees.mean())
    assert ("profiles" in result.cost.by_kind) == profiles_bought
    assert any("did not bear out" in warning for warning in result.warnings) == profiles_bought


def test_prices_are_the_descriptions():
    with running(PlainApi(LISTS)) as site:
        cost = crawl(site, "cursor", "", "price = 3", budget=20).cost
    assert (cost.spent, cost.requests) == (18, 6)


def test_a_changed_description_is_not_resumed(cli):
    with running(PlainApi(LISTS)) as site:
        crawl(site, budget=5)
        site.description(bottom='keep = "active"')
        assert "source has changed" in cli("resume", "crawl.db", "--budget", 9, status=2).stderr
    assert len(site.log) == 5


@given(st.integers(195, 205), st.text('[]{}"\\a', max_size=12))
def test_only_brackets_outside_strings_count_as_nesting(depth, text):
    text += "\ud83d"  # Half an emoji, which only the slower parser takes.
    data = f"[{json.dumps(text)}, ".encode() * depth + b"0" + b"]" * depth
    with pytest.raises(ServiceError, match="nests") if depth > 200 else nullcontext():
        assert parse_body(data)[0] == text
