"""Whether answers that were bought at different times tell the same."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from math import hypot, sqrt
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from crawler.designs.survey import Survey
from crawler.doubts import Doubt
from crawler.estimates.estimate import Estimate
from crawler.polls.inquiry import Inquiry
from crawler.questions.question import Question
from crawler.survey.columns import Array, Column
from crawler.survey.crawled import Crawled
from crawler.survey.lists import places_in
from crawler.survey.pauses import MIN_CHANGE, MIN_SIDE, MIN_Z, splits_of
from crawler.survey.sample import Sample
from crawler.survey.subsample import subsample

WALK_CAUTION, CLASSES_AN_OCTAVE = 1.5, 3
"""The accounts that a walk reuses lie near one another, so they differ more by chance."""


class Sides:
    """The sample's earlier and later accounts, at each pause that is tested.

    A walk buys well linked accounts first, so it compares only those with like counts, and only for
    `--reuse`. Its own sittings are compared by `has_moved`, which is surer.
    """

    def __init__(self, survey: Survey, crawled: Crawled) -> None:
        sample, is_walk = survey.sample, survey.strata is None
        self._units, self._crawled = sample.units, crawled
        self._caution = WALK_CAUTION if is_walk else 1.0
        self._pairs: list[tuple[list[Sample], Doubt]] = []
        if is_walk and sample.is_census:
            return
        for split in splits_of(sample.units, sample.weights.main, crawled, only_reuse=is_walk):
            strata = survey.strata(sample.units) if survey.strata else self._classes()
            if sides := _sides_of(sample, split.is_early, strata):
                self._pairs.append((sides, split.doubt))

    def _classes(self) -> Array:
        links = np.maximum(
            self._crawled.counts(self._units).sum(1), self._crawled.degrees(self._units)
        )
        return np.asarray(np.rint(CLASSES_AN_OCTAVE * np.log2(links.clip(1))))

    def doubts(self, question: Question, read: Callable[[Any, Array], Column]) -> list[Doubt]:
        """That the sides disagree about this question, if they do."""
        places, whole = places_in(self._units), cache(lambda subject: read(subject, self._units))

        def column(subject: Any, nodes: Array) -> Column:
            return whole(subject).at(places[nodes])

        for sides, doubt in self._pairs:
            early, late = (Inquiry(question, each, column).answer() for each in sides)
            if _differ(early, late, self._caution):
                return [doubt]
        return []


def _sides_of(sample: Sample, is_early: Array, strata: Array) -> list[Sample]:
    """The earlier and the later units, each as a subsample of the strata that have both."""
    weights, (_, stratum) = sample.weights.main, np.unique(strata, return_inverse=True)
    early = np.bincount(stratum, weights * is_early) / np.bincount(stratum, weights).clip(1e-300)
    chances = early[stratum]
    is_used = (weights > 0) & (chances > MIN_SIDE / 2) & (chances < 1 - MIN_SIDE / 2)
    if not is_used.any():
        return []
    whole, sides = replace(sample, doubts=()), []
    for is_in, chance in ((is_used & is_early, chances), (is_used & ~is_early, 1 - chances)):
        sides.append(subsample(whole, np.flatnonzero(is_in), chance[is_in]).scaled_to(np.ones(1)))
    return sides


def _differ(early: Estimate, late: Estimate, caution: float) -> bool:
    """Of two estimates whose errors are independent."""
    pairs = list(_pairs(early, late))
    return any(_is_far(a, b, caution * hypot(a.se or 0, b.se or 0), len(pairs)) for a, b in pairs)


def has_moved(early: Estimate, whole: Estimate) -> bool:
    """Of an estimate, and a later one that includes it. Their difference has Hausman's error."""
    pairs = list(_pairs(early, whole))
    for a, b in pairs:
        before, after = (a.se or 0) ** 2, (b.se or 0) ** 2
        is_outside = not (a.low or 0) <= (b.value or 0) <= (a.high or 0)
        if is_outside and _is_far(a, b, sqrt(max(abs(before - after), before / 3)), len(pairs)):
            return True
    return False


def _pairs(one: Estimate, other: Estimate) -> Iterator[tuple[Estimate, Estimate]]:
    """The two, and their parts, where the first is sound enough to be compared."""
    names = [name for name in one.breakdown if name in other.breakdown]
    for a, b in [(one, other), *((one.breakdown[name], other.breakdown[name]) for name in names)]:
        if a.reliable and a.se and b.value is not None:
            yield a, b


def _is_far(a: Estimate, b: Estimate, error: float, comparisons: int) -> bool:
    first, second = a.value or 0, b.value or 0
    scale = min(first, 1 - first) if a.kind == "share" else abs(first)
    critical = -float(stdtrit(max(a.df or 0, 30), ndtr(-MIN_Z) / comparisons))
    return abs(first - second) > max(critical * error, 0 if a.unit else MIN_CHANGE * scale)
