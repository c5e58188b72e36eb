"""The history-driven target, and the Metropolis ratio that every sampler takes from it."""

from math import exp, inf, log, log1p

from crawler.walks.view import View

_NEXT_TO_NONE = 1e-9
"""Visits. A count of 0 would be taken for a forgotten one."""


def log_target(view: View, node: int) -> float:
    """log pi, where pi = mu (x / mu)^-alpha. With alpha 0 it is the plain target."""
    log_weight = view.log_weight(node)
    if view.alpha == 0:
        return log_weight
    return log_weight - view.alpha * log_excess(view, node, log_weight)


def log_excess(view: View, node: int, log_weight: float) -> float:
    """log(x / mu): how far the node's count has run ahead of its weight."""
    visits = view.visits(node)
    if visits == 0 and view.forgetful:
        nearby = _mean_log_excess_nearby(view)
        if nearby > -inf:
            view.note_imputed(node, max(exp(nearby + log_weight) - view.prior(node), _NEXT_TO_NONE))
            return nearby
    return log(view.prior(node) + visits) - log_weight


def _mean_log_excess_nearby(view: View) -> float:
    """Stands in for a forgotten count: the mean x / mu that is remembered around the walker."""
    here = view.standing()
    around = view.neighbors(here)
    total, remembered = 0.0, 0
    for i in range(len(around) + 1):
        node = around[i] if i < len(around) else here
        visits = view.visits(node)
        if visits > 0:
            total += (view.prior(node) + visits) * exp(-view.log_weight(node))
            remembered += 1
    return log(total / remembered) if remembered else -inf


def log_density(view: View, node: int) -> float:
    """log(pi / d), which a view keeps at hand. An unreadable node has none."""
    degree = view.degree(node)
    return log_target(view, node) - log(degree) if degree else -inf


def log_ratio(view: View, here: int, there: int) -> float:
    """log(pi_j d_i / (pi_i d_j)): the Metropolis ratio of a uniform proposal."""
    view.count_pair()
    return view.log_density(there) - view.log_density(here)


def accepts(view: View, log_odds: float) -> bool:
    """True with probability min(1, exp(log_odds))."""
    return log(1 - view.random()) <= log_odds


def log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b)), without overflow."""
    if min(a, b) == -inf:
        return max(a, b)
    return max(a, b) + log1p(exp(-abs(a - b)))
