"""The moves of `auto`: a non-backtracking warm-up, then tours. They compile with numba."""

from dataclasses import dataclass
from math import sqrt

from crawler.designs.frontier import BASE_MASS, Frontier, enter, locate
from crawler.walks.view import NOWHERE, View, any_of, any_other

WARM_UP_READS = 100
RETURN_RATE = 1 / 3
"""Tours begin once this share of steps land on seen nodes, so that excursions are short."""
EPOCH_GROWTH = 1.25
STALL = 10
"""Tours also begin after this many steps for each entered node, within one epoch."""
ESCAPE = 0.5
"""A tour that enters this share of all that came before has left a pocket, and may never return."""

SAMPLE_FIELDS = ("node", "weight", "seen", "entered", "mass", "control", "is_root")
"""One sample as it is stored. In a warm-up, mass is 0 and `entered` is the count when it began."""
NODE, WEIGHT, SEEN, ENTERED, MASS, CONTROL, IS_ROOT = range(len(SAMPLE_FIELDS))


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


@dataclass
class Tour:
    """One walker's place. `seen`, `entered` and `mass` are the frozen frontier."""

    heading: int = NOWHERE
    standing: int = NOWHERE
    root: int = NOWHERE
    seen: int = 0
    entered: int = 0
    mass: float = 0.0
    control: float = 0.0
    """A quantity of mean 0 that tells whether the root was an unusually well linked one."""
    weight: float = 1.0
    found: int = 0
    """How many nodes this tour has entered."""
    is_fresh: bool = False
    """Whether the next sample is the root's."""
    exits: int = 0
    """The root's unseen neighbours. Excursions leave by every `stride`-th of them."""
    next_exit: float = 0.0
    stride: float = 1.0


def advance(view: View, frontier: Frontier, warm_up: WarmUp, tour: Tour) -> tuple[int, float]:
    """Make one move, and give the sample and its weight; NOWHERE if the move only chose a root.

    The one question that may have to be bought comes before any change of state.
    """
    if tour.heading == NOWHERE:
        _begin(view, frontier, warm_up, tour)
        return NOWHERE, 0.0
    here, came_from = tour.heading, tour.standing
    around = view.neighbors(here)
    is_new = frontier.rank[here] == NOWHERE
    tour.found += is_new
    enter(frontier, here, around)
    if came_from == NOWHERE:
        return here, _leave_root(view, frontier, tour)
    if len(around) == 0:
        here, came_from = came_from, here
        around = view.neighbors(here)
    elif is_new and tour.root != NOWHERE and tour.found > ESCAPE * max(tour.entered, WARM_UP_READS):
        warm_up.over, warm_up.began = False, frontier.rank[here]
        _new_epoch(frontier, warm_up)
        _join(warm_up, tour)
    if _was_seen(frontier, tour, here):
        _next_excursion(view, frontier, tour)
        return here, 0.0

    tour.standing, tour.heading = here, any_other(view, around, came_from)
    if tour.root == NOWHERE:
        _watch(frontier, warm_up, here)
        if warm_up.over:
            tour.heading = NOWHERE
    # An excursion ends without buying the seen node ahead. But it must bounce off an unreadable
    # one, since none starts there. So once any has been met, the next move buys it to find out.
    elif _was_seen(frontier, tour, tour.heading) and frontier.extent.unreadable == 0:
        _next_excursion(view, frontier, tour)
    return here, tour.weight / len(around)


def sample_of(tour: Tour, node: int, weight: float) -> tuple[float, ...]:
    """Call it once after each move that gave a sample."""
    is_root, tour.is_fresh = 1.0 if tour.is_fresh else 0.0, False
    frozen = (float(tour.seen), float(tour.entered), tour.mass, tour.control)
    return (float(node), weight, *frozen, is_root)


def _watch(frontier: Frontier, warm_up: WarmUp, node: int) -> None:
    """Count a step of the warm-up, and end it if the time has come."""
    extent = frontier.extent
    warm_up.steps += 1
    warm_up.returns += frontier.position[node] < warm_up.seen
    if warm_up.steps > STALL * extent.entered:
        warm_up.over = True
    elif extent.entered >= EPOCH_GROWTH * warm_up.entered + 1:
        long_enough = extent.entered >= max(WARM_UP_READS, 1.5 * warm_up.began)
        warm_up.over |= long_enough and warm_up.returns >= RETURN_RATE * warm_up.steps
        _new_epoch(frontier, warm_up)


def _new_epoch(frontier: Frontier, warm_up: WarmUp) -> None:
    warm_up.seen, warm_up.entered = frontier.extent.seen, frontier.extent.entered
    warm_up.steps = warm_up.returns = 0


def _join(warm_up: WarmUp, tour: Tour) -> None:
    tour.root, tour.seen, tour.entered = NOWHERE, 0, warm_up.began
    tour.mass, tour.control, tour.weight = 0.0, 0.0, 1.0


def _begin(view: View, frontier: Frontier, warm_up: WarmUp, tour: Tour) -> None:
    if not warm_up.over:
        _join(warm_up, tour)
        tour.standing = frontier.order[warm_up.began]
        tour.heading = any_of(view, view.neighbors(tour.standing))
        return
    extent = frontier.extent
    tour.root = tour.heading = locate(frontier, int(view.random() * extent.mass))
    tour.standing, tour.found, tour.is_fresh = NOWHERE, 0, True
    tour.seen, tour.entered = extent.seen, extent.entered
    # Masses are in units of the smallest, so that a root with one link weighs 1.
    unit = BASE_MASS + 1
    tour.mass = extent.mass / unit
    tour.weight = unit / frontier.mass[frontier.position[tour.root]]
    tour.control = tour.weight - (extent.seen - extent.entered) / tour.mass


def _leave_root(view: View, frontier: Frontier, tour: Tour) -> float:
    """Plan evenly spaced excursions, more of them from a root that stands for more."""
    around, own_weight = view.neighbors(tour.root), tour.weight
    tour.exits = 0
    for neighbor in around:
        tour.exits += not _was_seen(frontier, tour, neighbor)
    tour.stride = max(1.0, sqrt(tour.exits / own_weight))
    tour.next_exit = view.random() * tour.stride
    tour.weight = own_weight * tour.stride
    _next_excursion(view, frontier, tour)
    return own_weight if len(around) else 0.0


def _next_excursion(view: View, frontier: Frontier, tour: Tour) -> None:
    tour.standing, tour.heading = tour.root, NOWHERE
    if tour.next_exit >= tour.exits:
        return
    skipped = int(tour.next_exit)
    tour.next_exit += tour.stride
    for neighbor in view.neighbors(tour.root):
        if not _was_seen(frontier, tour, neighbor):
            if skipped == 0:
                tour.heading = neighbor
                return
            skipped -= 1


def _was_seen(frontier: Frontier, tour: Tour, node: int) -> bool:
    place: int = frontier.position[node]
    return 0 <= place < tour.seen
