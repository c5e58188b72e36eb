"""One walk's budget times mean squared error, held against its prediction."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import copysign, hypot, log, sqrt
from typing import Any

import numpy as np

from adapters.errors import InputError
from crawler.lab.prediction import exact_cost, exact_variance, kernel_of
from crawler.lab.scores import mean_and_error
from crawler.lab.trial import Trial
from crawler.lab.workers import Workers
from crawler.survey.columns import Array

STANDARD_ERRORS = 3
ALLOWANCE = 0.05
"""A finite run is never at the limit; this share of the prediction is allowed for that."""
MIN_NORMALITY = 0.001
LONG_RUN = 1000
"""Visits to a node, on average, below which a miss is put down to the budget."""
DEFAULT_VISITS, MAX_DEFAULT_STEPS = 10_000, 1_000_000


@dataclass(frozen=True, kw_only=True)
class Check:
    """`predicted` and `measured` are budget times mean squared error."""

    walker: str
    estimate: str
    alpha: float
    budget: int
    basis: str
    """What the prediction rests on: the exact kernel, or the base's measured variance."""
    variance: float
    """Predicted, per step."""
    cost_per_step: float
    predicted: float
    measured: float
    measured_se: float
    tolerance: float
    normality_p: float
    passed: bool
    verdict: str
    """passed, failed, or too short."""
    errors: Sequence[float] = field(repr=False)
    """Each run's error, in predicted standard deviations."""


@dataclass(frozen=True)
class Errors:
    """A job: one run's error, spend and steps, in constant memory."""

    trial: Trial
    offsets: Array
    """Each node's value less the truth; NaN where it has none."""

    def __call__(self, number: int) -> Array:
        run = self.trial.run(number)
        weights, steps = run.weighted_visits()
        weights *= ~np.isnan(self.offsets)
        if not weights.any():
            raise InputError("The budget ends before the first sample. Raise --budget.")
        error = weights @ np.nan_to_num(self.offsets) / weights.sum()
        return np.array([error, run.spent, steps])

    def under(self, **changes: Any) -> "Errors":
        return replace(self, trial=replace(self.trial, plan=replace(self.trial.plan, **changes)))


def run_check(job: Errors, runs: int, workers: Workers) -> Check:
    from scipy.stats import normaltest

    world, plan = job.trial.world, job.trial.plan
    members, kernel = world.members, kernel_of(world, plan)
    variance = exact_variance(plan, kernel, job.offsets[members])
    cost = exact_cost(plan, kernel)
    if plan.budget is None and plan.steps is None:
        steps = min(DEFAULT_VISITS * len(members), MAX_DEFAULT_STEPS)
        job = job.under(budget=round(steps * cost)) if cost else job.under(steps=steps)
    errors, spent, steps = workers.repeat([job], runs)[0].T
    budget, cost = float(spent.mean()), cost or float(spent.sum() / steps.sum())
    basis, variance_se = "exact kernel", 0.0
    if variance is None:
        base = job.under(alpha=0.0, budget=None, steps=round(steps.mean()), seed=plan.seed + 1)
        plain = workers.repeat([base], runs)[0][:, 0]
        squares = (plain - plain.mean()) ** 2  # About its own mean, so that a bias is not excused.
        variance, variance_se = mean_and_error(squares * steps.mean() / (2 * plan.repellence + 1))
        basis = "measured variance of the base"

    predicted = cost * variance
    measured, measured_se = mean_and_error(budget * errors**2)
    # The spread that a correct walk would show, so that a wild one cannot widen its own tolerance.
    noise = hypot(predicted * (2 / runs) ** 0.5, cost * variance_se)
    tolerance = STANDARD_ERRORS * noise + ALLOWANCE * predicted
    normality = float(normaltest(errors).pvalue) if errors.std() > 0 else 0.0
    passed = abs(measured - predicted) <= tolerance and normality >= MIN_NORMALITY
    verdict = "passed"
    if not passed:
        shorter = job.under(budget=max(1, round(budget / 4)), steps=None)
        short = steps.mean() < LONG_RUN * len(members)
        short = short or _converging(shorter, predicted, measured, runs, workers)
        verdict = "too short" if short else "failed"
    return Check(
        walker=plan.walker,
        estimate=job.trial.questions[0].text,
        alpha=plan.repellence,
        budget=job.trial.plan.budget or round(budget),
        basis=basis,
        variance=variance,
        cost_per_step=cost,
        predicted=predicted,
        measured=measured,
        measured_se=measured_se,
        tolerance=tolerance,
        normality_p=normality,
        passed=passed,
        verdict=verdict,
        errors=(errors * (budget / (predicted or 1)) ** 0.5).tolist(),
    )


def _converging(
    shorter: Errors, predicted: float, measured: float, runs: int, workers: Workers
) -> bool:
    """Whether a quarter of the budget misses the prediction by clearly more, on the same side."""
    errors, spent, _ = workers.repeat([shorter], runs)[0].T
    earlier = float(spent.mean() * (errors**2).mean())
    if min(predicted, measured, earlier) <= 0:
        return False
    return log(earlier / measured) * copysign(1, measured - predicted) > 2 * sqrt(4 / runs)
