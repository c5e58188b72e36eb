"""What designs that read whole lists have in common: a frontier, and an end when it is empty."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from math import ceil

import numpy as np

from crawler.costs import UNLIMITED, left
from crawler.designs.design import Context, Sampler
from crawler.designs.history import Histories
from crawler.designs.needs import FROM_THE_FIRST, LIST, Need
from crawler.designs.reach import asks_about_all
from crawler.designs.walker import Walker
from crawler.designs.whole_lists import follow_ups
from crawler.designs.whole_lists.frontier import (
    GROUP,
    Extent,
    Frontier,
    enter,
    is_exhausted,
    is_trapped,
    sequences_of,
)
from crawler.designs.whole_lists.views import CachedView, Memos, UncachedView
from crawler.state import ByWalker, Part, Saved, Sequences
from crawler.walks.view import NOWHERE

SEQUENCES = ("seen", "entered")


class WholeListSampler(Sampler):
    _tasks: Part[follow_ups.FollowUps]
    _owed: ByWalker[int]
    _histories: Part[Histories]
    views: Part[list[CachedView]]

    def __init__(self, context: Context, tasks: follow_ups.FollowUps, *, ends: bool) -> None:
        """With `ends`, it stops when the frontier is empty or the walk is trapped."""
        super().__init__(context)
        plan = context.plan
        self.ends, self._tasks, self._memos = ends, tasks, Memos(context.known, plan)
        self._owed, self._nodes = ([0] * follow_ups.most_nodes(tasks) for _ in range(2))
        self.frontier = Frontier(Extent(), *(array(code) for code in "iiiiiqq"))
        self._offered = 0
        self._histories = Histories(context, self._memos.degrees.__getitem__)
        view = CachedView if plan.cache else UncachedView
        self.views = [
            view(self._memos, plan, walker, self._histories[walker.number])
            for walker in context.walkers
        ]

    def begin_at(self, start: int) -> None:
        self._make_room()
        self.enter(start)

    def enter(self, node: int) -> None:
        """Its list must have been bought."""
        enter(self.frontier, node, self._memos.neighbors[node])
        self.frontier.extent.idle = 0

    def notice(self, nodes: Sequence[int]) -> None:
        self._make_room()
        for node in nodes:
            self._memos.forget(node)

    def _make_room(self) -> None:
        frontier = self.frontier
        if (short := self.context.known.room - len(frontier.position)) > 0:
            regions = ceil(short / GROUP**2)
            for nodes in (frontier.position, frontier.rank, frontier.seen, frontier.order):
                nodes.extend(array("i", [NOWHERE]) * regions * GROUP**2)
            frontier.mass.extend(array("i", [0]) * regions * GROUP**2)
            frontier.group_mass.extend([0] * regions * GROUP)
            frontier.region_mass.extend([0] * regions)

    def follow_up(self, walker: Walker, closing: bool) -> Need | None:
        known, budget = self.context.known, self.context.budget
        while self.later.are_needed and self._offered < self.frontier.extent.entered:
            node, self._offered = self.frontier.order[self._offered], self._offered + 1
            if degree := known.degree_of(node):
                self.later.consider(node, 1 / degree)
        with np.errstate(over="ignore"):  # The generator of pivots wraps round by design.
            what, count = follow_ups.next_follow_up(
                self._tasks, known, self.frontier, budget, closing, self._owed, self._nodes
            )
        return Need(what, self._nodes[:count]) if count else None

    def held_back(self) -> int:
        return follow_ups.held_back(self._tasks)

    def ending(self) -> str | None:
        if self.ends and is_exhausted(self.frontier):
            return "exhausted"
        return "trapped" if self.ends and is_trapped(self.frontier) else None

    def last_needs(self) -> Iterator[Need]:
        """The rest is read outright, for as long as the budget covers it."""
        yield from self._read_the_frontier()
        if asks_about_all(self.context.plan, self.context.offer) and is_exhausted(self.frontier):
            yield from self._read_other_components()

    def _can_read(self, lists: int) -> bool:
        context = self.context
        price = context.offer.page_price if context.plan.cost_model == "requests" else 1
        return lists * price <= left(context.budget)

    def _read_other_components(self) -> Iterator[Need]:
        known, roster, extent = self.context.known, self.context.offer.roster, self.frontier.extent
        assert roster
        unread = roster.accounts - (extent.entered - extent.unreadable)
        if not (unread and self._can_read(unread)):
            return
        page = known.directory_page(FROM_THE_FIRST, UNLIMITED)
        for node in map(known.number, page.ids if page else ()):
            self._make_room()
            if self.frontier.rank[node] == NOWHERE:
                yield Need(LIST, [node])
                self.enter(node)

    def _read_the_frontier(self) -> Iterator[Need]:
        """That of a walk which is trapped."""
        context, extent, place = self.context, self.frontier.extent, 0
        while context.budget.total < UNLIMITED and place < extent.seen:
            node = self.frontier.seen[place]
            place += 1
            if self.frontier.rank[node] == NOWHERE:
                if (
                    not self._can_read(extent.seen - extent.entered)
                    and context.known.list_of(node) is None
                ):
                    return
                yield Need(LIST, [node])
                self.enter(node)

    def sequences(self) -> Mapping[str, Sequence[int]]:
        return sequences_of(self.frontier)

    @property
    def _idle(self) -> Saved[int]:
        return self.frontier.extent.idle

    @_idle.setter
    def _idle(self, steps: int) -> None:
        self.frontier.extent.idle = steps

    def resume(self, sequences: Sequences) -> None:
        self._make_room()
        idle = self._idle
        for node in sequences["entered"].tolist():
            self.enter(node)
        self._idle = idle
