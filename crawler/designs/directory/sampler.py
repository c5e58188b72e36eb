"""The purchases of uniform draws."""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence

from adapters.errors import ServiceError
from crawler.costs import left
from crawler.designs.asking_again import MAX_OUTAGE, has_junk, outage
from crawler.designs.design import Context, Sampler
from crawler.designs.directory.absences import Absences
from crawler.designs.directory.charting import are_embedded, profile_price
from crawler.designs.directory.frame import Layouts
from crawler.designs.directory.largest import LargestSearch
from crawler.designs.needs import AGAIN, COUNTS, NAMES, PROFILE, Miss, Need
from crawler.designs.walker import Walker
from crawler.state import ByWalker, Part, Saved, Sequences

MAX_UNKNOWN, MAX_UNKNOWN_BATCHES = 200, 80
"""If none of the first so many can be read, the directory is not this service's."""
LOOK_AHEAD = 1000
"""Visits, in which names are sought."""
STOCK = 3
"""Batches for each walker that are drawn ahead, since a visit takes two turns and more."""


class UniformSampler(Sampler):
    """A walker claims a batch of the accounts drawn, or if there are too few, the next visit."""

    _frame: Part[Layouts]
    _absences: Part[Absences]
    _search: Part[LargestSearch]
    _claimed: Saved[int]
    _readable: Saved[int]
    _batches: ByWalker[list[int]]
    _visiting: ByWalker[list[int] | None]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._frame, self._absences = (
            Layouts(context),
            Absences(context.known, has_junk=has_junk(context.offer)),
        )
        self._drawn, self._visits, self._later_visits = array("i"), array("i"), array("i")
        """The accounts; for each visit its number, and how many had been drawn after it; and for a
        visit that is not of the first layout, its place among those, and its layout."""
        self._search = LargestSearch(context, self._frame, self._drawn)
        self._claimed = self._readable = 0
        self._batches = [[] for _ in context.walkers]
        self._visiting = [None for _ in context.walkers]
        self._is_closed = self._has_lists = False
        offer = context.offer
        self._batch_size = max(offer.profile_batch - has_junk(offer), 1)
        self._what = COUNTS if offer.counts and offer.profile_price is not None else PROFILE

    def review(self, sitting: int) -> Iterator[Need]:
        while True:
            try:
                return self._frame.review(sitting)
            except Miss as miss:
                yield miss.need

    def move(self, walker: Walker, most: int) -> None:
        number, goal = walker.number, walker.steps + most
        walker.begin_step()
        self._frame.chart(len(self._visits) // 2, number)
        while walker.steps < goal and not self.ending():
            if not (self._batches[number] or self._visiting[number]):
                self._search.work(number, self._taken)
            if self._batches[number]:
                self._take(walker, self._batches[number], goal)
            elif visit := self._visiting[number]:
                self._finish_visit(*visit)
                self._visiting[number] = None
            elif not (self._claim(number) or self._take_over(number)):
                self._is_closed = not self._absences.close(is_census=self._frame.is_whole)

    @property
    def _taken(self) -> int:
        """About how many of the first accounts drawn have their profiles."""
        return max(self._claimed - sum(map(len, self._batches)), 0)

    def _finish_visit(self, layout: int, visit: int) -> None:
        nodes = list(map(self.context.known.listed_node, self._frame.ids_of(layout, visit)))
        if self.context.offer.lookup_price is not None and (names := self._unnamed(nodes)):
            raise Miss(Need(NAMES, self._with_later_names(names, layout, visit)))
        self._drawn.extend(nodes)
        if layout:
            self._later_visits.extend([len(self._visits) // 2, layout])
        self._visits.extend([visit, len(self._drawn)])

    def _unnamed(self, nodes: Iterable[int]) -> list[int]:
        """Those of a user's own list that are names, and have not been looked up."""
        return [node for node in nodes if self.context.known.lacks(NAMES, node)]

    def _with_later_names(self, names: list[int], layout: int, visit: int) -> list[int]:
        """To fill a batch."""
        known, size = self.context.known, self.context.offer.lookup_batch
        for later in range(visit + 1, min(visit + LOOK_AHEAD, self._frame.layouts[layout].visits)):
            if len(names) >= size:
                break
            names += self._unnamed(map(known.listed_node, self._frame.ids_of(layout, later)))
        return names

    def _claim(self, number: int) -> bool:
        size, stock = self._batch_size, len(self._drawn) - self._claimed
        is_drawn = self._frame.is_drawn
        if not is_drawn and self._wants_visit(stock):
            self._visiting[number], self._is_closed = self._frame.begin_visit(), False
            return True
        if stock < size and any(self._visiting):
            return False  # So that no batch is sent half empty.
        batch = self._absences.take_due(size, at_once=is_drawn and not stock)
        size -= len(batch)
        while size and self._claimed < len(self._drawn):
            batch.append(node := self._drawn[self._claimed])
            self._claimed += 1
            size -= self._lacks(node)
        self._batches[number] = batch
        return bool(batch)

    def _wants_visit(self, stock: int) -> bool:
        """To keep all walkers in batches, but for no more accounts than the budget can pay for."""
        context, size = self.context, self.context.offer.profile_batch
        if are_embedded(context.offer):
            return not stock
        if not (under_way := sum(visit is not None for visit in self._visiting)) and stock < size:
            return True
        coming = stock + under_way * self._frame.accounts_a_visit()
        price = profile_price(context.offer) * (2 if self.later.are_needed else 1)
        if coming * price + under_way >= min(left(context.budget), self.until_pause()):
            return False
        return coming < (STOCK * (len(context.walkers) - 1) + 2) * size - 1

    def _lacks(self, node: int) -> bool:
        known = self.context.known
        if node in self._absences.asking:
            return self._absences.is_unanswered(node)
        if self._what == COUNTS:
            return known.counts_of(node) is None
        return not known.has_profile(node)

    def _take_over(self, number: int) -> bool:
        """With nothing to claim, finish what another walker has claimed. That may have stopped."""
        for other, (batch, visit) in enumerate(zip(self._batches, self._visiting, strict=True)):
            if batch or visit:
                self._batches[other], self._visiting[other] = [], None
                self._batches[number], self._visiting[number] = batch, visit
                return True
        return False

    def _take(self, walker: Walker, batch: list[int], goal: int) -> None:
        absences, known = self._absences, self.context.known
        if lacking := list(filter(self._lacks, batch)):
            is_again = not absences.asking.keys().isdisjoint(lacking)
            raise Miss(Need(AGAIN if is_again else self._what, lacking))
        taken = batch[: goal - walker.steps]
        del batch[: len(taken)]
        new = [node for node in taken if node not in absences.asking]
        walker.steps += len(new)
        walker.unsaved += new
        returned = absences.note_batch(taken)
        if self.later.are_needed or not self._readable:
            for node in (node for node in new + returned if not known.is_left_out(node)):
                self._readable += 1
                self.later.consider(node, 1)
        if not self._readable:  # One that is outside of `--within` has a profile all the same.
            self._readable = int(any(map(known.attributes_of, new)))
        self._check_service(taken[-1])

    def _check_service(self, node: int) -> None:
        context, absences = self.context, self._absences
        least = max(MAX_UNKNOWN, MAX_UNKNOWN_BATCHES * context.offer.profile_batch)
        taken = sum(walker.samples for walker in context.walkers) if not self._readable else 0
        is_over = self._frame.is_drawn and taken == len(self._drawn) and not any(self._visiting)
        if not self._readable and (is_over or least <= taken):
            raise ServiceError(
                f"None of the accounts drawn can be read, such as {context.known.id_of(node)!r}. "
                "The directory must list this service's own ids, not names that it cannot look up. "
                "Check --ids or --directory-url."
            )
        if absences.barren >= MAX_OUTAGE:
            absences.barren = 0
            raise outage("profile")

    def ending(self) -> str | None:
        if not (self._is_closed and self._frame.is_drawn):
            return None
        if not self._frame.is_whole:
            return "panel"
        return "budget" if self.later.are_needed and not self._has_lists else "exhausted"

    def last_needs(self) -> Iterator[Need]:
        """The lists that make degree and the questions about links exact too."""
        if not (self.later.are_needed and self._frame.is_whole):
            return
        known = self.context.known
        nodes = (node for node in self._drawn if not known.is_left_out(node))
        for node in self.later.in_turn(nodes):
            while not known.is_left_out(node) and (known.counts_of(node) or self._what == PROFILE):
                try:
                    self.later.read_for_census(node, is_in_turn=True)
                    break
                except Miss as miss:
                    yield miss.need
        self._has_lists = True

    def sequences(self) -> Mapping[str, Sequence[int]]:
        own = {"drawn": self._drawn, "visits": self._visits, "later_visits": self._later_visits}
        parts = self._absences, self._search
        return own | {name: nodes for part in parts for name, nodes in part.sequences().items()}

    def resume(self, sequences: Sequences) -> None:
        self._drawn.extend(sequences["drawn"].tolist())
        self._visits.extend(sequences["visits"].tolist())
        self._later_visits.extend(sequences["later_visits"].tolist())
