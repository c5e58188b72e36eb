"""APIs beyond the presets: the example descriptions, replies that do not fit, and `check`."""

from pathlib import Path

import pytest
from aiohttp import web

from crawler import crawl_sync
from tests.conftest import ROOT
from tests.networks import KARATE, lists_of
from tests.servers.local import PlainApi, Site, refusing, running
from tests.servers.other_apis import EXAMPLES, KEY, OpenAlex
from tests.servers.stand_ins import follows_of
from tests.stored import lists_in

LISTS, FOLLOWS = lists_of(KARATE), follows_of(KARATE)


@pytest.fixture(autouse=True)
def tokens(own_folder_and_no_tokens, monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", "a-token-of-ours")
    monkeypatch.setenv("OPENALEX_API_KEY", KEY)


def words_for(name, site):
    file = ROOT / "examples" / f"{name}.toml"
    return [file, "--base-url", site.url + site.base, "--start", site.first]


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.long
def test_each_example_reads_a_graph_exactly_through_errors(name, cli):
    words = "--budget 900 --rate 999/s --estimate size --estimate degree --json".split()  # noqa: SIM905
    with running(EXAMPLES[name](FOLLOWS)) as site:
        result = cli("crawl", *words_for(name, site), *words)
        assert result["cost"]["retries"] > 3 and result["cost"]["spent"] == len(site.log)
        assert cli("check", *words_for(name, site), "--json")["links_at_both_ends"] > 0
    size, degree = result["estimates"].values()
    assert (size["value"], degree["value"], degree["exact"]) == (34, 2 * 78 / 34, True)


@pytest.mark.long
def test_an_account_that_a_graphql_batch_calls_not_found_is_gone(cli):
    with running(EXAMPLES["github_graphql"](FOLLOWS)) as site:
        site.gone.add("5")
        words = ["--budget", 900, "--estimate", "isHireable", "--patience", 1, "--json"]
        result = cli("crawl", *words_for("github_graphql", site), *words)
    assert (result["unreadable"], result["read"]) == ({"gone": 1}, 33)


@pytest.mark.long
def test_a_key_in_the_query_is_shown_and_stored_nowhere(cli):
    with running(OpenAlex(FOLLOWS)) as site:
        words = words_for("openalex", site)
        crawl = ["crawl", *words, "--budget", 60, "--rate", "999/s", "--patience", 0]
        shown = [cli(*crawl, "--dry-run"), cli("check", *words), cli(*crawl, "--db", "a.db")]
        shown.append(cli("report", "a.db", "--html", "a.html"))
        for status in (200, 302, 401):
            site.override = lambda request, _, status=status: web.json_response(
                {"error": f"{request.url} {KEY}"},
                status=status,
                headers={"Location": str(request.url)},
            )
            shown += [cli(*crawl, "--db", f"{status}.db", status=1), cli("check", *words, status=1)]
    written = b"".join(file.read_bytes() for file in Path().iterdir())
    assert "api_key=***" in shown[0].output
    assert b"k3y" not in written + "".join(each.output for each in shown).encode()


def test_a_key_that_a_link_repeats_is_sent_once_and_not_stored(monkeypatch):
    monkeypatch.setenv("KEY", "s3c")
    with running(PlainApi(LISTS, page=3)) as site:
        source = site.description("link", '[auth]\nenv = "KEY"\nparam = "key"')
        assert crawl_sync(source, start=0, budget=3, db="a.db").status == "budget"
    assert [request.query.getall("key") for request in site.log] == [["s3c"]] * 3
    assert b"s3c" not in Path("a.db").read_bytes()


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"people": [{"id": 1}]}, 'neighbors.items finds no list in {"people": [{"id": 1}]}'),
        ({"users": [{"name": "a"}]}, 'neighbors.id finds no id in {"name": "a"}'),
        ({"users": [], "next": [1]}, "neighbors.next finds no cursor"),
    ],
)
def test_a_reply_that_does_not_fit_stops_the_crawl_at_once(body, cause, cli):
    with running(PlainApi(LISTS, override=refusing([1], 200, body))) as site:
        result = cli(
            "crawl", site.description(), "--start", 0, "--budget", 99, "--db", "a.db", status=1
        )
    assert len(site.log) == 1 and result.stdout == ""
    assert cause in result.stderr and f"{site.url}/friends?id=0" in result.stderr
    assert result.stderr.partition("Error: ")[2].count("\n") == 1


@pytest.mark.long
def test_an_error_under_200_is_never_an_empty_list():
    error = {"error": {"code": "maxlag", "info": "Waiting for db"}}
    with running(PlainApi(LISTS, override=refusing(range(2, 99), 200, error))) as site:
        Path(source := site.description()).write_text(
            Path(source).read_text().replace('"users"', '"users || `[]`"')
        )
        result = crawl_sync(source, start=0, budget=99, patience=0, db="a.db")
    assert "maxlag: Waiting for db" in result.error
    assert list(lists_in("a.db")) == ["0"] and not result.unreadable


def test_null_ids_are_skipped_and_numbers_may_be_text():
    def reply(request):
        node = request.query["id"]
        users = [{"id": other, "plays": other} for other in LISTS[node]]
        return web.json_response(
            {"users": [None, {"id": None}, *users], "me": {"id": node, "plays": node}}
        )

    with running(Site(reply)) as site:
        source = PlainApi.description(
            site, "none", bottom='subject = "me"\nsubject_is_whole = true'
        )
        found = crawl_sync(source, start=0, budget=99, estimates=["degree", "plays"]).estimates
    assert [each.value for each in found.values()] == [2 * 78 / 34, 16.5]


@pytest.mark.parametrize(
    ("lists", "before", "after", "named"),
    [
        (LISTS, 'items = "users"', 'items = "people"', "neighbors.items"),
        (LISTS, 'next = "next"', 'next = "next"\nparam = "after"', "list's param"),
        (LISTS, 'next = "next"', 'next = "next"\npage_size = 2', "page_size"),
        (FOLLOWS | {n: ["33"] for n in FOLLOWS["0"]}, "", "", "[following] and [followers]"),
    ],
)
def test_check_names_the_key_to_mend(lists, before, after, named, cli):
    with running(PlainApi(lists, page=4)) as site:
        source = Path(site.description())
        source.write_text(source.read_text().replace(before, after))
        output = cli("check", source, "--start", 0, status=1).stdout
    assert named in output.partition("Mend: ")[2]
    assert output.count(f"GET {site.url}/friends") >= len(site.log) <= 20


def test_check_shows_what_each_key_found_within_twenty_requests(cli):
    with running(PlainApi(LISTS, page=1)) as site:
        output = cli("check", site.description(), "--start", 0).stdout
    assert len(site.log) == 20
    assert "neighbors.items: a list of 1" in output and 'neighbors.next: "1"' in output
    assert "age: number" in cli("check", "mock").stdout
