"""The cost-based central limit theorem: a check for each walk, and the bound between two."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product
from math import hypot
from typing import Any

import numpy as np

from adapters.errors import InputError
from crawler.costs import PAIR_PRICE
from crawler.designs.plan import Plan
from crawler.lab.check import STANDARD_ERRORS, Check, Errors, run_check
from crawler.lab.theory import MAX_EDGES
from crawler.lab.trial import Trial
from crawler.lab.workers import Workers
from crawler.lab.world import Terms, World
from crawler.questions.attributes import as_number
from crawler.questions.question import Question
from crawler.survey.columns import Array


@dataclass(frozen=True, kw_only=True)
class Bound:
    """HDT's cost-based variance over SRRW's, which is at most 2 / E[d + 1]."""

    estimate: str
    alpha: float
    limit: float
    predicted: float
    measured: float
    passed: bool
    verdict: str
    """passed, failed, or too short."""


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
    offsets = [_offsets(world, question) for question in questions]
    checks = [
        run_check(Errors(Trial(world, Terms(), plan, [question]), its_offsets), runs, workers)
        for question, its_offsets in zip(questions, offsets, strict=True)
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
    truth = world.truth(question).value or 0
    if question.kind not in ("mean", "share") or question.by:
        raise InputError(f"validate takes a mean or a share, and {question.text!r} is neither.")
    (term,) = question.terms
    if isinstance(term, str) or callable(term):
        offsets = world.column(term).numbers(as_number) - truth
    else:
        offsets = term.holds(world.column) - truth
    if question.where:
        offsets[question.where.holds(world.column) != 1] = np.nan
    if not np.nan_to_num(offsets[world.members]).any():
        raise InputError(
            f"{question.text!r} is the same for every node. Ask something that varies."
        )
    return offsets


def _bounds(checks: Sequence[Check]) -> list[Bound]:
    return [
        _bound(hdt, srrw)
        for hdt, srrw in product(checks, checks)
        if (hdt.walker, srrw.walker) == ("hdt-mh", "srrw")
        and (hdt.estimate, hdt.alpha) == (srrw.estimate, srrw.alpha)
    ]


def _bound(hdt: Check, srrw: Check) -> Bound:
    limit = 2 * PAIR_PRICE / srrw.cost_per_step
    predicted, measured = hdt.predicted / srrw.predicted, hdt.measured / srrw.measured
    noise = hypot(hdt.measured_se / hdt.measured, srrw.measured_se / srrw.measured)
    passed = max(predicted, measured * (1 - STANDARD_ERRORS * noise)) <= limit
    # The bound is about the limit, so a walk that has not reached it cannot refute it.
    short = predicted <= limit and "too short" in (hdt.verdict, srrw.verdict)
    return Bound(
        estimate=hdt.estimate,
        alpha=hdt.alpha,
        limit=limit,
        predicted=predicted,
        measured=measured,
        passed=passed,
        verdict="passed" if passed else "too short" if short else "failed",
    )
