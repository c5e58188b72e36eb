"""Which nodes a crawl has entered, and the frontier: those it has only seen in a list.

Both only grow and keep their order, so two counts describe any earlier moment of the crawl.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from crawler.walks.view import NOWHERE

BASE_MASS = 2
"""A frontier node's mass is this plus its links from entered nodes."""
GROUP = 64


@dataclass
class Extent:
    seen: int = 0
    entered: int = 0
    unreadable: int = 0
    mass: int = 0
    idle: int = 0
    """Moves since a node was last entered."""


class Frontier(NamedTuple):
    """Integer arrays with room for every node that can be named."""

    extent: Extent
    position: Any
    """For each node, its place in `seen`, or NOWHERE."""
    rank: Any
    """For each node, its place in `order`, or NOWHERE."""
    seen: Any
    """Nodes as they were first seen."""
    order: Any
    """Nodes as they were first entered."""
    mass: Any
    """By place in `seen`; 0 once entered."""
    group_mass: Any
    region_mass: Any
    """Sums over `GROUP` places and `GROUP` groups, for a quick weighted draw."""


def enter(frontier: Frontier, node: int, around: Sequence[int]) -> None:
    """Move a node, whose list is `around`, from the frontier to the entered nodes."""
    if frontier.rank[node] != NOWHERE:
        return
    extent = frontier.extent
    place = _see(frontier, node)
    _add_mass(frontier, place, -frontier.mass[place])
    frontier.rank[node] = extent.entered
    frontier.order[extent.entered] = node
    extent.entered += 1
    extent.unreadable += len(around) == 0
    for neighbor in around:
        if frontier.rank[neighbor] == NOWHERE:
            _add_mass(frontier, _see(frontier, neighbor), 1)


def sequences_of(frontier: Frontier) -> dict[str, Any]:
    extent = frontier.extent
    return {"seen": frontier.seen[: extent.seen], "entered": frontier.order[: extent.entered]}


def is_exhausted(frontier: Frontier) -> bool:
    return frontier.extent.entered == frontier.extent.seen


def is_trapped(frontier: Frontier) -> bool:
    """The limit is generous, as `mh` rightly waits at a leaf as long as its hub has neighbours."""
    return frontier.extent.idle > 20 * frontier.extent.seen + 100_000


def locate(frontier: Frontier, ticket: int) -> int:
    """The frontier node that holds the `ticket`-th unit of mass."""
    region, ticket = _scan(frontier.region_mass, 0, ticket)
    group, ticket = _scan(frontier.group_mass, region * GROUP, ticket)
    place, ticket = _scan(frontier.mass, group * GROUP, ticket)
    node: int = frontier.seen[place]
    return node


def _scan(masses: Any, index: int, ticket: int) -> tuple[int, int]:
    while ticket >= masses[index]:
        ticket -= masses[index]
        index += 1
    return index, ticket


def _see(frontier: Frontier, node: int) -> int:
    if frontier.position[node] == NOWHERE:
        frontier.position[node] = frontier.extent.seen
        frontier.seen[frontier.extent.seen] = node
        _add_mass(frontier, frontier.extent.seen, BASE_MASS)
        frontier.extent.seen += 1
    place: int = frontier.position[node]
    return place


def _add_mass(frontier: Frontier, place: int, mass: int) -> None:
    frontier.mass[place] += mass
    frontier.group_mass[place // GROUP] += mass
    frontier.region_mass[place // (GROUP * GROUP)] += mass
    frontier.extent.mass += mass
