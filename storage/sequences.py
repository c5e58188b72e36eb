"""Lists of numbers that only grow, such as samples, stored in chunks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, func, select

from storage.database import Database
from storage.schema import sequences

_NAMED = sequences.c.name == bindparam("name")
_READ = select(sequences.c.data).where(_NAMED).order_by(sequences.c.first)
_BYTES = select(func.sum(func.length(sequences.c.data))).where(_NAMED)


class StoredSequence:
    """Of 32-bit node numbers, or with `width` of rows of 64-bit floats."""

    def __init__(self, database: Database, name: str, width: int | None = None) -> None:
        self._database, self._name = database, name
        self._item = np.dtype("<i4") if width is None else np.dtype(("<f8", (width,)))
        self._length: int = (database.value(_BYTES, name=name) or 0) // self._item.itemsize

    def __len__(self) -> int:
        return self._length

    def extend(self, items: Any) -> None:
        if len(items):
            data = np.array(items, self._item.base).tobytes()
            self._database.defer(sequences, self._name, self._length, data)
            self._length += len(items)

    def chunks(self) -> Iterator[NDArray[Any]]:
        for (data,) in self._database.rows(_READ, at_once=1, name=self._name):
            yield np.frombuffer(data, self._item)

    def whole(self) -> NDArray[Any]:
        return np.concatenate([np.zeros(0, self._item), *self.chunks()])
