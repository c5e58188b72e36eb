"""One value for each of some nodes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adapters.base import Profile

Array: TypeAlias = NDArray[Any]
Function: TypeAlias = Callable[[Profile], Any]
UNBOUGHT = -1
MISSING = -2
EMPTY, NEVER = "empty", "never"


@dataclass(frozen=True)
class Column:
    """A value for each of some nodes: an index into `levels`, or UNBOUGHT, or MISSING."""

    codes: Array
    levels: Sequence[Any]
    absence: str | None = None
    """What a missing value means, if not that it is unknown: EMPTY or NEVER."""
    notes: Sequence[Any] = ()
    """On values that were read as missing."""

    def at(self, places: Array) -> "Column":
        return replace(self, codes=self.codes[places])

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Column":
        """None and NaN are missing, and `...` was not bought."""
        codes: dict[Any, int] = {...: UNBOUGHT, None: MISSING}

        def code(value: Any) -> int:
            value = repr(value) if isinstance(value, list | dict | set) else value
            return codes.setdefault(value, len(codes) - 2) if value == value else MISSING

        return cls(np.fromiter(map(code, values), np.int32), list(codes)[2:])

    @classmethod
    def of_counts(cls, counts: Array) -> "Column":
        """Each is its own code."""
        return cls(counts, range(int(counts.max(initial=0)) + 1))

    @classmethod
    def joined(cls, columns: Sequence["Column"]) -> "Column":
        """End to end."""
        levels: dict[Any, int] = {}
        codes = [np.zeros(0, np.int32)]
        for each in columns:
            own = [levels.setdefault(level, len(levels)) for level in each.levels]
            codes.append(np.array([*own, MISSING, UNBOUGHT], np.int32)[each.codes])
        absence = columns[0].absence if len({each.absence for each in columns}) == 1 else None
        notes = list(dict.fromkeys(note for each in columns for note in each.notes))
        return cls(np.concatenate(codes), list(levels), absence, notes)

    def numbers(self, meaning: Callable[[Any], float | None]) -> Array:
        """Each node's value as a float, or NaN."""
        table = np.full(len(self.levels) + 2, np.nan)
        table[self._used] = list(map(meaning, self.used_levels()))
        return table[self.codes]

    def values(self) -> Iterator[Any]:
        """Each node's, or None."""
        return (self.levels[code] if code >= 0 else None for code in self.codes.tolist())

    def used_levels(self) -> list[Any]:
        return [self.levels[code] for code in self._used.tolist()]

    @property
    def _used(self) -> Array:
        return np.flatnonzero(np.bincount(self.codes[self.codes >= 0]))
