"""A run of a design that has a kernel, in compiled code."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from crawler.designs.design import Design, Kernel
from crawler.designs.groups import EPOCH, FIRST_COUNT
from crawler.designs.whole_lists.follow_ups import most_nodes
from crawler.designs.whole_lists.frontier import GROUP, Extent, Frontier, is_trapped, sequences_of
from crawler.engine.turns import RoundRobin
from crawler.lab.array_source import SHARED, array_source
from crawler.lab.compiler import struct_of, structs_of
from crawler.lab.orders import WalkerState
from crawler.lab.run import Market, Run
from crawler.lab.walkers import ArrayWalkers, Memory, close_run, has_ended, open_run, turn_loop
from crawler.lab.world import Purchases
from crawler.survey.columns import Array
from crawler.walks.mtm import BALANCINGS
from crawler.walks.randomness import dirichlet_prior, stream
from crawler.walks.view import NOWHERE

CHUNK = 1 << 16


class CompiledRun(Run):
    def __init__(
        self, source: Market, design: Design, starts: Sequence[int], kernel: Kernel
    ) -> None:
        super().__init__(source, design)
        world, self._arrays = source.world, array_source(source.world, source.offer, design.plan)
        self._kernel, self._starts = kernel, starts
        size, walkers, most = len(world.graph), self.plan.walkers, most_nodes(kernel.follow_ups)
        self._frontier = Frontier(
            struct_of(Extent()),
            *np.full((4, size), NOWHERE, np.int32),
            *(np.zeros(size // width + 1, np.int64) for width in (1, GROUP, GROUP * GROUP)),
        )
        self._pool = ArrayWalkers(
            arrays=self._arrays,
            frontier=self._frontier,
            ends_when_exhausted=design.ends_when_exhausted,
            turns=struct_of(RoundRobin(walkers, self.plan.first_walkers)),
            walkers=structs_of(*map(self._walker, range(walkers))),
            tasks=struct_of(kernel.follow_ups),
            owed=np.zeros(most, np.int32),
            needed=np.zeros(size, np.int32),
            followed=np.zeros((walkers, most), np.int32),
            asked=np.zeros((walkers, most), np.int32),
        )

    @property
    def spent(self) -> int:
        return int(self._arrays.budget.spent)

    def samples(self) -> Iterator[tuple[int, Array]]:
        pool, memory, width = self._pool, self._memory, self.design.sample_width
        if not all(open_run(pool, start) for start in self._starts):
            return
        out = np.empty((CHUNK, width or 1), np.float64 if width else np.int32)
        owners = np.empty(CHUNK, np.int32)
        loop = turn_loop(self._kernel.move, self._kernel.step)
        while not has_ended(pool):
            filled = loop(pool, memory, out, owners)
            rows = out[:filled] if width else out[:filled, 0]
            for walker in range(self.plan.walkers):
                yield (
                    walker,
                    rows.copy() if self.plan.walkers == 1 else rows[owners[:filled] == walker],
                )
        self.is_trapped = self.design.ends_when_exhausted and bool(is_trapped(self._frontier))
        with np.errstate(over="ignore"):  # Uncompiled, the generator wraps round aloud.
            close_run(pool)

    def state(self) -> Mapping[str, Any]:
        own = self._memory.own
        states = [dict(zip(own.dtype.names, each, strict=True)) for each in own.tolist()]
        return {self._kernel.saved_as: states}

    def sequences(self) -> Mapping[str, Array]:
        return sequences_of(self._frontier)

    def purchases(self) -> Purchases:
        arrays = self._arrays
        return Purchases(*self.source, arrays.listed[SHARED] > 0, arrays.described[SHARED] > 0)

    def _walker(self, number: int) -> WalkerState:
        plan = self.plan
        key, row = stream(plan.seed, "walker", number), SHARED if plan.cache else 1 + number
        start = self._starts[number % len(self._starts)]
        return WalkerState(number, key, start, plan.burn_in, plan.quota(number), row)

    @cached_property
    def _memory(self) -> Memory:
        plan, size, tasks = self.plan, len(self.world.graph), self._kernel.follow_ups
        repels = plan.walk.self_repellent
        rows = plan.walkers if repels else 1
        older, newer = np.full((2, rows, size + 1 if plan.forgetful else 1), size, np.int32)
        return Memory(
            shared=struct_of(self._kernel.shared),
            own=structs_of(*[self._kernel.own] * plan.walkers),
            densities=np.full((rows, size), np.nan),
            counts=np.zeros((rows, size)),
            older=older,
            newer=newer,
            epochs=np.zeros((rows, EPOCH), np.int32),
            proposed=np.zeros(size, np.int32),
            imputed=np.zeros(size),
            constants=(
                np.log(self.world.target_weights(plan.stationary)),
                self._priors(),
                self.world.groups(plan.counts_by) if plan.counts_by else np.zeros(0, np.int32),
                plan.strength,
                float(FIRST_COUNT * plan.prior_scale),
                plan.repellence,
                BALANCINGS.index(plan.balancing),
                plan.forgetful,
                plan.admit == "proposed",
                (plan.lru or size) if repels else 0,
                plan.walkers == 1 and not (tasks.pivot_key or tasks.of_seen),
            ),
        )

    def _priors(self) -> Array:
        plan, ids = self.plan, self.world.graph.ids
        if plan.prior == "dirichlet":
            priors = np.array([dirichlet_prior(plan.seed, each) for each in ids])
        else:
            priors = self.world.target_weights(plan.prior)
        return np.asarray(priors * plan.prior_scale)
