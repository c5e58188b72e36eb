"""Creating and opening a crawl's file, and the one connection through which it is used."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

from sqlalchemy import (
    ClauseElement,
    CursorResult,
    Executable,
    NullPool,
    Table,
    bindparam,
    create_engine,
    select,
)
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError, PendingRollbackError

from storage import schema
from storage.drives import is_on_a_network, sqlite_address
from storage.errors import Damaged, Refused, StorageError
from storage.lock import Lock
from storage.migrations import MIGRATIONS
from storage.private import create_private

PAGE_SIZE = 4096
"""SQLite's own."""
PAGE_CACHE_KIB = 24_000
"""New ids land all over their index, so it pays to hold much of it."""


def compiled(statement: ClauseElement) -> str:
    return str(statement.compile(dialect=sqlite.dialect()))


_GET_FACT = compiled(select(schema.facts.c.value).where(schema.facts.c.name == bindparam("name")))


@cache
def _upsert(table: Table) -> str:
    return compiled(table.insert().prefix_with("OR REPLACE"))


def _has_log(path: Path) -> bool:
    """Then the file alone is not the whole database, and may end within a page."""
    logs = (Path(f"{path.resolve()}-{kind}") for kind in ("wal", "journal"))
    return any(log.exists() and log.stat().st_size for log in logs)


def _address_to_read(path: Path) -> str | None:
    """Where a reader cannot create a write-ahead log, SQLite must be told that none will come."""
    if os.access(path.parent, os.W_OK) or Path(f"{path}-wal").exists() or _has_log(path):
        return None
    return f"{sqlite_address(path)}?immutable=1"


class Database:
    """Writes gather in one transaction until `commit`. No SQLAlchemy or SQLite error gets out."""

    def __init__(self, path: Path, address: str | None = None) -> None:
        self.path = path
        self._lock: Lock | None = None
        self._last_failure = StorageError(f"Cannot use {path}.")
        self._deferred: dict[Table, list[Sequence[Any]]] = {}
        self._connect(f"{sqlite_address(path.resolve())}?mode=rw" if address is None else address)

    def _connect(self, address: str) -> None:
        engine = create_engine(
            "sqlite://",
            creator=lambda: sqlite3.connect(address, uri=True, timeout=30, check_same_thread=False),
            poolclass=NullPool,
        )
        with self._translating():
            self._connection = engine.connect()
        self._driver: Any = self._connection.connection.driver_connection

    @classmethod
    def in_memory(cls) -> Self:
        database = cls(Path("memory"), ":memory:")
        schema.metadata.create_all(database._connection, checkfirst=False)
        return database

    @classmethod
    def temporary(cls, name: Path) -> Self:
        """On disk, until it is closed. Messages call it by this name."""
        database = cls(name, "")
        schema.metadata.create_all(database._connection, checkfirst=False)
        return database

    @classmethod
    def create(cls, path: Path, facts: dict[str, Any]) -> Self:
        """The file appears whole or not at all, and never in place of another."""
        if not path.parent.is_dir():
            raise Refused(f"The folder {path.parent} does not exist. Create it, or change --db.")
        lock, draft = Lock(path), Path(f"{path}.new")
        try:
            if path.exists() or path.is_symlink():
                raise Refused(
                    f"{path} exists and is never overwritten. Continue it with "
                    "`graphpoll resume`, or choose another --db."
                )
            create_private(draft)
            with cls(draft) as database:
                database._lay_out(facts)
            for leftover in ("wal", "shm", "journal"):  # Of a deleted database of the same name.
                Path(f"{path}-{leftover}").unlink(missing_ok=True)
            draft.rename(path)
        except OSError as error:
            raise StorageError(f"Cannot create {path}: {error.strerror}.") from error
        finally:
            lock.release()
            draft.unlink(missing_ok=True)
        return cls.open(path, write=True)

    @classmethod
    def open(cls, path: Path, *, write: bool = False) -> Self:
        """A reader sees the last checkpoint, also while a crawl is running."""
        if not path.is_file():
            raise Refused(f"{path} does not exist. Give the file that the crawl named.")
        database = cls(path, None if write else _address_to_read(path.resolve()))
        try:
            version = database._version()
            if path.stat().st_size % PAGE_SIZE and not _has_log(path):
                raise database._damaged()
            if write:
                database._lock = Lock(path)
                database._choose_journal()
                database.pragma("synchronous = NORMAL")
                database.pragma(f"cache_size = -{PAGE_CACHE_KIB}")
            elif version < schema.VERSION:
                database._move_to_a_copy()
            database._migrate()
            if not write:
                database._begin()
        except BaseException:
            database.close()
            raise
        return database

    @classmethod
    def copy_of(cls, path: Path) -> Self:
        """To read. It outlives the file, and a small one holds no file open."""
        database = cls.open(path)
        database._move_to_a_copy()
        return database

    def _lay_out(self, facts: dict[str, Any]) -> None:
        self.pragma("journal_mode = MEMORY")
        with self._translating():
            schema.metadata.create_all(self._connection, checkfirst=False)
        self.pragma(f"application_id = {schema.APPLICATION_ID}")
        self.pragma(f"user_version = {schema.VERSION}")
        for name, value in facts.items():
            self.set(name, value)
        self.commit()
        self._choose_journal()

    def _choose_journal(self) -> None:
        mode = "DELETE" if is_on_a_network(self.path.resolve()) else "WAL"
        if self.pragma("journal_mode").upper() != mode:
            self.pragma(f"journal_mode = {mode}")

    def _version(self) -> int:
        if self.pragma("application_id") != schema.APPLICATION_ID:
            raise self._foreign()
        if (version := int(self.pragma("user_version"))) > schema.VERSION:
            raise Refused(
                f"{self.path} has format {version}, and this graphpoll reads up to "
                f"{schema.VERSION}. Upgrade graphpoll."
            )
        return version

    def _move_to_a_copy(self) -> None:
        """A reader leaves an old file as it is, and migrates a temporary copy."""
        original, driver = self._connection, self._driver
        self.rollback()
        with original, self._translating():
            self._connect("")
            driver.backup(self._driver)

    def _migrate(self) -> None:
        for version in range(self._version(), schema.VERSION):
            self._begin()
            with self._translating():
                MIGRATIONS[version](self._connection)
            self.pragma(f"user_version = {version + 1}")
            self.commit()

    def _begin(self) -> None:
        """The driver would begin only at the first write of a row."""
        with self._translating():
            self._connection.exec_driver_sql("BEGIN")

    def pragma(self, text: str) -> Any:
        with self._translating():
            result = self._connection.exec_driver_sql(f"PRAGMA {text}")
            return result.scalar() if result.returns_rows else None

    def execute(
        self, statement: Executable, values: Mapping[str, Any] | Sequence[Mapping[str, Any]] = ()
    ) -> CursorResult[Any]:
        self._flush()
        with self._translating():
            return self._connection.execute(statement, values or None)

    def rows(self, statement: Executable, at_once: int = 4096, **values: Any) -> Iterator[Any]:
        with self._translating():
            for some in self.execute(statement, values).partitions(at_once):
                yield from some

    def value(self, statement: Executable, **values: Any) -> Any:
        with self._translating():
            return self.execute(statement, values).scalar()

    def look_up(self, sql: str, *key: Any) -> Any:
        """One row by its key, or None."""
        rows = self.look_up_all(sql, key)
        return rows[0] if rows else None

    def look_up_all(self, sql: str, keys: Sequence[Any]) -> Any:
        """These run for every page and every step, straight on the driver."""
        try:
            return self._driver.execute(sql, keys).fetchall()
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def put(self, table: Table, rows: Iterable[Sequence[Any]]) -> None:
        """Insert or replace whole rows."""
        if rows := list(rows):
            with self._translating():
                self._connection.exec_driver_sql(_upsert(table), rows)

    def defer(self, table: Table, *row: Any) -> None:
        """Put a row along with others, before the next statement or commit."""
        self._deferred.setdefault(table, []).append(row)

    def _flush(self) -> None:
        while self._deferred:
            self.put(*self._deferred.popitem())

    def get(self, name: str, default: Any = None) -> Any:
        self._flush()
        row = self.look_up(_GET_FACT, name)
        return default if row is None else json.loads(row[0])

    def set(self, name: str, value: Any) -> None:
        self.defer(schema.facts, name, json.dumps(value))

    def commit(self) -> None:
        """What is committed outlives the process. After `sync` it outlives a power cut too."""
        self._flush()
        with self._translating():
            self._connection.commit()

    def sync(self) -> None:
        self.pragma("wal_checkpoint(PASSIVE)")

    def rollback(self) -> None:
        self._deferred.clear()
        with suppress(sqlite3.Error, DBAPIError):
            self._connection.rollback()
            self._driver.rollback()  # After a failed commit SQLAlchemy leaves that to us.

    def close(self) -> None:
        if self._connection.closed:
            return
        self.rollback()
        self._connection.close()
        if self._lock:
            self._lock.release()
            self._lock = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, DBAPIError) as error:
            self._last_failure = self._failure(getattr(error, "orig", error))
            raise self._last_failure from error
        except PendingRollbackError:  # Another task has met the failure.
            raise self._last_failure from None

    def _failure(self, error: BaseException) -> StorageError:
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_NOTADB":
            return self._foreign()
        if name.startswith("SQLITE_CORRUPT"):
            return self._damaged()
        if name == "SQLITE_FULL":
            return StorageError(
                f"Cannot write {self.path}: the disk is full. What was stored before is whole. "
                "Make free space, then resume."
            )
        return StorageError(
            f"Cannot use {self.path}: {error}. Check the disk and its free space, then resume."
        )

    def _damaged(self) -> Damaged:
        return Damaged(
            f"{self.path} is damaged, and cannot be resumed. Most likely it is a copy that was cut "
            "short, or that lacks its -wal file. Restore the original; or repeat the crawl with "
            f"--reuse {self.path}, which saves the profiles and lists that are whole."
        )

    def _foreign(self) -> Refused:
        return Refused(
            f"{self.path} is not a graphpoll database. Give the file that a crawl named."
        )
