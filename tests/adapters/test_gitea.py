"""`examples/gitea.toml`, on a real Gitea."""

from pathlib import Path

import networkx as nx
import pytest

from crawler import crawl_sync
from tests.conftest import ROOT
from tests.servers.gitea import gitea

pytestmark = pytest.mark.long

DESCRIPTION = ROOT / "examples" / "gitea.toml"
NETWORK = nx.relabel_nodes(nx.gnm_random_graph(260, 900, seed=1, directed=True), "user{}".format)
NETWORK.add_edges_from((f"user{n}", "user7") for n in range(100, 237))
NETWORK.add_edges_from(("user8", f"user{n}") for n in range(9, 109))
NETWORK.add_nodes_from(f"loner{n}" for n in range(15))
PLACES = {name: "Berlin" if len(name) + int(name[-1]) < 11 else "Lima" for name in NETWORK}
REPOS = [
    (name, f"repo{number}", False, 1_700_000_000 + 86_400 * ((7 * number + len(name)) % 100))
    for name in NETWORK
    for number in range(170 if name == "user100" else int(name[-1]) % 4)
]
ASKED = ["size", "degree", "location=Berlin", "reciprocity"]


@pytest.fixture(scope="module")
def server():
    with gitea({name: list(NETWORK[name]) for name in NETWORK}, PLACES, REPOS) as found:
        yield found


@pytest.fixture
def url(server, monkeypatch):
    address, token = server
    monkeypatch.setenv(f"GITEA_TOKEN_127_0_0_1_{address.rpartition(':')[2]}", token)
    return address


def changed(*replacements):
    text = DESCRIPTION.read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    Path("changed.toml").write_text(text)
    return "changed.toml"


def truths(graph):
    berlin = sum(PLACES[name] == "Berlin" for name in graph)
    links = graph.to_undirected().number_of_edges()
    return [len(graph), 2 * links / len(graph), berlin / len(graph), nx.reciprocity(graph)]


REACHABLE = NETWORK.subgraph(max(nx.weakly_connected_components(NETWORK), key=len))
DESIGNS = {
    "directory": ({}, NETWORK),
    "whole lists": ({"start": "user1", "lists": "whole"}, REACHABLE),
    "sampled lists": ({"start": "user1", "lists": "sampled"}, REACHABLE),
}


@pytest.mark.parametrize("page_size", [50, 100])
@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_gets_the_exact_answers_even_if_pages_are_clamped(url, design, page_size):
    options, population = DESIGNS[design]
    source = changed(("= 50", f"= {page_size}"))
    result = crawl_sync(source, base_url=url, budget=3000, estimates=ASKED, seed=1, **options)
    assert result.status == "exhausted"
    assert all(each.exact and each.reliable for each in result.estimates.values())
    assert [each.value for each in result.estimates.values()] == pytest.approx(truths(population))
    assert any("gives pages of 50" in text for text in result.warnings) == (page_size == 100)


def test_no_empty_page_is_bought_and_no_address_is_stored(url):
    result = crawl_sync(DESCRIPTION, base_url=url, start="user1", lists="whole", budget=3000)
    sides = [
        length for name in REACHABLE for length in (NETWORK.in_degree[name], len(NETWORK[name]))
    ]
    assert result.cost.by_kind["page"]["requests"] == sum(max(-(-n // 50), 1) for n in sides)
    assert b"example.test" not in Path(result.database).read_bytes()


@pytest.mark.parametrize(
    ("replacements", "kind", "message"),
    [
        (
            [('"page"\nlength_header = "X-Total-Count"', '"link"'), ("50 }", "50, page = 1 }")],
            "problems",
            "no Link",
        ),
        ([("= 50", "= 100")], "problems", "from 100 to that"),
        ([('length_header = "X-Total-Count"', "")], "warnings", "empty last page"),
        ([("login: login,", "login: login, email: email,")], "warnings", "personal data: email"),
    ],
)
def test_check_names_what_does_not_fit(url, cli, replacements, kind, message):
    words = ["--base-url", url, "--start", "user100", "--json"]
    assert cli("check", DESCRIPTION, *words)["warnings"] == []
    found = cli("check", changed(*replacements), *words, status=int(kind == "problems"))
    assert message in " ".join(found[kind])


@pytest.mark.parametrize("since", [None, "2023-11-20"])
def test_repositories_are_counted_exactly(url, since):
    asked = ["repos: size", "repos.count>=1", "repos: name=repo0 where author.location=Lima"]
    result = crawl_sync(
        DESCRIPTION, base_url=url, budget=3000, estimates=asked, since=since, seed=1
    )
    inside = [(by, name) for by, name, _, time in REPOS if not since or time >= 1_700_438_400]
    of_lima = [name == "repo0" for by, name in inside if PLACES[by] == "Lima"]
    expected = [len(inside), len(dict(inside)) / len(NETWORK), sum(of_lima) / len(of_lima)]
    assert all(each.exact and each.reliable for each in result.estimates.values())
    assert [each.value for each in result.estimates.values()] == pytest.approx(expected)
