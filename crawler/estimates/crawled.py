"""What an estimator may see: the samples, and the answers that were paid for."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from crawler.estimates.questions import Function
from crawler.walks.randomness import stream, uniforms

Array: TypeAlias = NDArray[Any]
UNBOUGHT = -1
MISSING = -2
PIVOT_DRAWS = 8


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


def places_in(nodes: Array, size: int = 0) -> Array:
    """The inverse of a list of distinct nodes, with -1 for the others."""
    places = np.full(max(size, int(nodes.max(initial=-1)) + 1) + 1, -1, np.int32)
    places[nodes] = np.arange(len(nodes))
    return places


def look_up(places: Array, nodes: Array) -> Array:
    return places.take(nodes, mode="clip")


def pivot_key(seed: int) -> int:
    """The stream that picks, by place in the roster, the neighbour that measures clustering."""
    return stream(seed, "pivot")


def pivot_draws(seed: int, positions: Array, degrees: Array) -> Array:
    """For each node a row of places in its list. The first readable neighbour is its pivot."""
    draws = uniforms(
        pivot_key(seed), PIVOT_DRAWS * positions.astype(np.int64)[:, None] + np.arange(PIVOT_DRAWS)
    )
    places: Array = (draws * degrees[:, None]).astype(np.int64)
    return places
