"""Walks that visit nodes in proportion to degree. An unreadable neighbour acts as a self-loop."""

from crawler.walks.view import View, any_of, any_other


def srw(view: View, here: int, memory: int) -> tuple[int, int]:
    """The simple random walk."""
    there = any_of(view, view.neighbors(here))
    return (there if len(view.neighbors(there)) else here), memory


def nbrw(view: View, here: int, came_from: int) -> tuple[int, int]:
    """The non-backtracking walk: it turns round only at a dead end."""
    there = any_other(view, view.neighbors(here), came_from)
    return (there, here) if len(view.neighbors(there)) else (here, there)
