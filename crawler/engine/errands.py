"""Purchases that the estimates need, though no step does."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

from adapters.base import Offer
from crawler.engine.batches import batches_are_cheap, time_to_describe
from crawler.engine.budget import Budget
from crawler.engine.plan import Plan
from crawler.engine.requests import Need
from crawler.estimates.clustering import pivot_draws
from crawler.estimates.questions import Question
from crawler.walks.frontier import Frontier
from storage.nodes import NodeStore

_SAVED = ("profiled", "probed", "described", "bought", "owed", "ever_owed")


class Errands:
    """Each of the three tasks moves a pointer along the entered or the seen nodes."""

    def __init__(
        self,
        plan: Plan,
        offer: Offer,
        questions: Sequence[Question],
        store: NodeStore,
        frontier: Frontier,
        budget: Budget,
    ) -> None:
        self._store, self._frontier, self._budget = store, frontier, budget
        self._batch, self._price = offer.profile_batch, offer.profile_price or 0
        sold, by_request = offer.profile_price is not None, plan.cost_model == "requests"
        cheap = sold and batches_are_cheap(self._batch, self._price, offer.page_price)
        self._profiles = cheap or (sold and any(question.needs_profiles for question in questions))
        self._holds_back = self._profiles and by_request
        self._describes = cheap and by_request and plan.tours and offer.exact_degrees
        self._probes = any(question.needs_pivots for question in questions)
        self._seed, self._walkers = plan.seed, plan.walkers
        self._profiled = self._probed = self._described = self._bought = 0
        self._owed: list[int] = []
        self._ever_owed = False

    def next(self, *, closing: bool = False) -> Need | None:
        return self._sampled_profiles(closing) or self._pivot() or self._seen_profiles()

    def held_back(self) -> int:
        """What walkers must leave of the budget, for the profiles of their last samples."""
        if not (self._holds_back and self._ever_owed):
            return 0
        return ceil((len(self._owed) + self._walkers) / self._batch) * self._price

    def _sampled_profiles(self, closing: bool) -> Need | None:
        frontier = self._frontier
        while (
            self._profiles
            and self._profiled < frontier.extent.entered
            and len(self._owed) < self._batch
        ):
            node = frontier.order[self._profiled]
            self._profiled += 1
            if self._store[node].attributes is None:
                self._owed.append(node)
                self._ever_owed = True
        if len(self._owed) < (1 if closing else self._batch):
            return None
        owed, self._owed = self._owed, []
        return Need("profile", owed)

    def _pivot(self) -> Need | None:
        frontier = self._frontier
        while self._probes and self._probed < frontier.extent.entered:
            node = frontier.order[self._probed]
            self._probed += 1
            if len(around := self._store[node].neighbors or []) > 1:
                place, degree = np.array([[frontier.position[node]], [len(around)]])
                (draws,) = pivot_draws(self._seed, place, degree)
                return Need("any list", [around[i] for i in draws])
        return None

    def _seen_profiles(self) -> Need | None:
        budget, extent = self._budget, self._frontier.extent
        if not self._describes or budget.total is None:
            return None
        backlog = extent.seen - extent.entered - self._bought
        if not time_to_describe(backlog, self._batch, self._price, int(budget.left), budget.total):
            return None
        nodes: list[int] = []
        while self._described < extent.seen and len(nodes) < self._batch:
            node = self._frontier.roster[self._described]
            self._described += 1
            if self._store[node].attributes is None:
                nodes.append(node)
        self._bought += len(nodes)
        return Need("profile", nodes) if nodes else None

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, f"_{name}") for name in _SAVED}

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update({f"_{name}": state[name] for name in _SAVED})
