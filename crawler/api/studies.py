"""Comparing walks on a known graph, and validating the central limit theorem."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from adapters.errors import InputError
from adapters.options import READING, SELLING, SourceOptions
from adapters.replay import LocalAdapter
from adapters.sources import open_graph
from crawler.checks import as_list, at_least, choose
from crawler.engine.plan import Plan, find_walk
from crawler.estimates.attributes import check_attributes
from crawler.estimates.questions import Asked, parse_questions
from crawler.lab.comparison import Comparison, run_comparison
from crawler.lab.trial import STARTS, Trial
from crawler.lab.validation import Validation, run_validation
from crawler.lab.workers import Workers
from crawler.lab.world import Terms, World
from crawler.walks.catalogue import Walk
from crawler.walks.randomness import stream

T = TypeVar("T")
Several: TypeAlias = T | Sequence[T]

LABEL, LABEL_SHARE = "label", 0.3
DEFAULT_SHARES = (0.01, 0.05, 0.25)
"""The budgets compared by default, as shares of the nodes."""
MIN_VALIDATION_RUNS = 50


def compare(
    graph: Any,
    *,
    walker: Several[str | Walk] = ("auto", "nbrw", "mh", "hdt-mh"),
    budget: Several[int] = (),
    steps: Several[int] = (),
    runs: int = 200,
    estimates: Asked | None = None,
    alpha: Several[float] = (),
    prior: Several[str] = (),
    lru: Several[int | str] = (),
    start_degree: Several[str] = (),
    random_labels: bool = False,
    error: float = 0.05,
    start: str | int | None = None,
    target: str | None = None,
    balancing: str = "sqrt",
    burn_in: int = 0,
    walkers: int = 1,
    cost_model: str = "requests",
    cache: bool = True,
    max_degree: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **more: Any,
) -> Comparison:
    """Score walks against the truth. Each option that takes several values is swept."""
    at_least("--runs", runs, 2)
    if not 0 < error < 10:
        raise InputError("--error is the NRMSE to aim for, such as 0.05.")
    options = SourceOptions.from_keywords(more)
    options.refuse_all_but(SELLING - {"deleted"}, "compare")
    budgets, lengths = as_list(budget), as_list(steps)
    if budgets and lengths:
        raise InputError("Compare by --budget or by --steps, not both.")
    starts = as_list(start_degree) or ["random"]
    for kind in starts:
        choose("--start-degree", kind, STARTS)
    if start is not None and starts != ["random"]:
        raise InputError("--start and --start-degree each say where to begin. Give one.")
    pool = Workers(workers, scheduler, progress)
    walks = list(map(find_walk, as_list(walker)))
    questions = parse_questions(estimates or (f"{LABEL}=1" if random_labels else "degree"))
    world = _world(graph, options, start, max_degree, seed if random_labels else None)
    size = len(world.members)
    budgets = budgets or [max(10, int(share * size)) for share in DEFAULT_SHARES]
    amounts = [{"steps": n} for n in lengths] or [{"budget": n} for n in budgets]
    shared = Plan(
        balancing=balancing,
        burn_in=burn_in,
        walkers=walkers,
        cost_model=cost_model,
        cache=cache,
        max_degree=max_degree,
        seed=seed,
    )
    capacities = [_capacity(each, size) for each in as_list(lru)]
    plans = _plans(shared, walks, world, target, as_list(alpha), as_list(prior), capacities)
    terms = Terms(page_size=options.page_size, batch=options.batch, embedded=options.embedded)
    settings = dict.fromkeys((replace(p, **a), s) for p, s, a in product(plans, starts, amounts))
    trials = [Trial(world, terms, plan, questions, kind) for plan, kind in settings]
    return run_comparison(_name(graph), trials, runs, error, pool)


def validate(
    graph: Any,
    *,
    walker: Several[str | Walk] = ("mh", "hdt-mh", "srrw"),
    budget: int | None = None,
    steps: int | None = None,
    runs: int = 500,
    estimates: Asked = "degree",
    alpha: Several[float] = (),
    prior: str = "uniform",
    start: str | int | None = None,
    target: str | None = None,
    balancing: str = "sqrt",
    burn_in: int = 0,
    cost_model: str | None = None,
    cache: bool = True,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **more: Any,
) -> Validation:
    """Hold budget times mean squared error against the exact asymptotic variance."""
    at_least("--runs", runs, MIN_VALIDATION_RUNS)
    options = SourceOptions.from_keywords(more)
    options.refuse_all_but(READING, "validate")
    shared = Plan(
        budget=budget,
        steps=steps,
        balancing=balancing,
        burn_in=burn_in,
        cost_model=cost_model or ("paper" if cache else "requests"),
        cache=cache,
        seed=seed,
    )
    pool, walks = Workers(workers, scheduler, progress), list(map(find_walk, as_list(walker)))
    world = _world(graph, options, start, None, None)
    plans = _plans(shared, walks, world, target, as_list(alpha), [prior] * (prior != "uniform"), [])
    return run_validation(_name(graph), world, plans, parse_questions(estimates), runs, pool)


def _plans(
    shared: Plan,
    walks: Sequence[Walk],
    world: World,
    target: str | None,
    alphas: Sequence[float | None],
    priors: Sequence[str],
    capacities: Sequence[int | None],
) -> list[Plan]:
    """An option applies to the walks that take it, and is refused only if none does."""
    plans = []
    anyone_repels = any(walk.self_repellent for walk in walks)
    anyone_aims = any(not walk.follows_degree for walk in walks)
    for walk in walks:
        plan = replace(
            shared, walk=walk, target=None if walk.follows_degree and anyone_aims else target
        )
        check_attributes([plan.target_attribute], world.graph.attributes)
        if anyone_repels and not walk.self_repellent:
            plans.append(plan)
            continue
        plans += [
            replace(plan, alpha=alpha, prior=prior, lru=capacity, forgetful=capacity is not None)
            for alpha, prior, capacity in product(
                alphas or [None], priors or ["uniform"], capacities or [None]
            )
        ]
    return plans


def _world(
    source: Any, options: SourceOptions, start: object, max_degree: int | None, labels: int | None
) -> World:
    graph = open_graph(source, options)
    if labels is not None:
        if LABEL in graph.attributes:
            raise InputError(f"The graph has its own {LABEL!r}. Leave out --random-labels.")
        drawn = np.random.default_rng(stream(labels, LABEL)).random(len(graph)) < LABEL_SHARE
        graph = replace(graph, attributes={**graph.attributes, LABEL: drawn.astype(int).tolist()})
    truth = LocalAdapter(graph, private=options.private).truth
    return World.of(truth, max_degree, None if start is None else str(start))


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
