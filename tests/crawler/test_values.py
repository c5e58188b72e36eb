"""Accounts and values as services and people give them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from adapters import InputError, NeighborAdapter, Offer, Page, Profile
from crawler import crawl_sync, load_result, resume_sync
from tests.networks import KARATE, TOWN
from tests.servers.local import running
from tests.servers.stand_ins import SERVICES, Bluesky, Mastodon, follows_of


class ByHandle(Bluesky):
    """Its batches take handles too."""

    def reply(self, request):
        actors = request.query.getall("actors", [])
        if not any(each.endswith(".test") for each in actors):
            return super().reply(request)
        dids = [("actors", self.key(each.lower()[4:-5])) for each in actors]
        return super().reply(request.clone(rel_url=request.rel_url.with_query(dids)))

    async def _handle(self, request):
        self.log.append(request)
        return self.reply(request)


def poll(site, name, **options):
    options = {"budget": 300, "estimates": "size", "rates": "9999/s", "db": "a.db", **options}
    with running(site):
        return crawl_sync(name, base_url=site.url, seed=1, **options)


def test_ids_may_be_handles_and_addresses_and_are_looked_up_in_batches():
    lines = ["user_did", *(f"did:plc:{n}" for n in range(7)), "user7.test", "@USER8.test"]
    lines += ["https://bsky.app/profile/user9.test", "https://bsky.app/profile/did:plc:10"]
    Path("ids").write_text("\n".join([*lines, "user0.test", "user7.test", "user99.test"]))
    site = ByHandle(follows_of(KARATE))
    result = poll(site, "bluesky", ids="ids")
    assert result.estimates["size"].exact and result.estimates["size"].value == 11
    assert result.cost.spent == len(site.log) == 2 and "@user99.test" in str(result.warnings)
    assert result.unreadable == {"named twice": 1, "unknown name": 1}
    Path("ids").write_text("user1.test\nno such thing.\n")
    with pytest.raises(InputError):
        poll(site, "bluesky", ids="ids", db="b.db")


@pytest.mark.parametrize("name", ["github", "mastodon"])
def test_names_are_looked_up_only_as_they_are_drawn(name):
    site = SERVICES[name](follows_of(TOWN))
    forms = [site.key, "user{}".format, "@user{}".format]
    Path("ids").write_text("\n".join(forms[n % 3](node) for n, node in enumerate(TOWN.ids)))
    with running(site):
        options = {"base_url": site.url, "rates": "9999/s", "estimates": "size", "seed": 1}
        crawl_sync(name, ids="ids", budget=60, db="a.db", **options)
        result = resume_sync("a.db", budget=150)
    assert len(site.log) == 150 and result.read > 135 and not result.unreadable
    assert set(result.to_pandas().id) <= set(map(site.key, TOWN.ids))


@pytest.mark.parametrize("name", ["bluesky", "github", "mastodon"])
def test_an_id_and_a_name_that_disagree_stop_the_crawl_and_nothing_is_lost(name):
    site = SERVICES[name](follows_of(KARATE))
    ending = ".test" * (name == "bluesky")
    rows = {site.key(node): f"@USER{node}{ending}" for node in KARATE.ids[:10]}
    first, second, *_ = rows

    def write(rows):
        Path("ids").write_text("\n".join(["id,name,handle", *(f"{k},Al,{v}" for k, v in rows)]))

    with running(site):
        options = {"base_url": site.url, "rates": "9999/s", "estimates": "size", "budget": 99}
        write((rows | {first: "n/a"}).items())
        agreeing = crawl_sync(name, ids="ids", **options)
        write((rows | {first: rows[second], second: rows[first]}).items())
        with pytest.raises(InputError, match=r"Line [23] of --ids .* delete the column 'handle'"):
            crawl_sync(name, ids="ids", db="a.db", **options)
        with pytest.raises(InputError, match="sorted alone"):
            resume_sync("a.db")
        Path("ids").write_text("\n".join(rows))
        result = resume_sync("a.db")
    assert result.estimates["size"].value == agreeing.estimates["size"].value == 10
    assert result.cost.spent == agreeing.cost.spent == len(site.log) / 2


def test_a_row_with_a_name_and_no_id_is_read_by_its_name():
    Path("ids").write_text("did,handle\ndid:plc:1,user1.test\n,user2.test\n")
    result = poll(ByHandle(follows_of(KARATE)), "bluesky", ids="ids")
    assert set(result.to_pandas().id) == {"did:plc:1", "did:plc:2"}


def test_what_is_absent_when_empty_counts_as_not_there():
    site = Bluesky({"1": ["2"], "2": ["3"], "3": ["4"], "4": []})
    site.extra["1"] |= {"avatar": "a.png", "pinnedPost": {"uri": "x"}, "labels": [{"val": "y"}]}
    poll(site, "bluesky")
    asked = {
        "count(not avatar)": 3,
        "count(pinnedPost)": 1,
        "count(labels)": 1,
        "has(avatar)": 0.25,
        "pinnedPost": 0.25,
    }
    found = load_result("a.db", [*asked, "count(pinnedPost.url)", "count(banner)"]).estimates
    assert {name: each.value for name, each in found.items() if each.exact} == asked
    with pytest.raises(InputError, match=r"has\(handle\)"):
        load_result("a.db", "count(handle)")


def test_a_count_reports_the_accounts_that_it_cannot_tell():
    ages = np.array([np.nan if each is None else each for each in TOWN.attributes["age"]])
    result = crawl_sync(TOWN, budget=2000, estimates=["count(age<30)", "size where age<30"])
    for each in result.estimates.values():
        assert (each.value, each.missing) == ((ages < 30).sum(), np.isnan(ages).sum())
    assert "have no value" in str(result.warnings)
    with pytest.raises(InputError, match="country=US"):
        crawl_sync(TOWN, estimates="age where country")


def test_placeholders_are_missing_and_never_is_before_all_dates():
    site = Mastodon(follows_of(KARATE))
    for number, node in enumerate(KARATE.ids):
        site.extra[node] |= {
            "created_at": "0001-01-01T00:00:00Z" if number == 1 else "2020-05-01T00:00:00Z",
            "last_status_at": [None, "2024-06-01", "2019-01-01"][number % 3],
            "statuses_count": {2: -1, 4: "hidden"}.get(number, 10),
        }
    site.extra["5"]["followers_count"] = -1
    asked = [
        "created_at<2010",
        "statuses_count",
        "last_status_at>=2024-01-01",
        "size by year(last_status_at)",
    ]
    result = poll(site, "mastodon", start="user0", estimates=asked)
    early, statuses, recent, years = result.estimates.values()
    assert (early.value, early.missing, statuses.value, statuses.missing) == (0, 1, 10, 2)
    assert recent.value == pytest.approx(11 / 34) and years.breakdown["never"].value == 12
    assert all(each in str(result.warnings) for each in ("'0001-01-01", "'-1'", "'hidden'"))
    assert result.to_pandas().followers_count.min() > 0
    sampled = poll(site, "mastodon", start="user0", lists="sampled", db="b.db")
    assert "1 account whose profiles hide their counts" in str(sampled.warnings)


@pytest.mark.parametrize(("first", "step"), [(1.42e9, 4e6), (1.42e12, 4e9), (42004, 46.3)])
def test_dates_may_be_unix_times_or_serials(first, step):
    graph = replace(KARATE, attributes={"created": [round(first + n * step) for n in range(34)]})
    asked = [
        "created>=2016-01-01",
        "created>=2016",
        "size by year(created)",
        "size by bands(created, 2016)",
    ]
    day, year, years, bands = crawl_sync(graph, estimates=asked).estimates.values()
    assert day.value == pytest.approx(26 / 34) and years.breakdown["2016"].value == 8
    if first > 1e9:
        assert year.value == day.value and bands.breakdown[">=2016"].value == 26
    else:
        assert year.value is None and "2016-01-01" in year.reasons[0]


class Extreme(NeighborAdapter):
    remote, offer = False, Offer()

    async def neighbors(self, node, cursor):
        number = TOWN.index[node]
        own = {
            "big": 1e308 * (-1) ** number if number % 40 < 2 else number,
            "bigger": [10**400, float("inf"), 1e308, 1][number % 4],
            "when": ["9999-12-30T23:59:59-23:00", "0001-01-02T00:00:00+23:59", "2020-01-01"][
                number % 3
            ],
            "odd\ud800": 1,
        }
        return Page([TOWN.ids[each] for each in TOWN.neighbors(number)], None, [Profile(node, own)])


@pytest.mark.parametrize("budget", [400, 2000])
@pytest.mark.long
def test_no_extreme_value_is_reliable_or_ends_in_a_traceback(cli, budget):
    forms = [
        "{}",
        "sum({})",
        "sd({})",
        "gini({})",
        "p99({})",
        "ccdf({})",
        "{} by year(when)",
        "{}>=2016-01-01",
    ]
    asked = [form.format(name) for form in forms for name in ("big", "bigger")]
    asked += ["p1(when)", "p99(when) by bands(big, 700)", "size by day(when)", "size by year(big)"]
    result = crawl_sync(
        Extreme(), start=TOWN.ids[0], budget=budget, estimates=asked, db="a.db", seed=1
    )
    json.dumps(result.to_dict(), allow_nan=False)
    assert "<h2>" in result.to_html() and "inf" not in str(result).split()
    assert budget > len(TOWN) or not result.estimates["big"].reliable
    for name in ("a.parquet", "a.xlsx", "a.csv", "a.graphml"):
        cli("export", "a.db", "-o", name)


@pytest.mark.parametrize(
    ("asked", "meant"),
    [("total(age)", "'sum(age)'"), ("medain(age)", "'median(age)'"), ("avg(age) by bot", "'age'")],
)
def test_an_unknown_function_suggests_the_nearest(asked, meant):
    with pytest.raises(InputError) as refusal:
        crawl_sync(TOWN, estimates=asked)
    assert meant in str(refusal.value) and "country" not in str(refusal.value)


def test_differences_between_bands_can_be_read():
    shown = str(crawl_sync(TOWN, budget=2000, estimates="bot by bands(age, 20, 40, 60)"))
    assert "(20 to <40) minus (40 to <60)" in shown
