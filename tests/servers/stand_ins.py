"""Stand-ins for Bluesky, Mastodon and GitHub, which serve a graph as each is documented to."""

import json
import random
import re
import time
from bisect import bisect_right
from collections import defaultdict
from datetime import UTC, datetime

from aiohttp import web

from adapters import Graph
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


class Ids:
    """A list of a large graph, whose ids are looked up only when a page is cut from it."""

    def __init__(self, graph, entries):
        self.graph, self.entries = graph, entries

    def __len__(self):
        return len(self.entries)

    def __getitem__(self, page):
        return [self.graph.ids[i] for i in self.entries[page].tolist()]


class Service(Site):
    """Serves a dict of follows, or a generated network with its `posts`. Ids are numbers.

    Its counts take in records that its lists leave out.
    """

    def __init__(self, follows, override=None):
        super().__init__(override=override)
        self.graph = follows if isinstance(follows, Graph) else None
        if not self.graph:
            self.edges = {"following": follows, "followers": defaultdict(list)}
            for a, others in follows.items():
                for b in others:
                    self.edges["followers"][b].append(a)
        self.nodes = self.graph.index if self.graph else follows
        self.numbers = sorted(map(int, self.nodes))
        self.gone, self.hidden, self.extra = set(), set(), defaultdict(dict)

    def exists(self, node):
        return node in self.nodes and node not in self.gone

    def links(self, kind, node):
        if self.graph:
            return Ids(self.graph, self.graph.follows[kind == "followers"].of(self.nodes[node]))
        return self.edges[kind][node]

    def listed(self, kind, node):
        return [] if node in self.hidden else self.links(kind, node)

    def count(self, kind, node):
        return int(len(self.links(kind, node)) * 1.08 + int(node) % 7 / 7)

    def posts(self, node):
        return self.graph.attributes["posts"][self.nodes[node]] if self.graph else int(node) % 7

    def after(self, number, limit):
        first = bisect_right(self.numbers, number)
        return list(map(str, self.numbers[first : first + limit]))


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
            **self.extra.get(node, {}),
        }
        if detailed:
            view |= {
                "followsCount": self.count("following", node),
                "followersCount": self.count("followers", node),
                "postsCount": self.posts(node),
                "associated": {"lists": int(node) % 3},
            }
        return view

    def reply(self, request):
        method, query = request.path.rpartition(".")[2], request.query
        if request.path == "/export":
            return self.export(int(query["after"]), int(query["count"]))
        if method == "listRepos":
            return self.repos(int(query.get("cursor", 0)), int(query["limit"]))
        if int(query.get("limit", 50)) > 100 or len(query.getall("actors", [])) > 25:
            return self.error("limit can not be greater than 100")
        if method == "getProfiles":
            nodes = [actor.rpartition(":")[2] for actor in reversed(query.getall("actors"))]
            return web.json_response(
                {"profiles": [self.view(n, True) for n in nodes if self.exists(n)]}
            )
        if not re.fullmatch(r"did:plc:\w+|[\w-]+(\.[\w-]+)+", query["actor"]):
            return self.error("Error: actor must be a valid did or a handle")
        node = re.sub(r"^did:plc:|^user|\.test$|\.bsky\.social$", "", query["actor"])
        if not self.exists(node):
            return self.error(
                "Profile not found" if method == "getProfile" else "Actor not found: x"
            )
        if method == "getProfile":
            return web.json_response(self.view(node, True))
        name = "follows" if method == "getFollows" else "followers"
        whole = self.listed("following" if name == "follows" else name, node)
        # In a small graph a long list comes as a short page, an empty one, and then full ones.
        turn, first = map(int, query.get("cursor", "0+&0").split("+&"))
        last = first + ({} if self.graph else {0: 30, 1: 0}).get(turn, int(query["limit"]))
        body = {"subject": self.view(node), name: list(map(self.view, whole[first:last]))}
        return web.json_response(
            body | ({"cursor": f"{turn + 1}+&{last}"} if last <= len(whole) else {})
        )

    def export(self, after, count):
        """As a PLC directory without junk. `plc.py` has one that is like the real one."""
        lines = (
            {"did": self.key(node), "seq": int(node) + 1, "operation": {"prev": None}}
            for node in self.after(after - 1, count)
        )
        return web.Response(text="\n".join(map(json.dumps, lines)))

    def repos(self, cursor, limit):
        """As the relay, which also lists accounts that the AppView does not know."""
        if not 1 <= limit <= 1000:
            return self.error("limit out of range")
        nodes = self.after(cursor - 1, limit)
        body = {"repos": [{"did": self.key(node), "active": True} for node in nodes]}
        is_full = len(nodes) == limit > 1
        return web.json_response(body | ({"cursor": str(int(nodes[-1]) + 1)} if is_full else {}))

    @staticmethod
    def error(message):
        return web.json_response({"error": "InvalidRequest", "message": message}, status=400)


class Mastodon(Service):
    base = "/api/v1/"

    @staticmethod
    def key(node):
        return str(109_000_000_000_000_000 + int(node))

    def view(self, node):
        counts = {
            f"{kind}_count": self.count(kind, node) + 1 for kind in ("following", "followers")
        }
        view = {"id": self.key(node), "acct": f"user{node}", "bot": int(node) % 4 == 0}
        return view | counts | {"fields": [], **self.extra.get(node, {})}

    def is_listed(self, node):
        return self.exists(node) and int(node) % 3 > 0

    def reply(self, request):
        if request.path.endswith("/instance"):
            return web.json_response({"stats": {"user_count": len(self.nodes)}})
        if request.path.endswith("/directory"):
            listed = list(filter(self.is_listed, map(str, reversed(self.numbers))))
            first, size = int(request.query.get("offset", 0)), min(int(request.query["limit"]), 80)
            return web.json_response(list(map(self.view, listed[first : first + size])))
        _, key, *rest = request.path.removeprefix(self.base).split("/")
        if key == "lookup":
            node = {self.view(n)["acct"]: n for n in self.extra}.get(acct := request.query["acct"])
            node = node or (acct[4:] if acct.startswith("user") else "")
        else:
            node = str(int(key) % 10**9)
        if not self.exists(node):
            return web.json_response({"error": "Record not found"}, status=404)
        if not rest:
            return web.json_response(self.view(node))
        remote = {"id": "7", "acct": "visitor@elsewhere.test"}
        first, size = (
            5000 - int(request.query.get("max_id", 5000)),
            min(int(request.query["limit"]), 80),
        )
        whole = [None] * (node not in self.hidden) + self.listed(rest[0], node)[: first + size]
        links = [f'<{request.url.update_query(since_id=1)}>; rel="prev"']
        if len(whole[first : first + size]) == size:
            links.insert(0, f'<{request.url.update_query(max_id=5000 - first - size)}>; rel="next"')
        reset = datetime.fromtimestamp(time.time() // 300 * 300 + 300, UTC)
        headers = {
            "Link": ", ".join(links),
            "X-RateLimit-Remaining": "299",
            "X-RateLimit-Reset": reset.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
        }
        page = [self.view(each) if each else remote for each in whole[first : first + size]]
        return web.json_response(page, headers=headers)


class GitHub(Service):
    base = ""
    clamp = 100

    @staticmethod
    def key(node):
        return str(1000 + int(node))

    def view(self, node):
        return {
            "id": 1000 + int(node),
            "login": f"user{node}",
            "type": "User",
            **self.extra.get(node, {}),
        }

    def reply(self, request):
        if "graphpoll" not in request.headers.get("User-Agent", ""):
            return web.json_response({"message": "User-Agent required"}, status=403)
        if request.path == "/users":
            since, size = (
                int(request.query.get("since", 0)),
                min(int(request.query["per_page"]), 100),
            )
            nodes = self.after(since - 1000, size + len(self.gone))
            return web.json_response([self.view(n) for n in nodes if self.exists(n)][:size])
        by, name, *rest = request.path.strip("/").split("/")
        node = (
            str(int(name) - 1000)
            if by == "user"
            else name.removeprefix("user").removesuffix("-new")
        )
        if not self.exists(node) or (by == "users" and name != self.view(node)["login"]):
            return web.json_response({"message": "Not Found"}, status=404)
        if not rest:
            counts = {kind: self.count(kind, node) for kind in ("following", "followers")}
            return web.json_response(self.view(node) | counts | {"public_repos": self.posts(node)})
        whole, size = self.listed(rest[0], node), min(int(request.query["per_page"]), self.clamp)
        page, headers = int(request.query.get("page", 1)), {}
        if page * size < len(whole):  # Links use another path than the request did.
            url = f"{self.url}/user/{self.key(node)}/{rest[0]}?per_page={size}&page={page + 1}"
            headers["Link"] = f'<{url}9>; rel="last", <{url}>; rel="next"'
        body = list(map(self.view, whole[(page - 1) * size : page * size]))
        return web.json_response(body, headers=headers)


SERVICES = {"bluesky": Bluesky, "mastodon": Mastodon, "github": GitHub}
