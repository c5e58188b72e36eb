"""The cost-based central limit theorem: budget times mean squared error, against theory."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from math import copysign, hypot, log, sqrt
from typing import Any

import numpy as np

from adapters.errors import InputError
from crawler.engine.plan import PAIR_PRICE, Plan
from crawler.estimates.crawled import Array
from crawler.estimates.questions import Question
from crawler.lab.comparison import true_value
from crawler.lab.scores import mean_and_error
from crawler.lab.theory import MAX_EDGES, Kernel
from crawler.lab.trial import Trial
from crawler.lab.workers import Workers
from crawler.lab.world import Terms, World
from crawler.walks.mh import mh
from crawler.walks.mhda import mhda
from crawler.walks.simple import nbrw, srw
from crawler.walks.srrw import srrw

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


@dataclass(frozen=True, kw_only=True)
class Bound:
    """HDT's cost-based variance over SRRW's, which is at most 2 / E[d + 1]."""

    estimate: str
    alpha: float
    limit: float
    predicted: float
    measured: float
    passed: bool


@dataclass(frozen=True, kw_only=True)
class Validation:
    graph: str
    nodes: int
    runs: int
    seed: int
    cost_model: str
    results: Sequence[Check]
    bounds: Sequence[Bound]
    warnings: Sequence[str]

    @property
    def passed(self) -> bool:
        return all(c.passed for c in self.results) and all(b.passed for b in self.bounds)

    def to_dict(self) -> dict[str, Any]:
        fields = asdict(self)
        for check in fields["results"]:
            del check["errors"]
        return {**fields, "passed": self.passed}


@dataclass(frozen=True)
class _Errors:
    """A job: one run's error, spend and steps, in constant memory."""

    trial: Trial
    offsets: Array
    """Each node's value less the truth; NaN where it has none."""

    def __call__(self, number: int) -> Array:
        run = self.trial.run(number)
        visits = np.zeros(len(self.offsets))
        for _, chunk in run.samples():
            visits += np.bincount(chunk, minlength=len(visits))
        weights = visits / run.world.target_weights(run.plan.stationary) * ~np.isnan(self.offsets)
        if not weights.any():
            raise InputError("The budget ends before the first sample. Raise --budget.")
        error = weights @ np.nan_to_num(self.offsets) / weights.sum()
        return np.array([error, run.purse.spent, visits.sum()])

    def under(self, **changes: Any) -> "_Errors":
        return replace(self, trial=replace(self.trial, plan=replace(self.trial.plan, **changes)))


def run_validation(
    name: str,
    world: World,
    plans: Sequence[Plan],
    questions: Sequence[Question],
    runs: int,
    workers: Workers,
) -> Validation:
    if not plans[0].pays_again:
        raise InputError(
            "With a cache the cost of a step falls to zero on a finite graph, so no cost-based "
            "limit exists. Use --cost-model paper, or add --no-cache."
        )
    if world.graph.edges > MAX_EDGES:
        raise InputError(
            f"validate solves for graphs of up to {MAX_EDGES:,} edges, and this has "
            f"{world.graph.edges:,}. Use a smaller graph, or `graphpoll compare`."
        )
    offsets = {question.text: _offsets(world, question) for question in questions}
    checks = [
        _check(
            _Errors(Trial(world, Terms(), plan, [question]), offsets[question.text]), runs, workers
        )
        for question in questions
        for plan in plans
    ]
    warnings = [
        f"{c.walker}: a budget of {c.budget:,} is too short for the limit to hold. Raise --budget."
        for c in checks
        if c.verdict == "too short"
    ]
    return Validation(
        graph=name,
        nodes=len(world.members),
        runs=runs,
        seed=plans[0].seed,
        cost_model=plans[0].cost_model,
        results=checks,
        bounds=_bounds(checks) if plans[0].cost_model == "paper" else [],
        warnings=[*world.graph.warnings, *dict.fromkeys(warnings)],
    )


def _offsets(world: World, question: Question) -> Array:
    truth = true_value(world, question)
    if question.kind not in ("mean", "share"):
        raise InputError(f"validate takes a mean or a share, and {question.text!r} is neither.")
    offsets = world.column(question.subject).numbers(question.score) - truth
    if not np.nan_to_num(offsets[world.members]).any():
        raise InputError(
            f"{question.text!r} is the same for every node. Ask something that varies."
        )
    return offsets


def _check(job: _Errors, runs: int, workers: Workers) -> Check:
    from scipy.stats import normaltest

    world, plan = job.trial.world, job.trial.plan
    members = world.members
    kernel = Kernel(
        world.graph.adjacency()[members][:, members].sorted_indices(),
        world.target_weights(plan.stationary)[members],
    )
    variance = _exact_variance(plan, kernel, job.offsets[members])
    cost = _exact_cost(plan, kernel)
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
        short = steps.mean() < LONG_RUN * len(members) or _converging(
            job.under(budget=max(1, round(budget / 4)), steps=None),
            predicted,
            measured,
            runs,
            workers,
        )
        verdict = "too short" if short else "failed"
    return Check(
        walker=plan.walk.name,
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
    shorter: _Errors, predicted: float, measured: float, runs: int, workers: Workers
) -> bool:
    """Whether a quarter of the budget misses the prediction by clearly more, on the same side."""
    errors, spent, _ = workers.repeat([shorter], runs)[0].T
    earlier = float(spent.mean() * (errors**2).mean())
    if min(predicted, measured, earlier) <= 0:
        return False
    return log(earlier / measured) * copysign(1, measured - predicted) > 2 * sqrt(4 / runs)


def _exact_variance(plan: Plan, kernel: Kernel, offsets: Array) -> float | None:
    # To first order, a re-weighted mean is the plain mean of these values.
    weights = ~np.isnan(offsets) / kernel.target
    values = weights * np.nan_to_num(offsets) / (kernel.target @ weights)
    step, alpha = plan.walk.step, plan.repellence
    if step is srrw:
        return kernel.srrw_variance(values, alpha)
    if step in (mh, srw):
        return kernel.variance(values) / (2 * alpha + 1)
    if step in (mhda, nbrw):
        return kernel.delayed_acceptance_variance(values) / (2 * alpha + 1)
    return None


def _exact_cost(plan: Plan, kernel: Kernel) -> float | None:
    if plan.cost_model != "paper":
        return None
    if plan.walk.step is srrw:
        return PAIR_PRICE * float(kernel.target @ kernel.degrees + 1)
    return PAIR_PRICE if plan.walk.step in (mh, srw, nbrw) else None


def _bounds(checks: Sequence[Check]) -> list[Bound]:
    bounds = []
    for hdt in (check for check in checks if check.walker == "hdt-mh"):
        for other in checks:
            if (other.walker, other.estimate, other.alpha) == ("srrw", hdt.estimate, hdt.alpha):
                limit = 2 * PAIR_PRICE / other.cost_per_step
                predicted, measured = hdt.predicted / other.predicted, hdt.measured / other.measured
                noise = hypot(hdt.measured_se / hdt.measured, other.measured_se / other.measured)
                bounds.append(
                    Bound(
                        estimate=hdt.estimate,
                        alpha=hdt.alpha,
                        limit=limit,
                        predicted=predicted,
                        measured=measured,
                        passed=max(predicted, measured * (1 - STANDARD_ERRORS * noise)) <= limit,
                    )
                )
    return bounds
