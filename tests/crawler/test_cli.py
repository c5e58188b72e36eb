import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.error import HTTPError

import pytest

from tests.networks import KARATE, TOWN, write_edges
from tests.servers.local import fetch_json, free_port


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("crawl nothing.txt", "does not exist"),
        ("crawl blusky", "Did you mean bluesky"),
        ("crawl edges.txt --walker hdt", "Choose from: auto"),
        ("crawl edges.txt --budget 0", "--budget must be"),
        ("crawl edges.txt --walker hdt-mh --alpha nan", "--alpha must be"),
        ("crawl edges.txt --alpha 2", "keeps no visit counts"),
        ("crawl edges.txt --walker nbrw --target uniform", "takes no --target"),
        ("crawl edges.txt --estimate bot", "pass --attributes"),
        ("crawl edges.txt --start nobody --db crawl.db", "'nobody' does not exist"),
        ("crawl edges.txt --rate fast", "300/5m"),
        ("crawl edges.txt --precision 5", "like 5%"),
        ("crawl edges.txt --edges mutual", "read as undirected"),
        ("crawl edges.txt --base-url x", "does not apply"),
        ("crawl edges.txt --db edges.txt", "never overwritten"),
        ("crawl edges.txt --db no/such.db", "does not exist"),
        ("crawl mock --walker mh --target age", "positive number for every node"),
        ("crawl mastodon --budget 5", "Name one Mastodon server"),
        ("crawl mastodon --base-url http://127.0.0.1:1 --budget 5 --walker mh", "Pass --start"),
        ("crawl github --base-url http://127.0.0.1:1 --start x", "needs a ceiling"),
        ("crawl http://me:pw@127.0.0.1:1 --budget 5", "no password"),
        ("crawl http://127.0.0.1:1 --budget 5 --token-env UNSET_TOKEN", "UNSET_TOKEN"),
        ("resume edges.txt", "not a graphpoll database"),
        ("report nothing.db", "does not exist"),
        ("compare edges.txt --plot p.gif", "Unknown plot format"),
        ("compare edges.txt --estimate degree=*", "Ask for one value"),
        ("validate edges.txt --estimate size", "a mean or a share"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(cli, words, message):
    write_edges(KARATE)
    result = cli(*words.split(), status=2)
    assert message in result.stderr
    assert (result.stdout, result.stderr.count("Error:")) == ("", 1)
    assert [path.name for path in Path().iterdir()] == ["edges.txt"]


def test_the_json_of_crawl_resume_and_report(cli):
    words = ["--budget", 300, "--seed", 1, "--db", "crawl.db", "--json"]
    crawled = cli("crawl", write_edges(TOWN), *words)
    assert (crawled["status"], crawled["walker"], crawled["warnings"]) == ("budget", "auto", [])
    assert crawled["cost"]["spent"] == crawled["cost"]["requests"] == 300
    degree = crawled["estimates"]["degree"]
    assert degree["low"] < degree["value"] < degree["high"]
    assert degree["truth"] == pytest.approx(TOWN.degrees[TOWN.largest_component()].mean())
    assert cli("report", "crawl.db", "--json") == cli("resume", "crawl.db", "--json") == crawled


@pytest.mark.long
def test_the_printed_command_repeats_the_crawl(cli):
    words = "--walker hdt-mtm --alpha 2 --no-cache --steps 99"
    words += " --header --page-size 9 --rate 99999/s --estimate degree>3"
    first = cli("crawl", write_edges(TOWN, "my edges.txt"), *words.split(), "--json")
    again = cli(*shlex.split(first["command"])[1:], "--json")
    assert (again["estimates"], again["cost"]) == (first["estimates"], first["cost"])


def test_the_printed_command_names_the_crawl_that_was_reused(cli):
    cli("crawl", write_edges(TOWN), "--budget", 200, "--db", "first.db")
    second = cli("crawl", "edges.txt", "--budget", 50, "--reuse", "first.db", "--json")
    again = cli(*shlex.split(second["command"])[1:], "--json")
    assert again["read"] == second["read"] > 50


def test_help_begins_with_examples_and_the_few_options_that_a_newcomer_needs(cli):
    opening, first = cli("crawl", "-h").stdout.split("Most used:")
    assert opening.count("  graphpoll crawl ") == 2
    flags = re.findall(r"^  (--[\w-]+)", first, re.MULTILINE)
    assert {"--budget", "--estimate", "--start", "--db", "--help-all"} <= set(flags)
    assert len(flags) == 12 + 1
    assert "--alpha" in cli("crawl", "--help-all").stdout


def test_a_server_that_is_not_there_fails_with_the_cause(cli):
    url = f"http://127.0.0.1:{free_port()}"
    result = cli("crawl", url, "--budget", 50, "--patience", 0, "--json", status=1)
    assert (result["status"], result["estimates"]["degree"]["value"]) == ("failed", None)
    assert "cannot connect" in result["error"]


@pytest.mark.long
def test_serve_guards_counts_and_throttles(cli, launch, monkeypatch):
    monkeypatch.setenv("GRAPHPOLL_TOKEN", "open-sesame")
    words = "--port 0 --rate 40/9999d --token-env GRAPHPOLL_TOKEN"
    server = launch("serve", write_edges(KARATE), *words.split())
    url = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
    assert cli("crawl", url, "--budget", 99, "--json")["cost"]["requests"] == 35
    refusals = []
    for _ in range(6):
        with pytest.raises(HTTPError) as refusal:
            fetch_json(f"{url}/v1/profile?id=0")
        refusals.append((refusal.value.code, "Retry-After" in refusal.value.headers))
    assert refusals == [(401, False)] * 5 + [(429, True)]
    assert fetch_json(f"{url}/stats")["requests"] == 41


@pytest.mark.long
@pytest.mark.parametrize("way", ["file", "snap", "serve"])
def test_the_main_job_on_github(cli, launch, graphs, way):
    source = [graphs / "musae_git_edges.csv", "--attributes", graphs / "musae_git_target.csv"]
    if way == "snap":
        source[0] = f"snap:{source[0]}"
    elif way == "serve":
        source = [launch("serve", *source, "--port", 0).stdout.readline().split()[-1]]
    questions = ["--estimate", "degree", "--estimate", "ml_target=1"]
    words = ["crawl", *source, *questions, "--budget", 2000, "--json"]
    found = [cli(*words, "--seed", seed, "--db", f"{seed}.db")["estimates"] for seed in (1, 2, 3)]
    for question, truth in {"degree": 15.3317, "ml_target=1": 0.25833}.items():
        estimates = [each[question] for each in found]
        assert all(abs(each["value"] - truth) < each["high"] - each["low"] for each in estimates)
        # One tour that finds much widens a run's interval, so the middle one is judged.
        assert sorted(each["high"] - each["low"] for each in estimates)[1] < truth / 2


def test_help_imports_no_heavy_library():
    code = "import sys, crawler.cli; crawler.cli.make_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert not {"numpy", "aiohttp", "sqlalchemy", "rich"} & set(loaded.split())
