import time

import numpy as np
import pytest

from adapters import InputError, read_graph
from crawler import crawl_sync
from tests.networks import KARATE, lists_of
from tests.servers.local import refusing, running
from tests.servers.stand_ins import SERVICES, Bluesky, GitHub, Mastodon, follows_of
from tests.stored import fact_in, lists_in

FOLLOWS = follows_of(KARATE)


def crawl(site, **options):
    name = type(site).__name__.lower()
    start = options.pop("start", "user0.test" if name == "bluesky" else "user0")
    options = {"budget": 10_000, "db": "crawl.db", "rates": "9999/s", "seed": 1} | options
    return crawl_sync(name, base_url=site.url + site.base, start=start, **options)


def as_sets(lists, key=str):
    return {key(node): set(map(key, others)) for node, others in lists.items()}


@pytest.mark.long
@pytest.mark.parametrize("name", SERVICES)
def test_each_preset_reads_a_real_graph_exactly(name, graphs):
    graph = read_graph(graphs / "soc-wiki-Vote.txt")
    with running(SERVICES[name](follows_of(graph))) as site:
        result = crawl(site, start="user1.test" if name == "bluesky" else "@user1", walkers=4)
    assert as_sets(lists_in("crawl.db")) == as_sets(lists_of(graph), site.key)
    assert result.estimates["degree"].value == pytest.approx(6.5557, abs=1e-4)
    assert result.cost.requests == len(site.log)


@pytest.mark.parametrize("name", SERVICES)
def test_a_hub_is_read_through_all_its_pages(name):
    leaves = [str(i) for i in range(1, 400)]
    with running(SERVICES[name]({"0": leaves[:159]} | {leaf: ["0"] for leaf in leaves})) as site:
        crawl(site, budget=12)
    assert set(lists_in("crawl.db")[site.key("0")]) == set(map(site.key, leaves))


def test_the_mutual_graph_keeps_only_follows_that_are_returned():
    with running(Bluesky(FOLLOWS)) as site:
        crawl(site, edges="mutual")
    mutual = as_sets({a: [b for b in bs if a in FOLLOWS[b]] for a, bs in FOLLOWS.items()}, site.key)
    read = as_sets(lists_in("crawl.db"))
    assert len(read) > 10
    assert read == {node: mutual[node] for node in read}


@pytest.mark.parametrize(
    ("service", "question", "truth"),
    [
        (Bluesky, "associated.lists", np.mean(np.arange(34) % 3)),
        (Mastodon, "bot=true", np.mean(np.arange(34) % 4 == 0)),
        (GitHub, "public_repos>=3", np.mean(np.arange(34) % 7 >= 3)),
    ],
)
def test_profile_fields_can_be_estimated(service, question, truth):
    with running(service(FOLLOWS)) as site:
        assert crawl(site, estimates=question).estimates[question].value == pytest.approx(truth)


@pytest.mark.parametrize("name", SERVICES)
@pytest.mark.long
def test_gone_and_hidden_accounts_are_left_out_and_named(name):
    with running(SERVICES[name](FOLLOWS)) as site:
        site.gone, site.hidden = {"12"}, {"21"}
        result = crawl(site)
    assert (result.read, result.unreadable) == (32, {"gone": 1, "hidden": 1})
    assert "1 deleted or suspended, 1 with a hidden" in result.population
    assert len({request.path_qs for request in site.log}) == len(site.log)


@pytest.mark.parametrize("name", SERVICES)
def test_a_dead_start_costs_one_lookup_and_leaves_no_file(name, tmp_path):
    with (
        running(SERVICES[name](FOLLOWS)) as site,
        pytest.raises(InputError, match="does not exist"),
    ):
        crawl(site, start="user99")
    assert (len(site.log), list(tmp_path.iterdir())) == (1, [])


def test_an_unknown_field_costs_nothing():
    with running(Bluesky(FOLLOWS)) as site, pytest.raises(InputError, match="'postsCount'"):
        crawl(site, estimates="postCount")
    assert not site.log


@pytest.mark.parametrize(
    ("service", "status", "body"),
    [
        (Bluesky, 400, {"error": "InvalidRequest", "message": "limit can not be greater than 100"}),
        (Mastodon, 401, {"error": "The access token is invalid"}),
        (Mastodon, 403, {"error": "This action is outside the authorized scopes"}),
        (GitHub, 403, {"message": "Resource not accessible by personal access token"}),
        (GitHub, 410, {"message": "This API version is retired"}),
    ],
)
def test_the_callers_fault_is_never_a_dead_node(service, status, body):
    with running(service(FOLLOWS, refusing(range(10, 99), status, body))) as site:
        result = crawl(site, walkers=1)
    assert (result.status, result.unreadable) == ("failed", {})
    assert len(site.log) == 10 + (status != 401)  # One more shows that others are refused too.
    assert list(body.values())[-1] in result.error


@pytest.mark.long
def test_githubs_primary_limit_is_a_throttle_measured_on_its_own_clock():
    headers = {
        "Date": "Thu, 01 Jan 2015 00:00:00 GMT",
        "x-ratelimit-remaining": "0",
        "x-ratelimit-reset": str(1420070400 + 1),
    }
    with running(GitHub(FOLLOWS, refusing({5}, 403, headers=headers))) as site:
        assert crawl(site).read == 34
    assert site.times[5] - site.times[4] >= 1


def test_githubs_secondary_limit_pauses_for_a_minute():
    began, body = time.time(), {"message": "You have exceeded a secondary rate limit."}
    with running(GitHub(FOLLOWS, refusing({5}, 403, body))) as site:
        result = crawl(site, budget=5)
        assert result.unreadable == {}
    assert fact_in("crawl.db", "paused_until") - began >= 60


def test_a_rename_in_the_middle_of_a_read_neither_splits_nor_kills_a_node():
    def rename(request, _):
        if request.path == "/users/user5/followers":
            site.extra["5"] = {"login": "user5-new"}

    with running(GitHub(FOLLOWS, rename)) as site:
        crawl(site)
    assert as_sets(lists_in("crawl.db")) == as_sets(lists_of(KARATE), site.key)


def test_a_bluesky_account_that_opts_out_is_not_read():
    with running(Bluesky(FOLLOWS)) as site:
        site.extra["12"] = {"labels": [{"val": "!no-unauthenticated"}]}
        assert crawl(site).unreadable == {"opted out": 1}


def test_mastodon_stays_on_one_server_and_says_what_a_token_changes(monkeypatch):
    with running(Mastodon(FOLLOWS)) as site:
        monkeypatch.setenv(f"MASTODON_TOKEN_127_0_0_1_{site.url.split(':')[2]}", "a-long-token")
        site.extra["12"] = {"hide_collections": True}
        result = crawl(site)
    assert not any(site.key("12") in request.path or "/7/" in request.path for request in site.log)
    assert result.unreadable == {"private": 1}
    assert "blocks or mutes" in result.warnings[-1]


def test_a_hub_over_max_degree_is_dropped_after_few_pages():
    follows = {"0": ["1", "2"], "1": [str(i) for i in range(2, 3000)]} | {
        str(i): [] for i in range(2, 3000)
    }
    with running(GitHub(follows)) as site:
        result = crawl(site, max_degree=150)
    assert (result.read, result.unreadable) == (2, {"too large": 1})
    assert len(site.log) == 1 + 3 + 3 + 3


def test_a_dry_run_shows_the_requests_and_the_time_and_sends_nothing(cli, tmp_path):
    with running(Mastodon(FOLLOWS)) as site:
        words = f"crawl mastodon --base-url {site.url}{site.base} --budget 3001 --dry-run"
        plan = cli(*words.split(), "--json")
        text = cli("crawl", "github", "--base-url", site.url, "--budget", 601, "--dry-run").stdout
    followers = plan["requests_for_one_node"][1]
    assert f"GET {site.url}/api/v1/accounts/ID/followers?limit=80" in followers
    assert plan["most_nodes"] == 1500
    assert (plan["seconds"], plan["seconds_if_all_paging"]) == (3000, 9000)
    assert "10 h" in text
    assert (site.log, list(tmp_path.iterdir())) == ([], [])


@pytest.mark.parametrize(
    ("name", "sent", "question"),
    [
        ("mastodon", {"limited": True}, "limited"),
        ("github", {"hireable": True}, "hireable"),
        ("bluesky", {"verification": {"verifiedStatus": "valid"}}, "verification"),
        (
            "bluesky",
            {"verification": {"verifiedStatus": "valid"}},
            "verification.verifiedStatus=valid",
        ),
    ],
)
def test_a_flag_that_is_absent_or_null_is_false(name, sent, question):
    with running(SERVICES[name](FOLLOWS)) as site:
        site.extra |= {"1": sent, "2": sent, "3": dict.fromkeys(sent)}
        found = crawl(site, estimates=question).estimates[question]
    assert (found.value, found.exact) == (pytest.approx(2 / 34), True)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("bluesky", "https://bsky.app/profile/user5.test/post/3k?ref=x"),
        ("bluesky", "at://did:plc:5/app.bsky.actor.profile/self"),
        ("bluesky", " \u202a@user5\u202c "),
        ("github", "https://github.com/user5?tab=followers"),
        ("mastodon", "{url}/@user5/1234"),
        ("mastodon", "@user5@{host}"),
        ("mastodon", "109000000000000005"),
    ],
)
def test_a_start_as_people_paste_it(name, start):
    with running(SERVICES[name](FOLLOWS)) as site:
        start = start.format(url=site.url, host=site.url.removeprefix("http://"))
        crawl_sync(name, base_url=f" {site.url}", start=start, budget=9, db="crawl.db")
    assert all(request.path.startswith(site.base) for request in site.log)
    assert fact_in("crawl.db", "start") == [site.key("5")]


@pytest.mark.parametrize(("name", "start"), [("5", Mastodon.key("9")), ("other", "5")])
def test_digits_are_a_name_before_they_are_an_id(name, start):
    with running(Mastodon(FOLLOWS)) as site:
        site.extra |= {"9": {"acct": name}, "5": {"id": "5"}}
        result = crawl(site, start="5", budget=4)
    assert f"/{start}/follow" in site.log[2].path
    assert result.cost.spent == len(site.log)


def test_a_start_that_is_no_name_is_blamed_and_not_the_token():
    with running(Bluesky(FOLLOWS)) as site, pytest.raises(InputError, match="--start"):
        crawl(site, start="no such/name")
    assert len(site.log) == 1


@pytest.mark.parametrize("flag", ["hide_follows", "hide_followers"])
def test_an_account_that_hides_one_list_on_pleroma_is_private(flag):
    with running(Mastodon(FOLLOWS)) as site:
        site.extra["9"]["pleroma"] = {flag: True}
        assert crawl(site).unreadable == {"private": 1}


def test_the_largest_degree_bounds_the_pages_of_a_list_of_remote_accounts():
    remote = [str(n) for n in range(100, 4100)]
    with running(
        Mastodon({"0": ["1", "2"], "1": remote, "2": []} | {n: [] for n in remote})
    ) as site:
        site.extra |= {n: {"acct": f"{n}@far.test"} for n in remote}
        result = crawl(site, max_degree=100, max_pages=0)
    assert result.unreadable == {"too large": 1}
    assert len(site.log) < 12


@pytest.mark.parametrize("budget", [3, 10_000])
def test_an_account_that_opted_out_is_in_no_export(budget, cli):
    with running(Bluesky(FOLLOWS)) as site:
        site.extra["11"]["labels"] = [{"val": "!no-unauthenticated"}]
        crawl(site, budget=budget + 4)
    forms = ["--format edgelist", "--format graphml", "--table profiles", "--table samples"]
    texts = [cli("export", "crawl.db", *form.split()).stdout for form in forms]
    assert "did:plc:12" in texts[0]
    assert not any("did:plc:11" in text or "user11" in text for text in texts)
