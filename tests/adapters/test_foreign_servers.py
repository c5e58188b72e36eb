"""Crawls through servers that we did not write."""

import json
import shutil
import subprocess
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pytest

from adapters import InputError, read_graph
from crawler import crawl_sync
from tests.conftest import ROOT, need_tool
from tests.networks import KARATE, TOWN, lists_of
from tests.servers.feeds import WINDOW, bluesky_feed, posts_of
from tests.servers.local import fetch_json, free_port, is_listening, mock, wait_until
from tests.servers.stand_ins import Bluesky, follows_of
from tests.stored import lists_in

pytestmark = pytest.mark.long

NGINX = """
daemon off; master_process off; pid nginx.pid; error_log error.log;
events {{}}
http {{
    log_format bare $status;
    access_log access.log bare;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    limit_req_zone $binary_remote_addr zone=all:1m rate=50r/s;
    server {{
        listen 127.0.0.1:{port};
        location / {{
            limit_req zone=all burst=5 nodelay;
            limit_req_status {status};
            proxy_pass {upstream};
        }}
    }}
}}
"""


@contextmanager
def serving(command, port):
    with subprocess.Popen(list(map(str, command))) as process:
        try:
            wait_until(lambda: process.poll() is not None or is_listening(port))
            assert process.poll() is None
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


@pytest.mark.parametrize("status", [503, 429])
def test_nginx_slows_the_crawl_down_and_it_goes_on(status, tmp_path):
    nginx = need_tool(shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin"), "nginx")
    with mock(TOWN) as upstream:
        port = free_port()
        Path("nginx.conf").write_text(NGINX.format(port=port, status=status, upstream=upstream.url))
        with serving([nginx, "-p", tmp_path, "-c", "nginx.conf", "-e", "error.log"], port) as url:
            result = crawl_sync(url, budget=200, walkers=4, db="crawl.db", seed=1)
    statuses = Counter(Path("access.log").read_text().split())
    assert (result.status, result.unreadable) == ("budget", {})
    assert result.cost.requests == statuses.total() <= 200
    # How few are refused depends on timing here, and is tested in simulated time instead.
    assert statuses["200"] > statuses[str(status)]
    assert lists_in("crawl.db").items() <= lists_of(TOWN).items()


def test_blueskys_own_server_library_validates_and_never_throttles_us(graphs):
    folder = ROOT / "tests" / "servers" / "xrpc"
    node = need_tool((folder / "node_modules").is_dir() and shutil.which("node"), "xrpc-server")
    graph, port = read_graph(graphs / "soc-wiki-Vote.txt"), free_port()
    Path("follows.json").write_text(json.dumps(follows_of(graph)))
    with serving([node, folder / "server.mjs", "follows.json", port, 700, 2000], port) as url:
        options = {"base_url": f"{url}/xrpc/", "budget": 3000, "walkers": 8}
        result = crawl_sync(
            "bluesky", start="user1.test", estimates="postsCount", db="crawl.db", **options
        )
        statuses = fetch_json(f"{url}/statuses")
        with pytest.raises(InputError, match="does not exist"):
            crawl_sync("bluesky", start="nobody.test", **options)
    assert statuses == {"200": result.cost.requests}
    assert result.estimates["postsCount"].value == pytest.approx(
        sum(int(i) % 5 for i in graph.ids) / 889
    )
    expected = {Bluesky.key(a): set(map(Bluesky.key, bs)) for a, bs in lists_of(graph).items()}
    assert {a: set(bs) for a, bs in lists_in("crawl.db").items()} == expected


def test_blueskys_own_server_library_validates_feeds_and_they_are_read_rightly():
    folder = ROOT / "tests" / "servers" / "xrpc"
    node = need_tool((folder / "node_modules").is_dir() and shutil.which("node"), "xrpc-server")
    feeds, port = {name: bluesky_feed(name, posts_of(name)) for name in KARATE.ids}, free_port()
    feeds["0"] = bluesky_feed("0", posts_of("0", 9000))
    Path("follows.json").write_text(json.dumps(follows_of(KARATE)))
    Path("feeds.json").write_text(json.dumps(feeds))
    command = [node, folder / "server.mjs", "follows.json", port, 700, 2000, "feeds.json"]
    asked = ["posts: size", "sum(posts.count(has_media)) where handle!=user0.test"]
    with serving(command, port) as url:
        options = {"base_url": f"{url}/xrpc/", "budget": 1000, "start": "user1.test", "seed": 1}
        result = crawl_sync("bluesky", estimates=asked, **options, **WINDOW)
        assert fetch_json(f"{url}/statuses") == {"200": result.cost.requests}
    others = [post for name in KARATE.ids[1:] for post in posts_of(name) if post.is_counted]
    size, media = result.estimates.values()
    assert media.value == pytest.approx(sum(post.has_media for post in others))
    assert size.low < len(others) + sum(post.is_counted for post in posts_of("0", 9000)) < size.high
    assert result.cost.by_kind["records"]["requests"] < 80
