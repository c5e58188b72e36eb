"""Moments of a crawl, at which a report can show what the estimates were."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

FIRST_MARK, MARK_GROWTH = 20, 1.15


@dataclass(frozen=True)
class Mark:
    """How far the crawl had come at one moment."""

    spent: int
    seen: int
    entered: int
    lengths: Sequence[int]


class Marks:
    """One each time that the samples have grown by `MARK_GROWTH`."""

    def __init__(self, checkpoint: Mapping[str, Any]) -> None:
        self.taken = [Mark(**mark) for mark in checkpoint.get("marks", [])]
        self.due: int = checkpoint.get("next_mark", FIRST_MARK)
        """The number of samples at which the next one is taken."""

    def take(self, mark: Mark) -> None:
        self.taken.append(mark)
        self.due = int(sum(mark.lengths) * MARK_GROWTH) + 1

    def state(self) -> dict[str, Any]:
        return {"marks": list(map(vars, self.taken)), "next_mark": self.due}
