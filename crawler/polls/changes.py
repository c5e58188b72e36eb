"""The change from one poll to a later one, and in a panel the accounts that make it up."""

from dataclasses import replace
from functools import cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np

from crawler import doubts
from crawler.doubts import Unanswerable
from crawler.estimates.differences import difference
from crawler.estimates.estimate import Estimate, doubting
from crawler.estimates.inference.infer import infer
from crawler.estimates.statistics.catalogue import STATISTICS
from crawler.polls.inquiry import Inquiry
from crawler.polls.poll import Poll
from crawler.questions.question import Question
from crawler.survey.columns import Array
from crawler.survey.sample import Sample
from crawler.survey.take_all import UNDRAWN, drawn_among


class Overlap(NamedTuple):
    replicates: int
    """So many, from the first, are the same luck in both polls."""
    accounts: int
    weight: float
    """How many accounts both samples have, and how many each of those stands for."""


APART = Overlap(0, 0, 0.0)


def change_of(new: Estimate, old: Estimate, overlap: Overlap) -> Estimate:
    """With the changes of the parts that both have as its breakdown."""
    shared = [name for name in new.breakdown if name in old.breakdown]
    parts = {name: change_of(new.breakdown[name], old.breakdown[name], overlap) for name in shared}
    earlier = replace(old, doubts=() if old.reliable else (doubts.EARLIER_UNRELIABLE,))
    if new.value is None or old.value is None:
        whole = doubting(Estimate(kind=new.kind), [*new.doubts, *earlier.doubts])
    else:
        whole = difference(new, earlier, overlap.replicates, unseen=_unseen(new, overlap))
    return replace(whole, breakdown=parts)


def _unseen(estimate: Estimate, overlap: Overlap) -> float:
    """A panel in which nobody has changed shows no spread. So three accounts may have."""
    value, se = estimate.value or 0, estimate.se or 0
    if not (overlap.replicates and se):
        return 0.0
    if estimate.kind in ("size", "count"):
        return UNDRAWN * overlap.weight
    if estimate.kind == "share" and 0 < value < 1:
        return UNDRAWN * se**2 / (value * (1 - value))
    return 2 * UNDRAWN * se / sqrt(estimate.ess or overlap.accounts or 1)


class Panel:
    """Two polls whose draws were the same, or that have both read everyone."""

    def __init__(self, new: Poll, old: Poll) -> None:
        self._polls = new, old
        self._new, self._old = (each.scaled(each.sample)[0] for each in (new, old))

    @cached_property
    def _earlier(self) -> Array:
        """For each unit of the new sample: its place in the old one, or -1."""
        new, old = map(_ids, self._polls, (self._new, self._old))
        places: dict[str | None, int]
        places = {node_id: place for place, node_id in enumerate(old) if node_id is not None}
        return np.array([places.get(node_id, -1) for node_id in new], int)

    @cached_property
    def overlap(self) -> Overlap:
        # A sample has a replicate more than its degrees of freedom, and then those of a stratum.
        replicates, is_in_both = int(min(self._new.df, self._old.df)) + 1, self._earlier >= 0
        weights = self._new.weights.main[drawn_among(self._new, is_in_both)]
        return Overlap(
            replicates, int(is_in_both.sum()), float(weights.mean()) if len(weights) else 0
        )

    @property
    def came(self) -> Estimate:
        return _count(self._new, drawn_among(self._new, self._earlier < 0))

    @property
    def went(self) -> Estimate:
        has_gone = ~np.isin(np.arange(len(self._old.units)), self._earlier)
        return _count(self._old, drawn_among(self._old, has_gone))

    def switched(self, question: Question) -> dict[str, Estimate]:
        """Of the accounts in both: how many have taken on a label, and how many have lost it."""
        if question.kind not in ("mean", "share", "count") or not question.is_of_profiles:
            return {}
        try:
            (now, is_inside), (before, _) = map(
                _labels, [question] * 2, self._polls, (self._new, self._old)
            )
        except Unanswerable:
            return {}
        before = np.append(before, np.nan)[self._earlier]
        if not np.isin(now[~np.isnan(now)], (0, 1)).all() or np.isnan(before).all():
            return {}
        moves = {"to": (before == 0) & (now == 1), "from": (before == 1) & (now == 0)}
        return {name: _count(self._new, is_inside & each) for name, each in moves.items()}


def _ids(poll: Poll, sample: Sample) -> list[str | None]:
    """None for a unit without weight."""
    pairs = zip(poll.crawled.ids(sample.units), sample.weights.main, strict=True)
    return [node_id if weight > 0 else None for node_id, weight in pairs]


def _labels(question: Question, poll: Poll, sample: Sample) -> tuple[Array, Array]:
    """Each unit's value, and whether it is in the question's group."""
    (values,) = Inquiry(question, sample, poll.column).values
    if question.where is None:
        return values, np.ones(len(values), bool)
    return values, question.where.holds(lambda name: poll.column(name, sample.units)) == 1


def _count(sample: Sample, is_counted: Array) -> Estimate:
    return infer(STATISTICS["count"], sample, [is_counted * 1.0])
