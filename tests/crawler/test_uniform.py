"""Uniform draws from a directory, or from a user's own file of ids."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters import Directory, DirectoryPage, InputError, NeighborAdapter, Offer, Page, Profile
from crawler import compare, crawl_sync, resume_sync
from crawler.designs.directory.layout import Layout, Ranges, draw_stride
from crawler.designs.directory.weights import Visits
from tests.networks import FOLLOWS, KARATE, TOWN, write_edges
from tests.stored import samples_in


class Register(NeighborAdapter):
    """Accounts at these positions, with no links."""

    remote = False

    def __init__(self, positions, shown, page_size=20):
        self.positions, self.shown = sorted(positions), shown
        directory = Directory(page_size=page_size, shows_positions=shown)
        self.offer = Offer(profile_price=1, profile_batch=10, directory=directory)

    async def neighbors(self, node, cursor):
        return Page([])

    async def profiles(self, nodes):
        return [Profile(node, {"position": int(node)}) for node in nodes]

    async def directory_page(self, after, limit):
        some = [p for p in self.positions if after is None or p > after][:limit]
        last = some[-1] if len(some) == limit else None
        return DirectoryPage(list(map(str, some)), last, some if self.shown else None)


@settings(max_examples=25)
@given(
    first=st.sampled_from([0, 1, 10**17]),
    gaps=st.lists(st.sampled_from([1, 1, 1, 2, 5, 300]), max_size=150),
    shown=st.booleans(),
    walkers=st.sampled_from([1, 5]),
)
@pytest.mark.long
def test_enough_budget_draws_every_account_once(first, gaps, shown, walkers):
    positions = np.cumsum([first, *gaps]).tolist()
    source = Register(positions, shown)
    result = crawl_sync(source, budget=9999, walkers=walkers, estimates="size", seed=len(gaps))
    assert (result.status, result.steps) == ("exhausted", len(positions))
    assert (result.estimates["size"].value, result.estimates["size"].exact) == (
        len(positions),
        True,
    )


@pytest.mark.long
@pytest.mark.parametrize("shown", [False, True])
def test_accounts_behind_gaps_are_not_favoured(shown):
    """Every other run of accounts is sparse, so their positions are far more than their share."""
    steps = np.repeat([1, 9] * 10, 150)
    source, values = Register(np.cumsum(steps).tolist(), shown), []
    sparse = set(np.cumsum(steps)[steps > 1].tolist())
    for seed in range(12):
        asked = {"sparse": lambda profile: int(profile.id) in sparse, "size": "size"}
        estimates = crawl_sync(source, budget=400, estimates=asked, seed=seed).estimates
        values.append([each.value for each in estimates.values()])
    errors = np.std(values, 0, ddof=1) / np.sqrt(len(values))
    assert (np.abs(np.mean(values, 0) - [0.5, 3000]) < 5 * errors).all()


@pytest.mark.parametrize("directed", [False, True])
def test_a_census_covers_accounts_that_no_walk_reaches(directed):
    graph = nx.disjoint_union_all([nx.karate_club_graph(), nx.path_graph(2), nx.empty_graph(4)])
    result = crawl_sync(
        graph, directory=True, directed=directed, budget=999, estimates=["size", "degree"]
    )
    assert [(e.value, e.exact) for e in result.estimates.values()] == [
        (40, True),
        (2 * 79 / 40, True),
    ]
    assert result.population == "All 40 accounts of the directory, linked or not."


@pytest.mark.long
def test_a_mean_that_hangs_on_a_few_giants_that_nobody_follows_is_not_called_reliable():
    followers = np.random.default_rng(1).permutation(FOLLOWS.attributes["followersCount"]).tolist()
    graph = replace(FOLLOWS, attributes={"followers": followers})
    options = {"directory": True, "batch": 25, "budget": 300, "runs": 20, "workers": 1}
    (cell,) = compare(graph, walker="auto", estimates="followers", **options).results
    assert cell.estimates["followers"].reliable <= 0.25


@pytest.mark.parametrize("blocks", [1, 2, 30, 2310, 10_007])
def test_strides_vary_by_seed_and_meet_every_block_evenly(blocks):
    strides = {draw_stride(blocks, seed) for seed in range(20)}
    assert len(strides) > 10 or blocks < 100
    for stride in strides:
        visited = np.arange(blocks) * stride % blocks
        assert len(set(visited)) == blocks
        for count in range(50, blocks, 331):
            assert np.diff(np.sort(visited[:count])).max() < 5 * blocks / count


@pytest.mark.long
def test_it_resumes_and_stops_at_a_precision_and_its_weights_give_the_estimates():
    options = {"directory": True, "batch": 25, "deleted": 0.1, "estimates": "active", "seed": 1}
    first = crawl_sync(FOLLOWS, budget=900, precision="6%", walkers=4, db="crawl.db", **options)
    assert (first.status, first.unreadable.keys()) == ("precision", {"gone"})
    assert "deleted or suspended" in first.population
    before = samples_in("crawl.db")
    result = resume_sync("crawl.db", source=FOLLOWS, budget=900)
    assert all(a == b[: len(a)] for a, b in zip(before, samples_in("crawl.db"), strict=True))
    table = result.to_pandas()
    assert np.average(table.active, weights=table.weight) == pytest.approx(
        result.estimates["active"].value
    )
    assert "Uniform draws" in result.to_html()


@pytest.mark.parametrize(
    ("bend", "message"),
    [
        (lambda page, _: replace(page, ids=page.ids[:1] * len(page.ids)), "twice"),
        (lambda page, _: replace(page, last=page.last and 20), "accounts that end at 20"),
        (lambda page, _: replace(page, positions=range(len(page.ids), 0, -1)), "not in the order"),
        (lambda page, _: replace(page, ids=[f"{i}?{page.last}" for i in page.ids]), "fit"),
        (lambda page, _: DirectoryPage([], None), "is empty"),
    ],
)
def test_a_directory_that_is_not_as_assumed_stops_the_crawl(bend, message):
    class Bent(Register):
        async def directory_page(self, after, limit):
            return bend(await super().directory_page(after, limit), limit)

    result = crawl_sync(Bent(range(1, 900), False), budget=500, estimates="size", seed=1)
    assert (result.status, result.estimates["size"].value) == ("failed", None)
    assert message in result.error
    assert {"uneven_directory", "empty_directory"} & set(result.estimates["size"].codes)


@pytest.mark.parametrize(
    ("header", "row", "encoding"),
    [
        ("", "{}\n", "utf-8"),
        ("id\r\n", "{}\r\n", "utf-16"),
        ("name;ID\n", "x y;{}\n", "utf-8-sig"),
        ("Our panel,\n\nid,\n", "{},\n", "utf-8"),
        ("user_id,bio\n", '{}.0,"one,\n7,two"\n', "utf-8"),
    ],
)
@pytest.mark.long
def test_a_file_of_ids_is_a_directory_that_costs_nothing(cli, header, row, encoding):
    ids = TOWN.ids[100:400]
    Path("ids.csv").write_bytes((header + "".join(map(row.format, ids + ids[:9]))).encode(encoding))
    result = cli("crawl", write_edges(TOWN), "--ids", "ids.csv", "--batch", 10, "--json")
    assert result["estimates"]["degree"]["value"] == pytest.approx(TOWN.degrees[100:400].mean())
    assert (result["cost"]["requests"], result["population"][:27]) == (
        30,
        "All 300 accounts of ids.csv",
    )


def test_ids_that_a_spreadsheet_rounded_are_refused():
    Path("ids.csv").write_text("id\n12\n1.29403E+18\n")
    with pytest.raises(InputError, match=r"line 3: the id '1\.29403E\+18' was rounded"):
        crawl_sync(TOWN, ids="ids.csv")


def test_a_file_of_ids_must_stay_as_it_was_and_hold_the_services_ids():
    Path("ids.txt").write_text("\n".join(TOWN.ids))
    crawl_sync(write_edges(TOWN), ids="ids.txt", budget=200, db="crawl.db")
    Path("ids.txt").write_text("\n".join(f"@user{node}" for node in TOWN.ids))
    with pytest.raises(InputError, match=r"ids\.txt has changed"):
        resume_sync("crawl.db", budget=300)
    assert "own ids, not names" in crawl_sync(TOWN, ids="ids.txt", batch=25).error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"walker": "uniform"}, "need a directory"),
        ({"walker": "uniform", "directory": True, "start": 0}, "has no start"),
        ({"walker": "uniform", "directory": True, "lists": "whole"}, "take no walk"),
        ({"ids": "absent.txt"}, "does not exist"),
    ],
)
def test_what_does_not_fit_uniform_draws_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        crawl_sync(KARATE, **options)


@pytest.mark.long
def test_the_error_of_size_where_ids_are_dense_in_some_eras_and_sparse_in_others():
    rng, blocks, errors, variances = np.random.default_rng(1), 2500, [], []
    for seed in range(400):
        sizes = rng.integers(5, 35, 15)[np.sort(rng.integers(15, size=blocks))]
        order = {"first": int(rng.integers(blocks)), "stride": draw_stride(blocks, seed)}
        layout = Layout(edition=0, runs=[Ranges(0, 100, blocks)], end=0, passes=1, **order)
        lengths = sizes[layout.block_of(np.arange(rng.integers(100, 300)))]
        nodes = np.arange(lengths.sum())
        visits = Visits(layout, lengths, nodes, np.ones(len(nodes)))
        _, listed = visits.weighted(nodes, visits.share)
        total, *replicates = visits.mix(listed) @ listed
        errors.append(total - sizes.sum())
        variances.append(np.sum((replicates - total) ** 2))
    scores = np.square(errors) / variances
    error = scores.std() / len(scores) ** 0.5
    assert 1 / 1.35**2 - 3 * error < scores.mean() < 1 + 3 * error
