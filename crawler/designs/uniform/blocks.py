"""Cutting a directory's positions into blocks, and reading one. What is not held raises `Miss`."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import gcd
from typing import Any

from adapters.base import Directory, DirectoryPage, Offer
from adapters.errors import ServiceError
from crawler.designs.design import Context, Known
from crawler.designs.needs import DIRECTORY, FROM_THE_FIRST, Miss, Need
from crawler.estimates.questions import Question
from crawler.walks.randomness import stream

PILOT_PAGES = 8
TOP_SLACK = 64
"""The last position need be known only to this part of the range: blocks beyond it are empty."""
MIN_VISITS = 100
"""A visit takes so few accounts that the budget buys about this many, if it can."""
BOUNDARY_IDS = 5
"""Several, since one may be deleted between two requests."""
MAX_BLOCK_PAGES = 50
STRIDES_TRIED = 100
REMEDY = "so it cannot be sampled evenly. Check its address, or walk from a --start."


@dataclass(frozen=True)
class Layout:
    low: int
    """Block b holds the positions over `low + b * width`."""
    width: int
    blocks: int
    passes: int
    first: int
    stride: int

    @property
    def visits(self) -> int:
        return self.blocks * self.passes

    def block_of(self, visit: int) -> int:
        return (self.first + visit * self.stride) % self.blocks


def page_share(offer: Offer, questions: Sequence[Question]) -> float:
    """Of the budget, for the directory. Size hangs on the number of blocks alone."""
    for_size = any(question.kind == "size" for question in questions)
    if offer.profile_batch == 1:
        return 0.12 if for_size else 0.07
    return 0.3 if for_size else 0.2


def lay_out(context: Context) -> Layout:
    directory = context.offer.directory
    assert directory
    densities: list[float] = []

    def reach(after: int) -> int:
        """A position up to which there are accounts: `after` itself if there is none beyond."""
        page = _page(context.known, after, directory.page_size)
        if page.last is None:
            return after + len(page.ids)
        densities.append(len(page.ids) / (page.last - after))
        return page.last

    opening = _page(context.known, FROM_THE_FIRST, 1)
    if not opening.ids:
        raise ServiceError(f"The directory is empty, {REMEDY}")
    low = FROM_THE_FIRST if opening.last is None else opening.last - 1
    span, searched = _top(reach, low) - low, len(densities)
    if not densities:  # One page holds it all.
        return Layout(low, span, 1, 1, 0, 1)
    for number in range(PILOT_PAGES):
        reach(low + (2 * number + 1) * span // (2 * PILOT_PAGES))
    usual = densities[searched:] or densities
    # As wide as one page reaches where the accounts are densest.
    width = max(int(directory.page_size / max(densities) * 0.9), 1)
    if directory.price == 0:
        width = min(width, max(span // MIN_VISITS, 1), 100)
    passes = max(round(width * sum(usual) / len(usual) / _accounts_a_visit(context, directory)), 1)
    blocks = -(-span // width)
    first = stream(context.plan.seed, "block") % blocks
    return Layout(low, width, blocks, passes, first, draw_stride(blocks, context.plan.seed))


def draw_stride(blocks: int, seed: int) -> int:
    """A step that meets every block once, and leaves no wide gap after any number of steps.

    It is drawn, since one fixed step has so few samples to give that a question may be unlucky in
    them all. Gaps are small if the terms of the continued fraction of step / blocks are.
    """

    def sum_of_terms(step: int) -> int:
        total, whole = 0, blocks
        while step:
            total, whole, step = total + whole // step, step, whole % step
        return total

    drawn = (stream(seed, "stride", number) % blocks for number in range(STRIDES_TRIED))
    return min((step for step in drawn if gcd(step, blocks) == 1), key=sum_of_terms, default=1)


def _top(reach: Callable[[int], int], low: int) -> int:
    """A position at or a little above the last account's, by doubling and bisection."""
    below, top = low, max(reach(low), 0)
    while (further := reach(top)) > top:
        below, top = further, low + 4 * (further - low)
        if top >= 2**63:
            raise ServiceError(f"The directory's positions have no end, {REMEDY}")
    while top - below > max((top - low) // TOP_SLACK, 1):
        middle = (below + top) // 2
        below, top = (min(end, top), top) if (end := reach(middle)) > middle else (below, middle)
    return top


def _accounts_a_visit(context: Context, directory: Directory) -> float:
    offer, plan = context.offer, context.plan
    price = (offer.profile_price or offer.page_price) / offer.profile_batch
    share = page_share(offer, context.questions)
    of_block = directory.price * (1 if directory.shows_positions else 2)
    affordable = min(plan.ceiling / price, plan.steps or plan.ceiling / price)
    return max(min(of_block * (1 - share) / share / price, affordable / MIN_VISITS), 1)


def read_visit(context: Context, layout: Layout, visit: int) -> list[int]:
    """The nodes that a visit takes."""
    block = layout.block_of(visit)
    ids = _block(context, layout.low + block * layout.width, layout.width)
    turn = (visit // layout.blocks + stream(context.plan.seed, "pass", block)) % layout.passes
    return list(map(context.known.number, ids[turn :: layout.passes]))


def _block(context: Context, after: int, width: int) -> list[Any]:
    known, end, ids = context.known, after + width, list[Any]()
    assert context.offer.directory
    for _ in range(MAX_BLOCK_PAGES):
        page = _page(known, after, context.offer.directory.page_size)
        if page.last is None or page.last > end:
            return [*ids, *page.ids[: _count_within(known, page, end)]]
        ids += page.ids
        if (after := page.last) == end:
            return ids
    raise ServiceError(f"The directory's positions are far too unevenly dense, {REMEDY}")


def _count_within(known: Known, page: DirectoryPage, end: int) -> int:
    if page.positions is not None or not page.ids:
        return bisect_right(page.positions or (), end)
    # Only the cursor shows a position. So the page is cut where the next block is found to begin.
    for node_id in _page(known, end, BOUNDARY_IDS).ids:
        if node_id in page.ids:
            return page.ids.index(node_id)
    if page.last is not None:
        raise ServiceError(f"The directory's pages do not fit together at {end:,}, {REMEDY}")
    return len(page.ids)


def _page(known: Known, after: int, limit: int) -> DirectoryPage:
    if (page := known.directory_page(after, limit)) is None:
        raise Miss(Need(DIRECTORY, [after, limit]))
    return page
