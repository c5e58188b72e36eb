"""Uniform draws from a PLC directory, a relay and serial ids."""

import csv
import json
import re
from contextlib import ExitStack
from pathlib import Path

import pytest
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st

from adapters import InputError
from crawler import crawl_sync, resume_sync
from crawler.engine.holdings.frames.numbers import find_top
from tests.networks import FOLLOWS
from tests.servers.local import running
from tests.servers.numbered import Numbered
from tests.servers.plc import AppView, Directory, InProcess, Network, did_of, time_of
from tests.servers.stand_ins import Bluesky

SHARE, FAST = "postsCount>0", "99999/s"


class Sky:
    """Both hosts, and the server that the directory's lines name."""

    def __init__(self, stack, operations):
        self.network = Network(operations)
        self.named = stack.enter_context(running(AppView(self.network)))
        self.view = stack.enter_context(running(AppView(self.network)))
        self.directory = stack.enter_context(running(Directory(self.network, self.named.url)))
        self.words = ["bluesky", "--base-url", self.view.url, "--rate", FAST, "--seed", 1]
        self.words += ["--directory-url", self.directory.url]

    def crawl(self, budget, estimates=SHARE, **options):
        urls = {"base_url": self.view.url, "directory_url": self.directory.url}
        options = {"rates": FAST, "seed": 1, "db": "a.db", **urls, **options}
        return crawl_sync("bluesky", budget=budget, estimates=estimates, **options)


@pytest.fixture
def sky():
    with ExitStack() as stack:
        yield Sky(stack, 120_000_000)


@pytest.fixture
def small_sky():
    with ExitStack() as stack:
        yield Sky(stack, 4000)


def assert_near(result, truths):
    """Within about four standard errors."""
    for question, each in result.estimates.items():
        assert abs(each.value - truths[question]) < each.high - each.low, question


@pytest.mark.long
def test_a_poll_of_all_of_bluesky(sky, cli):
    result = sky.crawl(160, [SHARE, "size"])
    assert_near(result, sky.network.truths(step=211))
    assert all(each.reliable for each in result.estimates.values())
    assert result.status == "budget" and "did:web" in result.population
    assert len(sky.view.log) + len(sky.directory.log) == 160 and not sky.named.log
    assert sky.view.times[0] < sky.directory.times[-20]
    stored = Path("a.db").read_bytes()
    assert b"bafy" not in stored and sky.named.url.encode() not in stored

    cli("export", "a.db", "--output", "accounts.csv")
    with Path("accounts.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert all(row["createdAt"] == time_of(int(row["did"][8:])) for row in rows) and rows
    by_month = cli("report", "a.db", "--estimate", "size by month(createdAt)", "--json")
    assert len(set(re.findall(r'"202\d-\d\d"', json.dumps(by_month["estimates"])))) > 15


@pytest.mark.long
def test_a_census_counts_each_real_creation_once_and_follows_growth(small_sky):
    network = small_sky.network
    for sitting in (
        lambda: small_sky.crawl(900, [SHARE, "size"]),
        lambda: resume_sync("a.db", budget=999),
    ):
        result, truths = sitting(), network.truths()
        for question, each in result.estimates.items():
            assert each.exact and each.value == pytest.approx(truths[question])
        network.operations += 1500


@pytest.mark.long
def test_a_resume_covers_what_has_been_created_since(sky):
    sky.network.operations = 80_000_000
    sky.crawl(150, "size")
    sky.network.operations = 120_000_000
    size = resume_sync("a.db", budget=400).estimates["size"]
    assert abs(size.value - sky.network.truths(step=211)["size"]) < size.high - size.low < 2e7


@pytest.mark.long
def test_an_outage_of_profiles_is_seen_among_the_junk(sky):
    nobody = {"profiles": []}
    sky.view.override = lambda _, number: web.json_response(nobody) if number > 60 else None
    result = sky.crawl(600, "size")
    assert result.status == "failed" and "left out every profile" in result.error
    sky.view.override = None
    result = resume_sync("a.db", budget=800)
    assert_near(result, sky.network.truths(step=211))
    assert result.estimates["size"].reliable


async def endless(request):
    response = web.StreamResponse()
    await response.prepare(request)
    try:
        while True:
            await response.write(b" " * 2**20)
    except ConnectionError:
        return response


def lines(*items):
    return lambda _: web.Response(text="\n".join(map(json.dumps, items)))


LINE = {"did": did_of(1), "operation": {"prev": None}}
BAD_PAGES = {
    "16 MiB": endless,
    "JSON": lambda _: web.Response(text=json.dumps(LINE | {"seq": 10**9}) + '\n{"did": "did:pl'),
    "no operation": lines({"seq": 10**9}),
    "do not rise": lines(LINE | {"seq": 10**9}, LINE | {"seq": 10**9}),
    "--frame relay": lines(LINE),
}


@pytest.mark.long
@pytest.mark.parametrize("words", BAD_PAGES)
def test_a_bad_page_stops_the_crawl_clearly_and_nothing_is_lost(sky, words):
    sky.directory.override = lambda request, n: BAD_PAGES[words](request) if n > 55 else None
    stopped = sky.crawl(200, patience=0.2)
    assert stopped.status == "failed" and words in stopped.error
    had = {str(each.rel_url) for each in sky.directory.log[:55]}
    sky.directory.override, before = None, len(sky.directory.log)
    result = resume_sync("a.db", budget=stopped.cost.spent + 100)
    assert result.status == "budget"
    assert len(had & {str(each.rel_url) for each in sky.directory.log[before:]}) <= 2  # Its end.
    assert_near(result, sky.network.truths(step=211))


def test_a_relay_given_as_the_directory_gets_the_upgrade_step(sky):
    sky.directory.override = lambda *_: web.json_response({"message": "Not Found"}, status=404)
    assert "--frame relay" in sky.crawl(50).error


@pytest.mark.long
def test_posts_precision_and_waves(sky, cli):
    window = ["--since", "2026-06-01", "--until", "2026-07-01"]
    words = ["crawl", *sky.words, *window, "--estimate", "posts: langs=ja", "--budget", 200]
    (japanese,) = cli(*words, "--db", "posts.db", "--json")["estimates"].values()
    assert abs(japanese["value"] - 0.25) < japanese["high"] - japanese["low"]

    result = sky.crawl(2000, precision=0.1)
    assert result.status == "precision" and result.cost.spent < 600
    sky.network.operations += 3_000_000
    before = len(sky.directory.log)
    again = cli("repeat", "a.db", "--db", "b.db", "--json")
    assert abs(again["estimates"][SHARE]["value"] - result.estimates[SHARE].value) < 0.02
    assert len(sky.directory.log) - before < before


@pytest.mark.long
def test_a_relay_poll_stays_on_the_relay_and_is_not_compared_with_all(cli):
    with running(Bluesky(FOLLOWS)) as site:
        words = ["crawl", "bluesky", "--base-url", site.url, "--rate", FAST, "--budget", 60]
        cli(*words, "--estimate", SHARE, "--db", "all.db")
        site.log.clear()
        cli(*words, "--estimate", SHARE, "--db", "relay.db", "--frame", "relay")
        cli("resume", "relay.db", "--budget", 90)
        assert "Dormant accounts" in cli("repeat", "relay.db", "--json")["population"]
    assert "/export" not in {each.path for each in site.log}
    assert "populations differ" in cli("report", "all.db", "--against", "relay.db", status=2).stderr


def test_only_a_preset_with_several_frames_takes_one():
    for source, frame, words in (("bluesky", "pds", "plc or relay"), ("github", "plc", "only one")):
        with pytest.raises(InputError, match=words):
            crawl_sync(source, frame=frame, base_url="http://127.0.0.1:1", budget=9)


@pytest.mark.long
def test_a_question_about_followers_alone_gets_a_deeper_search():
    def share_of_pages(questions):
        result = crawl_sync(InProcess(Network()), budget=600, estimates=questions, rates=FAST)
        return result.cost.by_kind["page"]["requests"] / 600

    assert (
        share_of_pages(["followersCount", SHARE]) < 0.13 < 0.25 < share_of_pages("followersCount")
    )


@given(st.integers(0, 10**6), st.integers(1, 10**9), st.sampled_from([1, 7, 50, 500]))
def test_the_highest_id_is_found(first, span, batch):
    search, top, requests = find_top(1, batch), span + first, 0
    with pytest.raises(StopIteration) as end:
        numbers = next(search)
        while len(numbers) <= batch and (requests := requests + 1) < 400:
            numbers = search.send(
                max((n for n in numbers if n <= top and (n % 10 or n == top)), default=None)
            )
    assert top <= end.value.value <= (1.011 * top if batch < 13 else top)


@pytest.mark.parametrize(("top", "first"), [(40_000_000, 1), (3_000_000, 1_000_000)])
@pytest.mark.long
def test_serial_ids_cost_no_pages(top, first):
    service = Numbered(top, first=first)
    result = crawl_sync(service, budget=120, estimates=["active", "size"], seed=1)
    assert_near(result, service.truths(step=13))
    assert set(result.cost.by_kind) == {"probe", "profiles"} and service.requests == 120
    assert all(each.reliable for each in result.estimates.values())


def test_an_outage_is_not_the_end_of_the_ids_and_a_resume_finds_new_ones():
    service = Numbered(3000)
    service.is_down = lambda request: 3 <= request <= 6
    result = crawl_sync(service, budget=400, estimates="size", db="a.db")
    assert result.estimates["size"].value == service.truths()["size"]
    service.top = 4100
    size = resume_sync("a.db", source=service, budget=500).estimates["size"]
    assert size.exact and size.value == service.truths()["size"]
