"""Samplers of your own: one with a law of its own, one with and without HDT. Needs NetworkX."""

from math import log

import networkx as nx
from numpy import logaddexp

from graphpoll import Walk, accepts, any_of, check_walk, compare, hdt, log_ratio, log_target


def barker(view, here, memory):
    """Accept a uniform neighbour with probability r / (1 + r)."""
    there = any_of(view, view.neighbors(here))
    log_chance = -logaddexp(0, -log_ratio(view, here, there))
    return (there if accepts(view, log_chance) else here), memory


def rcmh(view, here, memory):
    """Rejection-controlled MH (Li and others, 2015), with the square root of the usual ratio."""
    there = any_of(view, view.neighbors(here))
    return (there if accepts(view, log_ratio(view, here, there) / 2) else here), memory


def law_of_rcmh(view, node):
    """Its visits lie half way between the target and the degree."""
    return (log_target(view, node) + log(view.degree(node))) / 2


if __name__ == "__main__":
    print("rcmh passes:", check_walk(Walk("rcmh", rcmh, log_stationary=law_of_rcmh)).passed)
    walk = Walk("barker", barker)
    study = compare(nx.karate_club_graph(), walker=[walk, hdt(walk)], steps=1000, runs=10)
    for cell in study.results:
        print(f"{cell.walker:10} TVD {cell.tvd:.3f} +- {cell.tvd_se:.3f}")
