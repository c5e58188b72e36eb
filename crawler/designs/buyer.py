"""Buying for a subsample: the accounts that were drawn wait their turn to be read."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Mapping
from typing import Any

from crawler.designs.design import Context
from crawler.designs.needs import Miss, Need
from crawler.designs.slots import Slots
from crawler.designs.walker import Walker
from crawler.estimates.columns import Array
from crawler.walks.randomness import stream


class SubsampleBuyer(ABC):
    def __init__(self, context: Context, *, is_needed: bool) -> None:
        self.context, self.slots = context, Slots(context.known, context.offer, None)
        self.is_needed, self.rows = is_needed, array("i")
        self._waiting: list[tuple[int, float]] = []
        self._reading: dict[int, tuple[int, float]] = {}
        """Nodes with their chances. The second is by walker."""

    @abstractmethod
    def read(self, node: int, chance: float) -> None:
        """Add the rows of a node that was drawn, or raise `Miss` and add none."""

    def luck(self, node: int, *purpose: str) -> float:
        """A uniform number that is the same whenever, and by whichever walker, it is asked for."""
        return stream(self.context.plan.seed, *purpose, self.context.known.id_of(node)) / 2**63

    def draw(self, node: int, chance: float, *purpose: str) -> bool:
        if is_drawn := self.luck(node, *purpose) < chance:
            self._waiting.append((node, float(chance)))
        return is_drawn

    @property
    def pending(self) -> list[int]:
        return [node for node, _ in (*self._waiting, *self._reading.values())]

    def follow_up(self, walker: Walker) -> Need | None:
        while walker.number in self._reading or self._waiting:
            if walker.number not in self._reading:
                self._reading[walker.number] = self._waiting.pop(0)
            try:
                self.read(*self._reading[walker.number])
            except Miss as miss:
                return miss.need
            del self._reading[walker.number]
        return None

    def save(self) -> dict[str, Any]:
        return {"waiting": self._waiting, "reading": list(self._reading.items())}

    def restore(self, state: Mapping[str, Any], rows: Array) -> None:
        self.rows.extend(rows.tolist())
        self._waiting = list(map(_entry, state["waiting"]))
        self._reading = {walker: _entry(each) for walker, each in state["reading"]}


def _entry(stored: Any) -> tuple[int, float]:
    """Some files hold only the node, for degrees, whose reading needs no chance."""
    return (stored, 1.0) if isinstance(stored, int) else (stored[0], stored[1])
