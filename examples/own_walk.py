"""A sampler of your own, with and without the history-driven target. Needs NetworkX."""

import networkx as nx
from numpy import logaddexp

from graphpoll import Walk, accepts, any_of, compare, hdt, log_ratio


def barker(view, here, memory):
    """Accept a uniform neighbour with probability r / (1 + r)."""
    there = any_of(view, view.neighbors(here))
    log_chance = -logaddexp(0, -log_ratio(view, here, there))
    return (there if accepts(view, log_chance) else here), memory


if __name__ == "__main__":
    walk = Walk("barker", barker)
    study = compare(nx.karate_club_graph(), walker=[walk, hdt(walk)], steps=1000, runs=10)
    for cell in study.results:
        print(f"{cell.walker:10} TVD {cell.tvd:.3f} +- {cell.tvd_se:.3f}")
