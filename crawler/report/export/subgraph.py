"""The part of the graph that a crawl read."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crawler.engine.holdings.single_pages import SinglePages
from crawler.engine.stored.crawl import StoredCrawl
from crawler.extras import require
from crawler.polls.table import renamed
from crawler.survey.columns import Array
from crawler.survey.lists import lists_in_chunks, owners


def subgraph_nodes(stored: StoredCrawl) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every account in a list or page that was read. `read`: its own list is there, whole."""
    paged = {node_id for link in _links_of_pages(stored) for node_id in link}
    numbers = {node_id: stored.store.find(node_id) for node_id in sorted(paged)}
    yield from ((node_id, {"read": False}) for node_id, node in numbers.items() if node < 0)
    numbered = np.array([node for node in numbers.values() if node >= 0], int)
    nodes = np.union1d(_subgraph_members(stored), numbered)
    rows = zip(stored.profiles(nodes), stored.store.read(nodes, "neighbors"), strict=True)
    for (profile, _), (listed,) in rows:
        own = {
            "read": bool(listed),
            "degree": profile.degree or None,
            "unreadable": profile.unreadable,
        }
        data = own | renamed(profile.attributes)
        yield profile.id, {name: value for name, value in data.items() if value is not None}


def subgraph_edges(stored: StoredCrawl) -> Iterator[tuple[str, str]]:
    ids = [node_id for (node_id,) in stored.store.read(np.arange(stored.store.size), "id")]
    paged = _links_of_pages(stored)
    for key in _edge_keys(stored).tolist():
        yield (link := (ids[key >> 32], ids[key & 0xFFFFFFFF]))
        paged.discard((min(link), max(link)))
    yield from sorted(paged)


def _links_of_pages(stored: StoredCrawl) -> set[tuple[str, str]]:
    pages = ((stored.store.id(node), ids) for node, ids in SinglePages(stored.database).listed())
    links = {(min(owner, other), max(owner, other)) for owner, ids in pages for other in ids}
    return set(filter(stored.opted_out.isdisjoint, links))


def _edge_keys(stored: StoredCrawl) -> Array:
    keys, hidden = [np.zeros(0, np.int64)], list(map(stored.store.find, stored.opted_out))
    for part, lengths, listed in lists_in_chunks(stored, np.arange(stored.store.size)):
        kept = ~np.isin(listed, hidden)
        owner, listed = (part.start + owners(lengths))[kept], listed[kept]
        keys.append(np.minimum(owner, listed) << 32 | np.maximum(owner, listed))
    return np.unique(np.concatenate(keys))


def _subgraph_members(stored: StoredCrawl) -> Array:
    keys = _edge_keys(stored)
    return np.union1d(keys >> 32, keys & 0xFFFFFFFF)


def networkx_graph(stored: StoredCrawl) -> Any:
    graph = require("networkx", "networkx").Graph()
    graph.add_nodes_from(subgraph_nodes(stored))
    graph.add_edges_from(subgraph_edges(stored))
    return graph
