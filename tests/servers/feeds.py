"""Feeds for the stand-ins of Bluesky, Mastodon and GitHub, with the traps of real ones."""

import random
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

from aiohttp import web

from tests.servers.stand_ins import Bluesky, GitHub, Mastodon

START, END = 1_748_736_000, 1_751_328_000
WINDOW = {"since": "2025-06-01", "until": "2025-06-30"}
CID = "bafyreidfayvfuwqa7qlnopdjiqrxzs6blmoeu4rujcjtnci5beludirz2a"


class Post(NamedTuple):
    number: int
    time: float
    is_repost: bool
    language: str
    has_link: bool
    has_media: bool
    is_reply: bool

    @property
    def is_counted(self):
        return not self.is_repost and START <= self.time < END


@cache
def posts_of(node, count=None):
    """Newest first, from before the window to after it."""
    coin = random.Random(node)
    count = count or coin.choice([0, 0, 3, 20, 150, 260])
    times = sorted(round(coin.uniform(START - 5e5, END + 5e5), 3) for _ in range(count))[::-1]
    return [
        Post(
            number,
            time,
            coin.random() < 0.2,
            coin.choice(["ja", "en", "pt-BR"]),
            *(coin.random() < 0.3 for _ in range(3)),
        )
        for number, time in enumerate(times)
    ]


def iso(time):
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def bluesky_feed(node, posts):
    """A repost's original is in the window whenever the repost is not. Some dates are made up."""
    items = []
    for post in posts:
        did = "did:plc:other" if post.is_repost else f"did:plc:{node}"
        time = START + 9 if post.is_repost else post.time
        claimed = 4e9 if post.number % 5 == 0 else time
        uri, link = f"at://{did}/app.bsky.feed.post/{post.number}", "https://WWW.example.com/a?b"
        record = {"$type": "app.bsky.feed.post", "text": f"Hello {post.number}"}
        record |= {"createdAt": iso(claimed), "langs": [post.language, "de"]}
        if post.has_link:
            feature = {"$type": "app.bsky.richtext.facet#link", "uri": link}
            record["facets"] = [{"index": {"byteStart": 0, "byteEnd": 1}, "features": [feature]}]
        if post.has_media:
            images = {"$type": "app.bsky.embed.images", "images": [{"alt": ""}]}
            record["embed"] = images if post.number % 2 else {"media": images}
        if post.is_reply:
            record["reply"] = {key: {"uri": uri, "cid": CID} for key in ("root", "parent")}
        author = {"did": did, "handle": f"user{node}.test"}
        view = {"uri": uri, "cid": CID, "author": author, "record": record, "indexedAt": iso(time)}
        items.append({"post": view | {"likeCount": post.number % 4}})
        if post.is_repost:
            by = {"did": f"did:plc:{node}", "handle": author["handle"]}
            kind = "app.bsky.feed.defs#reasonRepost"
            items[-1]["reason"] = {"$type": kind, "by": by, "indexedAt": iso(post.time)}
    return items


class BlueskyWithFeeds(Bluesky):
    """Its cursor is a time. A pin heads the first page, and that page ends with a repeat."""

    def posts(self, node):
        return sum(not post.is_repost for post in posts_of(node))

    def reply(self, request):
        if not request.path.endswith("getAuthorFeed"):
            return super().reply(request)
        node, cursor = request.query["actor"].rpartition(":")[2], request.query.get("cursor")
        if not self.exists(node):
            return self.error("Profile not found")
        if cursor and cursor.endswith("!"):  # An empty page, with a cursor.
            return web.json_response({"feed": [], "cursor": cursor[:-1]})
        rest = [post for post in posts_of(node) if not cursor or iso(post.time) < cursor]
        page = rest[: 100 if cursor else 60]
        body = {"feed": bluesky_feed(node, page)}
        if len(page) < len(rest):
            body["cursor"] = iso(page[-2].time) + "!" * (not cursor)
        if not cursor and (own := [post for post in rest if not post.is_repost]):
            (pin,) = bluesky_feed(node, own[len(own) // 2 :][:1])
            body["feed"].insert(0, pin | {"reason": {"$type": "app.bsky.feed.defs#reasonPin"}})
        return web.json_response(body)


class MastodonWithFeeds(Mastodon):
    def view(self, node):
        posts = posts_of(node)
        latest = iso(posts[0].time)[:10] if posts else None
        return super().view(node) | {"statuses_count": len(posts), "last_status_at": latest}

    def reply(self, request):
        if not request.path.endswith("/statuses"):
            return super().reply(request)
        node = str(int(request.path.split("/")[-2]) % 10**9)
        statuses = map(self.status, posts_of(node))
        page = [
            each for each in statuses if int(each["id"]) < int(request.query.get("max_id", 2**63))
        ]
        page, headers = page[: min(int(request.query["limit"]), 40)], {}
        if len(page) == 40:
            headers["Link"] = f'<{request.url.update_query(max_id=page[-1]["id"])}>; rel="next"'
        return web.json_response(page, headers=headers)

    @staticmethod
    def status(post):
        content = (
            '<p>Hello &amp; <a class="mention hashtag" href="https://own.test/tags/a">#a</a></p>'
        )
        return {
            "id": str((round(post.time * 1000) << 16) + post.number),
            "created_at": iso(post.time),
            "reblog": {"id": "1"} if post.is_repost else None,
            "visibility": "public",
            "language": post.language,
            "content": content + '<a href="https://www.example.com/a">link</a>' * post.has_link,
            "in_reply_to_id": "5" if post.is_reply else None,
            "media_attachments": [{"type": "image"}] * post.has_media,
            "favourites_count": post.number % 4,
        }


class GitHubWithRepos(GitHub):
    """Account 0 has `most` repositories."""

    most = 40

    def repos(self, node):
        return posts_of(node, self.most if node == "0" else None)

    def posts(self, node):
        return len(self.repos(node))

    def reply(self, request):
        if not request.path.endswith("/repos"):
            return super().reply(request)
        node, page = request.path.split("/")[2][4:], int(request.query.get("page", 1))
        whole, headers = self.repos(node), {}
        if page * 100 < len(whole):
            headers["Link"] = f'<{request.url.update_query(page=page + 1)}>; rel="next"'
        body = [
            {"id": int(node) * 10**6 + each.number, "created_at": iso(each.time)}
            | {"language": each.language, "fork": each.is_repost, "topics": ["a", "b"]}
            for each in whole[(page - 1) * 100 : page * 100]
        ]
        return web.json_response(body, headers=headers)
