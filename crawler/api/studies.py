"""Comparing walks on a known graph, and validating the central limit theorem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from adapters.declaring import pick
from adapters.errors import InputError
from adapters.options import SourceOptions
from adapters.replay.adapter import LocalAdapter
from adapters.sources import open_graph
from crawler.api.keywords import takes
from crawler.checks import as_list, at_least, choose, start_names
from crawler.designs.catalogue import find_walker
from crawler.designs.plan import Plan
from crawler.engine.run.start import check_direction
from crawler.engine.settings import Settings
from crawler.engine.window import with_window
from crawler.lab.comparison import Comparison, run_comparison
from crawler.lab.trial import STARTS, Labelling, Trial
from crawler.lab.validation import Validation, run_validation
from crawler.lab.workers import Workers
from crawler.lab.world import Terms, World
from crawler.options import CompareOptions, Studying, ValidateOptions
from crawler.questions.attributes import check_attributes
from crawler.questions.grammar import parse_questions, settled
from crawler.questions.question import Asked, Question
from crawler.report.words.reasons import in_words
from crawler.walks.catalogue import AUTO
from crawler.walks.randomness import stream

LABEL, LABEL_SHARE = "label", 0.3
DEFAULT_SHARES = (0.01, 0.05, 0.25)
"""The budgets compared by default, as shares of the nodes."""
MIN_VALIDATION_RUNS = 50
_UNSWEPT = {
    name: getattr(Plan, name)
    for name in ("alpha", "prior", "prior_scale", "lru", "target", "counts_by", "admit")
}
"""These are set for each walk, since not all walks take them."""


@takes(CompareOptions)
def compare(options: CompareOptions) -> Comparison:
    """Score walks against the truth. Each option that takes several values is swept."""
    at_least("--runs", options.runs, 2)
    if not 0 < options.error < 10:
        raise InputError("--error is the NRMSE to aim for, such as 0.05.")
    workers = Workers(options.workers, options.scheduler, options.progress)
    trials = trials_of(options)
    return run_comparison(_name(options.graph), trials, options.runs, options.error, workers)


def trials_of(options: CompareOptions) -> list[Trial]:
    """One for each setting."""
    budgets, lengths = as_list(options.budget), as_list(options.steps)
    if budgets and lengths:
        raise InputError("Compare by --budget or by --steps, not both.")
    starts = as_list(options.start_degree) or ["random"]
    for kind in starts:
        choose("--start-degree", kind, STARTS)
    if start_names(options.start) and starts != ["random"]:
        raise InputError("--start and --start-degree each say where to begin. Give one.")
    walkers = list(map(find_walker, as_list(options.walker)))
    labels = options.seed if options.random_labels else None
    world = _world(options, options.max_degree, labels)
    asked = options.estimates or ("degree" if labels is None else f"{LABEL}=1")
    records = world.graph.records.offer if world.graph.records else None
    terms = pick(Terms, options, sold_records=records)
    questions, window = _questions_and_window(asked, world, terms, options)
    world = replace(world, window=window, is_directed=terms.directed)
    check_direction(questions, terms.offer)
    _check_truths(questions, world)
    labelling = _labelling(options, world)
    size = len(world.members)
    budgets = budgets or [max(10, int(share * size)) for share in DEFAULT_SHARES]
    amounts = [{"steps": n} for n in lengths] or [{"budget": n} for n in budgets]
    shared = pick(Plan, options, **_UNSWEPT, budget=None, steps=None, window=window)
    plans = _plans(shared, walkers, world, options, _countings(options, size), options.counts_by)
    settings = dict.fromkeys((replace(p, **a), s) for p, s, a in product(plans, starts, amounts))
    return [Trial(world, terms, plan, questions, kind, labelling) for plan, kind in settings]


@takes(ValidateOptions)
def validate(options: ValidateOptions) -> Validation:
    """Hold budget times mean squared error against the exact asymptotic variance."""
    at_least("--runs", options.runs, MIN_VALIDATION_RUNS)
    cost_model = options.cost_model or ("paper" if options.cache else "requests")
    shared = pick(Plan, options, **_UNSWEPT, cost_model=cost_model)
    workers = Workers(options.workers, options.scheduler, options.progress)
    walkers = list(map(find_walker, as_list(options.walker)))
    world = _world(options, None, None)
    plans = _plans(shared, walkers, world, options, [{"prior": options.prior, "lru": None}])
    questions = parse_questions(options.estimates, world.graph.attributes)
    _check_truths(questions, world)
    return run_validation(_name(options.graph), world, plans, questions, options.runs, workers)


def _questions_and_window(
    asked: Asked, world: World, terms: Terms, options: CompareOptions
) -> tuple[Sequence[Question], Sequence[float] | None]:
    """As a crawl would settle them."""
    names = list(world.graph.attributes)
    settings = Settings(
        source=None,
        options=SourceOptions(),
        plan=Plan(cost_model=options.cost_model, cache=options.cache),
        questions=settled(parse_questions(asked), names, terms.sold_records),
        since=options.since,
        until=options.until,
    )
    settings = with_window(settings, replace(terms.offer, attributes=names))
    return settings.questions, settings.plan.window


def _check_truths(questions: Sequence[Question], world: World) -> None:
    for question in questions:
        check_attributes(question.attributes, world.graph.attributes)
        if (truth := world.truth(question)).value is None:
            remedy = (
                in_words(truth.doubts[0]) if truth.doubts else "Ask for one value, as ATTR=VALUE."
            )
            raise InputError(
                f"{question.text!r} has no single true value to score against. {remedy}"
            )


def _labelling(options: CompareOptions, world: World) -> Labelling | None:
    names = as_list(options.labelled)
    if options.proxy and not names:
        raise InputError("--proxy helps to estimate labels. Name one with --labelled.")
    at_least("--label-size", options.label_size, 1)
    check_attributes([*names, options.proxy], world.graph.attributes)
    return Labelling(names, options.label_size, options.proxy) if names else None


def _countings(options: CompareOptions, size: int) -> list[dict[str, Any]]:
    """Each way of keeping counts that is swept, as fields of a plan."""
    capacities = [_capacity(each, size) for each in as_list(options.lru)] or [None]
    countings = []
    for prior, capacity in product(as_list(options.prior) or ["uniform"], capacities):
        counting = {"prior": prior, "lru": capacity, "forgetful": capacity is not None}
        if capacity or not any(capacities):
            counting["admit"] = options.admit
        countings.append(counting)
    return countings


def _plans(
    shared: Plan,
    walkers: Sequence[Mapping[str, Any]],
    world: World,
    options: Studying,
    countings: Sequence[Mapping[str, Any]],
    counts_by: str | None = None,
) -> list[Plan]:
    """An option applies to the walks that take it, and is refused only if none does."""
    plans, walks = [], [walker["walk"] for walker in walkers]
    anyone_counts = counts_by or any(walk.self_repellent for walk in walks)
    # Beside an hdt-* walk, `auto` is a baseline.
    grouping = [walk for walk in walks if walk.is_history_driven]
    grouping = grouping or ([AUTO] if AUTO in walks else walks)
    anyone_aims = any(not walk.follows_degree for walk in walks)
    for walk, walker in zip(walks, walkers, strict=True):
        plan = replace(
            shared.from_starts(len(world.starts)),
            **walker,
            target=None if walk.follows_degree and anyone_aims else options.target,
            counts_by=counts_by if walk in grouping else None,
        )
        check_attributes(plan.attributes(world.graph.attributes), world.graph.attributes)
        if anyone_counts and not (walk.self_repellent or plan.counts_by):
            plans.append(plan)
            continue
        plans += [
            replace(plan, alpha=alpha, prior_scale=options.prior_scale, **counting)
            for alpha, counting in product(as_list(options.alpha) or [None], countings)
        ]
    return plans


def _world(options: Studying, max_degree: int | None, labels: int | None) -> World:
    source = pick(SourceOptions, options)
    graph = open_graph(options.graph, source)
    if labels is not None:
        if LABEL in graph.attributes:
            raise InputError(f"The graph has its own {LABEL!r}. Leave out --random-labels.")
        drawn = np.random.default_rng(stream(labels, LABEL)).random(len(graph)) < LABEL_SHARE
        graph = replace(graph, attributes={**graph.attributes, LABEL: drawn.astype(int).tolist()})
    truth = LocalAdapter(graph, private=source.private).truth
    return World.of(truth, max_degree, start_names(options.start))


def _capacity(text: int | str, nodes: int) -> int | None:
    """A number of nodes, a share of them such as `10%`, or `exact`."""
    try:
        if str(text).endswith("%"):
            return max(1, round(float(str(text)[:-1]) / 100 * nodes))
        return None if text == "exact" else int(text)
    except (ValueError, OverflowError):
        raise InputError(f"--lru {text} is no capacity. Write 500, 10% or exact.") from None


def _name(source: Any) -> str:
    return Path(source).name if isinstance(source, str | Path) else type(source).__name__
