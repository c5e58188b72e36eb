"""Small graphs, and ways to look inside a stored crawl."""

from pathlib import Path

import networkx as nx
import numpy as np

from adapters import NeighborAdapter, Page, Unreadable
from adapters.conversion import convert
from adapters.mock.network import generate_network
from crawler.engine.stored import StoredCrawl
from storage.database import Database

KARATE = convert(nx.karate_club_graph())
TOWN = generate_network(1500, seed=3)


def kite():
    """Irregular, with a dead end, and with a `mass` that has nothing to do with degree."""
    graph = nx.krackhardt_kite_graph()
    nx.set_node_attributes(graph, dict(enumerate([3, 1, 4, 1, 5, 2, 6, 2, 3, 5])), "mass")
    return convert(graph)


def lists_of(graph):
    return {node: [graph.ids[j] for j in graph.neighbors(i)] for i, node in enumerate(graph.ids)}


def write_edges(graph, path="edges.txt"):
    lines = (f"{a} {b}\n" for a, others in lists_of(graph).items() for b in others if a < b)
    Path(path).write_text("".join(lines))
    return path


class Listed(NeighborAdapter):
    """A service that gives exactly these lists, and logs what it is asked."""

    def __init__(self, lists):
        self.lists, self.asked = lists, []

    async def neighbors(self, node, cursor):
        self.asked.append(node)
        if node not in self.lists:
            raise Unreadable
        return Page(self.lists[node])


def samples_in(path):
    """Each walker's samples, with ids in place of the crawl's own node numbers."""
    with Database.open(Path(path)) as database:
        stored = StoredCrawl(database)
        trace = stored.poll.trace
        walkers = [
            [row for c in trace.chunks(w) for row in c.tolist()] for w in range(len(trace.lengths))
        ]
        if trace.tours:
            return [[(stored.store.id(int(r[0])), *r[1:]) for r in rows] for rows in walkers]
        return [[stored.store.id(node) for node in path] for path in walkers]


def lists_in(path):
    with Database.open(Path(path)) as database:
        store = StoredCrawl(database).store
        read = (node for node in range(store.size) if store[node].packed)
        return {store.id(node): [store.id(n) for n in store[node].neighbors] for node in read}


def standard_errors(values, truth):
    """How far the mean of independent runs is from the truth."""
    values = np.asarray(values, float)
    return np.abs(values.mean(0) - truth) / (values.std(0, ddof=1) / np.sqrt(len(values)))
