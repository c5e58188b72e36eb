"""The choices that define a crawl, checked once. The live engine and the lab both run a plan."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from adapters.errors import InputError
from crawler.checks import MAX_AMOUNT, at_least, choose
from crawler.costs import COST_MODELS, UNLIMITED
from crawler.designs.mixing import SHORT_CRAWL
from crawler.options import Sampling
from crawler.questions.grammar import parse_grouping
from crawler.walks.catalogue import AUTO, Walk
from crawler.walks.mtm import BALANCINGS
from crawler.walks.randomness import dirichlet_prior
from crawler.walks.target import log_target
from crawler.walks.view import Law

PRIORS = ("uniform", "degree", "dirichlet")
ADMISSIONS = ("visited", "proposed")
NODE_ALPHA, GROUP_ALPHA, AUTO_GROUP_ALPHA = 5.0, 1.0, 2.0
"""The first is the paper's. `benchmarks/groups.py` chose the others."""
LISTS = ("whole", "sampled")
MAX_WALKERS = 1024
MEMORY = 10
"""In about this many steps, a walk on a social network forgets all but 1 / e of its start."""
PARTING = 1.5 * MEMORY
"""Times the logarithm of their number: the steps that walkers from one trail need. With `MEMORY`
alone, 20 of them were still in one country of a network of many."""
STEPS_A_WALKER = 20
"""With fewer, the tours that walkers leave unfinished are too large a part of the sample."""


@dataclass(frozen=True, kw_only=True)
class Plan(Sampling):
    walk: Walk = AUTO
    named_design: str | None = None
    """One that `--walker` asked for, in place of a walk."""
    walkers: int = 1
    seed: int = 0
    design: str | None = None
    reason: str = ""
    """The design that was chosen once the source's offer was known, and why."""
    starts: int = 1
    """How many were given. Walkers take them in turn."""
    has_start: bool = True
    """Whether the user gave one, and so asks about the accounts that can be reached from it."""
    frame_at_hubs: bool = False
    """Whether uniform draws take over from a walk that meets a hub."""
    default_pages: int | None = None
    """The limit on a list's pages that came with that choice. `max_pages` overrules it."""
    splits: bool = False
    """Whether walkers beyond one for each start join one by one, where the walk has come to."""
    largest_ids: Sequence[str] = ()
    """The ids of large accounts that the user knows of."""
    window: Sequence[float] | None = None
    """If records are read: the start and the end of their times. A start of 0 is none."""
    panel: Mapping[str, Any] | None = None
    """For a new wave: the draws that it makes again, as the last wave's design gave them."""

    def __post_init__(self) -> None:
        choose("--cost-model", self.cost_model, COST_MODELS)
        choose("--prior", self.prior, PRIORS)
        choose("--balancing", self.balancing, BALANCINGS)
        choose("--admit", self.admit, ADMISSIONS)
        at_least("--budget", self.budget, 1)
        at_least("--steps", self.steps, 1)
        at_least("--burn-in", self.burn_in, 0)
        at_least("--walkers", self.walkers, 1, MAX_WALKERS)
        at_least("--lru", self.lru, 1)
        at_least("--max-degree", self.max_degree, 1)
        at_least("--max-pages", self.max_pages, 0)
        if self.lists is not None:
            choose("--lists", self.lists, LISTS)
        if self.alpha is not None and not (math.isfinite(self.alpha) and self.alpha >= 0):
            raise InputError(f"--alpha must be a number of 0 or more, not {self.alpha}.")
        if not 0 < self.prior_scale < math.inf:
            raise InputError(f"--prior-scale must be a positive number, not {self.prior_scale}.")
        name, has_prior = self.walker, (self.prior, self.prior_scale) != ("uniform", 1)
        counts_matter = self.alpha or has_prior or self.forgetful
        if counts_matter and not (self.walk.self_repellent or self.counts_by):
            raise InputError(
                f"{name} keeps no visit counts, so --alpha, --prior, --prior-scale and --forgetful "
                "do not apply. Leave them out, or choose an hdt-* walk or srrw."
            )
        if self.admit != "visited" and (self.counts_by or not self.forgetful):
            raise InputError(
                "--admit is for the counts of nodes that were forgotten. Leave it out, or limit "
                "those counts: with --lru in a study, and also --forgetful in a crawl."
            )
        self._check_groups()
        if self.walk.follows_degree and self.target not in (None, "degree"):
            raise InputError(
                f"{name} visits nodes by degree and takes no --target. Its estimates are over "
                "nodes taken uniformly all the same. Leave --target out, or choose mh."
            )

    def _check_groups(self) -> None:
        if self.counts_by is None:
            if self.walk.self_repellent and self.walk.log_stationary:
                raise InputError(
                    f"{self.walker} has a law of its own, so counts by node would lead it to no "
                    "known one. Add --counts-by, or use the walk without hdt."
                )
        elif not (self.walk.is_history_driven or self.walker == AUTO.name):
            raise InputError(
                f"--counts-by is for auto and the hdt-* walks. Use one, in place of {self.walker}."
            )
        elif self.walk == AUTO and (self.pays_again or self.lists == "whole"):
            raise InputError(
                "auto counts by group only on sampled lists, with a cache. Add --walker hdt-mh."
            )
        elif self.prior != "uniform":
            raise InputError("With --counts-by all groups begin alike. Leave out --prior.")

    @property
    def walker(self) -> str:
        """As `--walker` names it."""
        return self.named_design or self.walk.name

    @property
    def is_narrowed(self) -> bool:
        """Whether the user chose how to walk, and so asks about those whom that walk covers."""
        own = (self.lists, self.max_pages or None, self.max_degree)
        return self.walk != AUTO or own != (None, None, None)

    def on_the_frame(self) -> "Plan":
        reason = "a walk would leave out the hubs, and the accounts that link only to them"
        return replace(self, design="uniform", reason=reason, frame_at_hubs=False, splits=False)

    @property
    def strength(self) -> float:
        """The alpha in force, whether counts are kept by node or by group."""
        if self.alpha is not None:
            return float(self.alpha)
        if self.counts_by:
            return AUTO_GROUP_ALPHA if self.walk == AUTO else GROUP_ALPHA
        return NODE_ALPHA if self.walk.self_repellent else 0.0

    @property
    def repellence(self) -> float:
        """That from nodes. It gives samples no weights, so it is right only after many sweeps."""
        return 0.0 if self.counts_by else self.strength

    @property
    def log_law(self) -> Law | None:
        """What each sample is weighted by as it is taken, unless that is the fixed target."""
        return self.walk.log_stationary or (log_target if self.counts_by else None)

    @property
    def stationary(self) -> str:
        """What the samples follow: uniform, degree or an attribute."""
        if self.walk.follows_degree:
            return "degree"
        return self.target or ("degree" if self.counts_by else "uniform")

    @property
    def target_attribute(self) -> str | None:
        return None if self.stationary in ("uniform", "degree") else self.stationary

    def attributes(self, known: Iterable[str] | None) -> list[str]:
        """Those that its steps read."""
        by = None if self.counts_by is None else parse_grouping(self.counts_by, known).name
        return [name for name in (self.target_attribute, by) if name and name != "degree"]

    @property
    def pays_again(self) -> bool:
        """Whether a step costs as much the second time."""
        return self.cost_model == "paper" or not self.cache

    @property
    def charging(self) -> int:
        """The cost model, as `crawler.costs` takes it."""
        return COST_MODELS.index(self.cost_model)

    @property
    def ceiling(self) -> int:
        return self.budget or UNLIMITED

    def from_starts(self, count: int) -> "Plan":
        """Each start needs a walker."""
        return replace(self, starts=max(count, 1), walkers=max(self.walkers, count))

    def prior_of(self, node_id: Callable[[], str], degree: Callable[[], int]) -> float:
        """A node's visit count before any visit. What the prior does not need is not asked."""
        if self.prior == "dirichlet":
            return self.prior_scale * dirichlet_prior(self.seed, node_id())
        return self.prior_scale * (degree() if self.prior == "degree" else 1.0)

    def quota(self, walker: int) -> int:
        """How many samples a walker is to take."""
        if self.steps is None:
            return MAX_AMOUNT
        return self.steps // self.walkers + (walker < self.steps % self.walkers)

    def settling(self, samples: int) -> int:
        """How many of a walker's first samples get no weight, if it has this many.

        All walkers leave one start, so its pull is multiplied by their number. A self-repellent
        walk undoes that pull itself, and `--steps` asks for just those samples.
        """
        return 0 if self.repellence or self.steps else min(self._steps_to_settle, samples // 2)

    def is_unsettled(self, lengths: Sequence[int]) -> bool:
        """Whether walkers with so many samples still owe much to their start."""
        needed = self._steps_to_settle * (2 if self.settling(MAX_AMOUNT) else 10)
        if self.first_walkers < self.walkers:
            needed = max(needed, STEPS_A_WALKER)
        return sum(lengths) < needed * max(sum(map(bool, lengths)), self.first_walkers)

    def is_crowded(self, lengths: Sequence[int]) -> bool:
        """Whether walkers that split off one trail have had too few steps to get apart."""
        if (joined := sum(map(bool, lengths))) <= self.first_walkers:
            return False
        return sum(lengths) < min(joined * PARTING * math.log(joined), SHORT_CRAWL)

    @property
    def first_walkers(self) -> int:
        """Those that leave from a start."""
        return min(self.starts, self.walkers) if self.splits else self.walkers

    @property
    def _steps_to_settle(self) -> int:
        return max(round(MEMORY * math.log(self.first_walkers)) - self.burn_in, 0)
