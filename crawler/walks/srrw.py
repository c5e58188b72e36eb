"""The self-repellent random walk (Doshi, Hu and Eun, 2023) on the Metropolis-Hastings kernel."""

from math import exp, inf, log

from crawler.walks.target import log_add, log_excess
from crawler.walks.view import View

_ROUNDING = 1e-12


def srrw(view: View, here: int, memory: int) -> tuple[int, int]:
    """Move to j, or stay, in proportion to P_ij (x_j / mu_j)^-alpha."""
    around = view.neighbors(here)
    view.prefetch(around)
    own_weight = view.log_weight(here)
    chosen, total, stay = here, -inf, 0.0
    for there in around:
        view.count_pair()
        acceptance = -inf
        if view.degree(there) > 0:
            weight = view.log_weight(there)
            acceptance = min(0.0, weight - own_weight + log(len(around) / view.degree(there)))
            odds = acceptance - view.alpha * log_excess(view, there, weight)
            total = log_add(total, odds)
            if view.random() < exp(odds - total):
                chosen = there
        stay += 1 - exp(acceptance)

    view.count_pair()
    if stay > _ROUNDING:
        odds = log(stay) - view.alpha * log_excess(view, here, own_weight)
        if view.random() < exp(odds - log_add(total, odds)):
            chosen = here
    return chosen, memory
