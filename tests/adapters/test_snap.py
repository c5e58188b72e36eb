import gzip
from pathlib import Path

import pytest
from aiohttp import web

from tests.servers.local import Site, running


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    with running(Site(lambda _: web.Response(status=404))) as site:
        monkeypatch.setenv("GRAPHPOLL_SNAP_URL", site.url)
        monkeypatch.setenv("GRAPHPOLL_CACHE", str(tmp_path / "cache"))
        yield site


def test_a_named_graph_is_downloaded_once(cli, graphs, mirror):
    packed = gzip.compress((graphs / "p2p-Gnutella08.txt").read_bytes())
    mirror.reply = lambda _: web.Response(body=packed)
    for name in ("gnutella08", "p2p-Gnutella08"):
        assert cli("inspect", f"snap:{name}", "--json")["nodes"] == 6301
    assert [request.path for request in mirror.log] == ["/p2p-Gnutella08.txt.gz"]


def test_a_wrong_download_is_not_kept(cli, mirror):
    assert "Could not download" in cli("inspect", "snap:facebook", status=1).stderr
    mirror.reply = lambda _: web.Response(body=gzip.compress(b"1 2\n"))
    assert "damaged" in cli("inspect", "snap:facebook", status=1).stderr
    assert not list(Path("cache").iterdir())


@pytest.mark.long
def test_a_replay_from_a_folder_reports_simulated_hours(cli, graphs, mirror):
    words = ["--snap-dir", graphs, "--budget", 1500, "--rate", "150/h", "--estimate", "target=17"]
    result = cli("crawl", "snap:lastfm", *words, "--json")
    assert result["simulated_seconds"] / 3600 == pytest.approx(9, abs=0.02)
    assert result["estimates"]["target=17"]["truth"] == pytest.approx(0.20619, abs=1e-5)
    resumed = cli("resume", result["database"], "--budget", 1800, "--json")
    assert resumed["simulated_seconds"] / 3600 == pytest.approx(11, abs=0.02)
    assert not mirror.log


def test_an_unknown_name_lists_the_known(cli, mirror):
    assert "facebook, gnutella04" in cli("crawl", "snap:myspace", status=2).stderr


def test_an_archive_that_was_unpacked_into_its_own_folder_is_found(cli, graphs):
    (folder := Path("snap/lasftm_asia")).mkdir(parents=True)
    for name in ("lastfm_asia_edges.csv", "lastfm_asia_target.csv"):
        (folder / name).write_bytes((graphs / name).read_bytes())
    assert cli("inspect", "snap:lastfm", "--snap-dir", "snap", "--json")["nodes"] == 7624
