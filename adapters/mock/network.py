"""A generated social network, the same every time."""

import numpy as np

from adapters.graph import Graph
from adapters.mock.posts import with_posts

COUNTRIES = ("US", "BR", "JP", "DE", "GB", "IN", "FR", "NG")


def generate_network(accounts: int = 50_000, seed: int = 0) -> Graph:
    """Heavy-tailed degrees, forty communities, and attributes that depend on both."""
    rng = np.random.default_rng(seed)
    groups = 40
    shares = 1 / np.arange(3, groups + 3)
    community = np.sort(rng.choice(groups, accounts, p=shares / shares.sum()))
    pull = np.minimum(rng.pareto(1.6, accounts) + 1, 600)

    # Every account makes a link, and popular ones make more. Four in five stay in the community.
    sources = np.repeat(np.arange(accounts), 1 + rng.poisson(2 * pull))
    ends = np.concatenate([[0], np.cumsum(pull)])
    bounds = ends[np.searchsorted(community, np.arange(groups + 1))]
    local = rng.random(len(sources)) < 0.8
    low = np.where(local, bounds[community[sources]], 0)
    high = np.where(local, bounds[community[sources] + 1], ends[-1])
    targets = np.minimum(np.searchsorted(ends, rng.uniform(low, high), "right") - 1, accounts - 1)

    home = np.where(rng.random(accounts) < 0.85, community, rng.integers(groups, size=accounts))
    age = rng.normal(rng.uniform(26, 48, groups)[community] - 3 * np.log(pull), 9).clip(13, 90)
    stated = rng.random(accounts) < 0.93
    attributes = {
        "bot": (rng.random(accounts) < rng.beta(2, 8, groups)[community] / pull).tolist(),
        "country": [COUNTRIES[place % len(COUNTRIES)] for place in home.tolist()],
        "age": [int(years) if known else None for years, known in zip(age, stated, strict=True)],
    }
    ids = [str(number) for number in rng.permutation(accounts).tolist()]
    return with_posts(Graph.from_pairs(ids, sources, targets, attributes), seed)
