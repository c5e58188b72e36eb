"""What theory predicts for one step of a walk: its variance, and its cost."""

import numpy as np

from crawler.costs import PAIR_PRICE
from crawler.designs.plan import Plan
from crawler.lab.theory import Transitions
from crawler.lab.world import World
from crawler.survey.columns import Array
from crawler.walks.mh import mh
from crawler.walks.mhda import mhda
from crawler.walks.simple import nbrw, srw
from crawler.walks.srrw import srrw


def kernel_of(world: World, plan: Plan) -> Transitions:
    members = world.members
    adjacency = world.graph.adjacency()[members][:, members].sorted_indices()
    return Transitions(adjacency, world.target_weights(plan.stationary)[members])


def exact_variance(plan: Plan, kernel: Transitions, offsets: Array) -> float | None:
    """None for a walk whose kernel is not known."""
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


def exact_cost(plan: Plan, kernel: Transitions) -> float | None:
    if plan.cost_model != "paper":
        return None
    if plan.walk.step is srrw:
        return PAIR_PRICE * float(kernel.target @ kernel.degrees + 1)
    return PAIR_PRICE if plan.walk.step in (mh, srw, nbrw) else None
