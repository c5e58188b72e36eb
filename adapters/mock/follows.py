"""A generated follow network with the shape of a real service, the same every time."""

import numpy as np

from adapters.graph import BACK, FORTH, Graph, Integers, compress
from adapters.mock.network import COUNTRIES
from adapters.mock.posts import with_posts

ACCOUNTS = 1_000_000
COMMUNITIES = 200
CELEBRITIES = 100
OVERSTATED = 0.08
"""By this share its counts exceed its lists, unless a replay says otherwise."""


def generate_follows(
    accounts: int = ACCOUNTS, seed: int = 0, *, local: float = 0.5, lurking: float = 0.3
) -> Graph:
    """About 20 follows an account, and followers with a power-law tail of exponent 2.1.

    Most accounts follow one account, as on signing up. The share `lurking` follow only a few
    celebrities; they are mostly inactive, and joined late. Of the others' follows, the share
    `local` stays in the community. Ids rise with the time of joining, with uneven gaps.
    """
    rng = np.random.default_rng(seed)
    lateness = np.arange(accounts) / accounts
    lurks = rng.random(accounts) < (0.1 + 0.4 * lateness) * (lurking / 0.3)
    shares = 1 / np.arange(10, COMMUNITIES + 10)
    community = rng.choice(COMMUNITIES, accounts, p=shares / shares.sum())
    # Fame is taken at evenly spaced quantiles, so that no seed draws a freak.
    members = rng.permutation(np.flatnonzero(~lurks)).astype(np.int32)
    fame = ((np.arange(len(members)) + 2) / len(members)) ** (-1 / 1.1)

    sources, targets = _follows_of_members(rng, members, fame, community, local)
    lurkers = np.flatnonzero(lurks).astype(np.int32)
    fans = np.repeat(lurkers, 1 + rng.poisson(1.5, len(lurkers)))
    famous = fame[:CELEBRITIES]
    idols = rng.choice(members[: len(famous)], len(fans), p=famous / famous.sum())
    newcomers = np.flatnonzero(rng.random(accounts) < 0.35 + 0.5 * lateness).astype(np.int32)
    sources = np.concatenate([sources, fans, newcomers])
    targets = np.concatenate([targets, idols, np.full(len(newcomers), members[0])])
    proper = sources != targets
    sources, targets = sources[proper], targets[proper]
    indptr, indices, ways = compress(sources, targets, accounts)

    reach = np.log(np.diff(indptr) + 1)
    leaning = rng.normal(0, 0.6, (2, COMMUNITIES))[:, community]
    active = np.where(lurks, 0.08, _logistic(0.7 * (reach - 3.2) + leaning[0]))
    is_active = rng.random(accounts) < active
    home = np.where(
        rng.random(accounts) < 0.85, community, rng.integers(COMMUNITIES, size=accounts)
    )
    attributes = {
        "active": is_active.tolist(),
        "bot": (rng.random(accounts) < _logistic(leaning[1] - 0.6 - 0.4 * reach)).tolist(),
        "country": np.array(COUNTRIES, object)[home % len(COUNTRIES)].tolist(),
        "posts": rng.lognormal(0.4 * reach + 2 * is_active - 1, 1).astype(int).tolist(),
    }
    sides = {"followersCount": BACK, "followsCount": FORTH}
    for name, way in sides.items():
        attributes[name] = np.diff(
            np.append(0, np.cumsum((ways & way) > 0, dtype=np.int32))[indptr]
        ).tolist()
    attributes["community"] = community.tolist()
    derived = [*sides, "community"]
    ids = list(map(str, _uneven_ids(rng, accounts).tolist()))
    graph = Graph(ids, indptr, indices, attributes, {"overstated": OVERSTATED}, (), ways, derived)
    return with_posts(graph, seed)


def _follows_of_members(
    rng: np.random.Generator, members: Integers, fame: np.ndarray, community: Integers, local: float
) -> tuple[Integers, Integers]:
    """Each goes to an account by its fame, in the community or anywhere. Some are returned."""
    order = np.argsort(community[members], kind="stable")
    held = np.rint(2 * fame[order]).astype(np.int64)
    tickets = np.repeat(members[order], held)
    ends = np.concatenate(
        [[0], np.cumsum(np.bincount(community[members[order]], held, COMMUNITIES))]
    )
    appetite = rng.lognormal(2.35, 1.15, len(members)) * np.minimum(fame, 50) ** 0.25
    sources = np.repeat(members, np.ceil(appetite.clip(max=len(members) / 10)).astype(np.int64))
    own = community.astype(np.uint8)[sources]
    stays = rng.random(len(sources), np.float32) < local
    drawn = rng.random(len(sources))
    drawn *= np.where(stays, np.diff(ends)[own], len(tickets))
    drawn += stays * ends[own]
    targets = tickets[drawn.astype(np.int64)]
    returning = np.zeros(len(community), np.float32)
    returning[members] = 0.5 / np.maximum(fame / 5, 1)
    returned = rng.random(len(sources), np.float32) < returning[targets]
    return np.append(sources, targets[returned]), np.append(targets, sources[returned])


def _uneven_ids(rng: np.random.Generator, accounts: int) -> Integers:
    """In each of twelve eras another share of the ids is in use, and there are three long gaps."""
    era = np.sort(rng.integers(12, size=accounts))
    steps = rng.geometric(rng.uniform(0.15, 1, 12)[era])
    steps[rng.integers(accounts, size=3)] += accounts // 20
    return np.cumsum(steps)


def _logistic(values: np.ndarray) -> np.ndarray:
    return np.asarray(1 / (1 + np.exp(-values)))
