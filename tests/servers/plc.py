"""All of a Bluesky, computed from each operation's number: its PLC directory and its AppView."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
from aiohttp import web

from adapters import DirectoryPage, NeighborAdapter, Page, Profile
from adapters.options import SourceOptions
from adapters.sources import open_source
from tests.servers.local import Site

GAP, UPDATE, TOMBSTONE, JUNK, CREATION = range(5)
PRIME, FACTOR = 2**27 - 39, 82_950_103
"""Each number below the prime has its own rank in followers: its product with the factor."""
FOLLOWERS_TAIL, FOLLOWS_TAIL, POSTS_TAIL, MOST_FOLLOWERS = 1.2, 2.0, 1.3, 30_000_000
BEGAN = datetime(2022, 11, 1, tzinfo=UTC)


def luck(numbers, salt):
    """A uniform draw for each number, which is always the same."""
    x = np.asarray(numbers).astype(np.uint64) + np.uint64(salt * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return ((x >> np.uint64(11)) + 0.5) / 2**53


def did_of(number):
    return f"did:plc:{number:024d}"


def numbers_of(dids):
    return np.array([int(did[8:]) for did in dids], np.int64)


class Network:
    """The log is cut into runs of heavy-tailed length. Two in five are floods of junk, a few are
    gaps, and the others each have their own mix, and their own share of active accounts.

    Raise `operations` to let it grow.
    """

    def __init__(self, operations=120_000_000, seed=0):
        rng, runs = np.random.default_rng(seed), 3000
        self.operations, self.seed = operations, seed
        lengths = np.minimum(operations / 2000 * (rng.pareto(1.1, runs) + 0.3), operations / 25)
        is_flood, is_gap = rng.random(runs) < 0.4, rng.random(runs) < 0.02
        is_gap[0] = False
        self._ends = np.cumsum(np.where(is_gap, lengths / 10, lengths))
        self._ends[-1] = np.inf
        updates = np.where(is_flood, 0.01, rng.uniform(0.08, 0.3, runs))
        junk = np.where(is_flood, rng.choice([0.9, 0.97], runs), rng.uniform(0, 0.1, runs))
        shares = [np.where(is_gap, 1, 0.02), updates, np.where(is_flood, 0, 0.01), junk]
        self._bounds = np.cumsum(shares, 0).T
        self._active = (
            0.25 + 0.25 * np.minimum(self._ends / operations, 1) + rng.normal(0, 0.07, runs)
        )

    def _luck(self, numbers, salt):
        return luck(numbers, 100 * self.seed + salt)

    def kinds(self, numbers):
        bounds = self._bounds[np.searchsorted(self._ends, numbers)]
        kinds = (self._luck(numbers, 1)[:, None] > bounds).sum(1)
        return np.where((numbers > 0) & (numbers <= self.operations), kinds, GAP)

    def exists(self, numbers):
        """One in 25 of the real accounts has left."""
        return (self.kinds(numbers) == CREATION) & (self._luck(numbers, 2) > 0.04)

    def after(self, number, count):
        """The numbers and kinds of the next operations."""
        reach = 1.1 * count
        while True:
            numbers = np.arange(number + 1, min(number + int(reach) + 9, self.operations) + 1)
            kept = np.flatnonzero(kinds := self.kinds(numbers))[:count]
            if len(kept) == count or number + reach >= self.operations:
                return numbers[kept], kinds[kept]
            reach *= 8

    def counts(self, numbers):
        """Follows, followers and posts. Only the active have posted."""
        is_active = self._luck(numbers, 3) < self._active[np.searchsorted(self._ends, numbers)]
        follows = 60 * (self._luck(numbers, 4) ** (-1 / FOLLOWS_TAIL) - 1)
        followers = 12 * ((numbers * FACTOR % PRIME / PRIME) ** (-1 / FOLLOWERS_TAIL) - 1)
        posts = is_active * (1 + 20 * (self._luck(numbers, 5) ** (-1 / POSTS_TAIL) - 1))
        return np.array([follows, followers.clip(max=MOST_FOLLOWERS), posts]).astype(np.int64)

    def first_follows(self, number):
        """An account is followed in proportion to its followers."""
        count = min(self.counts(np.array([number]))[0, 0], 100)
        rng = np.random.default_rng([self.seed, number])
        quantiles = rng.random(9 * count + 30) ** (FOLLOWERS_TAIL / (FOLLOWERS_TAIL - 1))
        quantiles = quantiles[rng.random(len(quantiles)) > quantiles ** (1 / FOLLOWERS_TAIL)]
        ranks = np.rint(quantiles * PRIME).astype(np.int64)
        numbers = ranks * pow(FACTOR, -1, PRIME) % PRIME
        return list(dict.fromkeys(numbers[self.exists(numbers)].tolist()))[:count]

    def truths(self, step=1):
        """From every operation, or else from one in `step`."""
        sums = np.zeros(3)
        for first in range(1, self.operations + 1, step * 10**6):
            numbers = np.arange(first, first + step * 10**6, step)
            _, followers, posts = self.counts(numbers[self.exists(numbers)])
            sums += len(posts), (posts > 0).sum(), followers.sum()
        means = zip(("postsCount>0", "followersCount"), sums[1:] / sums[0], strict=True)
        return {"size": step * sums[0], **dict(means)}


class InProcess(NeighborAdapter):
    """On the terms of the preset, without HTTP, for many runs."""

    remote = False

    def __init__(self, network):
        self.network = network
        self.offer = open_source("bluesky", SourceOptions()).offer

    async def directory_page(self, after, limit):
        numbers, kinds = self.network.after(after or 0, limit)
        made = numbers[kinds >= JUNK].tolist()
        last = int(numbers[-1]) if len(numbers) else None
        return DirectoryPage(list(map(did_of, made)), last, made, skipped=len(numbers) - len(made))

    async def profiles(self, nodes):
        numbers = numbers_of(nodes)
        numbers = numbers[self.network.exists(numbers)]
        rows = zip(numbers.tolist(), self.network.counts(numbers).T.tolist(), strict=True)
        names = ("followsCount", "followersCount", "postsCount")
        return [
            Profile(did_of(number), dict(zip(names, row, strict=True)), counts=row[:2])
            for number, row in rows
        ]

    async def neighbors(self, node, cursor):
        raise AssertionError("whole lists are not for sale")

    async def list_page(self, profile, side, number, cursor):
        return Page(list(map(did_of, self.network.first_follows(int(profile.id[8:])))))


def time_of(number):
    return f"{(BEGAN + timedelta(seconds=number)).isoformat()[:19]}.000Z"


class Directory(Site):
    """`/export`, as the did:plc specification has it. Its lines name `server` as their host."""

    def __init__(self, network, server="http://127.0.0.1:1", override=None):
        super().__init__(override=override)
        self.network, self.server = network, server

    def reply(self, request):
        if request.path != "/export":
            return web.json_response({"message": "Not Found"}, status=404)
        after = request.query.get("after", "")
        count = min(int(request.query.get("count", 10)), 1000)
        numbers, kinds = self.network.after(int(after) if after.isdecimal() else 0, count)
        lines = list(map(self.line, numbers.tolist(), kinds.tolist()))
        for line in () if after.isdecimal() else lines:
            del line["seq"], line["type"]
        return web.Response(
            text="\n".join(map(json.dumps, lines)), content_type="application/jsonlines"
        )

    def line(self, number, kind):
        """An update is of an earlier DID, which is likelier to be real than a creation is."""
        operation = {"prev": None if kind >= JUNK else f"bafy{number}", "sig": "s" * 86}
        if kind == TOMBSTONE:
            operation["type"] = "plc_tombstone"
        elif kind >= JUNK and number < self.network.operations / 50:
            operation |= {"type": "create", "service": self.server, "handle": f"u{number}.test"}
        else:
            services = {
                "atproto_pds": {"type": "AtprotoPersonalDataServer", "endpoint": self.server}
            }
            operation |= {"type": "plc_operation", "services": services}
        did = did_of(number if kind >= JUNK else number % 999 + 1)
        line = {"type": "sequenced_op", "did": did, "seq": number, "createdAt": time_of(number)}
        return line | {"cid": f"bafy{number}", "operation": operation}


class AppView(Site):
    """Its `createdAt` is a client's word, and wrong. An active account has up to three posts."""

    base = "/xrpc/"

    def __init__(self, network, override=None):
        super().__init__(override=override)
        self.network = network

    def views(self, dids):
        numbers = numbers_of(dids)
        numbers = numbers[self.network.exists(numbers)]
        rows = zip(numbers.tolist(), self.network.counts(numbers).T.tolist(), strict=True)
        names = ("followsCount", "followersCount", "postsCount")
        return [
            {"did": did_of(number), "handle": f"u{number}.test", "createdAt": time_of(0)}
            | dict(zip(names, row, strict=True))
            for number, row in rows
        ]

    def reply(self, request):
        method, query = request.path.rpartition(".")[2], request.query
        if method == "getProfiles" and len(query.getall("actors")) <= 25:
            return web.json_response({"profiles": self.views(query.getall("actors"))})
        if method not in ("getFollows", "getAuthorFeed") or not (
            own := self.views([query["actor"]])
        ):
            return web.json_response({"message": "Profile not found"}, status=400)
        number = int(query["actor"][8:])
        if method == "getFollows":
            follows = [{"did": did_of(each)} for each in self.network.first_follows(number)]
            return web.json_response({"subject": {"did": query["actor"]}, "follows": follows})
        posts = [self.post(number, turn) for turn in range(min(own[0]["postsCount"], 3))]
        return web.json_response({"feed": [{"post": each} for each in posts]})

    @staticmethod
    def post(number, turn):
        time = f"2026-06-{20 - turn}T12:00:00.000Z"
        record = {"text": "hello", "createdAt": time, "langs": ["ja" if number % 4 == 0 else "en"]}
        return {"uri": f"at://{did_of(number)}/{turn}", "indexedAt": time, "record": record}
