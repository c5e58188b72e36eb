"""A crawl's sittings, as they are stored: each run of it, from a start or resume to its end."""

import time
from dataclasses import dataclass, replace

from crawler.state import as_json, from_json
from crawler.survey.crawled import Mark
from storage.database import Database


@dataclass(frozen=True)
class Sitting:
    began: float
    ended: float | None = None
    """When it bought its last answer; None if it bought none. Both are in seconds since 1970."""
    is_reused: bool = False
    """Whether it is of an earlier crawl, whose answers this one began with."""
    mark: Mark | None = None
    """How far the samples had come before it, if their design is still in use."""


def sittings_of(database: Database) -> list[Sitting]:
    return from_json(list[Sitting], database.get("sittings", []))


def _store(database: Database, sittings: list[Sitting]) -> None:
    database.set("sittings", as_json(list[Sitting], sittings))


def begin_sitting(database: Database, mark: Mark | None) -> None:
    _store(database, [*sittings_of(database), Sitting(time.time(), mark=mark)])


def note_purchase(database: Database, bought: float) -> None:
    *earlier, last = sittings_of(database)
    _store(database, [*earlier, replace(last, ended=bought)])


def drop_marks(database: Database) -> None:
    _store(database, [replace(each, mark=None) for each in sittings_of(database)])


def copy_sittings(earlier: Database, new: Database) -> None:
    _store(new, [replace(each, is_reused=True, mark=None) for each in sittings_of(earlier)])
