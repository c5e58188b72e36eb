"""Tables, subgraphs and traces, as other programs read them back."""

import csv
import sys
from pathlib import Path
from urllib.parse import unquote

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from adapters import InputError
from crawler import crawl_sync
from tests.crawler.conftest import NASTY
from tests.networks import TOWN
from tests.stored import lists_in


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet", "frame"])
@pytest.mark.long
def test_exported_weights_give_the_estimates(hostile, cli, kind):
    if kind == "frame":
        table = hostile.to_pandas()
    else:
        cli("export", "crawl.db", "-o", f"out.{kind}")
        read = {"csv": pd.read_csv, "parquet": pd.read_parquet}.get(
            kind, lambda path: pd.read_json(path, lines=True)
        )
        table = read(f"out.{kind}")
    aged = table.dropna(subset="age")
    assert np.average(table.degree, weights=table.weight) == pytest.approx(
        hostile.estimates["degree"].value
    )
    assert np.average(aged.age, weights=aged.weight) == pytest.approx(
        hostile.estimates["age"].value
    )
    assert set(table["attribute.weight"]) == {1}


def test_csv_is_safe_in_a_spreadsheet(hostile, cli):
    cli("export", "crawl.db", "-o", "out.csv", "--table", "profiles")
    with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {row["motto"] for row in csv.DictReader(file)} == {NASTY[0], "'=1+1", *NASTY[2:]}


def test_networkx_reads_the_subgraph_back(hostile, cli):
    expected = nx.from_dict_of_lists(lists_in("crawl.db"))
    for name in ("out.graphml", "out.edgelist"):
        cli("export", "crawl.db", "-o", name)
    from_xml = nx.read_graphml("out.graphml")
    for graph in (
        from_xml,
        nx.relabel_nodes(nx.read_edgelist("out.edgelist"), unquote),
        hostile.to_networkx(),
    ):
        assert set(map(frozenset, graph.edges)) == set(map(frozenset, expected.edges))
    read = [data for _, data in from_xml.nodes(data=True) if data["read"]]
    assert (len(read), {type(data["bot"]) for data in read}) == (hostile.read, {bool})


@pytest.mark.long
def test_no_output_replaces_a_database(hostile, cli):
    for words in ("export crawl.db --format csv -o crawl.db", "report crawl.db --html crawl.db"):
        assert "never overwritten" in cli(*words.split(), status=2).stderr


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("walk", ["mh", "nbrw", "auto"])
@pytest.mark.long
def test_arviz_takes_the_traces(walk):
    import arviz

    result = crawl_sync(TOWN, walker=walk, walkers=4, steps=1200, seed=1)
    data = arviz.from_dict(posterior=result.traces())
    assert data.posterior.sizes["chain"] == 4
    estimate = result.estimates["degree"]
    steps = data.posterior["degree"].values
    assert (
        len(np.unique(steps.mean(1))) == 4
        and abs(steps.mean() - estimate.truth) < 4.5 * estimate.se
    )
    assert 1 / 3 < float(arviz.mcse(data)["degree"]) / estimate.se < 3


def test_a_missing_extra_names_its_install_command(hostile, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match=r"pip install 'graphpoll\[pandas\]'"):
        hostile.to_pandas()
