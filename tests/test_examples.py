"""The examples and the README's commands run as written."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.networks import TOWN
from tests.servers.local import mock


def run_example(name, *words):
    command = [sys.executable, ROOT / "examples" / name, *words]
    return subprocess.run(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True
    ).stdout


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("crawl_mock.py", r"After 1500 requests, [\d.]+% to"),
        ("own_adapter.py", r"size +[\d,]+ "),
        ("own_walk.py", r"hdt-barker TVD 0\.\d+"),
        ("validate_clt.py", r"hdt-mh +predicted +26\.5"),
    ],
)
def test_examples(name, pattern):
    assert re.search(pattern, run_example(name))


@pytest.mark.long
def test_the_snap_example(graphs, monkeypatch):
    monkeypatch.setenv("GRAPHPOLL_SNAP_DIR", str(graphs))
    assert "9 h simulated" in run_example("replay_snap.py")


@pytest.mark.long
def test_the_reproduction_of_the_paper(graphs):
    assert run_example("reproduce_paper.py", graphs, "out", 2).count("\n## ") == 9
    assert sorted(path.name for path in Path("out").iterdir()) == ["paper.png", "trap.png"]


def test_the_example_description(cli):
    with mock(TOWN, private=0.05) as server:
        words = f"--base-url {server.url}/v1 --budget 300 --seed 1 --estimate adult --json"
        start = ["--start", server.source.default_start(0)]
        result = cli("crawl", ROOT / "examples" / "service.toml", *start, *words.split())
    assert result["estimates"]["adult"]["value"] > 0.8
    assert result["unreadable"]["private"] > 0


def readme_commands(*marks):
    """The arguments of each command that has one of these words."""
    lines = re.findall(r"^graphpoll (.*)", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    commands = [shlex.split(line, comments=True) for line in lines]
    return [words for words in commands if set(marks) & set(words)]


@pytest.mark.long
def test_the_readmes_commands(cli):
    local = readme_commands("mock", "poll.db", "--dry-run")
    for words in local:
        cli(*words)
    assert {words[0] for words in local} >= {"crawl", "resume", "report", "export", "compare"}
    assert {"poll.html", "sample.csv"} <= {path.name for path in Path().iterdir()}


@pytest.mark.long
def test_the_readmes_commands_on_a_users_files(cli):
    Path("edges.csv").write_text("from,to\n0,1\n1,2\n2,0\n2,3\n")
    Path("people.csv").write_text("id,age\n0,25\n1,40\n2,61\n3,52\n")
    crawl, validate = readme_commands("edges.csv")
    assert cli(*crawl, "--json")["estimates"]["age>=40"]["value"] == pytest.approx(0.75)
    assert cli(*validate, "--runs", 100, "--workers", 1, "--json")["passed"]
    assert Path("qq.png").exists()


@pytest.mark.long
def test_the_tutorial(cli):
    text, shown = (ROOT / "docs" / "tutorial.md").read_text("utf-8"), ""
    for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if kind == "python":
            subprocess.run([sys.executable, "-c", block], check=True)
        elif kind == "sh":
            shown = "".join(cli(*shlex.split(line)[1:]).stdout for line in block.splitlines())
            doubted = [line for line in shown.splitlines() if "unreliable" in line]
            assert all("ccounts that" in line for line in doubted)  # None came, went or switched.
        else:
            assert all(line in shown for line in block.splitlines())
    assert "Methods" in Path("poll.html").read_text("utf-8")


@pytest.mark.long
@pytest.mark.parametrize("page", ["waves.md", "pools.md"])
def test_the_worked_cases(cli, page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    for line in "".join(re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S)).splitlines():
        if line.startswith("graphpoll"):
            shown = cli(*shlex.split(line, comments=True)[1:]).stdout
            doubted = [line for line in shown.splitlines() if "unreliable" in line]
            assert all("ccounts that" in line for line in doubted)  # None came, went or switched.
        else:
            subprocess.run(line, shell=True, check=True)


def test_the_readmes_replay(cli, graphs, monkeypatch):
    monkeypatch.setenv("GRAPHPOLL_SNAP_DIR", str(graphs))
    (words,) = readme_commands("snap:lastfm")
    assert "20.6%" in cli(*words).stdout  # The true share.


def test_the_reference_names_every_option_and_every_link_leads_somewhere(cli):
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    manual = "".join(page.read_text("utf-8") for page in pages)
    for command in re.findall(r"^  (\w+)  ", cli("--help").stdout, re.MULTILINE):
        for option in re.findall(
            r"^  (?:-\w, )?(--[\w-]+)", cli(command, "--help-all").stdout, re.MULTILINE
        ):
            assert option in manual
    for page in pages:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), target
