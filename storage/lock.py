"""One writer for each database. The system lifts the lock if its holder dies."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from storage.errors import Refused


class Lock:
    """An exclusive transaction on an empty file beside the database, which is portable."""

    def __init__(self, database: Path) -> None:
        self._path = Path(f"{database.resolve()}.lock")
        try:
            self._holder = sqlite3.connect(self._path, timeout=0, check_same_thread=False)
        except sqlite3.Error as error:
            raise Refused(f"Cannot write beside {database}. Choose another folder.") from error
        try:
            self._holder.execute("PRAGMA journal_mode = OFF")
            self._holder.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self._holder.close()
            raise Refused(
                f"Another process is crawling into {database}. Wait for it, or stop it first."
            ) from error

    def release(self) -> None:
        with suppress(OSError):
            self._path.unlink()
        self._holder.close()


def is_locked(database: Path) -> bool:
    """Whether some process is writing it."""
    address = f"{Path(f'{database.resolve()}.lock').as_uri()}?mode=ro"
    try:
        with closing(sqlite3.connect(address, timeout=0, uri=True)) as reader:
            reader.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False
