"""Whether a walk visits each node as often as its weights take it to."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from adapters.base import Truth
from adapters.errors import InputError
from adapters.graph import Graph
from crawler.checks import at_least
from crawler.designs.plan import Plan
from crawler.lab.trial import Trial
from crawler.lab.world import Terms, World
from crawler.walks.catalogue import Walk

RUNS, FALSE_ALARMS = 40, 1e-4
_LINKS = "01 02 03 04 05 06 12 13 23 56 67 78 49"
"""A hub, a clique, a triangle, a tail and a leaf: degrees from 1 to 6."""
_MASSES = [3, 1, 2, 5, 1, 4, 2, 1, 3, 2]
_UNREADABLE = 3


@dataclass(frozen=True, kw_only=True)
class WalkCheck:
    passed: bool
    worst: float
    """How far the worst node's weight is from that of the others, in standard errors."""
    limit: float
    case: str
    """The target, and the state of the graph, under which that was."""


def check_walk(walk: Walk, *, steps: int = 1000, seed: int = 0) -> WalkCheck:
    """Test that a walk's weighted visits count every node of a small graph once.

    Each kind of target is tried, in 40 runs of `steps`. A sound walk fails once in 10,000.
    """
    at_least("steps", steps, 100)
    if walk.self_repellent:
        raise InputError(f"{walk.name} evens out its own visits. Check the walk without hdt.")
    ends = np.array([list(map(int, link)) for link in _LINKS.split()])
    graph = Graph.from_pairs(list("0123456789"), ends[:, 0], ends[:, 1], {"mass": _MASSES})
    whole = World.of(Truth(graph, np.ones(len(graph), bool)))
    holed = World.of(Truth(graph, np.arange(len(graph)) != _UNREADABLE))
    targets = ["degree"] if walk.follows_degree else ["uniform", "degree", "mass"]
    cases = {f"target {target}": (whole, target) for target in targets}
    cases[f"target {targets[-1]}, with an unreadable node"] = holed, targets[-1]

    plan = Plan(walk=walk, steps=steps, burn_in=steps // 5, seed=seed)
    found = {name: _worst_node(w, replace(plan, target=t)) for name, (w, t) in cases.items()}
    case = max(found, key=found.__getitem__)
    limit = float(stdtrit(RUNS - 1, 1 - FALSE_ALARMS / (2 * len(cases) * len(graph))))
    return WalkCheck(passed=found[case] <= limit, worst=found[case], limit=limit, case=case)


def _worst_node(world: World, plan: Plan) -> float:
    trial = Trial(world, Terms(), plan, [])
    weights = np.array([trial.run(run).weighted_visits()[0] for run in range(RUNS)])
    excess = weights[:, world.members] - weights[:, world.members].mean(1, keepdims=True)
    errors = np.maximum(excess.std(0, ddof=1) / RUNS**0.5, 1e-9 * weights.mean())
    return float((np.abs(excess.mean(0)) / errors).max())
