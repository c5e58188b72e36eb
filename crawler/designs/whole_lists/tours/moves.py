"""The moves of `auto`: a non-backtracking warm-up, then tours. They compile with numba."""

from dataclasses import dataclass
from math import ceil

from crawler.designs.whole_lists.frontier import BASE_MASS, Frontier, enter, locate
from crawler.walks.view import NOWHERE, View, any_of, any_other

WARM_UP_READS, READS_A_WALKER = 100, 10
"""Each further walker lengthens the warm-up: its first steps meet the others' where it set out."""
RETURN_RATE = 1 / 3
"""Tours begin once this share of steps land on seen nodes, so that excursions are short."""
EPOCH_GROWTH, EPOCH_STEPS = 1.25, 15
STALL = 10
"""Tours also begin after this many steps for each entered node, within one epoch."""
ESCAPE = 0.5
"""A tour that enters this share of all that came before has left a pocket, and may never return."""
LEAST_BASE, MOST_BASE = -0.6, 4.0
"""A root's chance is in proportion to its links from entered nodes, plus a base in this range."""
USUAL_STRIDE, CROWDING = 0.6, 0.4
"""Excursions are spaced by this share of an unseen node's mean degree, so that a visit weighs about
as much as a root. Those from one root are alike, so many exits are thinned by this power."""

SAMPLE_FIELDS = ("node", "weight", "seen", "entered", "mass", "control", "is_root")
"""One sample as it is stored. In a warm-up, mass is 0 and `entered` is the count when it began."""
NODE, WEIGHT, SEEN, ENTERED, MASS, CONTROL, IS_ROOT = range(len(SAMPLE_FIELDS))


@dataclass
class Shared:
    """What all walkers know: how far the warm-up is, and what the tours have found so far."""

    over: bool = False
    began: int = 0
    """The rank of the node where this warm-up began: the start, or where a tour escaped."""
    starts: int = 0
    joined: int = 0
    """The starts have the first ranks, and walkers take them in turn."""
    seen: int = 0
    entered: int = 0
    steps: int = 0
    returns: int = 0
    """The current epoch's steps, and those that landed on what was seen before it."""
    walkers: int = 0
    present: int = 0
    """How many walkers have set out, and how many have moved in this epoch."""
    unseen_visits: float = 1.0
    unseen_nodes: float = 0.3
    """The second is the sum of 1 / d. These sums and the next begin with one made-up case."""
    lone_roots: float = 1.0
    lone_reach: float = 3.0
    linked_roots: float = 1.0
    linked_reach: float = 6.0
    links: float = 3.0
    """Roots with one link, and with more. A root's reach is 1 and its exits."""
    splits: bool = False
    latest: int = NOWHERE
    """Whether further walkers split off the warm-up, and the node of its last step."""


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
    links: int = 1
    """The root's, from entered nodes."""
    epoch: int = NOWHERE
    """That of its last step in a warm-up."""


def advance(view: View, frontier: Frontier, shared: Shared, tour: Tour) -> tuple[int, float]:
    """Make one move, and give the sample and its weight; NOWHERE if the move only chose a root.

    The one question that may have to be bought comes before any change of state.
    """
    if tour.heading == NOWHERE:
        _begin(view, frontier, shared, tour)
        return NOWHERE, 0.0
    here, came_from = tour.heading, tour.standing
    around = view.neighbors(here)
    is_new = frontier.rank[here] == NOWHERE
    tour.found += is_new
    enter(frontier, here, around)
    if came_from == NOWHERE:
        return here, _leave_root(view, frontier, shared, tour)
    if len(around) == 0:
        here, came_from = came_from, here
        around = view.neighbors(here)
    elif is_new and tour.root != NOWHERE and tour.found > ESCAPE * max(tour.entered, WARM_UP_READS):
        shared.over, shared.began = False, frontier.rank[here]
        _new_epoch(frontier, shared)
        _join(shared, tour)
    if _was_seen(frontier, tour, here):
        _next_excursion(view, frontier, tour)
        return here, 0.0

    if frontier.position[here] >= (shared.seen if tour.root == NOWHERE else tour.seen):
        shared.unseen_visits += 1
        shared.unseen_nodes += 1 / len(around)
    tour.standing, tour.heading = here, any_other(view, around, came_from)
    if tour.root == NOWHERE:
        shared.latest = here
        _watch(frontier, shared, tour)
        if shared.over:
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


def unwalked(tour: Tour) -> float:
    """The weight of its excursions that have not ended."""
    if NOWHERE in (tour.root, tour.standing, tour.heading):
        return 0.0
    return tour.weight * (1 + max(ceil((tour.exits - tour.next_exit) / tour.stride), 0))


def _watch(frontier: Frontier, shared: Shared, tour: Tour) -> None:
    """Count a step of the warm-up, and end it if the time has come."""
    extent = frontier.extent
    if tour.epoch != shared.entered:  # A walker's first step of an epoch is always a return.
        tour.epoch = shared.entered
        shared.present += 1
        return
    shared.steps += 1
    shared.returns += frontier.position[tour.standing] < shared.seen
    if shared.steps > STALL * extent.entered:
        shared.over = True
    elif extent.entered >= EPOCH_GROWTH * shared.entered + 1 and shared.steps >= EPOCH_STEPS:
        least = WARM_UP_READS + READS_A_WALKER * (shared.walkers - 1)
        long_enough = extent.entered >= max(least, 1.5 * shared.began)
        # A walker that is absent is reading a hub's list, which tours must not be left to guess.
        is_ready = long_enough and shared.present >= shared.walkers
        shared.over |= is_ready and shared.returns >= RETURN_RATE * shared.steps
        _new_epoch(frontier, shared)


def _new_epoch(frontier: Frontier, shared: Shared) -> None:
    shared.seen, shared.entered = frontier.extent.seen, frontier.extent.entered
    shared.steps = shared.returns = shared.present = 0


def _join(shared: Shared, tour: Tour) -> None:
    tour.root, tour.seen, tour.entered = NOWHERE, 0, shared.began
    tour.mass, tour.control, tour.weight = 0.0, 0.0, 1.0


def _begin(view: View, frontier: Frontier, shared: Shared, tour: Tour) -> None:
    extent = frontier.extent
    if not shared.over:
        is_new = tour.standing == NOWHERE
        shared.walkers += is_new
        _join(shared, tour)
        shared.starts = shared.starts or extent.entered
        tour.standing = frontier.order[shared.began or shared.joined % shared.starts]
        if shared.splits and is_new and shared.joined >= shared.starts and shared.latest != NOWHERE:
            tour.standing = shared.latest
        tour.heading = any_of(view, view.neighbors(tour.standing))
        shared.joined += 1
        return
    base = _base(shared)
    tour.root = tour.heading = _draw_root(view, frontier, base)
    tour.standing, tour.found, tour.is_fresh = NOWHERE, 0, True
    tour.seen, tour.entered, tour.links = extent.seen, extent.entered, _links(frontier, tour.root)
    # Masses are in units of their mean, so that a root weighs 1 on average.
    tour.mass = float(extent.seen - extent.entered)
    tour.weight = (extent.mass / tour.mass + base - BASE_MASS) / (tour.links + base)
    tour.control = tour.weight - 1


def _base(shared: Shared) -> float:
    """That for which the chances of roots are as their reach was: Neyman's allocation."""
    lone, linked = shared.lone_reach, shared.linked_reach
    ratio = (lone / shared.lone_roots) / (linked / shared.linked_roots)
    if ratio >= 1:
        return MOST_BASE
    base = (ratio * shared.links / shared.linked_roots - 1) / (1 - ratio)
    return min(max(base, LEAST_BASE), MOST_BASE)


def _draw_root(view: View, frontier: Frontier, base: float) -> int:
    """The frontier's masses have a fixed base, so some draws are rejected."""
    most = max((1 + base) / (1 + BASE_MASS), 1.0)
    while True:
        root = locate(frontier, int(view.random() * frontier.extent.mass))
        links = _links(frontier, root)
        if view.random() * most * (links + BASE_MASS) < links + base:
            return root


def _links(frontier: Frontier, node: int) -> int:
    links: int = frontier.mass[frontier.position[node]] - BASE_MASS
    return links


def _leave_root(view: View, frontier: Frontier, shared: Shared, tour: Tour) -> float:
    """Plan evenly spaced excursions, more of them from a root that stands for more."""
    around, own_weight = view.neighbors(tour.root), tour.weight
    tour.exits = 0
    for neighbor in around:
        tour.exits += not _was_seen(frontier, tour, neighbor)
    usual = USUAL_STRIDE * shared.unseen_visits / shared.unseen_nodes / own_weight
    tour.stride = max(usual * max(tour.exits / usual, 1.0) ** CROWDING, 1.0)
    tour.next_exit = view.random() * tour.stride
    tour.weight = own_weight * tour.stride
    _next_excursion(view, frontier, tour)
    if tour.links == 1:
        shared.lone_roots += 1
        shared.lone_reach += 1 + tour.exits
    else:
        shared.linked_roots += 1
        shared.linked_reach += 1 + tour.exits
        shared.links += tour.links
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
