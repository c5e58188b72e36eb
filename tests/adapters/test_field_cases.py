"""Services that drop, hide or delay a part of what they have."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from aiohttp import web

from adapters import (
    Directory,
    DirectoryPage,
    InputError,
    NeighborAdapter,
    Offer,
    Page,
    Profile,
    Record,
    RecordPage,
    Records,
    Unreadable,
)
from adapters.errors import Refusal
from crawler import crawl_sync, load_result, repeat_sync, resume_sync
from tests.networks import KARATE, TOWN
from tests.scenarios import crawl
from tests.servers.fediverse import Fediverse
from tests.servers.feeds import WINDOW, MastodonWithFeeds, posts_of
from tests.servers.local import mock, running
from tests.servers.relay import Relay, serial_ids
from tests.servers.stand_ins import Bluesky, Mastodon, follows_of
from tests.sources import SERVICE_OFFER, LocalAdapter

DAY, NOW = 86_400, 1_750_000_000
SIZE, POSTED = "posts: size", "posts.count>=1"
COUNTS = np.random.default_rng(1).integers(1, 60, 300)


class Blog(NeighborAdapter):
    """Each account has the posts at these ages. `fault(node, number of the request)` may answer."""

    remote = False

    def __init__(self, ages, fault=None, *, skew=0, older=0):
        self.times = [np.sort(NOW - np.asarray(each))[::-1] for each in ages]
        self.fault, self.skew, self.older, self.asked = fault, skew, older, 0
        records = Records(page_size=100, count="count", seeks_time=True, now=NOW)
        directory = Directory(page_size=1000, shows_positions=True)
        self.offer = Offer(profile_price=1, profile_batch=25, directory=directory, records=records)

    async def neighbors(self, node, cursor):
        return Page([])

    async def directory_page(self, after, limit):
        places = range(0 if after is None else after + 1, len(self.times))[:limit]
        return DirectoryPage(list(map(str, places)), places[-1] if places else None, places)

    async def profiles(self, nodes):
        return [Profile(n, {"count": len(self.times[int(n)]) + self.older}) for n in nodes]

    async def record_page(self, profile, number, cursor, before):
        self.asked += 1
        if self.fault and (page := self.fault(int(profile.id), self.asked)):
            return page
        times = self.times[int(profile.id)]
        first = int(cursor or 0) if before is None else int((times + self.skew >= before).sum())
        records = [Record(str(n), times[n]) for n in range(len(times))[first : first + 100]]
        return RecordPage(records, str(first + 100) if first + 100 < len(times) else None)


def evenly(counts):
    return [np.linspace(1, 30 * DAY - 1, count) for count in counts]


def posts(blog, budget=1500, **options):
    return crawl_sync(blog, budget=budget, since="30d", estimates=[SIZE, POSTED], seed=1, **options)


def empty():
    return RecordPage([])


def not_found():
    raise Unreadable


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


@pytest.mark.parametrize("answer", [empty, not_found])
@pytest.mark.long
def test_an_outage_of_feeds_stops_the_crawl_and_a_resume_asks_again(answer):
    blog = Blog(evenly(COUNTS), lambda _, number: number >= 70 and answer())
    result = posts(blog, db="a.db")
    assert result.status == "failed" and not result.estimates[SIZE].reliable
    blog.fault = None
    found = resume_sync("a.db", source=blog).estimates[SIZE]
    assert found.exact and found.value == COUNTS.sum()


@pytest.mark.parametrize(
    "is_out", [lambda n: 70 <= n < 130, lambda n: n % 9 == 0, lambda n: n in (299, 300)]
)
@pytest.mark.long
def test_feeds_that_were_dropped_for_a_while_are_asked_for_again(is_out):
    found = posts(Blog(evenly(COUNTS), lambda _, number: is_out(number) and empty())).estimates[
        SIZE
    ]
    assert found.exact and found.value == COUNTS.sum()


@pytest.mark.long
def test_feeds_that_are_rightly_empty_cost_little_and_raise_no_doubt():
    blog = Blog(evenly(np.tile([0, 5, 9, 20], 2500)), older=2)
    result = posts(blog, 1000)
    assert result.estimates[POSTED].reliable and not result.estimates[POSTED].left_out
    assert blog.asked < 1.05 * result.records["feeds"]


def test_a_service_that_refuses_every_feed_stops_the_crawl_early():
    def refuse(node, _):
        raise Refusal("bad request", 400)

    result = posts(blog := Blog(evenly(COUNTS), refuse))
    assert result.status == "failed" and blog.asked < 30


def test_unread_feeds_weigh_as_their_share_of_the_posts():
    def refuse(node, _):
        if node >= 297:
            raise Refusal("bad request", 400)

    counts = [*COUNTS[:297], 3000, 3000, 3000]
    found = posts(Blog(evenly(counts), refuse)).estimates
    assert "unread_feeds" in found[SIZE].codes and holds(found[SIZE], sum(counts))
    assert found[POSTED].reliable and not found[POSTED].exact


@pytest.mark.parametrize(("burst", "older"), [(150, 0), (150, 5000), (350, 5000)])
def test_a_burst_of_posts_is_read_or_allowed_for(burst, older):
    ages = [[*np.linspace(1, DAY / 4, burst), 9 * DAY, 17 * DAY, 25 * DAY]]
    found = posts(Blog(ages, older=older), 500).estimates[SIZE]
    assert holds(found, burst + 3) and found.exact == (burst < 200)


@pytest.mark.parametrize("skew", [-900, 900])
def test_seeking_allows_for_ids_that_are_out_of_step_with_dates(skew):
    blog = Blog(evenly([20_000] * 4), skew=skew)
    found = posts(blog).estimates[SIZE]
    assert "long_feeds" not in found.codes and found.value == pytest.approx(80_000, rel=0.02)


def posts_in_the_window(site, nodes):
    return [
        sum(post.is_counted for post in posts_of(node)) for node in nodes if site.is_listed(node)
    ]


def test_a_full_page_without_a_link_is_followed_by_its_last_id():
    def without_links(request, _):
        return web.json_response(body=site.reply(request).body)

    with running(site := MastodonWithFeeds(follows_of(KARATE), without_links)):
        found = crawl(site, 1, 3000, estimates=SIZE, **WINDOW).estimates[SIZE]
    assert found.exact and found.value == sum(posts_in_the_window(site, KARATE.ids))


def test_accounts_that_opted_out_are_left_out_whether_they_post_or_not():
    with running(site := MastodonWithFeeds(follows_of(KARATE))):
        site.extra.update({node: {"noindex": True} for node in KARATE.ids[::4]})
        found = crawl(site, 1, 3000, estimates=[SIZE, POSTED, "size"], **WINDOW).estimates
    counts = posts_in_the_window(site, set(KARATE.ids) - set(site.extra))
    assert (found[SIZE].value, found[POSTED].value) == pytest.approx(
        (sum(counts), np.mean(np.sign(counts)))
    )
    assert found["size"].value == sum(map(site.is_listed, KARATE.ids))
    assert not any(site.key(node) in each.path for each in site.log for node in site.extra)


def test_a_token_without_the_scope_for_posts_is_told_which():
    def forbidden(request, _):
        if request.path.endswith("/statuses"):
            return web.json_response(
                {"error": "This action is outside the authorized scopes"}, status=403
            )

    with running(site := MastodonWithFeeds(follows_of(KARATE), forbidden)):
        assert "read:statuses" in crawl(site, 1, 99, estimates=SIZE, **WINDOW).error


def poll(fediverse, budget, *, sizes=False, db="a.db", estimates="locked"):
    options = {"budget": budget, "estimates": estimates, "rates": "9999/s", "seed": 1, "db": db}
    return crawl_sync("mastodon", servers=fediverse.write(sizes=sizes), **options)


async def down(_):
    return web.json_response({"error": "Closed"}, status=401)


@pytest.mark.long
def test_a_missing_server_of_unknown_size_bounds_nothing():
    with running(Fediverse([100] * 24 + [50_000])) as fediverse:
        fediverse.servers[-1].override = down
        assert poll(fediverse, 300).estimates["locked"].codes == ("missing_servers",)


@pytest.mark.long
def test_a_small_missing_server_widens_the_interval_and_makes_no_change():
    with running(Fediverse([2000] * 5 + [400])) as fediverse:
        fediverse.servers[-1].active[:] = True
        poll(fediverse, 300, sizes=True, estimates=["locked", "size"])
        fediverse.servers[-1].override = down
        repeat_sync("a.db", db="b.db")
    for name, found in load_result("b.db", against="a.db").estimates.items():
        assert found.reliable and holds(found, fediverse.truths()[name])
        assert found.change.reliable and found.change.value == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("times", [1, 2])
@pytest.mark.long
def test_a_directory_that_seems_empty_is_asked_again(times):
    async def at_first(request):
        if (
            sum("directory" in path for _, path, _ in large.log) <= times
            and "directory" in request.path
        ):
            return web.json_response([])

    with running(Fediverse([6000, 500])) as fediverse:
        large = fediverse.servers[0]
        large.override = at_first
        first = poll(fediverse, 300, estimates="size").estimates["size"]
        second = resume_sync("a.db").estimates["size"]
    assert first.reliable == (times == 1)
    assert second.exact and second.value == fediverse.truths()["size"]


@pytest.mark.long
def test_healthy_servers_that_the_budget_did_not_reach_are_not_missing():
    with running(Fediverse([90, 90, 90, 30_000] * 15)) as fediverse:
        Path("servers.txt").write_text("".join(f"{each.url} 90\n" for each in fediverse.servers))
        result = crawl_sync("mastodon", servers="servers.txt", budget=60, estimates="bot", seed=1)
    assert not any(each.is_missing for each in result.sources) and "Missing" not in str(result)


@pytest.mark.long
def test_a_resume_of_servers_buys_the_degrees_that_it_lacks():
    with running(Mastodon(follows_of(TOWN))) as site:
        Path("servers.txt").write_text(site.url)
        options = {"servers": "servers.txt", "rates": "9999/s", "seed": 1, "db": "a.db"}
        first = crawl_sync("mastodon", budget=40, estimates="bot", **options)
        resume_sync("a.db", budget=60, estimates="degree")
        found = resume_sync("a.db", budget=500).estimates["degree"]
    truth = np.mean([TOWN.degrees[n] for n, node in enumerate(TOWN.ids) if site.is_listed(node)])
    assert (
        first.status == "exhausted" and found.reliable and abs(found.value - truth) < 4 * found.se
    )


@pytest.mark.long
def test_accounts_that_come_back_between_two_censuses_are_counted():
    relay = Relay(serial_ids(9000))
    relay.listed[np.arange(10) * 877] = False
    crawl_sync(relay, budget=600, estimates="size", db="a.db", seed=1)
    relay.listed[:] = True
    repeat_sync("a.db", source=relay, db="b.db")
    found = load_result("b.db", against="a.db").estimates["size"]
    assert (found.value, found.exact, found.change.value) == (9000, True, 10)


def test_a_directory_that_has_grown_raises_no_doubt():
    relay = Relay(serial_ids(400_000), batch=1)
    relay.listed[320_000:] = False
    crawl_sync(relay, budget=200, estimates="active", seed=1, db="a.db", walkers=58)
    relay.listed[:] = True
    found = resume_sync("a.db", source=relay, budget=700).estimates["active"]
    assert found.reliable and abs(found.value - relay.truths()["active"]) < 4 * found.se


def test_polls_of_the_same_accounts_or_of_other_days_are_not_pooled():
    with running(Bluesky(follows_of(TOWN))) as site:
        for name, form in (("ids", "did:plc:{}"), ("handles", "user{}.test")):
            Path(f"{name}.txt").write_text("\n".join(map(form.format, TOWN.ids)))
            crawl(site, 1, 12, ids=f"{name}.txt", estimates="size", db=f"{name}.db")
    with pytest.raises(InputError, match="count twice"):
        load_result(["ids.db", "handles.db"])

    class OtherBlog(Blog):
        pass

    posts(Blog(evenly(COUNTS[:9])), db="now.db")
    posts(OtherBlog(evenly(COUNTS[:9])), db="then.db", until="70d")
    with pytest.raises(InputError, match="different windows"):
        load_result(["now.db", "then.db"])


class Dropping(LocalAdapter):
    def __init__(self, drops):
        super().__init__(TOWN, replace(SERVICE_OFFER, counts=True))
        self.drops, self.batches, self.rng = drops, 0, np.random.default_rng(1)

    async def profiles(self, nodes):
        self.batches += 1
        return [each for each in await super().profiles(nodes) if not self.drops(self)]


@pytest.mark.parametrize("lists", ["whole", "sampled"])
@pytest.mark.parametrize("drops", [lambda s: s.rng.random() < 0.1, lambda s: 5 <= s.batches < 40])
@pytest.mark.long
def test_a_walk_asks_again_for_a_profile_that_a_batch_dropped(drops, lists):
    result = crawl_sync(
        Dropping(drops),
        budget=9000,
        lists=lists,
        walker="mh" if lists == "whole" else "auto",
        estimates="size",
        seed=1,
    )
    assert result.estimates["size"].value >= len(TOWN) - 4 and result.status == "exhausted"


@pytest.mark.parametrize("header", [{"Age": "30"}, {"X-Cached": "HIT"}])
@pytest.mark.parametrize("lasts", [2, 99])
def test_a_cache_is_no_second_opinion(header, lasts):
    asked = []

    def cached(request, _):
        if "did:plc:17" in request.query.getall("actors", []):
            asked.append(request)
            site.gone = {"17"} if len(asked) <= lasts else set()
            reply = site.reply(request)
            reply.headers.update(header if site.gone and len(asked) > 1 else {})
            return reply

    with running(site := Bluesky(follows_of(KARATE), cached)):
        found = crawl(site, 1, 99, estimates="size").estimates["size"]
    assert found.high == 34 and found.exact == (lasts == 2)
    assert asked[-1].headers["Cache-Control"] == "no-cache"


@pytest.mark.parametrize("bad", ["did:plc:a!b", "did:plc:refused"])
def test_one_malformed_id_does_not_fail_its_batch(bad):
    def strict(request, _):
        return site.error("Invalid actors") if bad in request.query.getall("actors", []) else None

    Path("ids.txt").write_text("id\n" + "\n".join([bad, *(f"did:plc:{n}" for n in range(20))]))
    with running(site := Bluesky(follows_of(KARATE), strict)):
        result = crawl(site, 1, 99, ids="ids.txt", estimates="size")
    assert result.status == "exhausted" and result.estimates["size"].low == 20


def test_a_relay_that_gives_no_cursor_for_one_account_still_shows_its_gaps():
    class Quiet(Relay):
        async def directory_page(self, after, limit):
            page = await super().directory_page(after, limit)
            return DirectoryPage(page.ids, None) if limit == 1 else page

    positions = serial_ids(720_000)
    positions[290_000:] += 10**9
    found = crawl_sync(Quiet(positions), budget=400, estimates="size", seed=1).estimates["size"]
    assert found.reliable and abs(found.value - 720_000) < 4 * found.se


def test_the_host_that_throttles_is_named_although_the_other_answers(monkeypatch):
    def throttled(request, number):
        return web.json_response({}, status=429, headers={"Retry-After": "999999"})

    with ExitStack() as stack:
        view, relay = (
            stack.enter_context(running(Bluesky(follows_of(TOWN), o))) for o in (None, throttled)
        )
        result = crawl(view, 1, 99, estimates="size", directory_url=relay.url + relay.base)
    assert relay.url[7:] in result.error and view.url[7:] not in result.error


def test_a_dry_run_of_a_served_graph_names_the_design_of_the_run(cli):
    for directory in (False, True):
        with mock(TOWN, directory=directory) as server:
            words = "crawl", server.url, "--budget", 50, "--json"
            planned = cli(*words, "--dry-run")["design"]
            assert not server.received and planned == cli(*words)["design"]
