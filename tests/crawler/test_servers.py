"""Mastodon's directory, and many servers under one budget."""

import asyncio
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from aiohttp import web
from hypothesis import given
from hypothesis import strategies as st

from adapters import InputError
from adapters.files.tables.server_list import read_servers
from crawler import crawl_sync, load_result, repeat_sync, resume_sync
from crawler.designs.servers import Server, ServerDraw, allot, fix_measures
from crawler.engine.run import servers as engine
from tests.crawler.abuse import crawl_through_kills
from tests.networks import TOWN
from tests.servers.fediverse import Fediverse, InstanceAdapter
from tests.servers.local import free_port, running
from tests.servers.stand_ins import Mastodon, follows_of

ASKED = ["locked", "size"]


def poll(fediverse, budget, *, sizes=False, **options):
    options = {"estimates": ASKED, "rates": "9999/s", "seed": 1, "db": "a.db", **options}
    return crawl_sync("mastodon", servers=fediverse.write(sizes=sizes), budget=budget, **options)


def is_near(estimate, truth):
    return abs(estimate.value - truth) <= 4 * estimate.se + 1e-9


def one_server(site, **options):
    return crawl_sync("mastodon", base_url=site.url, rates="9999/s", seed=1, **options)


def test_a_servers_directory_is_the_default_and_says_whom_it_covers():
    with running(Fediverse([30_000])) as fediverse:
        (server,) = fediverse.servers
        result = one_server(server, budget=60, estimates=ASKED)
    assert len(server.log) == result.cost.spent == 60 and result.read > 35 * 80
    assert set(result.cost.by_kind) == {"total", "directory"}
    for name, estimate in result.estimates.items():
        assert estimate.reliable and is_near(estimate, fediverse.truths()[name])
    assert result.budget_to_halve > 30
    assert "chose to be listed" in result.population
    assert f"about {result.estimates['size'].value / 30_000:.0%} (" in result.population


def test_a_listed_account_counts_although_it_hides_its_follows():
    site = Mastodon(follows_of(TOWN))
    site.extra.update({node: {"hide_collections": True} for node in TOWN.ids[::2]})
    with running(site):
        size = one_server(site, budget=100, estimates="size").estimates["size"]
    assert size.exact and size.value == sum(map(site.is_listed, TOWN.ids))


async def switched_off(request):
    if request.path.endswith("directory"):
        return web.json_response({"error": "Not Found"}, status=404)


def test_a_directory_that_is_switched_off_says_so():
    with running(Fediverse([500])) as fediverse:
        fediverse.servers[0].override = switched_off
        result = one_server(fediverse.servers[0], budget=50)
    assert result.status == "failed" and result.cost.spent == 2
    assert "has switched it off" in result.error and "--start" in result.error


@pytest.mark.long
def test_servers_are_strata_under_one_budget_in_one_file(cli):
    with running(Fediverse([0, 20, 150, 900, 4000, 20_000, 40_000])) as fediverse:
        first = poll(fediverse, 130)
        assert len(fediverse.log) == first.cost.spent and 120 <= first.cost.spent <= 130
        assert [path.name for path in Path().glob("a.db*")] == ["a.db"]
        shutil.move("a.db", "b.db")
        result = resume_sync("b.db", budget=200)
    assert len(fediverse.log) == result.cost.spent <= 200 and result.read > first.read
    for name, estimate in result.estimates.items():
        assert estimate.reliable and is_near(estimate, fediverse.truths()[name])
    spent = [len(each.log) for each in fediverse.servers]
    assert spent[1] <= 3 and spent[-1] > 1.4 * spent[-2] > 3 * spent[-3]
    assert not any(each.is_missing for each in result.sources)

    by_source = cli(
        "report", "b.db", "--estimate", "locked by source", "--html", "a.html", "--json"
    )
    small = fediverse.servers[2]
    part = by_source["estimates"]["locked by source"]["breakdown"][small.url[7:]]
    assert part["exact"] and part["value"] == pytest.approx(small.active.mean())
    assert small.url[7:] in Path("a.html").read_text("utf-8")
    table = result.to_pandas(replicates=True)
    shares = [np.average(table.locked, weights=table[n]) for n in table.filter(regex="^(rep_|wei)")]
    assert table.source.nunique() == 6 and shares[0] == pytest.approx(
        result.estimates["locked"].value
    )
    assert np.linalg.norm(shares - shares[0]) == pytest.approx(result.estimates["locked"].se)
    assert result.sample(400).source.nunique() > 1


@pytest.mark.long
def test_small_servers_are_read_whole_and_a_new_wave_sees_their_change():
    with running(Fediverse([100, 300, 700])) as fediverse:
        result, before = poll(fediverse, 100), fediverse.truths()["locked"]
        fediverse.servers[1].active[:] = True
        repeat_sync("a.db", db="b.db")
    assert result.status == "exhausted" and result.estimates["locked"].exact
    change = load_result("b.db", against="a.db").estimates["locked"].change
    assert change.exact and change.value == pytest.approx(fediverse.truths()["locked"] - before)


@pytest.mark.long
def test_a_server_that_fails_holds_up_no_other_and_is_named(monkeypatch):
    async def stalls(_):
        await asyncio.sleep(5)

    async def throttles(_):
        return web.json_response({}, status=429, headers={"Retry-After": "7200"})

    monkeypatch.setattr(engine, "SILENCE", 1.0)
    with running(Fediverse([3000, 3000, 900, 900, 900])) as fediverse:
        *_, a, b, c = fediverse.servers
        a.override, b.override, c.override = stalls, throttles, switched_off
        result = poll(fediverse, 200, sizes=True)
        assert {each.name for each in result.sources if each.is_missing} == {
            each.url[7:] for each in (a, b, c)
        }
        assert "Missing: 127.0.0.1" in result.population
        assert result.estimates["locked"].codes == ("missing_servers",)
        assert is_near(result.estimates["locked"], fediverse.truths(without=(a, b, c))["locked"])
        assert not result.estimates["locked"].exact
        a.override = c.override = None
        again = resume_sync("a.db")
    assert [each.name for each in again.sources if each.is_missing] == [b.url[7:]]
    assert len(fediverse.log) == again.cost.spent <= 200 and len(b.log) == 1


@pytest.mark.long
def test_a_dead_server_of_a_small_share_leaves_the_answer_reliable():
    with running(Fediverse([9000, 9000])) as fediverse:
        path = Path(fediverse.write(sizes=True))
        path.write_text(f"{path.read_text()}http://127.0.0.1:{free_port()} 100\n")
        options = {"estimates": ASKED, "rates": "9999/s", "seed": 1}
        result = crawl_sync("mastodon", servers=path, budget=90, **options)
    assert result.estimates["locked"].reliable and 0 < result.estimates["locked"].left_out < 0.03
    assert any("No accounts came from 127.0.0.1" in each for each in result.warnings)


@pytest.mark.long
def test_each_server_gets_its_own_token_and_its_own_limit(monkeypatch):
    with running(Fediverse([4000, 4000, 4000])) as fediverse:
        first, second, third = fediverse.servers
        monkeypatch.setenv("MASTODON_TOKEN", "for-nobody")
        for server, token in ((first, "one"), (second, "two")):
            monkeypatch.setenv(f"MASTODON_TOKEN_127_0_0_1_{server.url.split(':')[2]}", token)
        poll(fediverse, 60, sizes=True, rates="10/s")
    for server, token in ((first, "Bearer one"), (second, "Bearer two"), (third, None)):
        assert {sent for _, _, sent in server.log} == {token}
        times = [time for time, _, _ in server.log]
        assert len(times) > 10 and min(np.subtract(times[10:], times[:-10])) > 0.9


@pytest.mark.long
def test_among_too_many_servers_the_largest_are_certain_and_the_rest_drawn():
    sizes = [30_000, 12_000, *np.geomspace(900, 20, 118)]
    with running(Fediverse(sizes)) as fediverse:
        result = poll(fediverse, 260, sizes=True)
    visited = [each for each in fediverse.servers if each.log]
    assert 20 < len(visited) == len(result.sources) < 100 and len(fediverse.log) <= 260
    assert [each.chance for each in result.sources[:2]] == [
        1,
        1,
    ] and "of 120 servers" in result.design
    for name, estimate in result.estimates.items():
        assert is_near(estimate, fediverse.truths()[name])


@pytest.mark.long
def test_a_killed_poll_of_servers_resumes_within_its_budget():
    with running(Fediverse([200, 900, 4000, 20_000, 40_000])) as fediverse:
        words = ["--servers", fediverse.write(), "--budget", 250, "--rate", "30/s", "--seed", 1]
        words += ["--estimate", "locked"]
        coin = random.Random(1)
        result, kills = crawl_through_kills(fediverse, words, "a.db", 6, coin, 30, "mastodon")
    assert kills == 6 and len(fediverse.log) <= result["cost"]["spent"] <= 250
    estimate = result["estimates"]["locked"]
    assert abs(estimate["value"] - fediverse.truths()["locked"]) < 4 * estimate["se"]
    assert not Path("a.db.servers").exists()


def test_a_dry_run_and_bad_options_send_nothing(cli):
    Path("s.txt").write_text("a.invalid 50000\nb.invalid 300\nA.invalid\n")
    words = ["crawl", "mastodon", "--servers", "s.txt", "--budget", 500, "--dry-run"]
    assert cli(*words, "--json")["servers"] == [2, 2]
    for more in (["--start", "x"], ["--walker", "mh"], ["--base-url", "http://c.invalid"]):
        assert more[0] in cli(*words, *more, status=2).stderr
    assert "Unknown attribute" in cli(*words, "--estimate", "bto", status=2).stderr
    assert "without one" in cli("crawl", "mock", *words[2:], status=2).stderr


@pytest.mark.parametrize(
    "text",
    [
        "a.example 1,200\n# dead\nhttps://b.example/api/\n",
        "\ufeffhost;users\r\na.example;1.200\r\nhttps://b.example/api/;NA\r\n",
        "Servers, May\n,domain,statuses,user_count\n0,a.example,9,1200.0\n1,https://b.example/api/,8,\n",
        '"a.example",1200\n"https://b.example/api/"  # no size\n',
    ],
)
def test_a_file_of_servers_as_people_write_it(text):
    Path("s").write_text(text, "utf-8", newline="")
    listed = [(each.address, each.size) for each in read_servers(Path("s"))[0]]
    assert listed == [("a.example", 1200), ("https://b.example/api/", None)]


@pytest.mark.parametrize("separator", ",;\t")
def test_a_file_of_servers_may_leave_every_size_empty(separator):
    Path("s").write_text("host,size\na.example,\nb.example,\n".replace(",", separator))
    listed = [(each.address, each.size) for each in read_servers(Path("s"))[0]]
    assert listed == [("a.example", None), ("b.example", None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [("a.example 1.2k", "no number"), ("a.example\n@b@c.example", "line 2"), ("#\n", "no servers")],
)
def test_a_bad_file_of_servers_says_what_to_mend(text, message):
    Path("s").write_text(text)
    with pytest.raises(InputError, match=message):
        read_servers(Path("s"))


@given(st.lists(st.none() | st.integers(0, 10**6), min_size=1, max_size=60), st.integers(60, 5000))
def test_allowances_fit_the_budget_and_the_drawn_stand_for_all(sizes, budget):
    servers = [Server(name=str(n), base_url="", stated=size) for n, size in enumerate(sizes)]
    fix_measures(servers)
    draw, measures = ServerDraw(servers, budget), [each.measure for each in servers]
    taken, allowances = allot(servers, draw, 0, budget, InstanceAdapter.offer)
    assert allowances.sum() <= budget and np.count_nonzero(allowances) == taken
    if (draw.chances(taken)[draw.order[:taken]] < 1).any():
        assert draw.factors(taken) @ measures == pytest.approx(sum(measures))


@pytest.mark.long
def test_an_account_is_skipped_on_its_own_server_alone():
    with running(Fediverse([4000, 4000])) as fediverse:
        before = poll(fediverse, 44, sizes=True).to_pandas("profiles")
        one, other = before.source.unique()
        unseen = min(set(map(str, range(1, 900))) - set(before.id))
        with pytest.raises(InputError, match="id@server"):
            resume_sync("a.db", budget=200, skip=unseen)
        result = resume_sync("a.db", budget=200, skip=f"{unseen}@{one}")
    assert result.estimates["size"].value == fediverse.truths()["size"] - 1
    profiles, samples = (result.to_pandas(name) for name in ("profiles", "samples"))
    rows = profiles[profiles.id == unseen].set_index("source")
    assert rows.unreadable[one] == "skipped" and rows.weight[one] == 0 < rows.weight[other]
    shares = [table.groupby("source").weight.sum().to_dict() for table in (profiles, samples)]
    assert shares[0] == pytest.approx(shares[1])
