"""A whole graph in memory: simple, undirected, in compressed sparse rows."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adapters.record_table import RecordTable

Integers = NDArray[np.integer[Any]]
FORTH, BACK = 1, 2


class Side(NamedTuple):
    """One list of every node, in compressed sparse rows."""

    starts: NDArray[np.int64]
    entries: NDArray[np.int32]

    def of(self, node: int) -> NDArray[np.int32]:
        return self.entries[self.starts[node] : self.starts[node + 1]]


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Nodes are numbered in the order of their ids, so equal graphs crawl alike in any format."""

    ids: Sequence[str]
    indptr: NDArray[np.int64]
    indices: NDArray[np.int32]
    attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """A value for each node, None where it is missing."""
    detected: Mapping[str, Any] = field(default_factory=dict)
    """How the input was read, and what was dropped."""
    warnings: Sequence[str] = ()
    ways: NDArray[np.uint8] | None = None
    """For each entry of `indices`: its link was given FORTH, BACK or both. None if all are both."""
    derived: Sequence[str] = ()
    """The attributes that follow from the rest. One may be added without changing the source."""
    records: RecordTable | None = None

    @classmethod
    def from_pairs(
        cls,
        ids: Sequence[str],
        sources: Integers,
        targets: Integers,
        attributes: Mapping[str, Sequence[Any]] | None = None,
    ) -> "Graph":
        """Build from positions in `ids`, dropping repeats and self-loops."""
        order = sorted(range(len(ids)), key=ids.__getitem__)
        order.sort(key=list(map(len, ids)).__getitem__)
        number = np.empty(len(ids), np.int32)
        number[order] = np.arange(len(ids))
        proper = sources != targets
        indptr, indices, ways = compress(number[sources[proper]], number[targets[proper]], len(ids))
        dropped = {
            "self_loops": len(proper) - int(proper.sum()),
            "repeated_edges": int(proper.sum()) - len(indices) // 2,
        }
        columns = {name: [values[i] for i in order] for name, values in (attributes or {}).items()}
        return cls([ids[i] for i in order], indptr, indices, columns, dropped, (), ways)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<Graph of {len(self):,} nodes and {self.edges:,} edges>"

    @property
    def edges(self) -> int:
        return len(self.indices) // 2

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.indptr)

    @cached_property
    def index(self) -> dict[str, int]:
        return {node: i for i, node in enumerate(self.ids)}

    @cached_property
    def fingerprint(self) -> str:
        own = sorted(item for item in self.attributes.items() if item[0] not in self.derived)
        digest = hashlib.sha256(repr((list(self.ids), own)).encode())
        digest.update(self.indptr.tobytes() + self.indices.tobytes())
        digest.update(
            self.records.digest().encode() if self.records and self.records.digest else b""
        )
        return digest.hexdigest()[:16]

    @cached_property
    def follows(self) -> tuple[Side, Side]:
        """The links as they were given: whom each node follows, and its followers."""
        if self.ways is None:
            return Side(self.indptr, self.indices), Side(self.indptr, self.indices)
        return self._side((self.ways & FORTH) > 0), self._side((self.ways & BACK) > 0)

    def _side(self, kept: NDArray[np.bool_]) -> Side:
        before = np.zeros(len(kept) + 1, np.int32)
        np.cumsum(kept, out=before[1:])
        return Side(before[self.indptr].astype(np.int64), self.indices[kept])

    @cached_property
    def positions(self) -> NDArray[np.int64]:
        """Each node's place in a directory: by its id where all are plain numbers, gaps and all."""
        if all(
            i.isascii() and i.isdecimal() and len(i) < 19 and (i == "0" or i[0] != "0")
            for i in self.ids
        ):
            numbers = np.fromiter(map(int, self.ids), np.int64, len(self)) + 1
            if (np.diff(numbers) > 0).all():
                return numbers
        return np.arange(1, len(self) + 1)

    def neighbors(self, node: int) -> NDArray[np.int32]:
        return self.indices[self.indptr[node] : self.indptr[node + 1]]

    def attributes_of(self, node: int) -> dict[str, Any]:
        return {k: v[node] for k, v in self.attributes.items() if v[node] is not None}

    def adjacency(self) -> Any:
        """The SciPy adjacency matrix."""
        from scipy.sparse import csr_array

        ones = np.ones(len(self.indices), np.int32)
        return csr_array((ones, self.indices, self.indptr), shape=(len(self), len(self)))

    def components(self, among: NDArray[np.bool_] | None = None) -> Integers:
        """A label for each node's component; nodes outside `among` each stand alone."""
        from scipy.sparse.csgraph import connected_components

        matrix = self.adjacency()
        if among is not None and not among.all():
            matrix = matrix.copy()
            matrix.data *= np.repeat(among, self.degrees) & among[self.indices]
            matrix.eliminate_zeros()
        # The matrix is symmetric, and strong components need no transposed copy of it.
        labels: Integers = connected_components(matrix, connection="strong")[1]
        return labels

    def largest_component(self, among: NDArray[np.bool_] | None = None) -> Integers:
        labels = self.components(among)
        return np.flatnonzero(labels == np.bincount(labels).argmax())

    def noting(self, detected: Mapping[str, Any], warnings: Sequence[str] = ()) -> "Graph":
        return replace(
            self, detected={**detected, **self.detected}, warnings=[*self.warnings, *warnings]
        )


def compress(
    sources: Integers, targets: Integers, size: int
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.uint8]]:
    """Sort both ends of every link as one 64-bit key each, in place to spare memory."""
    keys = np.concatenate([sources, targets], dtype=np.int64)
    keys <<= 31
    keys[: len(sources)] |= targets
    keys[len(sources) :] |= sources
    keys <<= 1
    keys[len(sources) :] |= 1  # So that of the keys of one entry, those given FORTH come first.
    keys.sort()
    ways = (keys.astype(np.uint8) & 1) + 1
    keys >>= 1
    is_new = np.ones(len(keys) + 1, bool)
    np.not_equal(keys[1:], keys[:-1], out=is_new[1:-1])
    keys, ways = keys[is_new[:-1]], ways[is_new[:-1]] | ways[is_new[1:]]
    indptr = np.searchsorted(keys, np.arange(size + 1, dtype=np.int64) << 31)
    keys &= (1 << 31) - 1
    return indptr.astype(np.int64), keys.astype(np.int32), ways.astype(np.uint8, copy=False)
