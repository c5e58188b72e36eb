"""Walks that buy only the pages that their steps need, and what they do about hubs."""

from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters import InputError, Offer, Page
from crawler import crawl_sync, doubts, resume_sync
from tests.networks import FOLLOWS, KARATE, TOWN, convert, lists_of
from tests.sources import FILE_OFFER, Listed, LocalAdapter, Selling
from tests.stored import samples_in

HUB = FOLLOWS.ids[FOLLOWS.degrees.argmax()]
MEMBER = FOLLOWS.ids[int(np.argmax(FOLLOWS.degrees == 40))]
LONER = FOLLOWS.ids[
    next(n for n in FOLLOWS.neighbors(FOLLOWS.index[HUB]) if FOLLOWS.degrees[n] == 1)
]


class Watched(LocalAdapter):
    def __init__(self, graph=FOLLOWS, **terms):
        super().__init__(graph, Selling(directed=True, **terms).offer(FILE_OFFER))
        self.pages, self.batches = Counter(), []

    def page_at(self, node, side, first):
        self.pages[node, side, first] += 1
        return super().page_at(node, side, first)

    async def profiles(self, nodes):
        self.batches.append(nodes)
        return await super().profiles(nodes)

    def pages_of(self, node):
        return sum(page[0] == node for page in self.pages)


@settings(max_examples=20)
@given(
    walker=st.sampled_from(["auto", "uniform", "nbrw", "hdt-mtm", "srrw"]),
    budget=st.integers(1, 150),
    walkers=st.integers(1, 9),
    seek=st.booleans(),
    batch=st.sampled_from([1, 25]),
)
@pytest.mark.long
def test_the_budget_holds_and_is_used_and_nothing_is_bought_twice(
    walker, budget, walkers, seek, batch
):
    source = Watched(seek=seek, batch=batch, directory=True)
    walk = {} if walker == "uniform" else {"lists": "sampled", "start": MEMBER}
    result = crawl_sync(source, walker=walker, budget=budget, walkers=walkers, seed=budget, **walk)
    directory = result.cost.by_kind.get("directory", {}).get("requests", 0)
    assert (
        budget - 5
        <= len(source.pages) + len(source.batches) + directory
        == result.cost.spent
        <= budget
    )
    assert max(Counter(node for batch in source.batches for node in batch).values(), default=1) == 1


@pytest.mark.long
def test_by_page_number_no_hub_is_left_out_and_batches_are_full():
    source = Watched(seek=True, batch=25)
    result = crawl_sync(source, start=HUB, budget=1000, estimates="active", seed=1)
    assert (result.hubs, result.design[:23]) == ([], "A walk on sampled lists")
    assert 5 < source.pages_of(HUB) < 100
    assert np.median(list(map(len, source.batches))) == 25
    assert np.mean(list(map(len, source.batches))) > 22


@pytest.mark.parametrize("start", [MEMBER, LONER, HUB], ids=["member", "loner", "hub"])
@pytest.mark.long
def test_by_cursor_hubs_are_left_out_named_and_got_round(start):
    source = Watched(batch=25)
    options = {"budget": 1500, "max_pages": 15, "estimates": ["active", "size"], "seed": 1}
    result = crawl_sync(source, start=start, **options)
    assert result.hubs[0].id == HUB
    assert max(source.pages_of(hub.id) for hub in result.hubs) <= 3
    assert max(Counter(node for node, _, _ in source.pages).values()) <= 15
    assert f"pages: {HUB} (" in result.warnings[0]
    assert ("through a hub" in result.population) == (start != MEMBER)
    size = result.estimates["size"]
    assert abs(size.value - size.truth) < size.high - size.low
    assert 0.1 < result.behind_hubs / (len(FOLLOWS) - size.truth) < 4


@pytest.mark.long
def test_the_limit_is_stored_and_can_be_set_or_lifted():
    options = {"directed": True, "batch": 25, "start": MEMBER, "lists": "sampled", "seed": 1}
    crawl_sync(FOLLOWS, budget=300, db="crawl.db", **options)
    assert "over 10 pages" in "".join(resume_sync("crawl.db", source=FOLLOWS, budget=2000).warnings)
    with pytest.raises(InputError, match="whom the samples stand for"):
        resume_sync("crawl.db", source=FOLLOWS, budget=2500, max_pages=50)
    assert "over 3 pages" in "".join(
        crawl_sync(FOLLOWS, budget=300, max_pages=3, **options).warnings
    )
    assert crawl_sync(FOLLOWS, budget=300, max_pages=0, reuse="crawl.db", **options).hubs == []


class Paged(Listed):
    offer = Offer(page_size=5)

    async def neighbors(self, node, cursor):
        whole, first = (await super().neighbors(node, cursor)).neighbors, int(cursor or 0)
        return Page(whole[first : first + 5], str(first + 5) if whole[first + 5 :] else None)


@pytest.mark.parametrize("walker", ["auto", "nbrw", "hdt-mh"])
@pytest.mark.long
def test_without_counts_a_list_is_given_up_after_the_limit(walker):
    source, hub = Paged(lists_of(TOWN)), TOWN.ids[TOWN.degrees.argmax()]
    result = crawl_sync(source, walker=walker, start=hub, budget=600, seed=1)
    assert max(Counter(source.asked).values()) == source.asked.count(hub) == 10
    assert hub in [each.id for each in result.hubs]
    assert "no counts" in "".join(result.warnings)
    assert result.read > 100


def test_a_crawl_that_is_stuck_in_one_list_is_resumed_past_it():
    source, hub = Paged(lists_of(TOWN)), TOWN.ids[TOWN.degrees.argmax()]
    assert crawl_sync(source, start=hub, budget=20, max_pages=0, db="crawl.db").read == 0
    assert resume_sync("crawl.db", source=source, budget=600, max_pages=15).read > 100
    assert source.asked.count(hub) == 20


@pytest.mark.long
def test_a_few_accounts_behind_a_hub_are_not_called_reliable():
    source = Watched(convert(nx.star_graph(3000)), batch=25)
    assert "behind_hubs" in crawl_sync(source, start=5, budget=500).estimates["degree"].codes


@pytest.mark.parametrize("lists", [None, "sampled"])
def test_a_small_network_is_read_exactly(lists):
    result = crawl_sync(
        KARATE, directed=True, page_size=4, lists=lists, budget=999, estimates=["degree", "size"]
    )
    assert result.status == "exhausted"
    assert result.design.startswith("Tours") == (lists is None)
    assert [(e.value, e.exact) for e in result.estimates.values()] == [
        (KARATE.degrees.mean(), True),
        (34, True),
    ]


@pytest.mark.parametrize("cache", [True, False])
@pytest.mark.long
def test_an_hdt_mh_step_costs_one_page_and_one_profile_at_any_degree(cache):
    source, options = (
        Watched(seek=True),
        {"lists": "sampled", "start": HUB, "cache": cache, "seed": 1},
    )
    cost = crawl_sync(source, walker="hdt-mh", steps=200, estimates="active", **options).cost
    assert cost.by_kind["page"]["spent"] <= 200
    assert cost.by_kind["profiles"]["spent"] <= 1 + 200
    assert cache or cost.by_kind["page"]["spent"] == 200
    assert crawl_sync(source, walker="srrw", budget=cost.spent, **options).steps == 0


@pytest.mark.parametrize("seek", [False, True])
@pytest.mark.long
def test_lists_longer_than_their_counts_are_noticed(seek):
    source = Watched(seek=seek, batch=25)
    source.paged.counts[:] = (source.paged.counts + 1) * 2 // 3
    result = crawl_sync(source, start=MEMBER, budget=500, estimates="active", seed=1)
    assert doubts.COUNTS_TOO_LOW in result.estimates["active"].doubts


@pytest.mark.parametrize("walker", ["auto", "mh"])
@pytest.mark.long
def test_a_hidden_list_with_counts_traps_nobody(walker):
    class Hiding(Watched):
        def page_at(self, node, side, first):
            page = super().page_at(node, side, first)
            return replace(page, neighbors=[], cursor=None) if int(node) % 10 == 3 else page

    start = next(
        n for n in FOLLOWS.ids if int(n) % 10 != 3 and FOLLOWS.degrees[FOLLOWS.index[n]] == 40
    )
    options = {"lists": "sampled", "start": start, "budget": 800, "estimates": "active", "seed": 1}
    result = crawl_sync(Hiding(batch=25), walker=walker, **options)
    assert result.cost.spent > 790
    assert result.steps < 20 * 800


@pytest.mark.long
def test_degree_is_read_for_a_subsample_and_says_so():
    options = {"directed": True, "seek": True, "batch": 25, "budget": 1000, "seed": 1}
    result = crawl_sync(FOLLOWS, **options)
    degree = result.estimates["degree"]
    assert abs(degree.value - degree.truth) < degree.high - degree.low < degree.truth
    assert "taken from their counts" in result.warnings[0]
    late = crawl_sync(FOLLOWS, estimates="active", **options).ask("degree")["degree"]
    assert (late.value, "too few were bought" in late.reasons[0]) == (None, True)


@pytest.mark.long
def test_reuse_precision_exports_and_the_report():
    source = Watched(seek=True, batch=25)
    options = {"start": MEMBER, "estimates": ["active", "degree"], "walkers": 3, "seed": 1}
    first = crawl_sync(source, budget=3000, precision="25%", db="first.db", **options)
    assert first.status == "precision"
    again = crawl_sync(source, budget=100, reuse="first.db", **options)
    assert again.steps > crawl_sync(Watched(seek=True, batch=25), budget=100, **options).steps
    assert max(Counter(node for batch in source.batches for node in batch).values()) == 1
    assert max(source.pages.values()) <= 2  # The first few as whole lists too.
    table, active = first.to_pandas(), first.estimates["active"].value
    assert np.average(table.active, weights=table.weight) == pytest.approx(active)
    assert first.traces()["active"].mean() == pytest.approx(active)
    assert first.to_html().count("<img") == 3
    for a, b in list(first.to_networkx().edges)[::500]:
        assert FOLLOWS.index[b] in FOLLOWS.neighbors(FOLLOWS.index[a])
    assert sum(map(len, samples_in("first.db"))) == first.steps


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "carry counts"), ({"directed": True, "edges": "mutual"}, "needs whole lists")],
)
def test_what_cannot_be_sampled_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        crawl_sync(KARATE, lists="sampled", **options)
