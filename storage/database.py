"""Creating and opening a crawl's file, and the one connection through which it is used."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from sqlalchemy import ClauseElement, NullPool, Table, bindparam, create_engine, select
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError

from storage import schema
from storage.errors import Refused, StorageError
from storage.lock import Lock


def compiled(statement: ClauseElement) -> str:
    """SQL with `?` marks. Statements run once a request or more, so they are compiled once."""
    return str(statement.compile(dialect=sqlite.dialect()))


def upsert(table: Table) -> str:
    return compiled(table.insert().prefix_with("OR REPLACE"))


_GET_FACT = compiled(select(schema.facts.c.value).where(schema.facts.c.name == bindparam("name")))
_SET_FACT = upsert(schema.facts)


class Database:
    """Writes gather in one transaction until `commit`."""

    def __init__(self, path: Path, lock: Lock | None) -> None:
        self.path, self._lock = path, lock
        address = f"{path.resolve().as_uri()}?mode=rw"
        engine = create_engine(
            "sqlite://",
            creator=lambda: sqlite3.connect(address, uri=True, timeout=30, check_same_thread=False),
            poolclass=NullPool,
        )
        with self._translating():
            self._connection = engine.connect()
        self._driver: Any = self._connection.connection.driver_connection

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
            draft.write_bytes(b"")
            with cls(draft, None) as database:
                database._lay_out(facts)
            for leftover in ("wal", "shm"):  # Of a deleted database of the same name.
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
        database = cls(path, None)
        try:
            database._check()
            if write:
                database._lock = Lock(path)
                database.run("PRAGMA synchronous = NORMAL")
            else:
                database.run("BEGIN")
        except BaseException:
            database.close()
            raise
        return database

    def _lay_out(self, facts: dict[str, Any]) -> None:
        self.run("PRAGMA journal_mode = MEMORY")
        with self._translating():
            schema.metadata.create_all(self._connection)
        self.run(f"PRAGMA application_id = {schema.APPLICATION_ID}")
        self.run(f"PRAGMA user_version = {schema.VERSION}")
        for name, value in facts.items():
            self.set(name, value)
        self.commit()
        self.run("PRAGMA journal_mode = WAL")

    def _check(self) -> None:
        if self.value("PRAGMA application_id") != schema.APPLICATION_ID:
            raise self._foreign()
        if (version := self.value("PRAGMA user_version")) > schema.VERSION:
            raise Refused(
                f"{self.path} has format {version}, and this graphpoll reads up to "
                f"{schema.VERSION}. Upgrade graphpoll."
            )

    def run(self, sql: str, values: Sequence[Any] = ()) -> list[Any]:
        try:
            rows: list[Any] = self._driver.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise self._failure(error) from error
        return rows

    def value(self, sql: str, values: Sequence[Any] = ()) -> Any:
        rows = self.run(sql, values)
        return rows[0][0] if rows else None

    def stream(self, sql: str, values: Sequence[Any] = ()) -> Iterator[Any]:
        with self._translating():
            yield from self._driver.execute(sql, values)

    def run_many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        with self._translating():
            self._driver.executemany(sql, rows)

    def get(self, name: str, default: Any = None) -> Any:
        text = self.value(_GET_FACT, [name])
        return default if text is None else json.loads(text)

    def set(self, name: str, value: Any) -> None:
        self.run(_SET_FACT, [name, json.dumps(value)])

    def commit(self) -> None:
        """What is committed outlives the process. After `sync` it outlives a power cut too."""
        try:
            self._driver.commit()
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def sync(self) -> None:
        self.run("PRAGMA wal_checkpoint(PASSIVE)")

    def rollback(self) -> None:
        with suppress(sqlite3.Error):
            self._driver.rollback()

    def close(self) -> None:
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
            raise self._failure(getattr(error, "orig", error)) from error

    def _failure(self, error: BaseException) -> StorageError:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_NOTADB":
            return self._foreign()
        return StorageError(
            f"Cannot use {self.path}: {error}. Check the disk and its free space, then resume."
        )

    def _foreign(self) -> Refused:
        return Refused(
            f"{self.path} is not a graphpoll database. Give the file that a crawl named."
        )
