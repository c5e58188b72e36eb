"""Walks against the truth, at equal budgets."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from crawler.lab.scores import Score, amount_needed, mean_and_error, score
from crawler.lab.trial import ANSWERS, POPULATION, SPENT, STEPS, TVD, Scored, Trial
from crawler.lab.workers import Workers
from crawler.survey.columns import Array


@dataclass(frozen=True, kw_only=True)
class Cell:
    """One walk under one setting, over all its runs."""

    walker: str
    label: str
    """The walk, and those of its settings that the study varies."""
    budget: int | None
    steps: int | None
    alpha: float
    prior: str
    lru: int | None
    start: str
    tvd: float
    tvd_se: float
    mean_spent: float
    mean_steps: float
    estimates: Mapping[str, Score]

    @property
    def amount(self) -> int:
        return self.budget or self.steps or 0


@dataclass(frozen=True, kw_only=True)
class Needed:
    """The budget, or steps, that a walk needs for the error asked. None if bias is in the way."""

    label: str
    estimate: str
    amount: int | None
    extrapolated: bool


@dataclass(frozen=True, kw_only=True)
class Comparison:
    graph: str
    nodes: int
    runs: int
    seed: int
    cost_model: str
    error: float
    results: Sequence[Cell]
    needed: Sequence[Needed]
    warnings: Sequence[str]

    @property
    def unit(self) -> str:
        return "budget" if self.results[0].budget else "steps"

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def run_comparison(
    name: str, trials: Sequence[Trial], runs: int, error: float, workers: Workers
) -> Comparison:
    world, questions, plan = trials[0].world, trials[0].questions, trials[0].plan
    labels = _labels(trials)
    tables = workers.repeat(trials, runs)
    cells = [score_cell(*each) for each in zip(trials, labels, tables, strict=True)]
    needed = []
    for label in dict.fromkeys(labels):
        for question in questions:
            curve = [(c.amount, c.estimates[question.text]) for c in cells if c.label == label]
            amount, extrapolated = amount_needed(curve, error)
            needed.append(
                Needed(
                    label=label, estimate=question.text, amount=amount, extrapolated=extrapolated
                )
            )
    return Comparison(
        graph=name,
        nodes=len(world.members),
        runs=runs,
        seed=plan.seed,
        cost_model=plan.cost_model,
        error=error,
        results=cells,
        needed=needed,
        warnings=list(world.graph.warnings),
    )


def _settings(trial: Trial) -> dict[str, Any]:
    plan = trial.plan
    lru = plan.lru if plan.forgetful else None
    return {"alpha": plan.strength, "prior": plan.prior, "lru": lru, "start": trial.start}


def _labels(trials: Sequence[Trial]) -> list[str]:
    labels = []
    for trial in trials:
        kin = [_settings(other) for other in trials if other.plan.walker == trial.plan.walker]
        varied = [
            f"{name}={value:g}" if isinstance(value, float) else f"{name}={value or 'exact'}"
            for name, value in _settings(trial).items()
            if any(other[name] != value for other in kin) or (name == "lru" and value)
        ]
        groups = [f"counts-by={trial.plan.counts_by}"] if trial.plan.counts_by else []
        labels.append(" ".join([trial.plan.walker, *groups, *varied]))
    return labels


def score_cell(trial: Trial, label: str, table: Array) -> Cell:
    tvd, tvd_se = mean_and_error(table[:, TVD])
    # Each run is scored against the population that it names. Most name the same.
    limits, which, counts = np.unique(table[:, POPULATION], return_inverse=True, return_counts=True)
    worlds = [trial.population(int(limit)) for limit in limits]
    found = [[each.within(w.truth(each.question)).value for each in trial.targets] for w in worlds]
    own = np.array(found, float)
    truths = own[counts.argmax()].tolist()
    answers = table[:, ANSWERS:].reshape(len(table), len(truths), -1).copy()
    answers[:, :, :3] += (truths - own[which])[:, :, None]
    return Cell(
        walker=trial.plan.walker,
        label=label,
        budget=trial.plan.budget,
        steps=trial.plan.steps,
        **_settings(trial),
        tvd=tvd,
        tvd_se=tvd_se,
        mean_spent=float(table[:, SPENT].mean()),
        mean_steps=float(table[:, STEPS].mean()),
        estimates=_scores(trial.targets, truths, answers),
    )


def _scores(targets: Sequence[Scored], truths: list[float], answers: Array) -> dict[str, Score]:
    """A group that the population of most runs lacks has none."""
    scores: dict[str, Score] = {}
    for index, (target, truth) in enumerate(zip(targets, truths, strict=True)):
        if not target.field:
            scores[target.question.text] = score(truth, answers[:, index])
        elif not np.isnan(truth):
            parts = getattr(scores[target.question.text], target.field)
            parts[target.part] = score(truth, answers[:, index])
    return scores
