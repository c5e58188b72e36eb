"""Rate limits. Each assertion is a lower bound on a wait, which a slow machine cannot break."""

import time

import pytest

from adapters import Limit, Offer, Throttled
from crawler import crawl_sync, resume_sync
from crawler.engine.buying.rate_limiter import Slowdown
from tests.networks import TOWN, lists_of
from tests.servers.local import PlainApi, mock, refusing, running
from tests.sources import ReplayAdapter

LISTS = lists_of(TOWN)


class Timed(ReplayAdapter):
    def __init__(self, throttle=None, **options):
        super().__init__(TOWN, **options)
        self.times, self.paging_times, self.throttle = [], [], throttle

    async def neighbors(self, node, cursor):
        self.times.append(self.clock.now())
        self.paging_times += self.times[-1:] * bool(cursor)
        if self.throttle and (error := self.throttle(self.times)):
            raise error
        return await super().neighbors(node, cursor)


def keeps(times, requests, seconds):
    times = sorted(times)
    return all(b - a >= seconds - 1e-9 for a, b in zip(times, times[requests:], strict=False))


def test_several_windows_hold_at_once_and_across_a_restart():
    source = Timed()
    options = {"walker": "nbrw", "walkers": 5, "rates": ["2/10s", "30/h"], "db": "crawl.db"}
    crawl_sync(source, budget=45, **options)
    result = resume_sync("crawl.db", source=source, budget=100)
    assert keeps(source.times, 2, 10)
    assert keeps(source.times, 30, 3600)
    assert 3 * 3600 < result.simulated_seconds < 3.1 * 3600


def test_a_paging_limit_spares_first_pages():
    source = Timed(offer=Offer(page_size=20), limits=[Limit(3, 900, paging=True)])
    crawl_sync(source, budget=200, seed=1)
    assert len(source.paging_times) > 9
    assert keeps(source.paging_times, 3, 900)
    assert not keeps(source.times, 3, 900)


def test_a_throttle_pauses_every_walker():
    source = Timed(lambda times: Throttled(wait=500) if len(times) == 20 else None)
    crawl_sync(source, budget=60, walkers=8, walker="nbrw")
    assert min(source.times[20:]) >= source.times[19] + 500


def test_a_service_that_always_throttles_is_left_alone():
    source = Timed(lambda times: Throttled() if len(times) > 3 else None)
    result = crawl_sync(source, budget=500)
    assert (result.status, len(source.times)) == ("failed", 3 + 12)
    assert source.times[-1] - source.times[-2] > 200


@pytest.mark.parametrize("gap", [0.05, 1, 20])
@pytest.mark.parametrize("certain", [True, False])
@pytest.mark.long
def test_a_limit_without_hints_is_found_with_little_waste(gap, certain):
    accepted = [-gap]

    def leaky_bucket(times):
        if times[-1] - accepted[-1] < gap:
            return Throttled(certain=certain)
        accepted.append(times[-1])

    result = crawl_sync(
        Timed(leaky_bucket, latency=0.001, limits=()), walker="nbrw", budget=1000, seed=1
    )
    assert result.status == "budget"
    assert result.cost.retries < 120
    assert result.simulated_seconds < 2 * 1000 * gap


def test_faults_that_look_like_throttles_do_not_stall_a_crawl():
    slowdown, now = Slowdown(), 0.0
    for number in range(2000):
        if number % 5 == 4:
            slowdown.throttled(certain=False)
            now += 0.05
        now += slowdown.gap
        slowdown.succeeded(now)
    assert now / 2000 < 0.05


@pytest.mark.long
def test_a_real_window_holds_across_a_restart():
    with running(PlainApi(LISTS)) as site:
        crawl_sync(
            site.description(), start="1", budget=4, walkers=5, rates="2/0.5s", db="crawl.db"
        )
        resume_sync("crawl.db", budget=7)
    assert len(site.times) == 7
    assert keeps(site.times, 2, 0.5)


@pytest.mark.long
def test_asyncio_throttle_paces_several_real_windows(monkeypatch):
    monkeypatch.setattr("crawler.engine.buying.rate_limiter.Window.held_until", lambda _: 0.0)
    with running(PlainApi(LISTS)) as site:
        crawl_sync(site.description(), start="1", budget=11, walkers=5, rates=["2/0.1s", "5/0.6s"])
    assert len(site.times) == 11
    assert keeps(site.times, 2, 0.1)
    assert keeps(site.times, 5, 0.6)


@pytest.mark.parametrize("terms", [{}, {"directory": True, "batch": 2, "slow": 0.02}], ids=str)
@pytest.mark.long
def test_an_advertised_limit_is_kept_without_a_429(terms):
    with mock(TOWN, limits=[Limit(40, 1)], latency=0.01, **terms) as server:
        crawl_sync(server.url, budget=130, walkers=16)
    assert server.statuses == {200: 130}


def test_a_reset_in_the_past_still_waits():
    headers = {"x-ratelimit-remaining": "0", "x-ratelimit-reset": str(int(time.time()) - 100)}
    with running(PlainApi(LISTS, override=refusing({2}, 429, headers=headers))) as site:
        crawl_sync(site.description(), start="1", budget=3)
    assert site.times[2] - site.times[1] >= 1


@pytest.mark.long
def test_a_pause_outlives_the_process():
    refusal = refusing({2}, 429, headers={"Retry-After": "2"})
    with running(PlainApi(LISTS, override=refusal)) as site:
        crawl_sync(site.description(), start="1", budget=2, db="crawl.db")
        resume_sync("crawl.db", budget=3)
    assert site.times[2] - site.times[1] >= 2
