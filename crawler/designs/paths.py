"""What every plain chain has, on whole lists or sampled ones: its price, and its weights."""

from collections.abc import Callable
from dataclasses import replace
from math import exp
from typing import NamedTuple

import numpy as np

from adapters.errors import InputError
from crawler import doubts
from crawler.costs import pay, step_price
from crawler.designs.design import Context
from crawler.designs.groups import wary_of_rare_groups
from crawler.designs.plan import Plan
from crawler.designs.walker import Walker
from crawler.estimates.inference.r_hat import halves_of
from crawler.questions.attributes import as_number
from crawler.survey.blocks import Blocks, batch_means, jackknife, visits_in
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled, Trace
from crawler.survey.lists import places_in
from crawler.survey.sample import Sample
from crawler.walks.catalogue import WALKS
from crawler.walks.view import Law, View

MIN_WALKERS = 3
"""With this many self-repellent walkers, their spread gives the interval."""
MIN_SWEEPS = 10
"""Visits to the least visited node before a self-repellent walk's early bias has worn off."""
MAX_LOG_SHARE = 300
"""Beyond it the square of a weight leaves floating point."""


def pay_for_step(context: Context, walker: Walker, node: int, pairs: int) -> bool:
    """Settle a step to `node`, under a cost model that keeps nothing else."""
    price = step_price(context.plan.charging, pairs)
    walker.broke = not pay(context.budget, price, 0)
    if not walker.broke:
        walker.spent_on_pairs += price
        walker.hold_only(node)
    return not walker.broke


def sample_width(plan: Plan) -> int | None:
    """A sample is a node, or a node and the weight that it had at that step."""
    return 2 if plan.log_law else None


def weight_now(law: Law, view: View, node: int) -> float:
    view.log_weight(node)  # It buys what tells the node's group, before the step is settled.
    if not abs(log_share := law(view, node)) < MAX_LOG_SHARE:
        raise InputError(
            f"The walk's log_stationary gave {log_share!r}. It must give the logarithm of a "
            f"positive weight, between -{MAX_LOG_SHARE} and {MAX_LOG_SHARE}."
        )
    return exp(-log_share)


def counting(plan: Plan) -> str:
    """The end of a design's description."""
    return f", drawn to the rare groups of {plan.counts_by}" if plan.counts_by else ""


def waits_at_leaves(plan: Plan) -> bool:
    """With a uniform target, a walk waits about D steps at a leaf of a hub of degree D."""
    return plan.stationary == "uniform" and not (plan.repellence or plan.walk.log_stationary)


class Paths(NamedTuple):
    sample: Sample
    blocks: Blocks
    mix: Array
    steps: Callable[[Array], list[Array]]


def weigh_paths(
    plan: Plan, trace: Trace, crawled: Crawled, nodes: Array, degrees: Array, *, has_met_all: bool
) -> Paths:
    """`nodes` are all that may be on a path, and `degrees` theirs as the walk saw them."""
    per_visit = _inverse_target(plan, crawled, nodes, degrees) * (degrees > 0)
    skipped = list(map(plan.settling, trace.lengths))
    blocks = Blocks(batch_means(trace, nodes, per_visit, skipped), degrees > 0)
    # Batches of a self-repellent walk cancel each other, so whole walkers are compared.
    by_walker = plan.repellence and plan.walkers >= MIN_WALKERS
    mix = jackknife(blocks.walker if by_walker else blocks.joined(degrees))

    weights = blocks.weights(mix).main[per_visit > 0]
    sweeps = (weights / per_visit[per_visit > 0]).min(initial=np.inf) / plan.walkers
    own = []
    if plan.repellence and not (has_met_all and sweeps >= MIN_SWEEPS):
        own.append(doubts.FIRST_SWEEP)
    elif plan.is_unsettled(trace.lengths):
        own.append(doubts.SHORT_WALKS)

    def steps(values: Array) -> list[Array]:
        weighted, places = values * per_visit, places_in(nodes)
        return [weighted[places[path]] * own for path, own in settled_visits(plan, trace)]

    # A walk can wait very long at one node, or gather much weight in one sparse region.
    is_lumpy = not plan.repellence
    halves = halves_of(blocks.walker, plan.starts)
    sample = Sample.of_blocks(nodes, blocks, mix, doubts=own, is_lumpy=is_lumpy, halves=halves)
    sample = replace(sample, meets_hubs=plan.walk.follows_degree)
    if _is_taken_on_trust(plan):
        sample = replace(sample, notes=[doubts.UNDECLARED_LAW])
    return Paths(wary_of_rare_groups(sample) if plan.counts_by else sample, blocks, mix, steps)


def _is_taken_on_trust(plan: Plan) -> bool:
    return not plan.walk.log_stationary and all(
        plan.walk.step is not w.step for w in WALKS.values()
    )


def settled_visits(plan: Plan, trace: Trace) -> list[tuple[Array, Array]]:
    """For each walker, the nodes of its path and the visits' own weights."""
    paths = (
        np.concatenate(list(trace.chunks(w)) or [np.zeros(0, int)]) for w in range(plan.walkers)
    )
    return [visits_in(path[plan.settling(len(path)) :]) for path in paths]


def _inverse_target(plan: Plan, crawled: Crawled, nodes: Array, degrees: Array) -> Array:
    """1 / mu: what turns samples of the target into uniform ones."""
    if plan.stationary == "uniform" or plan.log_law:
        return np.ones(len(nodes))
    if plan.stationary == "degree":
        target = degrees.astype(float)
    else:
        target = crawled.column(plan.stationary, nodes).numbers(as_number)
    weights: Array = np.divide(1, target, out=np.zeros(len(target)), where=target > 0)
    return weights
