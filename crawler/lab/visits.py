"""Counting a visit in arrays, with the forgetful LRU as a ring. It compiles with numba."""

from crawler.lab.array_view import ArrayView
from crawler.walks.target import log_density


def visit(view: ArrayView, node: int) -> None:
    if view.forgetful:
        ring = len(view.counts)
        if view.counts[node] > 0:
            _unlink(view, node)
        elif view.walker.remembered < view.capacity:
            view.walker.remembered += 1
        else:
            view.counts[view.newer[ring]] = 0
            _unlink(view, view.newer[ring])
        view.older[node], view.newer[node] = view.older[ring], ring
        view.newer[view.older[ring]] = node
        view.older[ring] = node
    view.counts[node] += 1
    if view.alpha and not view.forgetful:
        view.densities[node] = log_density(view, node)


def _unlink(view: ArrayView, node: int) -> None:
    before, after = view.older[node], view.newer[node]
    view.newer[before], view.older[after] = after, before
