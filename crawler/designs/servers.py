"""Many servers under one budget: which are polled, and how much each may spend.

Each server is a stratum, with a share of the budget that goes by its size. If the budget cannot
visit them all, they are drawn by priority sampling: the largest are certain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adapters.base import Offer
from crawler.survey.columns import Array
from crawler.survey.priority import Ranking
from crawler.walks.randomness import stream

VISIT = 6
"""Requests for accounts on a server that is drawn. Its accounts are alike, so a few will do."""
PROBING = 16
"""Requests, to find the gaps of a directory that may have some."""
BY_SIZE = 0.3
"""Of the budget. Once the large servers have this much, the rest goes to taking more servers."""
FOR_SIZES, FOR_MISHAPS = 0.5, 0.1
"""What is held back of the budget while the size of some server is still being found; and while
some small allowance may yet prove too small for any sample."""
MAY_LIST_NOBODY = 50
"""Accounts. A larger server whose directory is empty is missing."""
WHOLE, FAILED = "exhausted", "failed"
_BISECTIONS = 50


@dataclass(kw_only=True)
class Server:
    name: str
    base_url: str
    stated: int | None = None
    """Its number of accounts, by the user's file or by the server itself."""
    is_asked: bool = False
    """Whether the server was asked for that."""
    measure: float | None = None
    """The size by which it is drawn. It is fixed before any account is."""
    listed: int | None = None
    """About how many accounts its directory has."""
    allowance: int = 0
    spent: int = 0
    samples: int = 0
    status: str | None = None
    """How its last sitting ended; None before the first."""
    error: str | None = None
    is_open: bool = False
    """Whether a sitting has begun and not ended."""

    @property
    def is_sized(self) -> bool:
        return self.stated is not None or self.listed is not None

    @property
    def is_unvisited(self) -> bool:
        """Whether it is healthy, as far as is known, and its allowance has bought no sample."""
        return not self.samples and self.status not in (WHOLE, FAILED)

    @property
    def is_suspect(self) -> bool:
        return self.listed == 0 and (self.stated or 0) >= MAY_LIST_NOBODY


def fix_measures(servers: Sequence[Server]) -> None:
    """One of unknown size is taken to be like the middle one."""
    known = [each.stated for each in servers if each.stated is not None]
    usual = float(np.median(known)) if known else 1.0
    for server in servers:
        server.measure = max(usual if server.stated is None else server.stated, 1)


class ServerDraw(Ranking):
    """The servers in the order in which they are taken."""

    def __init__(self, servers: Sequence[Server], seed: int) -> None:
        numbers = np.array([stream(seed, "server", each.name) + 1 for each in servers]) / 2**63
        super().__init__(numbers, np.array([each.measure or 1 for each in servers], float))

    def factors(self, taken: int, is_visited: Array | bool = True) -> Array:
        """How many each stands for. Those drawn by chance then sum to the measure of all such."""
        chances, factors = self.chances(taken), np.zeros(len(self.order))
        factors[self.order[:taken]] = 1 / chances[self.order[:taken]]
        is_chance, factors = chances < 1, factors * is_visited
        if drawn := (factors * self.sizes) @ is_chance:
            factors[is_chance] *= self.sizes @ is_chance / drawn
        return factors


def allot(
    servers: Sequence[Server], draw: ServerDraw, taken: int, budget: int, offer: Offer
) -> tuple[int, Array]:
    """How many are taken, which is never fewer than before, and each one's allowance in all."""
    costs, count = _Costs(servers, offer), len(servers)
    ranks = np.argsort(draw.order)

    def wanted(taken: int, rate: float) -> Array:
        return np.where(ranks < taken, costs.at(rate), costs.held)

    def least_rate(taken: int) -> float:
        """At which a server that is just certain gets as much as one that is drawn."""
        by_size = BY_SIZE * budget / (draw.factors(taken) @ costs.sizes)
        return float(min(VISIT * draw.threshold(taken), by_size))

    most = (1 - FOR_MISHAPS / 2) * budget
    while taken < count and wanted(taken + 1, least_rate(taken + 1)).sum() <= most:
        taken += 1
    taken = taken or 1
    budget -= int(costs.held_back(ranks < taken, wanted(taken, least_rate(taken))) * budget)
    low, high = 0.0, float(budget)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if wanted(taken, middle).sum() <= budget else (low, middle)
    return taken, wanted(taken, low).astype(int)


class _Costs:
    def __init__(self, servers: Sequence[Server], offer: Offer) -> None:
        assert offer.directory
        self._servers, directory = servers, offer.directory
        sizes = (s.stated if s.stated is not None else s.listed or s.measure for s in servers)
        self.sizes = np.array([max(size or 1, 1) for size in sizes], float)
        self.held = np.array([each.allowance for each in servers], float)
        pages = np.ceil(self.sizes / directory.page_size)
        is_plain = directory.embeds_profiles and directory.by_rank
        probes = 0 if is_plain else np.minimum(pages, PROBING)
        charting = (2 * np.ceil(np.log2(pages + 1)) + probes) * directory.price
        asks = np.array([each.is_asked or each.stated is None for each in servers])
        self._overhead = charting + asks * (offer.total_price or 0)
        batches = pages - 1 if directory.embeds_profiles else self.sizes / offer.profile_batch
        least = np.minimum(np.ceil(batches), VISIT) * (offer.profile_price or offer.page_price)
        is_sized = np.array([each.is_sized for each in servers])
        self._least = self._overhead + np.where(is_sized, least, VISIT + PROBING)
        # One that has given too little to tell its own error by needs more than was thought.
        is_short = [
            s.status == "budget" and s.spent >= s.allowance and not s.samples for s in servers
        ]
        self._least = np.maximum(self._least, (self.held + VISIT) * is_short * (self.held > 1))
        self._is_whole = np.array([each.status == WHOLE for each in servers])
        self._grows = is_sized | [each.status == FAILED for each in servers]

    def held_back(self, is_taken: Array, allowances: Array) -> float:
        is_open = is_taken & [each.status not in (WHOLE, FAILED) for each in self._servers]
        if (is_open & ~self._grows).any():
            return FOR_SIZES
        is_tight = (allowances < 2 * self._least) & [not each.samples for each in self._servers]
        return FOR_MISHAPS if (is_open & is_tight).any() else 0.0

    def at(self, rate: float) -> Array:
        """Each one's allowance, if an account is worth so much of a request."""
        due = np.maximum(self._least, np.floor(self._overhead + rate * self.sizes * self._grows))
        return np.where(self._is_whole, self.held, np.maximum(due, self.held))
