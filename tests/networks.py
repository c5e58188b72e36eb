"""Small graphs, and a follow network with hubs."""

from pathlib import Path

import networkx as nx

from adapters.mock.follows import generate_follows
from adapters.mock.network import generate_network
from adapters.replay.conversion import convert

KARATE = convert(nx.karate_club_graph())
TOWN = generate_network(1500, seed=3)
FOLLOWS = generate_follows(30_000, seed=1)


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
