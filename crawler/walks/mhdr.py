"""Metropolis-Hastings with one delayed rejection (Green and Mira, 2001)."""

from math import expm1, log

from crawler.walks.target import accepts, log_ratio
from crawler.walks.view import View, any_of


def mhdr(view: View, here: int, memory: int) -> tuple[int, int]:
    around = view.neighbors(here)
    first = any_of(view, around)
    first_ratio = log_ratio(view, here, first)
    if accepts(view, first_ratio):
        return first, memory

    second = any_of(view, around)
    second_ratio = log_ratio(view, here, second)
    if view.degree(second) == 0:
        return here, memory
    # The way back must also begin with a rejection, so one is drawn at the second proposal.
    mirror_ratio = log_ratio(view, second, any_of(view, view.neighbors(second)))
    if mirror_ratio >= 0:
        return here, memory
    rejections = log(-expm1(mirror_ratio)) - log(-expm1(first_ratio))
    return (second if accepts(view, second_ratio + rejections) else here), memory
