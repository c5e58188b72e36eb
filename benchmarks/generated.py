"""Seeded graphs with the shapes that trouble a crawl. Each node has a `label` tied to its place."""

import numpy as np

from adapters.graph import Graph


def _graph(pairs: np.ndarray, chance: np.ndarray, rng: np.random.Generator) -> Graph:
    labels = (rng.random(len(chance)) < chance).astype(int).tolist()
    ids = [str(node) for node in range(len(chance))]
    return Graph.from_pairs(ids, pairs[:, 0], pairs[:, 1], {"label": labels})


def _chung_lu(rng: np.random.Generator, nodes: int, edges: int, tail: float) -> np.ndarray:
    weights = rng.pareto(tail, nodes) + 1
    return rng.choice(nodes, (edges, 2), p=weights / weights.sum())


def communities(seed: int = 1) -> Graph:
    """Thirty communities of unequal size and density, with 4% of the edges between them."""
    rng = np.random.default_rng(seed)
    sizes = (150 * (rng.pareto(1.5, 30) + 1)).astype(int)
    starts = np.cumsum(sizes) - sizes
    inside = [
        start + _chung_lu(rng, size, int(size * rng.uniform(3, 10)), 2.0)
        for start, size in zip(starts, sizes, strict=True)
    ]
    between = rng.integers(sizes.sum(), size=(sum(map(len, inside)) // 25, 2))
    return _graph(np.concatenate([*inside, between]), np.repeat(rng.beta(1, 2, 30), sizes), rng)


def pockets(seed: int = 1) -> Graph:
    """Like e-mail: a dense core, and many small stars and cliques that hang on one edge each."""
    rng = np.random.default_rng(seed)
    core = size = 6000
    pairs = [_chung_lu(rng, core, 8 * core, 1.6)]
    while size < 20_000:
        members = np.arange(size, size + min(int(2 * (rng.pareto(1.3) + 1)), 400))
        if len(members) < 9 and rng.random() < 0.5:
            pairs.append(members[np.transpose(np.triu_indices(len(members), 1))])
        else:
            pairs.append(np.column_stack([np.full(len(members), size), members]))
        pairs.append(np.array([[size, rng.choice(pairs[0][:, 0])]]))
        size += len(members)
    return _graph(np.concatenate(pairs), np.where(np.arange(size) < core, 0.5, 0.2), rng)


def coauthors(seed: int = 1) -> Graph:
    """Papers are cliques of authors, mostly from one of many small groups."""
    rng = np.random.default_rng(seed)
    nodes, group = 15_000, 30
    activity = rng.pareto(2.0, nodes) + 1
    outsiders = iter(rng.choice(nodes, 100_000, p=activity / activity.sum()))
    pairs = []
    for first in rng.integers(nodes // group, size=13_000) * group:
        own = activity[first : first + group]
        authors = first + rng.choice(
            group, min(2 + int(rng.pareto(1.8) * 1.5), 25), p=own / own.sum()
        )
        authors = np.array([next(outsiders) if rng.random() < 0.12 else a for a in authors])
        pairs.append(authors[np.transpose(np.triu_indices(len(authors), 1))])
    return _graph(np.concatenate(pairs), np.repeat(rng.beta(1, 2, nodes // group), group), rng)


def chain(seed: int = 1) -> Graph:
    """Twelve communities in a row, of rising density, each joined to the next by three edges."""
    rng, size = np.random.default_rng(seed), 1500
    pairs = [n * size + _chung_lu(rng, size, size * (3 + n), 2.0) for n in range(12)]
    pairs += [rng.integers(size, size=(3, 2)) + size * np.array([n, n + 1]) for n in range(11)]
    return _graph(np.concatenate(pairs), np.repeat(np.linspace(0.1, 0.7, 12), size), rng)


def near_tree(seed: int = 1) -> Graph:
    """Like mentions: each node names an earlier one, mostly a popular one, and a fifth name two."""
    rng, size = np.random.default_rng(seed), 30_000
    reach = np.cumsum(rng.pareto(1.2, size) + 0.1)
    sources = np.append(np.arange(1, size), rng.integers(1, size, size // 5))
    targets = np.searchsorted(reach, rng.random(len(sources)) * reach[sources - 1])
    return _graph(np.column_stack([sources, targets]), np.linspace(0.6, 0.1, size), rng)


GRAPHS = {"communities": communities, "pockets": pockets, "coauthors": coauthors}
