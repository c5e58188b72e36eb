"""The edges of a file, collected as they are read."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adapters.graph import Graph


class Pairs:
    """Edges in the order given, with their ids numbered as they appear."""

    def __init__(self) -> None:
        self.numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self.rows = 0
        self._sources: list[NDArray[np.int32]] = []
        self._targets: list[NDArray[np.int32]] = []
        self._by_value = np.zeros(0, np.int32)

    def add(self, sources: Sequence[str], targets: Sequence[str]) -> None:
        self._sources.append(self.number(sources))
        self._targets.append(self.number(targets))
        self.rows += len(sources)

    def add_values(self, ends: NDArray[np.int32]) -> None:
        """Rows of two ids that are small whole numbers. An array finds them faster than a dict."""
        if (short := int(ends.max(initial=0)) + 1 - len(self._by_value)) > 0:
            self._by_value = np.append(self._by_value, np.full(short, -1, np.int32))
        new = np.unique(ends[self._by_value[ends] < 0])
        self._by_value[new] = self.number(list(map(str, new.tolist())))
        self._sources.append(self._by_value[ends[:, 0]])
        self._targets.append(self._by_value[ends[:, 1]])
        self.rows += len(ends)

    def number(self, ids: Sequence[str]) -> NDArray[np.int32]:
        return np.fromiter(map(self.numbers.__getitem__, ids), np.int32, len(ids))

    def rename(self, names: Mapping[str, str | None]) -> None:
        """Ids that get one name merge. One that gets None is dropped, with its edges."""
        renamed = [names.get(node, node) for node in self.numbers]
        self.numbers = defaultdict(count().__next__)
        new = np.array([-1 if name is None else self.numbers[name] for name in renamed], np.int32)
        sources, targets = new[np.concatenate(self._sources)], new[np.concatenate(self._targets)]
        kept = (sources >= 0) & (targets >= 0)
        self._sources, self._targets = [sources[kept]], [targets[kept]]

    def graph(self, attributes: Mapping[str, Mapping[str, Any]] | None = None) -> Graph:
        """Give up the edges as a graph. `attributes` maps a name to each node's value."""
        self.add([], [])
        ids = list(self.numbers)
        sources, targets = np.concatenate(self._sources), np.concatenate(self._targets)
        for collected in (self.numbers, self._sources, self._targets):
            collected.clear()
        columns = {name: list(map(by_id.get, ids)) for name, by_id in (attributes or {}).items()}
        return Graph.from_pairs(ids, sources, targets, columns)
