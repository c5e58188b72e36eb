"""From a running crawl to a paper: status, deadline, study file, tables and figures."""

import shutil
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from adapters import Limit
from crawler import crawl_sync
from crawler.engine.pulse import read_pulse
from tests.conftest import need_tool
from tests.crawler.test_sharing import assert_same
from tests.networks import FOLLOWS, TOWN
from tests.servers.local import mock, wait_until

STUDY = """
source = "{url}"
budget = 100_000
deadline = "1h"
rate = "100/s"
since = "30d"
seed = 1
db = "poll.db"

[questions]
"Bots" = "bot"
"Bots by country" = "bot by country"
"Posts on cats" = "posts: words(text, cat)"
"""
SIGNS = r"a_b 5% R&D \input{x} $#^~ | <b> é Ж"


@pytest.mark.long
def test_a_study_from_its_file_to_its_replication(cli, launch):
    with mock(FOLLOWS, directory=True, directed=True, batch=25) as server:
        Path("study.toml").write_text(STUDY.format(url=server.url))
        process = launch("crawl", "--study", "study.toml", "--deadline", "60s")
        wait_until(lambda: server.received.total() > 300)
        now = cli("status", "poll.db", "--json")
        assert now["state"] in ("running", "waiting") and 0 < now["seconds_left"] < 60
        assert now["spent"] > 100 and cli("report", "poll.db", "--json")["status"] == "running"
        process.kill()
        process.wait()
        assert cli("status", "poll.db", "--json")["state"] == "stopped"
        result = cli("resume", "poll.db", "--deadline", "8s", "--json")
    assert result["status"] == "deadline" and result["cost"]["spent"] >= server.received.total()
    assert all(each["reliable"] for each in result["estimates"].values())
    starts = {"csv": b"question", "md": b"| Question", "tex": b"% Compile", "png": b"PNG"}
    for suffix, start in (starts | {"svg": b"<?xml", "pdf": b"%PDF"}).items():
        cli("report", "poll.db", "--output", f"answers.{suffix}")
        assert start in Path(f"answers.{suffix}").read_bytes()[:20]
    cli("share", "poll.db", "-o", "poll.shared")
    Path("poll.db").unlink()
    assert_same(cli("report", "poll.shared", "--json")["estimates"], result["estimates"])


@pytest.mark.long
def test_a_deadline_leaves_time_for_every_phase():
    options = {"since": "30d", "estimates": ["posts: is_reply", "median(degree)"], "seed": 1}
    with mock(FOLLOWS, directory=True, directed=True, batch=25) as server:
        began = time.monotonic()
        result = crawl_sync(server.url, budget=10**5, deadline="12s", rates="60/s", **options)
        assert result.status == "deadline" and time.monotonic() - began > 10
    assert all(each.low is not None for each in result.estimates.values())
    assert result.cost.by_kind["records"]["spent"] > result.cost.spent / 5


@pytest.mark.long
@pytest.mark.parametrize(("rate", "is_the_services"), [("15/s", False), ("15/2s", True)])
def test_the_end_is_foretold_from_a_tenth_of_the_way(launch, rate, is_the_services):
    limits, words = ([Limit.parse(rate)], []) if is_the_services else ([], ["--rate", rate])
    with mock(FOLLOWS, directory=True, batch=25, limits=limits) as server:
        asked = "--budget", 300, "--estimate", "bot", "--db", "a.db"
        process = launch("crawl", server.url, *asked, *words)
        wait_until(server.received.total)
        began = time.time()
        wait_until(lambda: (pulse := read_pulse(Path("a.db"))) and pulse.spent >= 30 and pulse.ends)
        foretold = read_pulse(Path("a.db")).ends
        wait_until(lambda: server.received.total() >= 299 or process.poll() is not None)
        assert foretold - began == pytest.approx(time.time() - began, rel=0.1)


@pytest.mark.long
def test_status_tells_of_a_wait_for_the_rate_limit(cli, launch):
    with mock(TOWN) as server:
        launch("crawl", server.url, "--budget", 900, "--rate", "30/1h", "--db", "a.db")
        wait_until(lambda: (pulse := read_pulse(Path("a.db"))) and pulse.waiting_until)
        assert "waiting for a rate limit until" in (shown := cli("status", "a.db").stdout)
    assert "It has spent 30 of 900." in shown and "interrupted" not in shown.lower()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("budgte = 5", "Did you mean 'budget'"),
        ('budget = "many"', "must be a whole number"),
        ('token = "abc"', "holds no token"),
        ('deadline = "soon"', "like 8h"),
        ('deadline = "2020-01-01"', "has passed"),
        ("budget = ", "line 2"),
    ],
)
def test_a_faulty_study_is_refused(cli, line, message):
    Path("study.toml").write_text(f'source = "mock"\n{line}\n')
    assert message in cli("crawl", "--study", "study.toml", status=2).stderr


def test_the_command_line_overrides_a_study_whose_files_lie_beside_it(cli):
    Path("work").mkdir()
    Path("work/edges.txt").write_text("a b\nb c\nc d\nd a\n")
    Path("work/people.csv").write_text("id,age\na,1\nb,2\nc,3\nd,6\n")
    lines = 'source = "edges.txt"', 'attributes = "people.csv"', "budget = 1", 'estimate = "age"'
    Path("work/study.toml").write_text("\r\n".join(lines), "utf-8-sig")
    result = cli("crawl", "--study", "work/study.toml", "--budget", 50, "--json")
    assert result["estimates"]["age"]["value"] == 3


@pytest.fixture
def signs():
    """One of its groups is too small to rely on."""
    mottos = [SIGNS if n % 2 else "=1+1" if n % 50 else "rare" for n in range(len(TOWN))]
    graph = replace(TOWN, attributes={**TOWN.attributes, "motto": mottos})
    return crawl_sync(graph, budget=500, estimates="age by motto", seed=1)


def test_tables_keep_text_as_text_and_every_verdict(signs):
    signs.save("a.csv")
    signs.save("a.md")
    verdicts = pd.read_csv("a.csv").set_index("group").verdict
    assert (verdicts[SIGNS], verdicts["'=1+1"], verdicts["rare"]) == (
        *["reliable"] * 2,
        "unreliable",
    )
    rows = [line for line in Path("a.md").read_text().splitlines() if line.startswith("|")]
    assert {line.replace("\\\\", "").replace("\\|", "").count("|") for line in rows} == {6}
    assert "<b>" not in "".join(rows) and "unreliable" in next(r for r in rows if "| rare |" in r)


@pytest.mark.long
@pytest.mark.parametrize("main", ["table", "paper"])
def test_the_tex_table_compiles_alone_and_within_a_paper(signs, main):
    tex, to_text = (need_tool(shutil.which(name), name) for name in ("pdflatex", "pdftotext"))
    signs.save("table.tex")
    paper = r"\documentclass{article}\begin{document}\input{table} The end.\end{document}"
    Path("paper.tex").write_text(paper)
    subprocess.run([tex, "-halt-on-error", main], check=True, stdin=subprocess.DEVNULL)
    text = subprocess.check_output([to_text, f"{main}.pdf", "-"], text=True)
    assert all(each in text for each in ("5%", "R&D", r"\input{x}", "U+0416", "unreliable"))
    assert ("The end." in text) == (main == "paper")


def test_an_unknown_kind_of_output_is_refused_first(cli):
    assert ".tex" in cli("report", "none.db", "--output", "a.docx", status=2).stderr
