"""What an estimator may see: the samples, and what was paid for."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adapters.base import Offer
from crawler.estimates.questions import Function

Array: TypeAlias = NDArray[Any]
UNBOUGHT = -1
MISSING = -2
LEFT_OUT = -3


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
    """What was paid for, about an array of nodes."""

    @property
    def offer(self) -> Offer: ...

    @property
    def unread_hubs(self) -> Array:
        """The nodes whose whole lists were given up for their length."""

    def degrees(self, nodes: Array) -> Array:
        """0 for an unreadable node, or UNBOUGHT."""

    def counts(self, nodes: Array) -> Array:
        """A row of two for each: UNBOUGHT, MISSING if the profile has none, or LEFT_OUT."""

    def lists(self, nodes: Array) -> tuple[Array, Array]:
        """The length of each neighbour list (0 if not bought), and the lists end to end."""

    def column(self, subject: str | Function, nodes: Array) -> Column: ...


@dataclass(frozen=True)
class Trace:
    """The samples of a crawl, up to some moment."""

    lengths: Sequence[int]
    """How many samples each walker has."""
    read: Callable[[int], Iterable[Array]]
    """A walker's samples, in chunks."""
    rosters: Mapping[str, Array]
    """The lists of nodes that the design keeps, by name."""
    state: Mapping[str, Any] = field(default_factory=dict)
    """What its sampler last saved."""
    is_earlier: bool = False
    """Whether the crawl went on, and bought more, after this moment."""

    @property
    def samples(self) -> int:
        return sum(self.lengths)

    def until(self, lengths: Sequence[int], sizes: Mapping[str, int]) -> "Trace":
        rosters = {name: nodes[: sizes[name]] for name, nodes in self.rosters.items()}
        return replace(self, lengths=lengths, rosters=rosters, is_earlier=True)

    def chunks(self, walker: int) -> Iterator[Array]:
        left = self.lengths[walker]
        for chunk in self.read(walker):
            if left <= 0:
                return
            yield chunk[:left]
            left -= len(chunk)
