"""When the `auto` walk has seen enough of the graph for tours to begin."""

from dataclasses import dataclass

from crawler.walks.frontier import Frontier

WARM_UP_READS = 100
RETURN_RATE = 1 / 3
"""Tours begin once this share of steps land on seen nodes, so that excursions are short."""
EPOCH_GROWTH = 1.25
STALL = 10
"""Tours also begin after this many steps for each entered node, within one epoch."""


@dataclass
class WarmUp:
    """The walkers' shared count of returns to what was seen before the current epoch."""

    over: bool = False
    began: int = 0
    """The rank of the node where this warm-up began: the start, or where a tour escaped."""
    seen: int = 0
    entered: int = 0
    steps: int = 0
    returns: int = 0


def watch(frontier: Frontier, warm_up: WarmUp, node: int) -> None:
    """Count a step of the warm-up, and end it if the time has come."""
    extent = frontier.extent
    warm_up.steps += 1
    warm_up.returns += frontier.position[node] < warm_up.seen
    if warm_up.steps > STALL * extent.entered:
        warm_up.over = True
    elif extent.entered >= EPOCH_GROWTH * warm_up.entered + 1:
        long_enough = extent.entered >= max(WARM_UP_READS, 1.5 * warm_up.began)
        warm_up.over |= long_enough and warm_up.returns >= RETURN_RATE * warm_up.steps
        new_epoch(frontier, warm_up)


def new_epoch(frontier: Frontier, warm_up: WarmUp) -> None:
    warm_up.seen, warm_up.entered = frontier.extent.seen, frontier.extent.entered
    warm_up.steps = warm_up.returns = 0
