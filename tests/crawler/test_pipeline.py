"""Every design with every phase: alone, pooled and repeated."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from adapters import InputError
from crawler import crawl_sync, load_result, repeat_sync, resume_sync
from tests.networks import FOLLOWS, TOWN, generate_follows
from tests.servers.fediverse import Fediverse
from tests.servers.local import running
from tests.servers.relay import Relay, serial_ids

GRAPHS = generate_follows(12_000, seed=4), generate_follows(7000, seed=5)
SERVICE = {"directed": True, "batch": 25, "since": "30d"}
DESIGNS = {
    "directory": {"directory": True},
    "sampled lists": {"lists": "sampled", "seek": True},
    "tours": {"lists": "whole", "max_pages": 0},
    "a named walk": {"walker": "nbrw", "max_pages": 0},
}
BOUGHT = ["active", "median(degree)", "reciprocity", "posts: is_reply"]
LABELLED = {
    "coded": "active",
    "median(degree) where coded": "median(degree) where active",
    "posts: is_reply where author.coded": "posts: is_reply where author.active",
}
"""Each with the question that gives its truth."""


def is_near(estimate, truth):
    """Beyond what the interval allows for ties and for gaps."""
    assert estimate.se is not None, estimate.reasons
    return estimate.low - 2.5 * estimate.se <= truth <= estimate.high + 2.5 * estimate.se


@pytest.fixture(scope="module")
def censuses(tmp_path_factory):
    folder = tmp_path_factory.mktemp("censuses")
    for number, graph in enumerate(GRAPHS):
        options = {"budget": 10**6, "estimates": BOUGHT, "db": folder / f"{number}.db"}
        crawl_sync(graph, directory=True, **options, **SERVICE)
    paths, asked = sorted(folder.glob("*.db")), [*BOUGHT, *LABELLED.values()]
    return [
        {name: each.value for name, each in load_result(some, asked).estimates.items()}
        for some in (paths[:1], paths)
    ]


@pytest.mark.long
@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_with_every_phase(design, censuses):
    for name, graph in zip("ab", GRAPHS, strict=True):
        options = {"budget": 3000, "estimates": BOUGHT, "seed": 1, "db": f"{name}.db"}
        crawl_sync(graph, **options, **SERVICE, **DESIGNS[design])
    repeat_sync("a.db", source=GRAPHS[0], db="again.db", seed=1 + (design != "directory"))
    alone, pooled = censuses
    shutil.copy("a.db", "c.db")
    for paths, truths in ((["a.db"], alone), (["again.db"], alone), (["c.db", "b.db"], pooled)):
        result = load_result(paths)
        sheet = result.sample(600).assign(coded=lambda rows: rows.active)
        found = {**result.estimates, **result.ask(list(LABELLED), labels=sheet)}
        for name, estimate in found.items():
            assert is_near(estimate, truths[LABELLED.get(name, name)]), (paths, name)
    for name, estimate in load_result("again.db", against="a.db").estimates.items():
        assert estimate.change.se == 0 or is_near(estimate.change, 0), name


@pytest.mark.long
def test_labels_overlap_the_subsample_of_degrees():
    options = {"directory": True, "directed": True, "batch": 25, "estimates": "degree", "seed": 1}
    result = crawl_sync(FOLLOWS, budget=900, db="a.db", **options)
    sheet, read = result.sample(600), result.to_pandas(estimate="degree")
    assert read.id.isin(sheet.id).mean() > 5 * len(sheet) / result.read


@pytest.mark.parametrize("question", ["median(degree)", "posts: is_reply", "reciprocity"])
@pytest.mark.long
def test_a_focus_buys_only_what_its_question_needs(question):
    options = {"directory": True, "directed": True, "batch": 25, "seed": 1, "db": "a.db"}
    before = crawl_sync(FOLLOWS, budget=200, estimates="active", **options)
    window = {"since": "30d"} if question.startswith("posts") else {}
    after = resume_sync("a.db", source=FOLLOWS, budget=600, focus=question, **window)
    found = after.estimates[question]
    assert found.reliable and is_near(found, found.truth) and after.cost.spent <= 600
    assert after.steps <= before.steps * (1.3 if question == "reciprocity" else 1.01)
    assert resume_sync("a.db", source=FOLLOWS, budget=900).steps > 1.1 * after.steps


@pytest.mark.long
def test_one_sheet_for_sources_whose_ids_clash(cli):
    relays = Relay(serial_ids(30_000), active=0.2), Relay(serial_ids(10_000), active=0.7)
    for name, relay in zip("ab", relays, strict=True):
        crawl_sync(relay, budget=150, estimates="active", seed=1, db=f"{name}.db")
    truth = np.concatenate([each.active for each in relays]).mean()
    sheet = load_result(["a.db", "b.db"]).sample(500).assign(coded=lambda rows: rows.active)
    assert sheet.id.duplicated().any() and 0.15 < (sheet.source == "b").mean() < 0.35
    answers = []
    for columns in (["key"], ["id", "source"], list(sheet)[:-1]):
        sheet[[*columns, "coded"]].to_csv("labels.csv", index=False)
        words = "--labels", "labels.csv", "--estimate", "coded by source", "--json"
        answers.append(cli("report", "b.db", "a.db", *words)["estimates"]["coded by source"])
    assert answers[0] == answers[1] == answers[2] and answers[0]["reliable"]
    assert abs(answers[0]["value"] - truth) < 4 * answers[0]["se"]
    resume_sync("a.db", source=relays[0], budget=300)
    later = load_result(["b.db", "a.db"], "coded", labels="labels.csv").estimates["coded"]
    assert later.value == pytest.approx(answers[0]["value"])


@pytest.mark.long
def test_sheets_that_were_drawn_apart_are_pooled_only_if_each_source_has_one():
    sheets = []
    for name, active in (("a", 0.2), ("b", 0.7)):
        relay = Relay(serial_ids(10_000), active=active)
        crawl_sync(relay, budget=100, estimates="active", db=f"{name}.db")
    for name in "ab":
        if sheets:
            with pytest.raises(InputError, match="Nothing was drawn from b"):
                load_result(["a.db", "b.db"], labels=sheets)
        drawn = load_result(f"{name}.db").sample(200)
        sheets.append(drawn.assign(coded=drawn.active, source=name))
    assert is_near(load_result(["a.db", "b.db"], labels=sheets).estimates["coded"], 0.45)


@pytest.mark.long
def test_many_servers_take_a_precision_a_group_and_labels():
    with running(Fediverse([40_000, 20_000, 9000, 5000])) as fediverse:
        options = {"servers": fediverse.write(sizes=True), "rates": "9999/s", "seed": 1}
        options |= {"budget": 5000, "estimates": "locked"}
        precise = crawl_sync("mastodon", precision="1.5pt", db="a.db", **options)
        within = crawl_sync("mastodon", within="statuses_count>=20", **options | {"budget": 200})
    found, servers = precise.estimates["locked"], fediverse.servers
    assert precise.status == "precision" and 0.008 < found.points <= 0.015
    assert is_near(found, truth := fediverse.truths()["locked"]) and precise.cost.spent < 500
    members = np.concatenate([each.active[each.statuses >= 20] for each in servers])
    assert is_near(within.estimates["locked"], members.mean())
    assert is_near(within.ask("size")["size"], len(members))
    sheet = precise.sample(300).assign(coded=lambda rows: rows.locked)
    assert is_near(precise.ask("coded", labels=sheet)["coded"], truth)


def write_accounts(path, fediverse, field, places_of):
    names = (
        f"{server.account(place)[field]}@{server.url.removeprefix('http://')}\n"
        for server in fediverse.servers
        for place in places_of(server)
    )
    Path(path).write_text("".join(names))
    return path


@pytest.mark.long
def test_many_servers_take_own_ids_the_largest_and_earlier_answers():
    with running(Fediverse([20_000, 9000])) as fediverse:
        options = {"servers": fediverse.write(sizes=True), "rates": "9999/s", "seed": 1}
        options |= {"estimates": "statuses_count", "budget": 100}
        ids = write_accounts("ids.txt", fediverse, "acct", lambda _: range(20))
        own = crawl_sync("mastodon", ids=ids, **options).estimates["statuses_count"]
        giants = write_accounts(
            "giants.txt", fediverse, "id", lambda s: np.argsort(-s.statuses)[:5]
        )
        first = crawl_sync("mastodon", largest=giants, db="a.db", **options)
        for server in fediverse.servers:
            server.log.clear()
        second = crawl_sync("mastodon", largest=giants, reuse="a.db", **options)
    assert not any("accounts/" in path for _, path, _ in fediverse.log)
    listed = np.mean([each.statuses[:20] for each in fediverse.servers])
    assert own.exact and own.value == pytest.approx(listed)
    before, after = (each.estimates["statuses_count"] for each in (first, second))
    assert all(is_near(each, fediverse.truths()["statuses_count"]) for each in (before, after))
    most = max(each.statuses.max() for each in fediverse.servers)
    assert all(each.to_pandas().statuses_count.max() == most for each in (first, second))


@pytest.mark.long
def test_reuse_keeps_the_feeds_of_the_same_window():
    options = {"directory": True, "batch": 100, "budget": 3000, "estimates": "posts: size"}
    first = crawl_sync(TOWN, since="30d", db="a.db", seed=1, **options)
    shorter = crawl_sync(TOWN, since="10d", reuse="a.db", seed=1, **options)
    longer = crawl_sync(TOWN, since="40d", reuse="a.db", seed=1, **options)
    bought = [
        each.cost.by_kind.get("records", {"spent": 0})["spent"] for each in (first, shorter, longer)
    ]
    assert bought[1] < 0.05 * bought[0] < 0.06 * bought[2]
    for result in (shorter, longer):
        found = result.estimates["posts: size"]
        assert is_near(found, found.truth)
