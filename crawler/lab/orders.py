"""The lab's request planner, as numba compiles it. The parity tests hold the two alike."""

from dataclasses import dataclass
from typing import Any

from crawler.costs import batch_size, pay, request_price
from crawler.designs.needs import ANY_LIST, LIST, NOTHING
from crawler.engine.turns import MET, ORDERED, UNAFFORDABLE
from crawler.lab.array_source import KEPT, SHARED, ArraySource, deliver_page, deliver_profile
from crawler.lab.compiler import out_of_line


@dataclass
class WalkerState:
    number: int
    key: int
    here: int
    burn_in: int
    quota: int
    row: int
    stamp: int = KEPT
    """Its row of the stamps, and the stamp of what it holds now."""
    samples: int = 0
    drawn: int = 0
    pairs: int = 0
    remembered: int = 0
    proposals: int = 0
    in_epoch: int = 0
    largest: float = 0
    """Of the counts of groups."""
    broke: bool = False
    need: int = NOTHING
    needed: int = 0
    follow_up: int = NOTHING
    followed: int = 0
    """What its last step lacked and what it follows up, each with its number of nodes."""
    ordered: int = 0
    """How many nodes its request under way asks about."""
    by_profile: bool = False
    for_itself: bool = False
    page: int = 0
    """Without a cache: how many pages of a list this step has read."""


def order(
    arrays: ArraySource,
    walker: Any,
    what: int,
    nodes: Any,
    count: int,
    own: bool,
    keeping: int,
    asked: Any,
) -> int:
    """Order for the first `count` of the nodes. Those that the request names go to `asked`."""
    for_itself, of_lists = own and not arrays.cache, what in (LIST, ANY_LIST)
    row, stamp = (walker.row, walker.stamp) if for_itself else (SHARED, KEPT)
    by_profile = arrays.batch > 0 and not of_lists
    room = batch_size(arrays.cost_model, arrays.batch, arrays.budget) if by_profile else 1
    chosen = new = 0
    for i in range(count):
        node = nodes[i]
        if what == ANY_LIST and arrays.has_profile(node) and arrays.degrees[node] == 0:
            continue
        if (arrays.listed[row, node] if of_lists else arrays.described[row, node]) != stamp:
            if for_itself or not arrays.under_way[node]:
                asked[chosen] = node
                chosen += 1
                is_counted = walker.page > 0 or arrays.described[row, node] == stamp
                new += not (is_counted if for_itself else arrays.charged[node])
            elif chosen == 0:
                return ORDERED  # By another walker, whose next turn comes before this one's.
        if chosen == room or what == ANY_LIST:
            break
    if chosen == 0:
        return MET
    if not pay(arrays.budget, request_price(arrays.cost_model, 1, new), keeping):
        return UNAFFORDABLE
    for i in range(chosen):
        arrays.charged[asked[i]] = True
        arrays.under_way[asked[i]] |= not for_itself
    walker.ordered, walker.by_profile, walker.for_itself = chosen, by_profile, for_itself
    return ORDERED


def receive(arrays: ArraySource, walker: Any, asked: Any) -> None:
    for i in range(walker.ordered):
        node = asked[i]
        if walker.by_profile:
            deliver_profile(arrays, node, SHARED, KEPT)
        if not walker.for_itself:
            arrays.under_way[node] = False
            if not walker.by_profile:
                deliver_page(arrays, node, arrays.pages[node])
                arrays.pages[node] += 1
        elif walker.by_profile:
            deliver_profile(arrays, node, walker.row, walker.stamp)
        elif deliver_page(arrays, node, walker.page):
            arrays.listed[walker.row, node] = arrays.described[walker.row, node] = walker.stamp
            walker.page = 0
        else:
            walker.page += 1
    walker.ordered = 0


@out_of_line
def buy(arrays: ArraySource, walker: Any, what: int, nodes: Any, count: int, asked: Any) -> None:
    """Meet a step's need now, if the budget allows."""
    outcome = ORDERED
    while outcome == ORDERED:
        outcome = order(arrays, walker, what, nodes, count, True, 0, asked)
        receive(arrays, walker, asked)
    walker.broke = outcome == UNAFFORDABLE
