"""Stored polls of separate populations as one, and a walk within one community."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from adapters import InputError
from crawler import crawl_sync, load_result, resume_sync
from tests.networks import FOLLOWS, TOWN, generate_follows
from tests.servers.local import running
from tests.servers.relay import Relay, serial_ids
from tests.servers.stand_ins import Mastodon, follows_of

TERMS = {"directed": True, "directory": True, "batch": 25}


def is_near(estimate, truth):
    return abs(estimate.value - truth) <= 4 * estimate.se


@pytest.mark.long
def test_a_pool_weighs_each_poll_by_its_size_and_compares_them(cli):
    relays = Relay(serial_ids(90_000), active=0.2), Relay(serial_ids(20_000), active=0.7)
    for name, relay in zip("ab", relays, strict=True):
        crawl_sync(relay, budget=120, estimates="active", seed=1, db=f"{name}.db")
    asked = ["active", "size", "active by source", "median(posts)", "count(active) where source=b"]
    found = load_result(["a.db", "b.db"], asked).estimates
    active = np.concatenate([each.active for each in relays])
    assert all(each.reliable for each in found.values())
    assert is_near(found["active"], active.mean()) and is_near(found["size"], 110_000)
    assert is_near(found["count(active) where source=b"], relays[1].active.sum())
    groups, own = found["active by source"], load_result("b.db").estimates["active"]
    assert groups.breakdown["b"] == own and is_near(groups.differences["a minus b"], -0.5)
    assert "2 sources" in cli("report", "a.db", "b.db", "--html", "a.html").stdout
    cli("export", "a.db", "b.db", "-o", "a.csv")
    assert Path("a.csv").read_text("utf-8-sig").splitlines()[0].count(",source,rep_1,")


@pytest.mark.long
def test_a_pool_answers_about_degrees_and_posts():
    graphs, asked = (FOLLOWS, generate_follows(9000, seed=2)), ["median(degree)", "posts: is_reply"]
    parts = [
        crawl_sync(
            graph,
            budget=900,
            estimates=[*asked, "posts: size"],
            since="30d",
            seed=1,
            db=f"{n}.db",
            **TERMS,
        )
        for n, graph in enumerate(graphs)
    ]
    found = load_result(["0.db", "1.db"], [*asked, "posts: size", "reciprocity"]).estimates
    sizes = [each.estimates["posts: size"] for each in parts]
    assert found["posts: size"].value == pytest.approx(sum(each.value for each in sizes))
    assert found["posts: size"].se == pytest.approx(np.hypot(*(each.se for each in sizes)), 0.25)
    replies = np.average(
        [p.estimates[asked[1]].value for p in parts], weights=[s.value for s in sizes]
    )
    assert found[asked[1]].value == pytest.approx(replies)
    assert is_near(found[asked[0]], np.median(np.concatenate([each.degrees for each in graphs])))
    assert found["reciprocity"].codes == ("few_links",)


@pytest.mark.long
def test_the_same_population_is_not_pooled_twice():
    for seed, source in enumerate((TOWN, TOWN, *[Relay(serial_ids(20_000))] * 2)):
        crawl_sync(source, budget=150, estimates="size", seed=seed, db=f"{seed}.db")
    for twice in (["0.db", "1.db"], ["0.db", "2.db", "0.db"], ["2.db", "3.db"]):
        with pytest.raises(InputError, match="count twice"):
            load_result(twice)


@pytest.mark.long
def test_communities_that_exclude_each_other_can_be_pooled():
    for number in (0, 1):
        options = {"within": f"community={number}", "estimates": "active", "seed": 1}
        crawl_sync(FOLLOWS, budget=300, db=f"{number}.db", **options)
    assert set(
        load_result(["0.db", "1.db"], "active by source").estimates["active by source"].breakdown
    ) == {"0", "1"}


@pytest.mark.parametrize(
    "terms",
    [
        {"lists": "whole"},
        {"batch": 25, "walker": "nbrw"},
        {"directed": True, "batch": 25, "lists": "sampled"},
    ],
    ids=str,
)
@pytest.mark.long
def test_a_walk_within_a_condition_covers_what_it_reaches_through_such_accounts(terms):
    graph = generate_follows(3000, seed=4)
    inside = np.array(graph.attributes["country"]) == "JP"
    members = graph.largest_component(inside)
    options = {"within": "country=JP", "estimates": ["size", "active"], "max_pages": 0, **terms}
    result = crawl_sync(graph, budget=20_000, start=graph.ids[members[0]], seed=1, **options)
    size, active = result.estimates.values()
    assert size.exact and size.value == size.truth == len(members)
    assert active.value == pytest.approx(np.array(graph.attributes["active"])[members].mean())
    assert "with country=JP that are reachable" in result.population


@pytest.mark.long
def test_within_buys_no_list_of_an_outsider_and_holds_on_a_resume():
    site = Mastodon(follows_of(TOWN))
    start = f"user{next(node for node in TOWN.ids if int(node) % 4)}"
    with running(site):
        options = {"base_url": site.url, "rates": "9999/s", "estimates": "bot", "db": "a.db"}
        crawl_sync("mastodon", start=start, within="not bot", budget=100, **options)
        assert resume_sync("a.db", budget=200).estimates["bot"].value == 0
    listed = [int(each.path.split("/")[-2]) for each in site.log if "follow" in each.path]
    assert len(listed) > 190 and all(node % 4 for node in listed)


@pytest.mark.long
def test_within_and_reuse_leave_each_other_whole():
    options = {"budget": 9000, "estimates": "size", "batch": 10, "seed": 1}
    whole = crawl_sync(TOWN, db="a.db", **options).estimates["size"]
    part = crawl_sync(TOWN, db="b.db", within="age>=30", reuse="a.db", **options).estimates["size"]
    again = crawl_sync(TOWN, reuse="b.db", **options).estimates["size"]
    assert part.value == part.truth < whole.value == again.value


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": "contry=JP"}, "Did you mean 'country'"),
        ({"within": "country=Atlantis"}, "No account meets"),
        ({"within": "degree>3"}, "--max-degree"),
        (
            {
                "within": "age>200 or bot",
                "lists": "whole",
                "start": TOWN.ids[TOWN.attributes["bot"].index(False)],
            },
            "does not meet",
        ),
    ],
)
def test_a_bad_within_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        crawl_sync(replace(TOWN), budget=50, **options)


def test_many_starts_do_not_read_as_a_community():
    result = crawl_sync(TOWN, start=list(TOWN.ids[:20]), budget=200)
    assert "19 other starts" in result.population and "whole linked network" in result.population
