"""Services that change or misbehave. A test plays each once, and a benchmark a hundred times.

Each takes a seed, and gives the last result, the true answers, and the codes of the doubts that
would be a true cause. Without any such code, the answers must be right.
"""

import json
import random
from collections import Counter
from typing import NamedTuple

import numpy as np
from aiohttp import web

from crawler import Result, crawl_sync, resume_sync
from tests.networks import FOLLOWS
from tests.servers.local import running
from tests.servers.relay import Relay, serial_ids, time_ids
from tests.servers.stand_ins import SERVICES, Bluesky, GitHub, Mastodon

ACCOUNTS, BUDGET = 720_000, 600
ASKED = ["active", "size"]
MEMBER = f"user{FOLLOWS.ids[int(np.argmax(FOLLOWS.degrees == 40))]}"
POSTS = np.array(FOLLOWS.attributes["posts"])
SCENARIOS = {}


class Played(NamedTuple):
    result: Result
    truths: dict
    causes: tuple = ()


def scenario(function):
    SCENARIOS[function.__name__] = function
    return function


def poll(relay, seed, budget=BUDGET, db="crawl.db", **more):
    return crawl_sync(relay, budget=budget, estimates=ASKED, seed=seed, db=db, **more)


def in_two_sittings(relay, seed, change, *causes):
    poll(relay, seed, BUDGET // 2)
    change()
    return Played(resume_sync("crawl.db", source=relay, budget=BUDGET), relay.truths(), causes)


def steady_relay(accounts=ACCOUNTS):
    return Relay(serial_ids(accounts))


@scenario
def steady(seed):
    relay = steady_relay()
    relay.alive = np.random.default_rng(3).random(ACCOUNTS) > 0.1
    return in_two_sittings(relay, seed, lambda: None)


@scenario
def outage(seed):
    relay, first = steady_relay(), random.Random(seed).randrange(BUDGET // 2)
    relay.drops = lambda batch, size: np.full(size, first < batch <= first + 60)
    return Played(poll(relay, seed), relay.truths())


@scenario
def dropped_profiles(seed):
    relay, rng = steady_relay(), np.random.default_rng(seed)
    relay.drops = lambda _, size: rng.random(size) < 0.1
    return Played(poll(relay, seed), relay.truths())


@scenario
def growth(seed):
    relay = steady_relay()
    relay.listed[504_000:] = False
    return in_two_sittings(relay, seed, lambda: relay.listed.fill(True))


@scenario
def growth_after_a_census(seed):
    relay = steady_relay(6000)
    relay.listed[3000:] = False
    return in_two_sittings(relay, seed, lambda: relay.listed.fill(True))


def purge(relay, *, delisted):
    relay.alive &= ~(relay.active & (np.random.default_rng(4).random(ACCOUNTS) < 0.5))
    relay.listed = relay.alive if delisted else relay.listed


@scenario
def purge_of_profiles(seed):
    relay = steady_relay()
    return in_two_sittings(relay, seed, lambda: purge(relay, delisted=False), "sittings_disagree")


@scenario
def purge_of_the_directory(seed):
    relay = steady_relay()
    return in_two_sittings(relay, seed, lambda: purge(relay, delisted=True), "sittings_disagree")


@scenario
def purge_before_reuse(seed):
    relay = steady_relay()
    poll(relay, seed, BUDGET // 2, "earlier.db")
    purge(relay, delisted=False)
    return Played(
        poll(relay, seed, BUDGET // 2, reuse="earlier.db"), relay.truths(), ("sittings_disagree",)
    )


@scenario
def another_relay(seed):
    relay = steady_relay()

    def replace():
        relay.order = np.argsort(relay.active + np.random.default_rng(5).random(ACCOUNTS) * 2)
        relay.listed = relay.active | (np.arange(ACCOUNTS) % 3 == 0)

    return in_two_sittings(relay, seed, replace, "directory_replaced")


def with_a_burst():
    days = np.sort(np.random.default_rng(6).random(ACCOUNTS) * 1250)
    is_burst = (days > 600) & (days < 850)
    days = np.where(is_burst, 600 + (days - 600) / 250, days - 249 * (days >= 850))
    return Relay(time_ids(days), active=np.where(is_burst, 1, 0.475), batch=5)


def with_rising_sign_ups():
    days = 200 * np.log1p(99 * np.sort(np.random.default_rng(7).random(ACCOUNTS)))
    return Relay(time_ids(days), batch=5)


@scenario
def burst_with_a_small_budget(seed):
    return Played(poll(relay := with_a_burst(), seed), relay.truths(), ("sparse_positions",))


@scenario
def burst_with_a_budget_to_list(seed):
    return Played(poll(relay := with_a_burst(), seed, 2000), relay.truths())


@scenario
def rising_sign_ups_with_a_small_budget(seed):
    relay = with_rising_sign_ups()
    return Played(poll(relay, seed), relay.truths(), ("sparse_positions",))


@scenario
def rising_sign_ups_with_a_budget_to_list(seed):
    return Played(poll(relay := with_rising_sign_ups(), seed, 2500), relay.truths())


@scenario
def gap(seed):
    positions = serial_ids(ACCOUNTS)
    positions[random.Random(seed).randrange(ACCOUNTS) :] += 10**9
    return Played(poll(relay := Relay(positions), seed), relay.truths())


@scenario
def clamped_directory(seed):
    relay = steady_relay()
    relay.clamp = 500
    return Played(poll(relay, seed), relay.truths())


def crawl(site, seed, budget, **options):
    name = next(name for name, kind in SERVICES.items() if isinstance(site, kind))
    options = {"rates": "9999/s", "seed": seed, "db": "crawl.db", **options}
    return crawl_sync(name, base_url=site.url + site.base, budget=budget, **options)


def walk_github(site, seed):
    with running(site):
        result = crawl(site, seed, 1200, start=MEMBER, lists="sampled", estimates="public_repos>=3")
    return Played(result, {"public_repos>=3": (POSTS[FOLLOWS.largest_component()] >= 3).mean()})


@scenario
def clamped_lists(seed):
    site = GitHub(FOLLOWS)
    site.clamp = 50
    return walk_github(site, seed)


@scenario
def changed_logins(seed):
    """A third of the accounts take a new login just after their profile was first read."""

    def rename(request, _):
        if request.path.startswith("/user/") and (node := request.path[6:]).isdecimal():
            reply, node = site.reply(request), str(int(node) - 1000)
            if int(node) % 3 == 0:
                site.extra[node] = {"login": f"user{node}-new"}
            return reply

    return walk_github(site := GitHub(FOLLOWS, rename), seed)


@scenario
def bots(seed):
    site, is_bot = GitHub(FOLLOWS), (POSTS >= 3) & (np.arange(len(POSTS)) % 3 == 0)
    site.extra.update({FOLLOWS.ids[each]: {"type": "Bot"} for each in np.flatnonzero(is_bot)})
    with running(site):
        result = crawl(site, seed, 400, estimates="public_repos>=3")
    return Played(result, {"public_repos>=3": (POSTS[~is_bot] >= 3).mean()})


class Forgetful(Bluesky):
    """Its cursors hold until `epoch` changes."""

    epoch = refused = 0

    def reply(self, request):
        if request.path.endswith(("getFollows", "getFollowers")):
            epoch, _, cursor = request.query.get("cursor", f"{self.epoch}/0+&0").partition("/")
            if int(epoch) != self.epoch:
                self.refused += 1
                return self.error("Malformed cursor")
            response = super().reply(
                request.clone(rel_url=request.rel_url.update_query(cursor=cursor))
            )
            if "cursor" in (body := json.loads(response.body)):
                return web.json_response(body | {"cursor": f"{self.epoch}/{body['cursor']}"})
            return response
        return super().reply(request)

    async def _handle(self, request):
        """It leaves the body unread, so that the request can be cloned."""
        self.log.append(request)
        if self.override:
            self.override(request, len(self.log))
        return self.reply(request)


def reachable_share(site, max_pages):
    kinds = ("following", "followers")
    pages = np.array([sum(-(-site.count(k, node) // 100) for k in kinds) for node in FOLLOWS.ids])
    return {"postsCount>=3": (POSTS[FOLLOWS.largest_component(pages <= max_pages)] >= 3).mean()}


@scenario
def expired_cursors(seed):
    with running(Forgetful(FOLLOWS)) as site:
        crawl(site, seed, 200, start=MEMBER, estimates="postsCount>=3", max_pages=10)
        for budget in range(400, 1201, 200):
            site.epoch += 1
            result = resume_sync("crawl.db", budget=budget)
    return Played(result, reachable_share(site, 10))


@scenario
def monstrous_profiles(seed):
    """The 300th account asked about has 17 MB, and the 900th is nested 5,000 deep."""
    asked, monsters = Counter(), {}

    def monstrous(request, _):
        for actor in request.query.getall("actors", []):
            asked[actor] += 1
            if len(asked) in (300, 900) and asked[actor] == 1:
                monsters[actor] = "[" * 5000 + "]" * 5000 if monsters else f'"{"x" * (17 << 20)}"'
        for actor in monsters.keys() & request.query.getall("actors", []):
            return web.Response(
                text=f'{{"profiles": [{{"did": "{actor}", "x": {monsters[actor]}}}]}}'
            )

    with running(Bluesky(FOLLOWS, monstrous)) as site:
        result = crawl(site, seed, 200, estimates="postsCount>=3")
    assert sorted(result.skipped) == sorted(monsters)
    return Played(result, {"postsCount>=3": (POSTS >= 3).mean()})


class Federated(Mastodon):
    """Every fourth account, which is a bot, counts 800 followers that this server does not list."""

    def count(self, kind, node):
        return super().count(kind, node) + 800 * (kind == "followers" and int(node) % 4 == 0)


@scenario
def remote_followers(seed):
    with running(Federated(FOLLOWS)) as site:
        result = crawl(site, seed, 4000, start=MEMBER, estimates="bot", max_pages=10)
    sides = [np.diff(side.starts) + 1 for side in FOLLOWS.follows]
    covered = FOLLOWS.largest_component(sum(side // 80 + 1 for side in sides) <= 11)
    assert not any("directory" in text for text in result.warnings)
    return Played(result, {"bot": np.mean([int(FOLLOWS.ids[each]) % 4 == 0 for each in covered])})
