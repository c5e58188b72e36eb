"""The choices that define a crawl, checked once. The live engine and the lab both run a plan."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from adapters.errors import InputError
from crawler.checks import MAX_AMOUNT, at_least, choose
from crawler.estimates.crawled import Array, Trace
from crawler.options import Sampling
from crawler.walks.catalogue import AUTO, WALKS, Walk
from crawler.walks.mtm import BALANCINGS

COST_MODELS = ("requests", "nodes", "paper")
PRIORS = ("uniform", "degree", "dirichlet")
PAIR_PRICE = 2
MAX_WALKERS = 1024


@dataclass(frozen=True, kw_only=True)
class Plan(Sampling):
    walk: Walk = AUTO
    seed: int = 0

    def __post_init__(self) -> None:
        choose("--cost-model", self.cost_model, COST_MODELS)
        choose("--prior", self.prior, PRIORS)
        choose("--balancing", self.balancing, BALANCINGS)
        at_least("--budget", self.budget, 1)
        at_least("--steps", self.steps, 1)
        at_least("--burn-in", self.burn_in, 0)
        at_least("--walkers", self.walkers, 1, MAX_WALKERS)
        at_least("--lru", self.lru, 1)
        at_least("--max-degree", self.max_degree, 1)
        if self.alpha is not None and not (math.isfinite(self.alpha) and self.alpha >= 0):
            raise InputError(f"--alpha must be a number of 0 or more, not {self.alpha}.")
        name = self.walk.name
        counts_matter = self.alpha or self.prior != "uniform" or self.forgetful
        if counts_matter and not self.walk.self_repellent:
            raise InputError(
                f"{name} keeps no visit counts, so --alpha, --prior and --forgetful do not apply. "
                "Leave them out, or choose an hdt-* walk or srrw."
            )
        if self.walk.follows_degree and self.target not in (None, "degree"):
            raise InputError(
                f"{name} visits nodes by degree and takes no --target. Its estimates are over "
                "nodes taken uniformly all the same. Leave --target out, or choose mh."
            )

    @property
    def repellence(self) -> float:
        if self.alpha is None:
            return 5.0 if self.walk.self_repellent else 0.0
        return float(self.alpha)

    @property
    def stationary(self) -> str:
        """What the samples follow: uniform, degree or an attribute."""
        return "degree" if self.walk.follows_degree else self.target or "uniform"

    @property
    def target_attribute(self) -> str | None:
        return None if self.stationary in ("uniform", "degree") else self.stationary

    @property
    def pays_again(self) -> bool:
        """Whether a step costs as much the second time."""
        return self.cost_model == "paper" or not self.cache

    @property
    def tours(self) -> bool:
        return self.walk == AUTO and not self.pays_again

    @property
    def ends_when_exhausted(self) -> bool:
        if self.pays_again:
            return False
        return self.tours or self.steps is None

    def quota(self, walker: int) -> int:
        """How many samples a walker is to take."""
        if self.steps is None:
            return MAX_AMOUNT
        return self.steps // self.walkers + (walker < self.steps % self.walkers)

    def trace(
        self,
        lengths: Sequence[int],
        read: Callable[[int], Iterable[Array]],
        roster: Array,
        order: Array,
    ) -> Trace:
        """These samples, with what an estimator must know of how they were drawn."""
        repels = self.repellence > 0
        return Trace(lengths, read, roster, order, self.tours, repels, self.stationary, self.seed)


def idle_limit(seen: int) -> int:
    """How many steps without a new node show that a walk is trapped.

    It is generous because `mh` rightly waits at a leaf for as many steps as its hub has neighbours.
    """
    return 20 * seen + 100_000


def find_walk(walker: str | Walk) -> Walk:
    if isinstance(walker, Walk):
        return walker
    choose("--walker", walker, WALKS)
    return WALKS[walker]
