"""Metropolis-Hastings with a uniform proposal."""

from crawler.walks.target import accepts, log_ratio
from crawler.walks.view import View, any_of


def mh(view: View, here: int, memory: int) -> tuple[int, int]:
    there = any_of(view, view.neighbors(here))
    return (there if accepts(view, log_ratio(view, here, there)) else here), memory
