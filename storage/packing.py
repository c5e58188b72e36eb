"""A database that holds others, so that a poll of many servers is one file.

While one of those is written, it is a file in a folder beside the first.
"""

import tempfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from sqlalchemy import select

from storage.database import Database
from storage.errors import Refused, StorageError
from storage.private import FOLDER_MODE, create_private
from storage.schema import sequences

CHUNK = 4 << 20


class Packed:
    def __init__(self, outer: Database, number: int) -> None:
        self._outer, self._name = outer, f"server {number}"
        self._is_its_own = sequences.c.name == self._name
        self.path = Path(f"{outer.path.resolve()}.servers", f"{number}.db")

    def open_to_write(self, facts: dict[str, Any], *, was_open: bool) -> Database:
        """`facts` are for one that does not exist yet."""
        if was_open:
            return Database.open(self._left_open(), write=True)
        try:
            self.path.parent.mkdir(FOLDER_MODE, exist_ok=True)
            self._remove_files()
            exists = self._unpack(self.path)
        except OSError as error:
            raise StorageError(f"Cannot write {self.path}: {error.strerror}.") from error
        return Database.open(self.path, write=True) if exists else Database.create(self.path, facts)

    def open_to_read(self, *, is_open: bool) -> Database | None:
        if is_open:
            with suppress(Refused):  # Its sitting may just have ended.
                return Database.copy_of(self.path)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, self.path.name)
            return Database.copy_of(path) if self._unpack(path) else None

    def pack(self, inner: Database) -> None:
        """It closes the inner one. Commit the outer one, and then call `tidy`."""
        inner.rollback()
        inner.pragma("wal_checkpoint(TRUNCATE)")
        inner.close()
        self._outer.execute(sequences.delete().where(self._is_its_own))
        with self.path.open("rb") as file:
            for number, chunk in enumerate(iter(lambda: file.read(CHUNK), b"")):
                self._outer.put(sequences, [(self._name, number, zlib.compress(chunk, 1))])

    def tidy(self) -> None:
        with suppress(OSError):
            self._remove_files()
            self.path.parent.rmdir()

    def _left_open(self) -> Path:
        if not self.path.is_file():
            raise Refused(
                f"The crawl was killed while it wrote {self.path}, which is missing. Put that "
                f"folder back beside {self._outer.path}."
            )
        return self.path

    def _remove_files(self) -> None:
        for ending in ("", "-wal", "-shm", "-journal"):
            Path(f"{self.path}{ending}").unlink(missing_ok=True)

    def _unpack(self, path: Path) -> bool:
        """False if nothing was packed."""
        query = select(sequences.c.data).where(self._is_its_own).order_by(sequences.c.first)
        create_private(path)
        with path.open("wb") as file:
            try:
                size = sum(file.write(zlib.decompress(d)) for (d,) in self._outer.rows(query, 1))
            except zlib.error:
                raise StorageError(f"{self._outer.path} is damaged. Restore it.") from None
        if not size:
            path.unlink()
        return size > 0
