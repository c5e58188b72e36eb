"""One run of a plan on a known graph."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from crawler.checks import MAX_AMOUNT
from crawler.engine.batches import batches_are_cheap
from crawler.engine.plan import COST_MODELS, Plan
from crawler.estimates.clustering import pivot_key
from crawler.estimates.crawled import Array
from crawler.estimates.poll import Poll
from crawler.lab.array_view import ArrayView, Purse, Walker
from crawler.lab.compiler import path_loop, record_of, tour_loop
from crawler.lab.loops import Orders, has_ended, on_entry, walk_path
from crawler.lab.world import Purchases, Terms, World
from crawler.walks.frontier import GROUP, Extent, Frontier, enter, is_exhausted
from crawler.walks.mtm import BALANCINGS
from crawler.walks.randomness import dirichlet_prior, stream
from crawler.walks.tours import SAMPLE_FIELDS, Tour
from crawler.walks.view import NOWHERE
from crawler.walks.warm_up import WarmUp

CHUNK = 1 << 16
TURNS = 16
"""Each of several walkers spends its share of the budget in this many turns."""


class Run:
    def __init__(
        self, world: World, terms: Terms, plan: Plan, start: int, *, probes: bool = False
    ) -> None:
        self.world, self.plan = world, plan
        size = len(world.graph)
        self.purse = record_of(Purse(plan.budget or MAX_AMOUNT))
        self.frontier = Frontier(
            record_of(Extent()),
            *np.full((4, size), NOWHERE, np.int32),
            *(np.zeros(size // width + 1, np.int64) for width in (1, GROUP, GROUP * GROUP)),
        )
        self._stamps = np.zeros((3, size), np.int64)
        weights, priors = np.log(world.target_weights(plan.stationary)), self._priors()
        self._views = [self._view(w, start, terms, weights, priors) for w in range(plan.walkers)]
        buys_profiles = plan.tours and plan.cost_model == "requests" and not terms.embedded
        self._orders = Orders(
            until_spent=MAX_AMOUNT,
            cache=plan.cache,
            ends_when_exhausted=plan.ends_when_exhausted,
            pivot_key=pivot_key(plan.seed) if probes else 0,
            describes=buys_profiles and batches_are_cheap(terms.batch or 0, 1, 1),
        )
        first = self._views[0]
        around = first.neighbors(start)
        if not first.walker.broke:
            enter(self.frontier, start, around)
            with np.errstate(over="ignore"):
                on_entry(first, self.frontier, self._orders, start)

    def samples(self) -> Iterator[tuple[int, Array]]:
        """Run to the end, giving each walker's samples as they come."""
        plan = self.plan
        loops = self._loops()
        left = [plan.quota(walker) for walker in range(plan.walkers)]
        shared = plan.walkers > 1 and plan.budget is not None
        turn = (plan.budget or 0) // (TURNS * plan.walkers) if shared else MAX_AMOUNT
        active = list(range(plan.walkers)) if self.frontier.extent.entered else []
        fields, kind = ([len(SAMPLE_FIELDS)], np.float64) if plan.tours else ([], np.int32)
        while active and not self._has_ended():
            for walker in active:
                room = min(left[walker], CHUNK)
                out = np.empty([room, *fields], kind)
                orders = self._orders._replace(until_spent=int(self.purse.spent) + turn)
                with np.errstate(over="ignore"):  # Uncompiled, the generator wraps round aloud.
                    taken = loops[walker](orders, out)
                left[walker] -= taken
                yield walker, out[:taken] if taken == room else out[:taken].copy()
            active = [w for w in active if left[w] and not self._views[w].walker.broke]

    def poll(self) -> Poll:
        """Run to the end. A named walk keeps its own estimator even if it has read everything."""
        plan, extent = self.plan, self.frontier.extent
        chunks: list[list[Array]] = [[] for _ in range(plan.walkers)]
        for walker, chunk in self.samples():
            chunks[walker].append(chunk)
        trace = plan.trace(
            [sum(map(len, some)) for some in chunks],
            chunks.__getitem__,
            self.frontier.roster[: extent.seen],
            self.frontier.order[: extent.entered],
        )
        purchases = Purchases(self.world, self._stamps[0] > 0, self._stamps[1] > 0)
        return Poll(trace, purchases, exact=plan.tours and is_exhausted(self.frontier))

    def _has_ended(self) -> bool:
        return self.plan.ends_when_exhausted and has_ended(self._views[0], self.frontier)

    def _loops(self) -> list[Callable[[Orders, Array], int]]:
        walk = self.plan.walk
        if self.plan.tours:
            warm_up = record_of(WarmUp())
            return [
                partial(tour_loop(), view, self.frontier, warm_up, record_of(Tour()))
                for view in self._views
            ]
        loop: Any = path_loop(walk.step) if walk.compiled else partial(walk_path, walk.step)
        return [partial(loop, view, self.frontier) for view in self._views]

    def _priors(self) -> Array:
        if self.plan.prior == "dirichlet":
            return np.array(
                [dirichlet_prior(self.plan.seed, node) for node in self.world.graph.ids]
            )
        return self.world.target_weights(self.plan.prior)

    def _view(
        self, number: int, start: int, terms: Terms, weights: Array, priors: Array
    ) -> ArrayView:
        plan, graph = self.plan, self.world.graph
        ring = np.full((2, len(graph) + 1 if plan.forgetful else 1), len(graph), np.int32)
        return ArrayView(
            walker=record_of(Walker(stream(plan.seed, "walker", number), start, plan.burn_in)),
            purse=self.purse,
            starts=graph.indptr,
            indices=graph.indices,
            degrees=self.world.degrees,
            log_weights=weights,
            priors=priors,
            densities=np.full(len(graph), np.nan),
            counts=np.zeros(len(graph), np.int64),
            older=ring[0],
            newer=ring[1],
            listed=self._stamps[0],
            described=self._stamps[1],
            charged=self._stamps[2],
            alpha=plan.repellence,
            balancing=BALANCINGS.index(plan.balancing),
            forgetful=plan.forgetful,
            capacity=plan.lru or len(graph),
            cost_model=COST_MODELS.index(plan.cost_model),
            page_size=terms.page_size or len(graph),
            batch=terms.batch or 0,
            embedded=terms.embedded and plan.cache,
        )
