"""The seam between a later phase and the rest. A phase knows no design, and no design knows it.

A design offers each account of its sample to the phases' buyers. A buyer draws some of them, and
notes what it learns of those as rows of numbers. From these rows the phase weighs its subsample.
"""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from crawler.designs.design import Context, Design
from crawler.designs.needs import Miss, Need
from crawler.designs.slots import Slots
from crawler.designs.survey import Survey
from crawler.designs.walker import Walker
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled


@dataclass
class Queue:
    waiting: list[Any] = field(default_factory=list)
    reading: dict[str, Any] = field(default_factory=dict)
    """What was drawn and is not read yet, as JSON can hold it. The second is by walker."""
    sizes: float = 0.0
    """Their sum over the accounts considered, if chances go by an account's size over the mean."""


class Buyer(ABC):
    is_needed = False
    """Whether any of the crawl's questions needs its phase."""

    def __init__(self, design: Design, context: Context, rows: Array, queue: Queue) -> None:
        """The last two are as an earlier sitting left them."""
        self.design, self.context = design, context
        self.slots = Slots(context.known, context.offer, None)
        self.rows, self.queue = array("i", rows.tolist()), queue

    @abstractmethod
    def consider(self, node: int, weight: float) -> None:
        """Draw it or not. `weight` is that of one visit, and a walk may come again."""

    @abstractmethod
    def read(self, drawn: Any) -> None:
        """Add its rows, or raise `Miss` and add none."""

    def catch_up(self, nodes: Sequence[int], weights: Sequence[float]) -> None:
        """Under `--focus`: with the accounts that were sampled before."""
        for node, weight in zip(nodes, weights, strict=True):
            self.consider(node, weight)

    def priority(self, node: int) -> float:
        """Where a census may be cut off, the lowest are read first."""
        return 0.0

    def read_for_census(self, node: int, *, is_in_turn: bool) -> None:  # noqa: B027
        """Of every account. It may raise `Miss`."""

    def follow_up(self, walker: Walker) -> Need | None:
        waiting, reading, own = self.queue.waiting, self.queue.reading, str(walker.number)
        while own in reading or waiting:
            if own not in reading:
                reading[own] = waiting.pop(0)
            try:
                self.read(reading[own])
            except Miss as miss:
                return miss.need
            del reading[own]
        return None


@dataclass(frozen=True)
class Phase:
    name: str
    """Under which its rows are stored."""
    buyer: type[Buyer]
    weigh: Callable[[Survey, Array, Design, Crawled], Survey]
    """From its rows, it adds to the survey's `subsamples`."""
    attributes: Sequence[str] = ()
    """What its subsamples measure, that a question may name."""
