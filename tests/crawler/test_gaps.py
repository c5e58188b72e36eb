"""Whatever a poll leaves out is fetched, allowed for in the interval, or doubted."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from aiohttp import web

from crawler import crawl_sync, load_result, repeat_sync
from tests.networks import FOLLOWS, TOWN, write_edges
from tests.scenarios import MEMBER, POSTS, crawl
from tests.servers.local import mock, running
from tests.servers.stand_ins import Bluesky

ACTIVE = np.array(FOLLOWS.attributes["active"])
BY_CURSOR = {"directed": True, "batch": 25}


def is_near(estimate, truth):
    return estimate.reliable and abs(estimate.value - truth) <= 4 * estimate.se + 1e-9


def holds(estimate, truth):
    return estimate.low - 1e-9 <= truth <= estimate.high + 1e-9


def two_towns(first=400, second=300):
    graph = nx.disjoint_union(nx.circulant_graph(first, [1, 5]), nx.cycle_graph(second))
    nx.set_node_attributes(graph, {node: node >= first for node in graph}, "bot")
    return graph


@pytest.mark.long
def test_hubs_without_a_frame_make_an_answer_unreliable_unless_the_user_leaves_them_out():
    options = {"budget": 500, "estimates": ["active", "degree"], "seed": 1}
    with mock(FOLLOWS, **BY_CURSOR) as server:
        result = crawl_sync(server.url, **options)
        narrowed = crawl_sync(server.url, max_pages=10, **options).estimates["active"]
    assert all("behind_hubs" in each.codes for each in result.estimates.values())
    assert "--max-pages" in result.estimates["active"].reasons[-1]
    assert narrowed.reliable and not narrowed.left_out


@pytest.mark.long
def test_a_walk_that_meets_a_hub_turns_to_the_directory_and_so_does_its_next_wave():
    with running(Bluesky(FOLLOWS)) as site:
        result = crawl(site, 1, 400, start=MEMBER, estimates="postsCount>=3")
        assert len(site.log) == result.cost.spent
        again = repeat_sync("crawl.db", db="later.db", budget=200)
    assert "Uniform draws" in result.design and "hubs" in result.design and not result.hubs
    assert is_near(result.estimates["postsCount>=3"], (POSTS >= 3).mean())
    assert "last wave" in again.design


@pytest.mark.parametrize("body", [{"json": {"error": "MethodNotImplemented"}}, {"text": "No"}])
@pytest.mark.long
def test_without_the_directory_that_walk_goes_on_and_is_doubted(body):
    def switched_off(request, _):
        if request.path.endswith("export"):
            return (
                web.json_response(body["json"], status=404)
                if "json" in body
                else web.Response(status=404, **body)
            )

    with running(Bluesky(FOLLOWS, switched_off)) as site:
        result = crawl(site, 1, 400, start=MEMBER, estimates="postsCount>=3")
    assert result.status == "budget" and result.cost.by_kind["directory"]["spent"] <= 3
    assert "behind_hubs" in result.estimates["postsCount>=3"].codes


@pytest.mark.long
def test_a_file_is_covered_whole_but_a_start_asks_about_what_it_reaches():
    asked, graph = ["bot", "size", "degree", "clustering"], two_towns()
    graph.add_node(700, bot=True)
    truths = [301 / 701, 701, 2200 / 701, nx.average_clustering(graph)]
    for count in (3, 4):  # Uniform draws, and then a walk for the sake of clustering.
        whole = crawl_sync(graph, budget=2000, estimates=asked[:count])
        assert [each.value for each in whole.estimates.values()] == pytest.approx(truths[:count])
        assert all(each.exact for each in whole.estimates.values()) and whole.cost.requests == 701
    assert is_near(
        crawl_sync(graph, budget=200, estimates="bot", seed=1).estimates["bot"], 301 / 701
    )
    assert (
        crawl_sync(graph, budget=2000, start="0", estimates="size").estimates["size"].value == 400
    )


def test_components_that_a_walk_cannot_afford_are_a_gap():
    size, bots = (
        crawl_sync(two_towns(400, 20), budget=405, estimates=["size", "bot", "clustering"])
        .ask(["size", "bot"])
        .values()
    )
    assert holds(size, 420) and holds(bots, 20 / 420) and not (size.exact or bots.exact)
    many = crawl_sync(two_towns(), budget=450, estimates="clustering").estimates["clustering"]
    assert many.codes == ("unreached",)


@pytest.mark.long
def test_a_stated_total_shows_what_a_walk_cannot_reach():
    with mock(TOWN) as server:
        for total, codes in ((len(TOWN), ()), (2 * len(TOWN), ("unreached",))):
            result = crawl_sync(server.url, budget=700, estimates="bot", stated_total=total, seed=1)
            assert result.estimates["bot"].codes == codes


@pytest.mark.parametrize("accounts", [400, 1500])
@pytest.mark.long
def test_scattered_blank_labels_widen_the_interval_and_a_blank_tail_does_not(accounts):
    graph = nx.cycle_graph(accounts)
    result = crawl_sync(graph, directory=True, budget=2000, db="a.db", seed=1)
    sheet = result.sample(400)
    is_bot = sheet.id.astype(int) % 8 == 0
    sheet["is_bot"], sheet["half"] = is_bot.astype(object), sheet.id.astype(int) % 2
    asked, hidden = (
        ["is_bot", "count(is_bot)", "half where is_bot"],
        is_bot & (is_bot.cumsum() <= 34),
    )

    blank = result.ask(asked, labels=sheet.assign(is_bot=sheet.is_bot.where(~hidden)))
    assert blank["is_bot"].reliable and blank["is_bot"].left_out == pytest.approx(34 / 400)
    assert holds(blank["is_bot"], is_bot.mean()) and blank["is_bot"].value < 0.08
    assert holds(blank["count(is_bot)"], is_bot.mean() * accounts)
    assert "blank_labels" in blank["half where is_bot"].codes

    tail = result.ask(asked[0], labels=sheet.assign(is_bot=sheet.is_bot.where(sheet.index < 250)))
    assert is_near(tail["is_bot"], 1 / 8) and tail["is_bot"].points < 0.06


def test_labels_for_nearly_all_accounts_allow_for_the_rest():
    crawl_sync(nx.cycle_graph(400), budget=999, db="a.db")
    Path("labels.csv").write_text(
        "id,is_bot\n" + "".join(f"{n},{int(n < 50)}\n" for n in range(34, 400))
    )
    found = load_result("a.db", labels="labels.csv").estimates["is_bot"]
    assert found.reliable and (found.low, found.high) == pytest.approx((16 / 400, 50 / 400))


@pytest.mark.parametrize(("missing", "is_reliable"), [(10, True), (90, False)])
def test_a_total_allows_for_missing_values(missing, is_reliable):
    graph = nx.cycle_graph(200)
    nx.set_node_attributes(graph, {n: {"bot": n % 2 == 0, "posts": 3} for n in range(missing, 200)})
    asked = [
        "count(bot)",
        "size where bot",
        "sum(posts)",
        "count(bot) where has(bot)",
        "size by bot",
    ]
    count, size, total, of_the_rest, groups = crawl_sync(
        graph, budget=999, estimates=asked
    ).estimates.values()
    known = (200 - missing) // 2
    for each in (count, size, groups.breakdown["true"]):
        assert (each.low, each.high, each.exact) == (known, known + missing, False)
        assert each.reliable == is_reliable
    assert holds(total, 600) and not total.exact
    assert of_the_rest.exact and of_the_rest.value == known and groups.exact


@pytest.mark.long
def test_within_is_about_all_who_meet_it():
    is_member = np.array(FOLLOWS.attributes["community"]) < 10
    options = {"within": "community<10", "budget": 600, "estimates": "active", "seed": 1}
    drawn = crawl_sync(FOLLOWS, seek=True, **BY_CURSOR, **options)
    assert is_near(drawn.estimates["active"], ACTIVE[is_member].mean())
    assert "with community<10, linked or not" in drawn.population

    start = FOLLOWS.ids[FOLLOWS.largest_component(is_member)[0]]
    with mock(FOLLOWS, seek=True, **BY_CURSOR) as server:
        walked = crawl_sync(server.url, start=start, **options).estimates["active"]
        of_the_core = crawl_sync(server.url, start=start, lists="sampled", **options)
    assert "unreached_members" in walked.codes
    assert "unreached_members" not in of_the_core.estimates["active"].codes


@pytest.mark.parametrize(
    "question", ["age", "median(age)", "sum(age)/sum(age>0)", "sum(age)", "age by bot"]
)
@pytest.mark.long
def test_every_statistic_allows_for_a_gap(question):
    """The oldest are left blank."""
    ages = np.array(TOWN.attributes["age"], float)
    is_kept = ages < np.nanquantile(ages, 0.93)
    graph = replace(TOWN, attributes={"bot": TOWN.attributes["bot"]})
    result = crawl_sync(graph, budget=2000, db="a.db")
    found = []
    for rows in (~np.isnan(ages), is_kept):
        lines = (
            f"{node},{age}\n"
            for node, age in zip(np.array(TOWN.ids)[rows], ages[rows], strict=True)
        )
        Path("ages.csv").write_text("id,age\n" + "".join(lines))
        found.append(result.ask(question, labels="ages.csv")[question])
    whole, cut = found
    assert cut.value < whole.value < cut.high and cut.reliable and not cut.exact
    for name, each in cut.differences.items():
        assert holds(each, whole.differences[name].value) and each.low < each.high


@pytest.mark.long
def test_the_readmes_first_crawl_of_a_file_covers_every_component(graphs, cli):
    result = cli("crawl", graphs / "ca-HepTh.txt.gz", "--budget", 5000, "--seed", 1, "--json")
    found = result["estimates"]["degree"]
    assert found["reliable"] and abs(found["value"] - 2 * 25_973 / 9_877) <= 4 * found["se"]
    assert cli("crawl", write_edges(TOWN), "--budget", 200, "--json")["is_walk"]
