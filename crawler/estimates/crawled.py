"""What an estimator may see: the samples, and the answers that were paid for."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from crawler.estimates.questions import Function

Array: TypeAlias = NDArray[Any]
UNBOUGHT = -1
MISSING = -2


@dataclass(frozen=True)
class Column:
    """A value for each of some nodes: an index into `levels`, or UNBOUGHT, or MISSING."""

    codes: Array
    levels: Sequence[Any]

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Column":
        """None and NaN are missing, and `...` was not bought."""
        codes: dict[Any, int] = {...: UNBOUGHT, None: MISSING}

        def code(value: Any) -> int:
            value = repr(value) if isinstance(value, list | dict | set) else value
            return codes.setdefault(value, len(codes) - 2) if value == value else MISSING

        return cls(np.fromiter(map(code, values), np.int32), list(codes)[2:])

    def numbers(self, meaning: Callable[[Any], float | None]) -> Array:
        """Each node's value as a float, or NaN."""
        used = np.flatnonzero(np.bincount(self.codes[self.codes >= 0]))
        table = np.full(len(self.levels) + 2, np.nan)
        table[used] = [meaning(self.levels[code]) for code in used.tolist()]
        return table[self.codes]


class Crawled(Protocol):
    """The paid answers about an array of nodes."""

    def degrees(self, nodes: Array) -> Array:
        """0 for an unreadable node, or UNBOUGHT."""

    def lists(self, nodes: Array) -> tuple[Array, Array]:
        """The length of each neighbour list (0 if not bought), and the lists end to end."""

    def column(self, subject: str | Function, nodes: Array) -> Column: ...


@dataclass(frozen=True)
class Trace:
    """The samples of a crawl, up to some moment."""

    lengths: Sequence[int]
    """How many samples each walker has."""
    read: Callable[[int], Iterable[Array]]
    """A walker's samples in chunks: nodes, or for tours rows of `SAMPLE_FIELDS`."""
    roster: Array
    order: Array
    """Nodes in the order seen, and in the order entered."""
    tours: bool = False
    self_repellent: bool = False
    target: str = "uniform"
    seed: int = 0

    @property
    def samples(self) -> int:
        return sum(self.lengths)

    @property
    def exhausted(self) -> bool:
        return 0 < len(self.order) == len(self.roster)

    def until(self, lengths: Sequence[int], seen: int, entered: int) -> "Trace":
        return replace(self, lengths=lengths, roster=self.roster[:seen], order=self.order[:entered])

    def chunks(self, walker: int) -> Iterator[Array]:
        left = self.lengths[walker]
        for chunk in self.read(walker):
            if left <= 0:
                return
            yield chunk[:left]
            left -= len(chunk)
