"""What the gaps of a sample could hide from one answer. `gaps.py` states the rule."""

from collections.abc import Sequence
from dataclasses import replace
from math import isinf
from typing import Any

import numpy as np

from crawler import doubts
from crawler.estimates.estimate import Estimate, doubting, not_exactly
from crawler.estimates.statistics.statistic import Statistic
from crawler.survey.columns import Array
from crawler.survey.gaps import inflation, lost_units
from crawler.survey.sample import Sample
from crawler.survey.weights import Weights

MAX_GAP = 0.15
"""Of the population asked about. A share is then unsure by over 15 points at any budget."""
EXTREME = 0.1
"""An amount has no bounds. So a gap is at worst like this share of the sample, at either end."""
NEGLIGIBLE = 0.002
"""Of the population. A smaller gap casts no doubt on a statistic that we know nothing about."""


def allowing_for_gaps(
    estimate: Estimate,
    statistic: Statistic,
    sample: Sample,
    values: Sequence[Array],
    members: Array,
    candidates: Array,
    parameters: Sequence[float] = (),
) -> Estimate:
    """`members` are the units of the group, and `candidates` those that may belong to it."""
    amounts = [gap.among(candidates) for gap in sample.gaps]
    if not any(amounts) or estimate.value is None:
        return estimate
    rest = sample.weights.main * ~lost_units(sample.gaps, len(members))
    present = (rest > 0) & members & ~np.isnan([rest, *values]).any(0)
    cause, most = sample.gaps[int(np.argmax(amounts))].cause, sum(amounts)
    if isinf(most):
        estimate = not_exactly(estimate) if estimate.se == 0 else estimate
        return doubting(estimate, [cause.about(None)])
    weight = most * rest.sum()
    share = float(weight / (weight + rest @ present))
    estimate = replace(estimate, exact=False, left_out=share)
    if present.any() and estimate.low is not None and estimate.high is not None:
        arguments: tuple[Any, ...]
        arguments = rest[present], *(each[present] for each in values), *parameters
        if statistic.is_total:
            low, high = _of_a_total(estimate, weight, inflation(sample.gaps), *arguments)
        elif statistic.kind in ("share", "clustering"):
            low, high = estimate.low * (1 - share), estimate.high * (1 - share) + share
        elif statistic.influence:
            down, up = _shifts(statistic, weight, *arguments)
            low, high = estimate.low + down, estimate.high + up
        else:
            return doubting(estimate, [cause.about(share)] if share > NEGLIGIBLE else [])
        estimate = _widened(estimate, *np.clip([low, high], *statistic.bounds).tolist())
    if share > MAX_GAP:
        return doubting(estimate, [cause.about(share)])
    return replace(estimate, notes=(doubts.ALLOWED_FOR.about(cause.code),))


def _widened(estimate: Estimate, low: float, high: float) -> Estimate:
    assert estimate.low is not None and estimate.high is not None
    down, up = max(estimate.low - low, 0), max(high - estimate.high, 0)
    return replace(estimate, low=estimate.low - down, high=estimate.high + up, hidden=(down, up))


def _of_a_total(
    estimate: Estimate, weight: float, inflated: float, weights: Array, values: Array | None = None
) -> tuple[float, float]:
    """The gap may be smaller than its bound, so it may add nothing."""
    least, most = 0.0, 1.0
    if values is not None and not np.isin(values, (0, 1)).all():
        least, most = (float(extreme(weights, side * values, EXTREME) @ values) for side in (-1, 1))
    low, high = (
        (estimate.low or 0) + weight * min(least, 0),
        (estimate.high or 0) + weight * max(most, 0),
    )
    return low / inflated, high / inflated


def _shifts(
    statistic: Statistic, weight: float, weights: Array, values: Array, *more: Array | float
) -> tuple[float, float]:
    """Of the statistic, if the gap is like the units that pull it furthest down, and up."""
    assert statistic.influence

    def under(row: Array) -> float:
        return float(statistic.compute(Weights(row[None]), values, *more)[0])

    # A quantile goes by order alone, so for it the gap may lie beyond all other units.
    is_of_order = statistic.invert is not None
    with np.errstate(all="ignore"):
        pulls = (
            values if is_of_order else statistic.influence(Weights(weights[None]), values, *more)
        )
        ends = (
            extreme(weights, side * pulls, 1e-12 if is_of_order else EXTREME) for side in (-1, 1)
        )
        shifts = np.nan_to_num([under(weights + weight * each) - under(weights) for each in ends])
    return min(*shifts, 0), max(*shifts, 0)


def extreme(weights: Array, values: Array, share: float) -> Array:
    """Weights that sum to 1, for the units of this share of the weight that have most."""
    order = np.argsort(-values, kind="stable")
    before = np.cumsum(weights[order]) - weights[order]
    taken = np.zeros(len(weights))
    taken[order] = (share * weights.sum() - before).clip(0, weights[order])
    return np.asarray(taken / taken.sum())
