"""The presets' posts and repositories, tables of records, and the functions of a description."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import InputError
from adapters.http.queries import Query
from crawler import crawl_sync
from tests.networks import KARATE, write_edges
from tests.servers.feeds import (
    WINDOW,
    BlueskyWithFeeds,
    GitHubWithRepos,
    MastodonWithFeeds,
    posts_of,
)
from tests.servers.local import running
from tests.servers.stand_ins import follows_of

FOLLOWS = follows_of(KARATE)
COUNTED = [post for node in KARATE.ids for post in posts_of(node) if post.is_counted]


def crawl(name, site, estimates, budget=2000, **options):
    options |= {"start": "user1", "rates": "9999/s", "seed": 1, "db": "crawl.db"}
    with running(site):
        url = site.url + site.base
        return crawl_sync(name, base_url=url, budget=budget, estimates=estimates, **options)


@pytest.mark.parametrize(
    ("name", "site"), [("bluesky", BlueskyWithFeeds), ("mastodon", MastodonWithFeeds)]
)
@pytest.mark.long
def test_a_small_network_gets_the_exact_answers_past_every_trap(name, site):
    truths = {
        "posts: size": len(COUNTED),
        "posts: langs=pt": np.mean([post.language == "pt-BR" for post in COUNTED]),
        "posts: domains=example.com": np.mean([post.has_link for post in COUNTED]),
        "posts: has_media": np.mean([post.has_media for post in COUNTED]),
        "posts: count(is_reply)": sum(post.is_reply for post in COUNTED),
        "posts: likes": np.mean([post.number % 4 for post in COUNTED]),
        "posts: text~hello": 1,
        "posts: createdAt>=2025-07": 0,
        "posts.count>=1": np.mean([any(p.is_counted for p in posts_of(n)) for n in KARATE.ids]),
    }
    result = crawl(name, site(FOLLOWS), list(truths), **WINDOW)
    assert {text: each.value for text, each in result.estimates.items()} == pytest.approx(truths)
    assert all(each.exact for each in result.estimates.values())
    assert result.records["feeds"] == sum(bool(posts_of(node)) for node in KARATE.ids)
    assert b"did:plc:other" not in Path("crawl.db").read_bytes()


@pytest.mark.long
def test_an_account_that_opts_out_or_goes_between_two_pages_leaves_no_posts():
    going, shy = [node for node in KARATE.ids if len(posts_of(node)) > 200][:2]

    def change(request, _):
        node = request.query.get("actor", "").rpartition(":")[2]
        if request.path.endswith("getAuthorFeed") and node == going and "cursor" in request.query:
            return site.error("Profile not found")
        if request.path.endswith("getAuthorFeed") and node == shy:
            reply = site.reply(request)
            reply.text = reply.text.replace(
                '"handle"', '"labels": [{"val": "!no-unauthenticated"}], "h"'
            )
            return reply

    result = crawl("bluesky", site := BlueskyWithFeeds(FOLLOWS, change), "posts: size", **WINDOW)
    lost = sum(post.is_counted for node in (going, shy) for post in posts_of(node))
    assert result.estimates["posts: size"].value == len(COUNTED) - lost
    assert f"did:plc:{shy}/app".encode() not in Path("crawl.db").read_bytes()


def test_repositories_need_no_window_and_many_are_sampled_by_page():
    site = GitHubWithRepos(FOLLOWS)
    site.most = 20_000
    result = crawl("github", site, ["repos: size", "repos: language", "repos: topics=b"], 1500)
    size, languages, topic = result.estimates.values()
    assert size.value == pytest.approx(sum(len(site.repos(node)) for node in KARATE.ids), abs=1)
    assert sum(request.path == "/users/user0/repos" for request in site.log) <= 0.02 * 1500
    assert set(languages.breakdown) == {"ja", "en", "pt"} and topic.value == 1
    with pytest.raises(InputError, match=r"no posts\. It has repos"):
        crawl_sync("github", base_url=site.url, budget=9, estimates="posts: size")


def test_check_reads_a_feed(cli):
    start = next(node for node in KARATE.ids if len(posts_of(node)) > 200)
    with running(BlueskyWithFeeds(FOLLOWS)) as site:
        cli("check", "bluesky", "--base-url", site.url + site.base, "--start", f"user{start}")
    assert sum(request.path.endswith("getAuthorFeed") for request in site.log) == 2


TABLE = """author,time,id,langs,likes
0,2025-01-01T10:00:00Z,a,en|ja,3
0,2025-01-20,b,en,5
7,1737331200,c,,NA
99,2025-01-21,d,ja,1
"""


def test_a_replay_sells_a_table_of_records():
    Path("posts.csv").write_text(TABLE)
    asked = ["posts: size", "posts: langs=ja", "posts: likes", "posts.count>=1"]
    result = crawl_sync(write_edges(KARATE), records="posts.csv", estimates=asked, db="a.db")
    found = [(each.value, each.truth) for each in result.estimates.values()]
    assert np.allclose(found, [[each] * 2 for each in (3, 1 / 3, 4, 2 / 34)])
    assert any("1 records of" in each for each in result.warnings)
    recent = crawl_sync("edges.txt", records="posts.csv", estimates="posts: size", since="7d")
    assert recent.estimates["posts: size"].value == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("author", "who", "column named 'account'"), ("2025-01-20", "soon", "line 3.*no time")],
)
def test_a_bad_table_of_records_says_what_to_mend(old, new, message):
    Path("posts.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(InputError, match=message):
        crawl_sync(KARATE, records="posts.csv")


JSON = st.recursive(
    st.none() | st.integers() | st.text() | st.sampled_from(["<![x", "http://[", "<a href>"]),
    lambda inner: st.lists(inner, max_size=3),
)


@given(JSON)
def test_the_functions_of_a_description_take_anything(value):
    for name in ("domains", "languages", "html_links"):
        assert all(isinstance(each, str) for each in Query(f"{name}(x)")({"x": value}))
    assert isinstance(Query("html_text(x)")({"x": value}), str)
