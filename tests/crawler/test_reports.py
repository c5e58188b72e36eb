"""Pages and terminal text."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import UTC, datetime
from html import escape
from importlib.metadata import version
from pathlib import Path

import pytest

from crawler import crawl_sync
from crawler.report.pages import plots
from tests.conftest import need_tool
from tests.networks import KARATE, TOWN, write_edges
from tests.stored import change_fact


def test_text_from_profiles_stays_text(hostile, cli):
    text = cli("report", "crawl.db", "--html", "page.html").stdout
    assert "[red]x[/]\\x1b[2J" in text
    assert "\x1b" not in text + str(hostile)
    for page in (Path("page.html").read_text(), hostile._repr_html_()):
        assert "<img src=x" not in page
        assert escape("<img src=x") in page


@pytest.mark.long
def test_the_page_is_self_contained_with_warnings_first(hostile):
    page = hostile.to_html()
    assert all(url.startswith("data:") for url in re.findall(r'(?:src|href)="([^"]*)', page))
    headings = re.findall("<h2>(.*?)</h2>", page)
    assert headings[:3] == ["Read this first", "The answers", "Parts and groups"]
    assert page.count("<img alt") == 5


def test_routine_notes_go_under_the_methods_and_early_intervals_do_not_stretch_a_plot():
    graph = replace(TOWN, warnings=["Dropped 3 self-loops."])
    result = crawl_sync(graph, budget=700, estimates="size", seed=7)
    page, methods = result.to_html(), result.methods()
    assert "Read this first" not in page and page.index("Methods") < page.index("self-loops")
    for fact in (
        str(datetime.now(UTC).date().year),
        version("graphpoll"),
        "seed 7",
        "700",
        "all accounts of the network",
    ):
        assert fact in methods
    size = result.estimates["size"]
    figure = plots.against_spend("size", [(10, replace(size, high=1e9)), (700, size)])
    assert size.high < figure.axes[0].get_ylim()[1] < 2 * size.high


def test_the_methods_date_reused_answers_by_the_crawl_that_bought_them():
    crawl_sync(TOWN, budget=100, db="old.db")
    began, ended = (datetime(2020, 3, day, 12, tzinfo=UTC).timestamp() for day in (1, 4))
    change_fact("old.db", "sittings", [{"began": began, "ended": ended}])
    methods = crawl_sync(TOWN, budget=100, reuse="old.db").methods()
    assert f"collected on {datetime.now(UTC).date()}. " in methods
    assert "had collected from 2020-03-01 to 2020-03-04 were reused" in methods


def test_an_unreliable_part_of_a_reliable_breakdown_is_named_with_its_reason():
    plans = [["free", "paid"][i % 2] if i % 200 else "rare" for i in range(len(TOWN))]
    graph = replace(TOWN, attributes={"plan": plans})
    result = crawl_sync(graph, budget=1000, estimates="plan", seed=1)
    assert result.estimates["plan"].reliable
    (warning,) = result.warnings
    assert warning.startswith("Do not rely on plan (rare). ")


MEASURE = """<iframe src="{page}" width="{width}" height="900" onload="
  const page = this.contentDocument, images = [...page.images];
  document.title = JSON.stringify([page.title, page.documentElement.scrollWidth <= {width},
    images.length, images.every(image => image.naturalWidth > 0)])"></iframe>"""


@pytest.mark.long
def test_the_page_fits_a_phone_in_a_real_browser(hostile, tmp_path):
    browser = need_tool(shutil.which("chromium"), "chromium")
    Path("page.html").write_text(hostile.to_html())
    Path("frame.html").write_text(MEASURE.format(page="page.html", width=360))
    flags = (
        "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync "
        "--disable-background-networking --disable-component-update --allow-file-access-from-files"
    )
    own = ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path}/profile"]
    command = [browser, *flags.split(), *own, "--dump-dom", (tmp_path / "frame.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=90).stdout
    title, fits, images, all_drawn = json.loads(re.search("<title>(.*)</title>", dom)[1])
    assert (title, fits, images, all_drawn) == ("A poll of a network", True, 5, True)


@pytest.mark.parametrize(
    "words", ["compare --budget 9 --runs 5", "validate --budget 20000 --runs 99"]
)
@pytest.mark.long
def test_studies_get_a_page_too(cli, words):
    command, *rest = words.split()
    cli(command, write_edges(KARATE), *rest, "--walker", "mh", "--html", "page.html")
    page = Path("page.html").read_text()
    assert "<td>mh</td>" in page
    assert "data:image/svg+xml" in page
