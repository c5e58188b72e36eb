"""The graphs that the benchmarks score, by name: how to make each, and its label's question."""

from functools import cache

import networkx as nx

from adapters import read_graph
from adapters.mock.follows import generate_follows
from adapters.mock.network import generate_network
from benchmarks import generated
from benchmarks.measuring import GRAPHS


def real(edges, labels=None):
    return lambda: read_graph(GRAPHS / edges, labels and GRAPHS / labels)


TUNING = {
    "GitHub": (real("musae_git_edges.csv", "musae_git_target.csv"), "ml_target=1"),
    "LastFM": (real("lastfm_asia_edges.csv", "lastfm_asia_target.csv"), "target=17"),
    "higgs-mention": (real("higgs-mention.txt.gz"), None),
    "Deezer": (real("deezer-romania.csv.gz"), None),
    "mock": (generate_network, "bot"),
    "near-tree": (lambda: generated.near_tree(2), "label"),
    "Gnutella08": (real("p2p-Gnutella08.txt"), None),
    "WikiVote": (real("soc-wiki-Vote.txt"), None),
    "countries": (lambda: generated.countries(3), "label"),
    "coauthors": (lambda: generated.coauthors(2), "label"),
}
"""Constants of the estimators were chosen on these, and on those with bottlenecks."""
HELD_OUT = {
    "HepTh": (real("ca-HepTh.txt.gz"), None),
    "AS-733": (real("as20000102.txt"), None),
    "Gnutella04": (real("p2p-Gnutella04.txt"), None),
    "slashdot0902": (real("slashdot0902.txt.gz"), None),
    "epinions-signed": (
        real("epinions-signed.txt.gz", "epinions-signed_target.csv.gz"),
        "distrust_received>0",
    ),
}
BOTTLENECKS = {
    "cnr-2000": (real("cnr-2000.txt.gz"), None),
    "facebook": (real("facebook_combined.txt"), None),
    "pockets": (generated.pockets, "label"),
    "friendships": (lambda: generated.friendships(2), "label"),
    "mailboxes": (generated.mailboxes, "label"),
    "chain": (lambda: generated.chain(2), "label"),
}
SPECIAL = {
    "small": (lambda: nx.barabasi_albert_graph(143, 2, seed=2), None),
    "follows": (lambda: generate_follows(100_000), "active"),
}
EVERY_GRAPH = TUNING | HELD_OUT | BOTTLENECKS | SPECIAL
"""Those of the calibration matrix."""
LARGE = {
    "large follows": (lambda: generate_follows(400_000), "active"),
    "regular": (lambda: nx.random_regular_graph(6, 200_000, seed=1), None),
}


@cache
def graph_of(name):
    make, _ = (EVERY_GRAPH | LARGE)[name]
    return make()
