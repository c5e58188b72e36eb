"""Pages, terminal text and exports, all from a crawl whose profiles are hostile."""

import csv
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from html import escape
from pathlib import Path
from urllib.parse import unquote

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from adapters import InputError
from crawler import crawl_sync
from tests.conftest import need_tool
from tests.networks import KARATE, TOWN, lists_in, write_edges

NASTY = ['<img src=x onerror="document.title=1">', "=1+1", "[red]x[/]\x1b[2J", '$\\frac{$ a,"b"\nc']


@pytest.fixture
def result():
    ids = [f"{node} #é" if i % 9 == 0 else node for i, node in enumerate(TOWN.ids)]
    names = {"motto": [NASTY[i % 4] for i in range(len(ids))], "weight": [1] * len(ids)}
    graph = replace(TOWN, ids=ids, attributes={**TOWN.attributes, **names})
    questions = ["degree", "age", "motto", f"motto={NASTY[3]}"]
    return crawl_sync(graph, budget=400, walkers=2, estimates=questions, db="crawl.db", seed=1)


def test_text_from_profiles_stays_text(result, cli):
    text = cli("report", "crawl.db", "--html", "page.html").stdout
    assert "[red]x[/]\\x1b[2J" in text
    assert "\x1b" not in text + str(result)
    for page in (Path("page.html").read_text(), result._repr_html_()):
        assert "<img src=x" not in page
        assert escape("<img src=x") in page


def test_the_page_is_self_contained_with_warnings_first(result):
    page = result.to_html()
    assert all(url.startswith("data:") for url in re.findall(r'(?:src|href)="([^"]*)', page))
    headings = re.findall("<h2>(.*?)</h2>", page)
    assert headings[:3] == ["Read this first", "The answers", "Whom they cover"]
    assert page.count("<img alt") == 4


MEASURE = """<iframe src="{page}" width="{width}" height="900" onload="
  const page = this.contentDocument, images = [...page.images];
  document.title = JSON.stringify([page.title, page.documentElement.scrollWidth <= {width},
    images.length, images.every(image => image.naturalWidth > 0)])"></iframe>"""


def test_the_page_fits_a_phone_in_a_real_browser(result, tmp_path):
    browser = need_tool(shutil.which("chromium"), "chromium")
    Path("page.html").write_text(result.to_html())
    Path("frame.html").write_text(MEASURE.format(page="page.html", width=360))
    flags = (
        "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync "
        "--disable-background-networking --disable-component-update --allow-file-access-from-files"
    )
    command = [
        browser,
        *flags.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path}/profile",
    ]
    dom = subprocess.run(
        [*command, "--dump-dom", (tmp_path / "frame.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=90,
    ).stdout
    assert json.loads(re.search("<title>(.*)</title>", dom)[1]) == [
        "A poll of a network",
        True,
        4,
        True,
    ]


@pytest.mark.parametrize(
    "words", ["compare --budget 9 --runs 5", "validate --budget 20000 --runs 99"]
)
def test_studies_get_a_page_too(cli, words):
    command, *rest = words.split()
    cli(command, write_edges(KARATE), *rest, "--walker", "mh", "--html", "page.html")
    page = Path("page.html").read_text()
    assert "<td>mh</td>" in page
    assert "data:image/svg+xml" in page


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet", "frame"])
def test_exported_weights_give_the_estimates(result, cli, kind):
    if kind == "frame":
        table = result.to_pandas()
    else:
        cli("export", "crawl.db", "-o", f"out.{kind}")
        read = {"csv": pd.read_csv, "parquet": pd.read_parquet}.get(
            kind, lambda path: pd.read_json(path, lines=True)
        )
        table = read(f"out.{kind}")
    aged = table.dropna(subset="age")
    assert np.average(table.degree, weights=table.weight) == pytest.approx(
        result.estimates["degree"].value
    )
    assert np.average(aged.age, weights=aged.weight) == pytest.approx(result.estimates["age"].value)
    assert set(table["attribute.weight"]) == {1}


def test_csv_is_safe_in_a_spreadsheet(result, cli):
    cli("export", "crawl.db", "-o", "out.csv", "--table", "profiles")
    with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {row["motto"] for row in csv.DictReader(file)} == {NASTY[0], "'=1+1", *NASTY[2:]}


def test_networkx_reads_the_subgraph_back(result, cli):
    expected = nx.from_dict_of_lists(lists_in("crawl.db"))
    for name in ("out.graphml", "out.edgelist"):
        cli("export", "crawl.db", "-o", name)
    from_xml = nx.read_graphml("out.graphml")
    for graph in (
        from_xml,
        nx.relabel_nodes(nx.read_edgelist("out.edgelist"), unquote),
        result.to_networkx(),
    ):
        assert set(map(frozenset, graph.edges)) == set(map(frozenset, expected.edges))
    read = [data for _, data in from_xml.nodes(data=True) if data["read"]]
    assert (len(read), {type(data["bot"]) for data in read}) == (result.read, {bool})


def test_no_output_replaces_a_database(result, cli):
    assert (
        "never overwritten"
        in cli("export", "crawl.db", "-o", "crawl.db", "--format", "csv", status=2).stderr
    )
    assert "never overwritten" in cli("report", "crawl.db", "--html", "crawl.db", status=2).stderr


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("walk", ["mh", "nbrw", "auto"])
def test_arviz_takes_the_traces(walk):
    import arviz

    result = crawl_sync(TOWN, walker=walk, walkers=4, steps=1200, seed=1)
    data = arviz.from_dict(posterior=result.traces())
    assert data.posterior.sizes["chain"] == 4
    estimate = result.estimates["degree"]
    assert estimate.low < float(data.posterior["degree"].mean()) < estimate.high
    assert float(arviz.ess(data)["degree"]) > 1


def test_a_missing_extra_names_its_install_command(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match=r"pip install 'graphpoll\[pandas\]'"):
        result.to_pandas()
