"""A user's own statistic: a function of a table of accounts and their weights."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from crawler import doubts
from crawler.designs.survey import Size
from crawler.doubts import Unanswerable
from crawler.estimates.estimate import Estimate, doubting, made_of
from crawler.estimates.inference.infer import infer
from crawler.estimates.inference.nonresponse import allowing_for_gaps
from crawler.estimates.statistics.statistic import Statistic
from crawler.extras import require
from crawler.polls.inquiry import noting_unbought
from crawler.questions.question import OWN
from crawler.survey.columns import Array
from crawler.survey.sample import Sample


class WeightedRows(NamedTuple):
    sample: Sample
    size: Size
    rows: Iterable[Mapping[str, Any]]
    unbought: Array
    """Which units lack their profiles."""


def own_estimate(function: Callable[[Any, Array], Any], tables: Iterable[WeightedRows]) -> Estimate:
    """On the first table that has the columns which the function reads.

    Labels and degrees may be known only for a subsample. The whole sample's table then lacks them,
    so a function that reads them fails on it, and is tried on the subsample's.
    """
    failure = None
    for sample, size, rows, unbought in tables:
        frame = require("pandas", "pandas").DataFrame(list(rows))
        try:
            parts, is_total = _figures(function, frame, sample)
        except Exception as error:
            failure = error
            continue
        if is_total and size.figures is None:
            raise Unanswerable(*size.doubts)
        estimate = doubting(_estimate(parts, sample), size.doubts if is_total else ())
        return noting_unbought(estimate, sample, unbought)
    raise Unanswerable(doubts.FUNCTION_FAILED.about(repr(failure)))


def _figures(
    function: Callable[[Any, Array], Any], table: Any, sample: Sample
) -> tuple[dict[str | None, Array], bool]:
    """Of each number that it gives, under each row of weights; and whether any is a total."""
    is_in = sample.weights.main > 0

    def numbers(weights: Array) -> Mapping[Any, Any]:
        found = function(table.copy(), weights[is_in])
        return dict(found.items()) if hasattr(found, "items") else {None: found}

    rows, doubled = list(map(numbers, sample.weights)), numbers(2 * sample.weights.main)
    if not rows[0]:
        raise ValueError("it gave no number")
    parts = {
        name if name is None else str(name): np.array([float(row[name]) for row in rows])
        for name in rows[0]
    }
    is_total = any(not np.isclose(doubled[name], rows[0][name], 1e-3, 0) for name in rows[0])
    return parts, is_total


def _estimate(by_name: Mapping[str | None, Array], sample: Sample) -> Estimate:
    found = {name: _one(figures, sample) for name, figures in by_name.items()}
    if None in found:
        return found[None]
    parts = {str(name): each for name, each in found.items()}
    return made_of(parts, next(iter(parts.values())))


def _one(figures: Array, sample: Sample) -> Estimate:
    statistic, everyone = Statistic(OWN, lambda weights: figures), np.ones(len(sample.units), bool)
    estimate = infer(statistic, sample, [])
    return allowing_for_gaps(estimate, statistic, sample, [], everyone, everyone)
