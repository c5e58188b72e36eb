"""Stand-ins for Bluesky, Mastodon and GitHub, which serve a graph as each is documented to."""

import random
import re
import time
from collections import defaultdict
from datetime import UTC, datetime

from aiohttp import web

from tests.networks import lists_of
from tests.servers.local import Site


def follows_of(graph):
    """Each edge as a follow in one direction, the other, or both."""
    coin, follows = random.Random(1), {node: [] for node in graph.ids}
    for a, others in lists_of(graph).items():
        for b in (b for b in others if a < b):
            way = coin.choice(["forth", "back", "both", "both"])
            follows[a] += [b] * (way != "back")
            follows[b] += [a] * (way != "forth")
    return follows


class Service(Site):
    def __init__(self, follows, override=None):
        super().__init__(override=override)
        self.edges = {"following": follows, "followers": defaultdict(list)}
        for a, others in follows.items():
            for b in others:
                self.edges["followers"][b].append(a)
        self.gone, self.hidden, self.extra = set(), set(), defaultdict(dict)

    def exists(self, node):
        return node in self.edges["following"] and node not in self.gone

    def listed(self, kind, node):
        return [] if node in self.hidden else self.edges[kind][node]


class Bluesky(Service):
    base = "/xrpc/"

    @staticmethod
    def key(node):
        return f"did:plc:{node}"

    def view(self, node, detailed=False):
        view = {
            "did": self.key(node),
            "handle": f"user{node}.test",
            "labels": [],
            **self.extra[node],
        }
        if detailed:  # Counts include records that the lists leave out.
            count = len(self.edges["followers"][node]) + 3
            view |= {"followersCount": count, "associated": {"lists": int(node) % 3}}
        return view

    def reply(self, request):
        method, query = request.path.rpartition(".")[2], request.query
        if int(query.get("limit", 50)) > 100 or len(query.getall("actors", [])) > 25:
            return self.error("limit can not be greater than 100")
        if method == "getProfiles":
            nodes = [actor.rpartition(":")[2] for actor in reversed(query.getall("actors"))]
            return web.json_response(
                {"profiles": [self.view(n, True) for n in nodes if self.exists(n)]}
            )
        node = re.sub(r"^did:plc:|^user|\.test$", "", query["actor"])
        if not self.exists(node):
            return self.error(
                "Profile not found" if method == "getProfile" else "Actor not found: x"
            )
        if method == "getProfile":
            return web.json_response(self.view(node, True))
        name = "follows" if method == "getFollows" else "followers"
        whole = self.listed("following" if name == "follows" else name, node)
        # A long list comes as a short page, an empty one, and then full ones.
        turn, first = map(int, query.get("cursor", "0+&0").split("+&"))
        last = first + {0: 30, 1: 0}.get(turn, int(query["limit"]))
        body = {"subject": self.view(node), name: list(map(self.view, whole[first:last]))}
        return web.json_response(
            body | ({"cursor": f"{turn + 1}+&{last}"} if last <= len(whole) else {})
        )

    @staticmethod
    def error(message):
        return web.json_response({"error": "InvalidRequest", "message": message}, status=400)


class Mastodon(Service):
    base = "/api/v1/"

    @staticmethod
    def key(node):
        return str(109_000_000_000_000_000 + int(node))

    def view(self, node):
        count = len(self.edges["followers"][node]) + 50
        view = {"id": self.key(node), "acct": f"user{node}", "bot": int(node) % 4 == 0}
        return view | {"followers_count": count, "fields": [], **self.extra[node]}

    def reply(self, request):
        _, key, *rest = request.path.removeprefix(self.base).split("/")
        node = (
            request.query["acct"].removeprefix("user") if key == "lookup" else str(int(key) % 10**9)
        )
        if not self.exists(node):
            return web.json_response({"error": "Record not found"}, status=404)
        if not rest:
            return web.json_response(self.view(node))
        remote = {"id": "7", "acct": "visitor@elsewhere.test"}
        whole = [remote] * (node not in self.hidden) + list(
            map(self.view, self.listed(rest[0], node))
        )
        first, size = (
            5000 - int(request.query.get("max_id", 5000)),
            min(int(request.query["limit"]), 80),
        )
        links = [f'<{request.url.update_query(since_id=1)}>; rel="prev"']
        if len(whole[first : first + size]) == size:
            links.insert(0, f'<{request.url.update_query(max_id=5000 - first - size)}>; rel="next"')
        reset = datetime.fromtimestamp(time.time() // 300 * 300 + 300, UTC)
        headers = {
            "Link": ", ".join(links),
            "X-RateLimit-Remaining": "299",
            "X-RateLimit-Reset": reset.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
        }
        return web.json_response(whole[first : first + size], headers=headers)


class GitHub(Service):
    base = ""

    @staticmethod
    def key(node):
        return str(1000 + int(node))

    def view(self, node):
        return {"id": 1000 + int(node), "login": f"user{node}", "type": "User", **self.extra[node]}

    def reply(self, request):
        if "graphpoll" not in request.headers.get("User-Agent", ""):
            return web.json_response({"message": "User-Agent required"}, status=403)
        by, name, *rest = request.path.strip("/").split("/")
        node = (
            str(int(name) - 1000)
            if by == "user"
            else name.removeprefix("user").removesuffix("-new")
        )
        if not self.exists(node) or (by == "users" and name != self.view(node)["login"]):
            return web.json_response({"message": "Not Found"}, status=404)
        if not rest:
            return web.json_response(self.view(node) | {"public_repos": int(node) % 7})
        whole, size = self.listed(rest[0], node), min(int(request.query["per_page"]), 100)
        page, headers = int(request.query.get("page", 1)), {}
        if page * size < len(whole):  # Links use another path than the request did.
            url = f"{self.url}/user/{self.key(node)}/{rest[0]}?per_page={size}&page={page + 1}"
            headers["Link"] = f'<{url}9>; rel="last", <{url}>; rel="next"'
        body = list(map(self.view, whole[(page - 1) * size : page * size]))
        return web.json_response(body, headers=headers)


SERVICES = {"bluesky": Bluesky, "mastodon": Mastodon, "github": GitHub}
