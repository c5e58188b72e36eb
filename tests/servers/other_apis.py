"""The services of the example descriptions. A tenth of their replies are errors under HTTP 200."""

import json
import random

from aiohttp import web
from graphql import GraphQLError, build_schema, graphql_sync

from tests.servers.local import BODY
from tests.servers.stand_ins import Service

PAGE = 7
"""They clamp pages to this, so that a small graph has lists of several."""
KEY = "k3y/with+odd=signs"


class Flaky(Service):
    def __init__(self, follows):
        coin = random.Random(1)
        super().__init__(
            follows, lambda *_: web.json_response(self.failure) if coin.random() < 0.1 else None
        )


class NotFound(GraphQLError):
    def __init__(self):
        super().__init__("Could not resolve to a node")


class GraphQl(Flaky):
    """The part of GitHub's schema that the example uses, run by graphql-core."""

    first, base = "user0", ""
    failure = {"data": {"nodes": [None], "node": None}, "errors": [{"message": "Timed out"}]}  # noqa: RUF012
    schema = build_schema("""
        interface Node { id: ID! }
        type PageInfo { endCursor: String, hasNextPage: Boolean! }
        type Connection { totalCount: Int!, nodes: [User], pageInfo: PageInfo! }
        type User implements Node {
            id: ID!, login: String!, createdAt: String!, isHireable: Boolean!, location: String
            following(first: Int, after: String): Connection!
            followers(first: Int, after: String): Connection!
        }
        type Query { user(login: String!): User, node(id: ID!): Node, nodes(ids: [ID!]!): [Node]! }
    """)

    def user(self, node):
        def connection(kind):
            def resolve(_, first=0, after="0"):
                whole, end = self.links(kind, node), int(after) + min(first, PAGE)
                nodes = [
                    self.user(n) if self.exists(n) else {"id": f"U_{n}"}
                    for n in whole[int(after) : end]
                ]
                page = {"endCursor": str(end), "hasNextPage": end < len(whole)}
                return {"totalCount": len(whole), "nodes": nodes, "pageInfo": page}

            return resolve

        if not self.exists(node):
            return NotFound()
        fields = {"id": f"U_{node}", "login": f"user{node}", "isHireable": int(node) % 2 == 0}
        lists = {kind: connection(kind) for kind in ("following", "followers")}
        return {"__typename": "User", "createdAt": "2020-01-01T00:00:00Z", **fields, **lists}

    def reply(self, request):
        root = {
            "user": lambda _, login: self.user(login.removeprefix("user")),
            "node": lambda _, id: self.user(id[2:]),
            "nodes": lambda _, ids: [self.user(each[2:]) for each in ids],
        }
        assert (request.method, request.content_type) == ("POST", "application/json")
        sent = json.loads(request[BODY])
        result = graphql_sync(self.schema, sent["query"], root, variable_values=sent["variables"])
        body = result.formatted
        for error in body.get("errors", ()):
            error |= {"type": "NOT_FOUND"} if "Could not resolve" in error["message"] else {}
        return web.json_response(body)


class MediaWiki(Flaky):
    first, base = "Page 0", "/w/"
    failure = {"error": {"code": "maxlag", "info": "Waiting for db: 6 seconds lagged"}}  # noqa: RUF012

    def page(self, node):
        known = {"title": f"Page {node}"} | ({"redirect": True} if int(node) % 2 else {})
        return {"pageid": int(node) + 1} | (known if self.exists(node) else {"missing": True})

    def reply(self, request):
        query, body = request.query, {"batchcomplete": True}
        if "titles" in query:
            pages, body["requestid"] = [self.page(query["titles"][5:])], query["requestid"]
        elif "generator" not in query:
            pages = [self.page(str(int(each) - 1)) for each in query["pageids"].split("|")]
        else:
            kind, name = {"links": ("following", "gpl"), "linkshere": ("followers", "glh")}[
                query["generator"]
            ]
            first = int(query[f"{name}continue"]) if "continue" in query else 0
            whole = self.links(kind, str(int(query["pageids"]) - 1))
            pages = list(map(self.page, whole[first : first + PAGE]))
            pages += [{"title": "A red link", "missing": True}] * (name == "gpl" and bool(pages))
            if first + PAGE < len(whole):
                body["continue"] = {f"{name}continue": str(first + PAGE), "continue": f"{name}||"}
        return web.json_response(body | ({"query": {"pages": pages}} if pages else {}))


class OpenAlex(Flaky):
    first, base = "https://openalex.org/W0", ""
    failure = {"error": "Internal error", "message": f"for api_key={KEY}", "results": []}  # noqa: RUF012

    def work(self, node):
        kinds = {"referenced_works_count": "following", "cited_by_count": "followers"}
        counts = {name: str(len(self.links(kind, node))) for name, kind in kinds.items()}
        return {"id": f"https://openalex.org/W{node}", **counts}

    def reply(self, request):
        query = request.query
        if query.get("api_key") != KEY:
            return web.json_response({"error": f"Bad key in {request.url}"}, status=401)
        if request.path != "/works":
            return web.json_response(self.work(request.path.removeprefix("/works/W")))
        name, _, value = query["filter"].partition(":")
        nodes = [each.rpartition("W")[2] for each in value.split("|")]
        meta = {"next_cursor": None}
        if name != "openalex":
            whole = self.links("following" if name == "cited_by" else "followers", nodes[0])
            first = int(query.get("cursor", "*").replace("*", "0"))
            nodes = whole[first : first + PAGE]
            meta["next_cursor"] = str(first + PAGE) if nodes and "cursor" in query else None
        works = [self.work(node) for node in nodes if self.exists(node)]
        return web.json_response({"meta": meta, "results": works})


EXAMPLES = {"github_graphql": GraphQl, "mediawiki": MediaWiki, "openalex": OpenAlex}
