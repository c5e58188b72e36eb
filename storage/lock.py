"""One writer for each database. The system lifts the lock if its holder dies."""

from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from storage.errors import Refused

GLANCE = 0.1
"""Seconds that a writer waits, since `is_locked` holds the lock for a moment."""


class Lock:
    def __init__(self, database: Path) -> None:
        self._lock = _lock_of(database)
        try:
            self._lock.acquire(GLANCE)
        except Timeout as error:
            raise Refused(
                f"Another process is crawling into {database}. Wait for it, or stop it first."
            ) from error
        except OSError as error:
            raise Refused(f"Cannot write beside {database}. Choose another folder.") from error

    def release(self) -> None:
        with suppress(OSError):
            Path(self._lock.lock_file).unlink()
        self._lock.release()


def is_locked(database: Path) -> bool:
    """Whether some process is writing it."""
    lock = _lock_of(database)
    try:
        if Path(lock.lock_file).exists():
            lock.acquire(0)
            lock.release()
    except OSError as error:
        return isinstance(error, Timeout)
    return False


def _lock_of(database: Path) -> FileLock:
    return FileLock(f"{database.resolve()}.lock", mode=0o600, thread_local=False)
