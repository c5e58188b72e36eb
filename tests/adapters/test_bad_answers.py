"""One account's answer is bad, a cursor has expired, or a description gives a directory by rank."""

import asyncio
import random
from pathlib import Path

import pytest
from aiohttp import web

from crawler import crawl_sync, resume_sync
from tests.networks import FOLLOWS, KARATE, TOWN, generate_network, lists_of
from tests.scenarios import MEMBER, Forgetful, crawl
from tests.servers.local import PlainApi, Site, mock, running
from tests.servers.stand_ins import Bluesky, GitHub, Mastodon, follows_of
from tests.stored import lists_in, samples_in

LISTS = lists_of(KARATE)
BAD = {
    "too deep": lambda: web.Response(text="[" * 5000),
    "misfit": lambda: web.json_response({"users": 7}),
    "refused": lambda: web.json_response({"error": "odd id"}, status=400),
    "failing": lambda: web.json_response({}, status=500),
}


@pytest.mark.parametrize("fault", BAD)
@pytest.mark.long
def test_a_bad_list_is_skipped_named_and_counted(fault):
    site = PlainApi(LISTS, override=lambda r, _: BAD[fault]() if r.query["id"] == "9" else None)
    with running(site):
        result = crawl_sync(site.description(), start="0", budget=99, patience=0, seed=1)
    assert (result.status, result.skipped) == ("exhausted", ["9"])
    assert result.unreadable == {"bad answer": 1}
    assert any("were skipped: 9." in text for text in result.warnings)
    assert result.cost.spent == len(site.log)


def test_many_bad_answers_stop_the_crawl():
    def every_other(request, _):
        return BAD["misfit"]() if int(request.query["id"]) % 2 else None

    with running(PlainApi(lists_of(TOWN), override=every_other)) as site:
        result = crawl_sync(site.description(), start="2", budget=200, walkers=1, seed=1)
    assert (result.status, len(result.skipped)) == ("failed", 5)
    assert "bad_answers" in result.estimates["degree"].codes


def test_a_batch_is_halved_until_its_bad_profile_is_found():
    def deep(request, _):
        return BAD["too deep"]() if "did:plc:17" in request.query.getall("actors", []) else None

    with running(Bluesky(follows_of(KARATE), deep)) as site:
        result = crawl(site, 1, 99, estimates="size")
    size = result.estimates["size"]
    assert (size.low, size.high, size.exact, result.skipped) == (33, 34, False, ["did:plc:17"])
    assert result.cost.retries <= 10
    assert "did:web accounts are outside" in result.population


@pytest.mark.long
def test_a_bad_page_of_the_directory_is_skipped_and_named():
    def poisoned(request, number):
        if request.path == "/users" and number > 200 and not poison:
            poison.append(request.query["since"])
        return BAD["misfit"]() if request.query.get("since") in poison else None

    poison = []
    with running(GitHub(FOLLOWS, poisoned)) as site:
        result = crawl(site, 1, 900, estimates="size")
    size = result.estimates["size"]
    assert result.status == "budget" and any(
        f"positions {poison[0]}." in w for w in result.warnings
    )
    assert size.reliable and abs(size.value - len(FOLLOWS)) < size.high - size.low


def test_a_list_whose_cursor_has_expired_is_read_again():
    star = {"0": [str(n) for n in range(1, 400)]} | {str(n): [] for n in range(1, 400)}
    with running(Forgetful(star)) as site:
        crawl(site, 1, 4, start="user0", lists="whole")
        site.epoch += 1
        resume_sync("crawl.db", budget=20)
    assert lists_in("crawl.db")["did:plc:0"] == [f"did:plc:{n}" for n in range(1, 400)]


@pytest.mark.long
def test_single_pages_are_read_again_to_renew_their_cursors():
    def expire(_, number):
        site.epoch += number % 25 == 0

    with running(site := Forgetful(FOLLOWS, expire)):
        result = crawl(
            site, 1, 800, start=MEMBER, lists="sampled", walkers=1, estimates="postsCount"
        )
    assert (result.status, result.skipped) == ("budget", [])
    assert site.refused > 0


class Ranked(Site):
    def __init__(self, count, clamp):
        super().__init__()
        self.ids, self.clamp = list(range(count)), clamp

    def reply(self, request):
        query = request.query
        if "id" in query:
            return web.json_response([{"id": int(each)} for each in query.getall("id")])
        size = min(int(query["limit"]), self.clamp)
        first = int(query["offset"]) if "offset" in query else (int(query["page"]) - 1) * size
        return web.json_response([{"id": each} for each in self.ids[first : first + size]])

    def poll(self, paging, budget):
        Path("ranked.toml").write_text(
            f'base_url = "{self.url}"\n[neighbors]\npath = "{{id}}"\npaging = "none"\n'
            '[profiles]\npath = "some"\nparams = { id = "{ids}" }\nbatch = 40\n'
            f'[directory]\npath = "all"\nparams = {{ limit = "{{limit}}" }}\npage_size = 100\n'
            f'paging = "{paging}"\nparam = "{paging}"'
        )
        options = {"estimates": ["size", "id"], "db": "crawl.db", "seed": 1}
        return crawl_sync("ranked.toml", budget=budget, **options)


@pytest.mark.parametrize("clamp", [100, 50])
@pytest.mark.parametrize("paging", ["page", "offset"])
@pytest.mark.long
def test_a_directory_by_rank_is_counted_exactly_as_it_grows_at_either_end(paging, clamp):
    with running(Ranked(530, clamp)) as site:
        assert site.poll(paging, 200).estimates["size"].value == 530
        site.ids += range(530, 700)
        assert resume_sync("crawl.db", budget=400).estimates["size"].value == 700
        site.ids[:0] = range(700, 730)
        size = resume_sync("crawl.db", budget=600).estimates["size"]
    assert (size.value, size.exact) == (730, True)


@pytest.mark.parametrize("paging", ["page", "offset"])
@pytest.mark.long
def test_a_large_directory_by_rank_is_sampled_evenly_though_it_is_clamped(paging):
    with running(Ranked(100_000, 50)) as site:
        estimates = site.poll(paging, 250).estimates
    for estimate, truth in zip(estimates.values(), (100_000, 50_000), strict=True):
        assert estimate.reliable and abs(estimate.value - truth) < estimate.high - estimate.low


def test_a_token_goes_to_its_own_host_and_a_plain_one_to_none(monkeypatch, caplog):
    with running(Mastodon(follows_of(KARATE))) as one, running(Mastodon(follows_of(KARATE))) as two:
        monkeypatch.setenv(f"MASTODON_TOKEN_127_0_0_1_{one.url.rpartition(':')[2]}", "own")
        for number, site in enumerate((one, two)):
            crawl(site, 1, 1, start="user1", db=f"{number}.db")
        assert not caplog.text
        monkeypatch.setenv("MASTODON_TOKEN", "plain")
        for number, site in enumerate((one, two), 2):
            crawl(site, 1, 1, start="user1", db=f"{number}.db")
    sent = [[each.headers.get("Authorization") for each in site.log] for site in (one, two)]
    assert sent == [["Bearer own", "Bearer own"], [None, None]]
    (notice,) = caplog.messages
    assert notice.startswith(f"MASTODON_TOKEN is not sent to {two.url[7:]}.")


@pytest.mark.parametrize("terms", [{"directory": True}, {"directed": True}], ids=str)
@pytest.mark.long
def test_default_walkers_give_the_same_samples_however_uneven_the_replies(terms):
    for name, delays in (("even.db", {}), ("uneven.db", {"latency": 0.001, "slow": 0.02})):
        with mock(FOLLOWS, batch=25, **terms, **delays) as server:
            result = crawl_sync(server.url, budget=350, estimates="active", seed=1, db=name)
        assert server.received.total() == 350
    assert result.walkers >= 4 and "--walkers" not in result.command
    assert samples_in("even.db") == samples_in("uneven.db")


@pytest.mark.parametrize(("top", "most"), [("", 8), ("concurrency = 1", 1)])
@pytest.mark.long
def test_few_requests_are_on_the_wire_at_once(top, most):
    waiting, peaks, coin = set(), [], random.Random(1)

    async def slowly(_, number):
        waiting.add(number)
        peaks.append(len(waiting))
        await asyncio.sleep(coin.random() / 500)
        waiting.remove(number)

    with running(PlainApi(lists_of(generate_network(250)), override=slowly)) as site:
        crawl_sync(site.description(top=top), start="1", budget=9000, seed=1)
    assert max(peaks) <= most and (max(peaks) > 1) == (most > 1)
