"""Buying for a subsample: the accounts that were drawn wait their turn to be read."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Mapping
from typing import Any

from crawler.designs.design import Context
from crawler.designs.needs import Miss, Need
from crawler.designs.slots import Slots
from crawler.designs.walker import Walker
from crawler.survey.columns import Array
from crawler.walks.randomness import stream


class SubsampleBuyer(ABC):
    def __init__(self, context: Context, *, is_needed: bool) -> None:
        self.context, self.slots = context, Slots(context.known, context.offer, None)
        self.is_needed, self.rows = is_needed, array("i")
        self.waiting: list[Any] = []
        self.reading: dict[int, Any] = {}
        """What was drawn, as JSON can hold it. The second is by walker."""

    @abstractmethod
    def read(self, drawn: Any) -> None:
        """Add its rows, or raise `Miss` and add none."""

    def luck(self, node: int, *purpose: str) -> float:
        """A uniform number that is the same whenever, and by whichever walker, it is asked for."""
        return stream(self.context.plan.seed, *purpose, self.context.known.id_of(node)) / 2**63

    def follow_up(self, walker: Walker) -> Need | None:
        while walker.number in self.reading or self.waiting:
            if walker.number not in self.reading:
                self.reading[walker.number] = self.waiting.pop(0)
            try:
                self.read(self.reading[walker.number])
            except Miss as miss:
                return miss.need
            del self.reading[walker.number]
        return None

    def save(self) -> dict[str, Any]:
        return {"waiting": self.waiting, "reading": list(self.reading.items())}

    def restore(self, state: Mapping[str, Any], rows: Array) -> None:
        self.rows.extend(rows.tolist())
        self.waiting, self.reading = state["waiting"], dict(state["reading"])
