"""Scoring many runs against the truth. A field that ends in `_se` is a Monte Carlo error."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import log, sqrt

import numpy as np

from crawler.survey.columns import Array

NORMAL_WIDTH, MISS_PENALTY = 3.92, 2 / 0.05
"""Of a 95% interval: its width in standard errors, and what its score charges for a miss."""


@dataclass(frozen=True, kw_only=True)
class Score:
    """Error and bias are shares of the truth; None if that is 0, or if no run gave a value."""

    truth: float
    nrmse: float | None
    nrmse_se: float | None
    bias: float | None
    bias_se: float | None
    coverage: float
    coverage_se: float
    misleading: float
    misleading_se: float
    """The share of runs whose interval misses the truth, yet which say that they are reliable."""
    reliable: float
    missed_when_reliable: float | None
    missed_when_reliable_se: float | None
    """The same runs as a share of those that say reliable; None if none does."""
    reliable_runs: int
    width: float | None
    """The mean width of the intervals."""
    width_ratio: float | None
    width_ratio_se: float | None
    """That over the width which the errors call for, so 1 is ideal. None if there is no error."""
    interval_score: float | None
    interval_score_se: float | None
    """Width plus a penalty for each miss, as a share of the truth (Gneiting and Raftery, 2007).

    It is least for intervals that are neither too wide nor too narrow.
    """
    unanswered: int
    breakdown: dict[str, "Score"] = field(default_factory=dict)
    differences: dict[str, "Score"] = field(default_factory=dict)
    """For a question with `by`."""


def mean_and_error(values: Array) -> tuple[float, float]:
    spread = float(values.std(ddof=1)) if len(values) > 1 else 0.0
    return float(values.mean()), spread / sqrt(len(values))


def score(truth: float, answers: Array) -> Score:
    value, low, high, reliable = answers.T
    slack = 1e-9 * abs(truth)
    covered = (low - slack <= truth) & (truth <= high + slack)
    coverage, coverage_se = mean_and_error(covered)
    misleading, misleading_se = mean_and_error(~covered & (reliable > 0))
    missed = missed_se = None
    if reliable.any():
        missed, missed_se = mean_and_error(~covered[reliable > 0])
    errors, widths = value[~np.isnan(value)] - truth, (high - low)[~np.isnan(low)]
    nrmse = nrmse_se = bias = bias_se = None
    if truth and len(errors):
        bias, bias_se = mean_and_error(errors / abs(truth))
        squared, squared_se = mean_and_error((errors / truth) ** 2)
        nrmse, nrmse_se = sqrt(squared), squared_se / (2 * sqrt(squared) or 1)
    bounded = answers[~np.isnan(low)]
    ratio, ratio_se = _width_ratio(truth, bounded)
    loss, loss_se = _interval_score(truth, bounded)
    return Score(
        truth=truth,
        nrmse=nrmse,
        nrmse_se=nrmse_se,
        bias=bias,
        bias_se=bias_se,
        coverage=coverage,
        coverage_se=coverage_se,
        misleading=misleading,
        misleading_se=misleading_se,
        reliable=float(reliable.mean()),
        missed_when_reliable=missed,
        missed_when_reliable_se=missed_se,
        reliable_runs=int(reliable.sum()),
        width=float(widths.mean()) if len(widths) else None,
        width_ratio=ratio,
        width_ratio_se=ratio_se,
        interval_score=loss,
        interval_score_se=loss_se,
        unanswered=len(value) - len(errors),
    )


def _width_ratio(truth: float, answers: Array) -> tuple[float | None, float | None]:
    value, low, high, _ = answers.T
    widths, squares = high - low, (value - truth) ** 2
    if not (widths.any() and squares.max() > (1e-9 * truth) ** 2):
        return None, None
    ratio = float(widths.mean() / (NORMAL_WIDTH * sqrt(squares.mean())))
    _, error_of_log = mean_and_error(widths / widths.mean() - squares / squares.mean() / 2)
    return ratio, ratio * error_of_log


def _interval_score(truth: float, answers: Array) -> tuple[float | None, float | None]:
    _, low, high, _ = answers.T
    if not (truth and len(answers)):
        return None, None
    beyond = (low - truth).clip(0) + (truth - high).clip(0)
    return mean_and_error((high - low + MISS_PENALTY * beyond) / abs(truth))


def amount_needed(curve: Sequence[tuple[int, Score]], error: float) -> tuple[int | None, bool]:
    """The budget at which NRMSE falls to `error`, and whether that lies outside those tried.

    Outside them, error is taken to fall with the square root. Bias does not, so there is no answer
    where it is most of the error.
    """
    points = [(amount, s.nrmse, s.bias or 0) for amount, s in curve if s.nrmse is not None]
    if not points:
        return None, True
    for (left, above, _), (right, below, _) in pairwise(sorted(points)):
        if above > error >= below:
            way = log(above / error) / log(above / below) if below else 1.0
            return round(left * (right / left) ** way), False
    amount, nrmse, bias = max(points) if max(points)[1] > error else min(points)
    if nrmse == 0:
        return amount, False
    if nrmse > error and 2 * bias**2 > nrmse**2:
        return None, True
    return max(1, round(amount * (nrmse / error) ** 2)), True
