"""Metropolis-Hastings with delayed acceptance (Lee, Xu and Eun, 2012), which avoids going back."""

from crawler.walks.target import accepts, log_ratio
from crawler.walks.view import View, any_of, any_other


def mhda(view: View, here: int, came_from: int) -> tuple[int, int]:
    around = view.neighbors(here)
    there = any_of(view, around)
    ratio = log_ratio(view, here, there)
    if not accepts(view, ratio):
        return here, came_from
    if there == came_from and len(around) > 1:
        other = any_other(view, around, came_from)
        # min(1, r_other^2) max(1, r_back^-2)
        if accepts(view, 2 * min(log_ratio(view, here, other), 0.0) - 2 * min(ratio, 0.0)):
            return other, here
    return there, here
