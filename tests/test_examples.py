"""The examples and the manual's commands run as written."""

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


def blocks_of(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


def run_block(cli, block):
    shown = ""
    for line in block.replace("\\\n", "").splitlines():
        if line.startswith("graphpoll"):
            shown += cli(*shlex.split(line, comments=True)[1:]).stdout
        elif not line.startswith("make"):
            subprocess.run(line, shell=True, check=True)
    return shown


PAGES = "tutorial planning services files questions posts pools publishing lab reference"


@pytest.mark.long
@pytest.mark.parametrize("page", ["README.md", *(f"docs/{each}.md" for each in PAGES.split())])
def test_every_command_runs_and_prints_what_the_page_shows(cli, page):
    Path("edges.csv").write_text("from,to\n0,1\n1,2\n2,0\n2,3\n")
    Path("people.csv").write_text("id,age\n0,25\n1,40\n2,61\n3,52\n")
    shown = ""
    for kind, block in blocks_of(page):
        if kind == "python":
            subprocess.run([sys.executable, "-c", block], check=True)
        elif kind == "toml":
            Path("study.toml").write_text(block)
        elif kind == "sh":
            shown = run_block(cli, block)
        elif not kind:
            assert all(
                line.split() in map(str.split, shown.splitlines()) for line in block.splitlines()
            )


@pytest.mark.long
def test_in_the_readmes_replay_hdt_beats_its_base_and_srrw(cli):
    (block,) = (text for _, text in blocks_of("README.md") if "graphpoll compare" in text)
    errors = {}
    for cell in cli(*shlex.split(block.replace("\\\n", ""))[1:], "--json")["results"]:
        errors.setdefault(cell["budget"], {})[cell["walker"]] = cell["estimates"]["bot"]["nrmse"]
    assert all(min(each, key=each.get) == "hdt-mh" for each in errors.values())


def test_a_first_crawl_of_a_real_graph(cli, graphs, monkeypatch):
    monkeypatch.setenv("GRAPHPOLL_SNAP_DIR", str(graphs))
    shown = cli("crawl", "snap:lastfm", "--estimate", "target=17", "--budget", 1500).stdout
    assert "20.6%" in shown  # The true share.


def test_the_manual_names_every_option_and_every_link_leads_somewhere(cli):
    pages = [*ROOT.glob("[RC]*.md"), *(ROOT / "docs").rglob("*.md")]
    manual = "".join(page.read_text("utf-8") for page in pages)
    for command in re.findall(r"^  (\w+)  ", cli("--help").stdout, re.MULTILINE):
        for option in re.findall(
            r"^  (?:-\w, )?(--[\w-]+)", cli(command, "--help-all").stdout, re.MULTILINE
        ):
            assert option in manual
    for page in pages:
        for link in re.findall(r"\]\((?!https:)([^)]+)", page.read_text("utf-8")):
            name, _, anchor = link.partition("#")
            assert (target := page.parent / (name or page.name)).exists(), link
            assert not anchor or anchor in anchors_of(target), link


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
