"""A whole graph in memory: simple, undirected, in compressed sparse rows."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer[Any]]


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

    @classmethod
    def from_pairs(
        cls,
        ids: Sequence[str],
        sources: Integers,
        targets: Integers,
        attributes: Mapping[str, Sequence[Any]] | None = None,
    ) -> "Graph":
        """Build from positions in `ids`, dropping directions, repeats and self-loops."""
        order = sorted(range(len(ids)), key=ids.__getitem__)
        order.sort(key=list(map(len, ids)).__getitem__)
        number = np.empty(len(ids), np.int32)
        number[order] = np.arange(len(ids))
        proper = sources != targets
        indptr, indices = _compress(number[sources[proper]], number[targets[proper]], len(ids))
        dropped = {
            "self_loops": len(proper) - int(proper.sum()),
            "repeated_edges": int(proper.sum()) - len(indices) // 2,
        }
        columns = {name: [values[i] for i in order] for name, values in (attributes or {}).items()}
        return cls([ids[i] for i in order], indptr, indices, columns, dropped)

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
        digest = hashlib.sha256(repr((list(self.ids), sorted(self.attributes.items()))).encode())
        digest.update(self.indptr.tobytes() + self.indices.tobytes())
        return digest.hexdigest()[:16]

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


def _compress(
    sources: Integers, targets: Integers, size: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Sort both directions of every edge as one 64-bit key each, in place to spare memory."""
    keys = np.concatenate([sources, targets], dtype=np.int64)
    keys <<= 32
    keys[: len(sources)] |= targets
    keys[len(sources) :] |= sources
    keys.sort()
    first = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    keys = keys[first]
    indptr = np.searchsorted(keys, np.arange(size + 1, dtype=np.int64) << 32)
    return indptr.astype(np.int64), keys.astype(np.int32)
