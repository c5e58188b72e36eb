from dataclasses import replace
from pathlib import Path

import pytest

from adapters import Page, check_adapter
from adapters.options import SourceOptions
from adapters.sources import open_source
from tests.networks import KARATE, lists_of
from tests.servers.local import mock, running
from tests.servers.stand_ins import SERVICES, follows_of
from tests.sources import SERVICE_OFFER, Listed, LocalAdapter, ReplayAdapter

LISTS = lists_of(KARATE)


@pytest.mark.parametrize(
    "adapter",
    [
        LocalAdapter(KARATE),
        ReplayAdapter(KARATE, replace(SERVICE_OFFER, page_size=5, profile_batch=7)),
    ],
)
async def test_replays_keep_the_contract(adapter):
    await check_adapter(adapter, LISTS, missing="nobody")


@pytest.mark.parametrize("embedded", [False, True])
async def test_the_mock_client_keeps_the_contract(embedded):
    with mock(KARATE, page_size=4, batch=5, embedded=embedded) as server:
        await check_adapter(open_source(server.url, SourceOptions()), LISTS, missing="nobody")


@pytest.mark.parametrize("name", SERVICES)
async def test_presets_keep_the_contract(name):
    with running(SERVICES[name](follows_of(KARATE))) as site:
        adapter = open_source(name, SourceOptions(base_url=site.url + site.base))
        expected = {site.key(node): list(map(site.key, others)) for node, others in LISTS.items()}
        await check_adapter(adapter, expected, missing=site.key("999"))


async def test_the_contract_fails_a_broken_adapter():
    class Looping(Listed):
        async def neighbors(self, node, cursor):
            return Page(self.lists[node], "again")

    with pytest.raises(AssertionError, match="repeats a cursor"):
        await check_adapter(Looping(LISTS), LISTS, missing="nobody")
    with pytest.raises(AssertionError, match="'0' lists"):
        await check_adapter(Listed({**LISTS, "0": ["1"]}), LISTS, missing="nobody")


def test_a_server_that_turns_out_undirected_has_no_mutual_graph(cli):
    with mock(KARATE) as server:
        refusal = cli("crawl", server.url, "--budget", 9, "--edges", "mutual", status=2)
    assert "read as undirected" in refusal.stderr
    assert server.received == {"/v1/info": 1}


def test_an_installed_plug_in_is_a_source(cli, monkeypatch, tmp_path):
    Path("ring_plug_in.py").write_text(
        "from tests.sources import Listed\n"
        "def ring(size):\n"
        "    n = int(size)\n"
        "    return Listed({str(i): [str((i + 1) % n), str((i - 1) % n)] for i in range(n)})\n"
    )
    Path("ring-1.dist-info").mkdir()
    Path("ring-1.dist-info/METADATA").write_text("Name: ring\nVersion: 1\n")
    Path("ring-1.dist-info/entry_points.txt").write_text(
        "[graphpoll.adapters]\nring = ring_plug_in:ring\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    first = cli("crawl", "ring:12", "--start", 0, "--budget", 5, "--estimate", "size", "--json")
    resumed = cli("resume", first["database"], "--budget", 50, "--json")
    assert resumed["estimates"]["size"]["value"] == 12
