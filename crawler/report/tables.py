"""A stored crawl as data: tables of accounts, the subgraph, and traces."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from crawler.checks import choose
from crawler.engine.stored import StoredCrawl
from crawler.estimates.crawled import Array
from crawler.estimates.lists import lists_in_chunks, owners, places_in
from crawler.estimates.poll import Poll
from crawler.estimates.questions import Question
from crawler.estimates.tally import sample_weights
from crawler.extras import require

TABLES = ("samples", "profiles")
_OWN_COLUMNS = ("id", "weight", "degree", "unreadable", "read")


def records(stored: StoredCrawl, table: str) -> Iterator[dict[str, Any]]:
    """One for each account. Weights sum to 1, and a weighted mean gives the crawl's estimate."""
    choose("--table", table, TABLES)
    weights = np.zeros(stored.store.size)
    weights[stored.poll.tally.nodes] = stored.poll.weights / (stored.poll.weights.sum() or 1)
    nodes = np.flatnonzero(weights) if table == "samples" else np.arange(len(weights))
    for weight, (profile, bought) in zip(
        weights[nodes].tolist(), stored.profiles(nodes), strict=True
    ):
        if table == "samples" or bought or profile.degree is not None:
            own = {"id": profile.id, "weight": weight, "degree": profile.degree or None}
            if table == "profiles":
                own["unreadable"] = profile.unreadable
            yield own | _renamed(profile.attributes)


def _renamed(attributes: Any) -> dict[str, Any]:
    return {
        f"attribute.{name}" if name in _OWN_COLUMNS else name: value
        for name, value in attributes.items()
        if value == value
    }


def subgraph_nodes(stored: StoredCrawl) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every account in a list that was read. `read` tells whether its own list is there too."""
    nodes = _subgraph_members(stored)
    rows = zip(stored.profiles(nodes), stored.store.read(nodes, "neighbors"), strict=True)
    for (profile, _), (listed,) in rows:
        own = {
            "read": bool(listed),
            "degree": profile.degree or None,
            "unreadable": profile.unreadable,
        }
        data = own | _renamed(profile.attributes)
        yield profile.id, {name: value for name, value in data.items() if value is not None}


def subgraph_edges(stored: StoredCrawl) -> Iterator[tuple[str, str]]:
    ids = [node_id for (node_id,) in stored.store.read(np.arange(stored.store.size), "id")]
    for key in _edge_keys(stored).tolist():
        yield ids[key >> 32], ids[key & 0xFFFFFFFF]


def _edge_keys(stored: StoredCrawl) -> Array:
    keys = [np.zeros(0, np.int64)]
    for part, lengths, listed in lists_in_chunks(stored, np.arange(stored.store.size)):
        owner = part.start + owners(lengths)
        keys.append(np.minimum(owner, listed) << 32 | np.maximum(owner, listed))
    return np.unique(np.concatenate(keys))


def _subgraph_members(stored: StoredCrawl) -> Array:
    keys = _edge_keys(stored)
    return np.union1d(keys >> 32, keys & 0xFFFFFFFF)


def data_frame(stored: StoredCrawl, table: str) -> Any:
    return require("pandas", "pandas").DataFrame(list(records(stored, table)))


def networkx_graph(stored: StoredCrawl) -> Any:
    graph = require("networkx", "networkx").Graph()
    graph.add_nodes_from(subgraph_nodes(stored))
    graph.add_edges_from(subgraph_edges(stored))
    return graph


def traces(stored: StoredCrawl, questions: Sequence[Question]) -> dict[str, Array]:
    """Each draw is re-weighted so that the plain mean of a trace is the estimate.

    With a uniform target that leaves the values as they are. For `auto` a draw is a block of
    tours, since one sample of a tour means nothing alone.
    """
    trace = stored.poll.trace
    poll = Poll(trace, stored) if stored.poll.exact else stored.poll
    walkers, places = range(len(trace.lengths)), places_in(trace.order)
    paths = (
        []
        if trace.tours
        else [places[np.concatenate([[], *trace.chunks(w)]).astype(int)] for w in walkers]
    )

    def per_draw(values: Array) -> Array:
        if trace.tours:
            chains = [poll.tally.totals(values)[poll.tally.walker == w] for w in walkers]
        else:
            weighted = values * sample_weights(trace, stored)
            chains = [weighted[path] for path in paths]
        draws = min(map(len, chains))
        return np.array([chain[:draws] for chain in chains])

    found = {}
    for question in (q for q in questions if q.kind in ("mean", "share")):
        values = poll.column(question).numbers(question.score)
        present = ~np.isnan(values) & (poll.degrees > 0)
        total, weight = per_draw(np.where(present, values, 0)), per_draw(present * 1.0)
        if weight.any():
            mean = total.sum() / weight.sum()
            found[question.text] = mean + (total - mean * weight) / weight.mean()
    return found
