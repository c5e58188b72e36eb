"""Seeded graphs with the shapes that trouble a crawl. Each node has a `label` tied to its place."""

from collections.abc import Sequence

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


def friendships(
    seed: int = 1,
    by_country: Sequence[float] = (1, 0.15, 0.5, 0.2, 0.1, 0.9, 0.15),
    by_distance: Sequence[float] = (0.7, 0.276, 0.024),
) -> Graph:
    """Sparse and local: towns within countries, some of which are linked as thinly as trees."""
    rng = np.random.default_rng(seed)
    sizes = np.minimum(12 * (rng.pareto(1.1, 700) + 1), 3000).astype(int)
    town = np.repeat(np.arange(len(sizes)), sizes)
    shares = np.array([0.45, 0.15, 0.12, 0.1, 0.08, 0.05, 0.05])
    country = np.sort(rng.choice(len(shares), len(sizes), p=shares))[town]
    keenness = np.array(by_country)[country] * sizes[town] ** 0.2
    activity = keenness * rng.lognormal(0, 0.9, len(town))
    nodes, firsts = np.arange(len(town)), np.searchsorted(town, town)
    inviters = firsts + ((nodes - firsts) * rng.random(len(town)) ** 0.5).astype(int)
    sources = np.repeat(nodes, rng.poisson(activity))
    reach = np.append(0, np.cumsum(activity))

    def friends_within(place: np.ndarray) -> np.ndarray:
        low, high = (np.searchsorted(place, place[sources], side) for side in ("left", "right"))
        return np.searchsorted(reach, rng.uniform(reach[low], reach[high])) - 1

    distance = rng.choice(3, len(sources), p=by_distance)
    targets = np.choose(distance, [friends_within(each) for each in (town, country, 0 * town)])
    pairs = np.column_stack([np.append(nodes, sources), np.append(inviters, targets)])
    return _graph(pairs, rng.beta(1, 2, len(sizes))[town], rng)


def countries(seed: int = 1) -> Graph:
    """Friendships in countries that are much alike, with one link in 70 to any country."""
    return friendships(seed, (1, 0.8, 1.2, 0.9, 0.7, 1, 0.9), (0.45, 0.535, 0.015))


def mailboxes(seed: int = 1) -> Graph:
    """A firm's mail: a few mailboxes, the cliques of their threads, and outside circles that hang
    on one or two links."""
    rng, staff, core = np.random.default_rng(seed), 150, 9000
    fame = rng.pareto(1.5, staff) + 1
    owners = iter(rng.choice(staff, 100_000, p=fame / fame.sum()))
    pairs, size = [_chung_lu(rng, core, 7 * core, 1.4)], core
    while size < 30_000:
        members = np.arange(size, size + min(int(rng.pareto(1.4) * 2) + 1, 300))
        size += len(members)
        if len(members) < 8 and rng.random() < 0.85:
            members = np.append(members, next(owners))
            pairs.append(members[np.transpose(np.triu_indices(len(members), 1))])
            continue
        pairs.append(np.column_stack([np.full(len(members), members[0]), members]))
        pairs.append(rng.choice(members, (int(len(members) * rng.uniform(0, 2)), 2)))
        pairs.append(np.array([[rng.choice(members), rng.integers(core)]]))
    return _graph(np.concatenate(pairs), np.where(np.arange(size) < core, 0.5, 0.2), rng)


GRAPHS = {"communities": communities, "pockets": pockets, "coauthors": coauthors}
