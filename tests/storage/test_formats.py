"""Files that earlier releases wrote still open, whole. Never rewrite the files in `formats`."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import networkx as nx
import pytest

from crawler import crawl_sync, load_result, resume_sync
from tests.networks import generate_follows, generate_network
from tests.servers.feeds import BlueskyWithFeeds, posts_of
from tests.servers.local import running
from tests.sources import Listed
from tests.stored import lists_in, samples_in

FOLDER = Path(__file__).parent / "formats"
FILES = sorted(FOLDER.glob("*.gz"))
SERVICE_FILES = sorted(FOLDER.glob("services/*.gz"))
SIZE = 400


def lattice():
    lists = {node: set() for node in range(SIZE)}
    for node in lists:
        for other in {(node + 1) % SIZE, node * node % SIZE, node * 7 % SIZE} - {node}:
            lists[node].add(other)
            lists[other].add(node)
    return {str(node): list(map(str, sorted(others))) for node, others in lists.items()}


def follows():
    nodes = range(25 * SIZE)
    graph = nx.DiGraph((n, (a * n * n + n + a) % len(nodes)) for n in nodes for a in (1, 7, 31))
    graph.add_edges_from((n, (n + 1) % len(nodes)) for n in nodes)
    nx.set_node_attributes(graph, {n: n % 7 < 2 for n in nodes}, "label")
    return graph


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_a_stored_crawl_reports_and_resumes(file):
    Path("old.db").write_bytes(gzip.decompress(file.read_bytes()))
    source, samples, bought = Listed(lattice()), samples_in("old.db"), lists_in("old.db")
    assert len(bought) == load_result("old.db").cost.spent == 200
    assert bought.items() <= source.lists.items()

    result = resume_sync("old.db", source=source, budget=1000)
    assert sorted([*bought, *source.asked]) == sorted(source.lists)
    assert result.estimates["degree"].value == pytest.approx(
        sum(map(len, source.lists.values())) / SIZE
    )
    for before, after in zip(samples, samples_in("old.db"), strict=True):
        assert before == after[: len(before)] != []


@pytest.mark.parametrize("file", SERVICE_FILES, ids=lambda file: file.name)
@pytest.mark.long
def test_a_stored_sample_of_a_service_reports_and_resumes(file):
    Path("old.db").write_bytes(gzip.decompress(file.read_bytes()))
    stored, samples = load_result("old.db"), samples_in("old.db")
    assert stored.cost.spent == 200
    assert len(stored.sample(10)) == 10

    result = resume_sync("old.db", source=follows(), budget=600)
    found = result.estimates["label"]
    assert result.cost.spent in (599, 600)  # A walk holds one back for its last batch.
    assert abs(found.value - 2 / 7) < found.high - found.low  # about four standard errors
    for before, after in zip(samples, samples_in("old.db"), strict=True):
        assert before == after[: len(before)] != []


@pytest.mark.long
def test_a_poll_of_posts_on_a_relay_resumes_on_the_relay():
    Path("old.db").write_bytes(
        gzip.decompress((FOLDER / "presets/3-bluesky-posts.gz").read_bytes())
    )
    stored, network = load_result("old.db"), generate_follows(3000)
    assert stored.cost.spent == 70 and "Dormant accounts are missing" in stored.population
    with running(BlueskyWithFeeds(network)) as site:
        with closing(sqlite3.connect("old.db")) as database, database:  # Its port has changed.
            moving = "UPDATE facts SET value = replace(value, 'http://127.0.0.1:34503', ?)"
            database.execute(moving, [site.url])
        found = resume_sync("old.db", budget=150).estimates["posts: size"]
    methods = {each.path.rpartition(".")[2] for each in site.log}
    assert methods == {"listRepos", "getProfiles", "getAuthorFeed"}
    truth = sum(post.is_counted for node in network.ids for post in posts_of(node))
    assert round(stored.estimates["posts: size"].value) == 225_014  # As its own release gave it.
    assert abs(found.value - truth) < found.high - found.low


@pytest.mark.parametrize("file", FILES + SERVICE_FILES, ids=lambda file: file.name)
@pytest.mark.long
def test_reading_leaves_an_old_file_as_it_is(file):
    Path("old.db").write_bytes(content := gzip.decompress(file.read_bytes()))
    assert "How the answers settled" in load_result("old.db").to_html()
    assert Path("old.db").read_bytes() == content


def test_generated_sources_are_those_that_stored_crawls_know():
    assert generate_follows(1000).fingerprint == "3f38c49dc64514f3"
    assert generate_network().fingerprint == "562f01ab294985d1"


def test_a_shared_file_gives_the_intervals_that_its_own_release_gave():
    label, size, degrees = load_result(FOLDER / "shared" / "1.shared").estimates.values()
    assert (label.low, size.high) == pytest.approx((0.2749963, 10013.97))
    assert label.reliable and not degrees.reliable and list(degrees.breakdown) == ["false", "true"]


@pytest.mark.parametrize("version", "1234")
def test_the_lists_of_a_damaged_file_are_reused(version):
    Path("old.db").write_bytes(gzip.decompress((FOLDER / f"{version}-auto.gz").read_bytes()))
    with closing(sqlite3.connect("old.db")) as database:
        (page,) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = 'ledger'")
    with Path("old.db").open("r+b") as file:
        file.seek(4096 * (page[0] - 1))
        file.write(bytes(4096))
    source = Listed(lattice())
    result = crawl_sync(source, start="0", budget=1000, reuse="old.db", db="new.db")
    assert result.estimates["degree"].exact and len(source.asked) == SIZE - 200
