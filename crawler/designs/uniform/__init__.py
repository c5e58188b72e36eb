"""Uniform draws from a directory of all accounts.

A directory lists accounts by position, with gaps. "The first account after a random position" would
favour those behind gaps. So the positions are cut into M blocks of equal width, and a block is read
from end to end. Each of its accounts then belongs to one of P passes, in turn from a random one.
A visit takes the accounts of one pass in one block, so each visit takes any account with the same
chance, 1 / (M P), wherever it lies. All accounts weigh the same (Horvitz and Thompson, 1952), and
the size is M P times the mean count of a visit.

Visits go round the blocks from a random one, in equal strides, such that whenever the crawl stops
they are evenly spread and none is repeated: after M P of them it is a census. The error is
told by the differences between neighbouring blocks, as for any systematic sample (Wolter, 2007).

`blocks.py` finds and reads the blocks. `weights.py` gives the estimates.
"""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple
from functools import partial
from typing import Any

from adapters.base import Offer
from adapters.errors import InputError, ServiceError
from crawler.designs.design import Context, Design, Sampler
from crawler.designs.needs import COUNTS, PROFILE, Miss, Need
from crawler.designs.subsamples import SEQUENCES, Subsamples
from crawler.designs.uniform.blocks import Layout, lay_out, page_share, read_visit
from crawler.designs.uniform.weights import degree_chance, survey_of_directory
from crawler.designs.walker import Walker
from crawler.estimates.columns import Array
from crawler.estimates.crawled import Crawled, Trace
from crawler.estimates.survey import Survey

LINK_RATE = 0.3
"""Accounts whose follows are drawn, for each request for profiles."""
MAX_UNKNOWN = 200
"""If this many accounts are drawn and none can be read, the directory is not this service's."""


class Uniform(Design):
    name = "uniform"
    start_need = None
    sequences = ("drawn", "visits", *SEQUENCES)
    covers_all = True
    reads_whole_lists = False
    citation = "Horvitz and Thompson, 1952, for the weights; Fay and Train, 1995, for the variance"

    def describe(self) -> str:
        return "Uniform draws from the directory"

    def check(self, offer: Offer) -> None:
        if offer.directory is None:
            raise InputError(
                "Uniform draws need a directory, and this source has none. Pass a file of ids as "
                "--ids, or for a replay --directory; or walk from a --start."
            )
        if self.plan.pays_again or self.plan.lists or self.plan.max_degree or self.plan.burn_in:
            raise InputError(
                "Uniform draws take no walk, so --lists, --max-degree, --burn-in, --no-cache and "
                "the paper cost do not apply. Leave them out, or walk from a --start."
            )

    @property
    def ends_when_exhausted(self) -> bool:
        return True

    def samples_a_request(self, offer: Offer) -> float:
        return (0.9 - page_share(offer, ())) * offer.profile_batch

    def sampler(self, context: Context) -> "UniformSampler":
        return UniformSampler(context)

    def survey(self, trace: Trace, crawled: Crawled) -> Survey:
        return survey_of_directory(trace, crawled)


class UniformSampler(Sampler):
    """A walker claims a batch of the accounts drawn, or if there are too few, the next visit."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._layout: Layout | None = None
        self._drawn, self._visits = array("i"), array("i")
        """The accounts, and for each visit its number and how many had been drawn after it."""
        self._next_visit = self._claimed = self._readable = 0
        self._batches: list[list[int]] = [[] for _ in context.walkers]
        self._visiting: list[int | None] = [None for _ in context.walkers]
        offer = context.offer
        link_rate = LINK_RATE / offer.profile_batch
        self._subsamples = Subsamples(context, partial(degree_chance, offer), link_rate)
        self._what = COUNTS if offer.counts and offer.profile_price is not None else PROFILE

    def move(self, walker: Walker, most: int) -> None:
        context, number, goal = self.context, walker.number, walker.steps + most
        walker.begin_step()
        layout = self._layout = self._layout or lay_out(context)
        while walker.steps < goal and not self.ending():
            if self._batches[number]:
                self._take(walker, self._batches[number], goal)
            elif (visit := self._visiting[number]) is not None:
                self._drawn.extend(read_visit(context, layout, visit))
                self._visits.extend([visit, len(self._drawn)])
                self._visiting[number] = None
            elif not self._claim(number, layout):
                self._take_over(number)

    def _claim(self, number: int, layout: Layout) -> bool:
        size, batch = self.context.offer.profile_batch, list[int]()
        if self._next_visit < layout.visits and len(self._drawn) - self._claimed < 2 * size - 1:
            self._visiting[number] = self._next_visit
            self._next_visit += 1
            return True
        while size and self._claimed < len(self._drawn):
            batch.append(node := self._drawn[self._claimed])
            self._claimed += 1
            size -= self._lacks(node)
        self._batches[number] = batch
        return bool(batch)

    def _lacks(self, node: int) -> bool:
        known = self.context.known
        return (
            known.counts_of(node) is None if self._what == COUNTS else not known.has_profile(node)
        )

    def _take_over(self, number: int) -> None:
        """At the end, finish what another walker has claimed. That one may have stopped."""
        for other, (batch, visit) in enumerate(zip(self._batches, self._visiting, strict=True)):
            if batch or visit is not None:
                self._batches[other], self._visiting[other] = [], None
                self._batches[number], self._visiting[number] = batch, visit
                return

    def _take(self, walker: Walker, batch: list[int], goal: int) -> None:
        if lacking := list(filter(self._lacks, batch)):
            raise Miss(Need(self._what, lacking))
        known = self.context.known
        taken = batch[: goal - walker.steps]
        del batch[: len(taken)]
        walker.steps += len(taken)
        walker.unsaved += taken
        if self._subsamples.are_needed or not self._readable:
            for node in (node for node in taken if not known.is_left_out(node)):
                self._readable += 1
                self._subsamples.consider(node, 1)
        if not self._readable and (
            self._claimed >= MAX_UNKNOWN + len(self._batches) * len(taken) or self.ending()
        ):
            raise ServiceError(
                f"None of the accounts drawn can be read, such as {known.id_of(taken[-1])!r}. The "
                "directory must list this service's own ids, not names. Check --ids or "
                "--directory-url."
            )

    def follow_up(self, walker: Walker, closing: bool) -> Need | None:
        return self._subsamples.follow_up(walker)

    def ending(self) -> str | None:
        layout = self._layout
        if not layout or len(self._visits) < 2 * layout.visits or self._claimed < len(self._drawn):
            return None
        return None if any(self._batches) else "exhausted"

    def last_needs(self) -> Iterator[Need]:
        """The lists that make degree and the questions about links exact too."""
        known = self.context.known
        for node in self._drawn if self._subsamples.are_needed else ():
            while not known.is_left_out(node) and (known.counts_of(node) or self._what == PROFILE):
                try:
                    self._subsamples.read_for_census(node)
                    break
                except Miss as miss:
                    yield miss.need

    def sequences(self) -> Mapping[str, Sequence[int]]:
        return {"drawn": self._drawn, "visits": self._visits, **self._subsamples.sequences()}

    def save(self) -> dict[str, Any]:
        return {
            "layout": self._layout and astuple(self._layout),
            "progress": [self._next_visit, self._claimed, self._readable],
            "batches": self._batches,
            "visiting": self._visiting,
            **self._subsamples.save(),
        }

    def restore(self, state: Mapping[str, Any], sequences: Mapping[str, Array]) -> None:
        self._layout = state["layout"] and Layout(*state["layout"])
        self._next_visit, self._claimed, self._readable = state["progress"]
        self._batches, self._visiting = state["batches"], state["visiting"]
        self._drawn.extend(sequences["drawn"].tolist())
        self._visits.extend(sequences["visits"].tolist())
        self._subsamples.restore(state, sequences)
