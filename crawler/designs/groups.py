"""The history-driven target with one count for each group of accounts.

A real crawl never comes back to a node, but it does come back to a group. So the target of a node
is multiplied by (x_max / x_g)^alpha, where x_g counts the steps spent in its group. The counts
stand still for an epoch. Within one the walk is an ordinary chain, whose weights are known.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from math import log
from typing import Any

import numpy as np

from adapters.values.forms import fold
from adapters.values.meanings import Meanings
from crawler.designs.design import Context
from crawler.designs.needs import PROFILE, Miss, Need
from crawler.doubts import Unanswerable
from crawler.questions.attributes import attribute_value
from crawler.questions.grammar import parse_grouping
from crawler.questions.groups import split_into_groups
from crawler.questions.question import Grouping
from crawler.questions.values import with_meanings
from crawler.state import Saved, Stateful
from crawler.survey.columns import Column
from crawler.survey.sample import Sample
from crawler.walks.randomness import stream
from storage.counts import VisitCounts

EPOCH = 100
"""Steps. A walk forgets where it was in about a tenth of that."""
FIRST_COUNT = 20
"""With a smaller one, a group's first few visits would change its weights manyfold."""
MAX_LOG_FACTOR = log(1e12)
"""It keeps the weights within floating point at any alpha."""
REMEMBERED_VALUES = 20_000
HEAVY_DRAWS = 5
"""Members that hold half of a group's weight are then missed in one crawl of 12."""


def log_factor(alpha: float, first: float, largest: float, count: float) -> float:
    """0 for the most visited group, and more for the others."""
    return min(alpha * log((first + largest) / (first + count)), MAX_LOG_FACTOR)


def wary_of_rare_groups(sample: Sample) -> Sample:
    """Staying in a group finds no more of those members whose links all lead outside it.

    They come as seldom as on any walk, and weigh most. So the many light members of a rare group
    do not vouch for it: it must weigh as much as several of the heavy accounts that were drawn.
    """
    return replace(sample, least_share=HEAVY_DRAWS * sample.heavy_share)


def group_key(by: Grouping, meanings: Meanings, value: Any) -> int:
    """The number under which the count of a value's group is stored.

    Accounts without a value, or with one that fits no band, are one group.
    """
    column = with_meanings(by.name, Column.of([value]), meanings)
    try:
        names = [fold(name) for name, _ in split_into_groups(by, column, np.ones(1))]
    except Unanswerable:
        names = []
    return stream(0, "group", *names)


class Groups:
    """Gives each account's group, from what was paid for."""

    def __init__(self, context: Context, degree: Callable[[int], int]) -> None:
        self._known, self._degree = context.known, degree
        self._by = parse_grouping(str(context.plan.counts_by), context.offer.attributes)
        key = partial(group_key, self._by, context.offer.meanings)
        self._key_of = lru_cache(REMEMBERED_VALUES, typed=True)(key)

    def of(self, node: int) -> int:
        if self._by.name == "degree":
            return self._key_of(self._degree(node))
        if self._known.lacks(PROFILE, node):
            raise Miss(Need(PROFILE, [node]))
        value = attribute_value(self._known.attributes_of(node), self._by.name)
        return self._key_of(repr(value) if isinstance(value, list | dict) else value)


class GroupCounts(Stateful):
    """One walker's counts, and the factors that they give."""

    _largest: Saved[float]
    _epoch: Saved[list[int]]
    """The groups of this epoch's steps, which are not counted yet."""

    def __init__(self, context: Context, walker: int) -> None:
        self._counts: VisitCounts = context.counts(walker)
        self._alpha, self._first = context.plan.strength, FIRST_COUNT * context.plan.prior_scale
        self._largest = 0.0
        self._epoch = []

    def log_factor(self, group: int) -> float:
        return log_factor(self._alpha, self._first, self._largest, self._counts.visits(group))

    def add(self, group: int) -> bool:
        """Count a step. True if it ends an epoch, so that the factors change."""
        self._epoch.append(group)
        if len(self._epoch) == EPOCH:
            self._largest = max(self._largest, *map(self._counts.add, self._epoch))
            self._epoch = []
        return not self._epoch
