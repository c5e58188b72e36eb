"""What a running crawl tells other processes, in a small file beside its database."""

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from crawler.options import Progress
from storage.lock import is_locked
from storage.private import create_private

EVERY, LONG_WAIT = 0.5, 0.5
"""Seconds."""


@dataclass(frozen=True)
class Pulse:
    """Times are in seconds since 1970."""

    spent: int
    waiting_until: float | None
    ends: float | None


def read_pulse(database: Path) -> Pulse | None:
    """None unless a crawl is running, and has begun to buy."""
    with suppress(OSError, ValueError):
        return Pulse(**json.loads(_path(database).read_text())) if is_locked(database) else None
    return None


def _path(database: Path) -> Path:
    return Path(f"{database.resolve()}.status")


class PulseWriter:
    def __init__(self, database: Path, deadline: float | None) -> None:
        self._path, self._deadline, self._written = _path(database), deadline, 0.0
        self._first: tuple[float, int] | None = None
        """When the first request had gone, and how much was done before that."""
        self._first_wait = self._last_wait = 0.0, 0
        """Of the long waits: when each ends, and how much was done by then."""
        self._waits = 0

    def note(self, progress: Progress) -> None:
        now, total = time.time(), progress.budget or progress.max_steps
        done = progress.spent if progress.budget else progress.steps
        if self._first is None or done == self._first[1]:
            self._first = now, done
        is_waiting = progress.waiting > LONG_WAIT
        if is_waiting:
            self._note_wait(now + progress.waiting, done)
        if now - self._written > EVERY:
            ends = [self._end(now, done, total) if total else None, self._deadline]
            waiting_until = now + progress.waiting if is_waiting else None
            self._write(Pulse(progress.spent, waiting_until, min(filter(None, ends), default=None)))
            self._written = now

    def _note_wait(self, until: float, done: int) -> None:
        if until > self._last_wait[0] + LONG_WAIT:
            self._waits += 1
        self._last_wait = until, done
        if self._waits == 1:
            self._first_wait = self._last_wait

    def _end(self, now: float, done: int, total: int) -> float | None:
        """A quota comes in windows. Each is spent as it opens, so the last takes no time."""
        assert self._first
        (began, before), windows = self._first, 0
        if self._last_wait[0] > (began + now) / 2:
            (now, done), windows = self._last_wait, 1
            if self._waits > 1:  # The crawl may have begun in the middle of a window.
                (began, before), windows = self._first_wait, self._waits - 1
        if done == before:
            return None
        last_window = (done - before) / windows if windows else 0
        return now + max(total - done - last_window, 0) * (now - began) / (done - before)

    def _write(self, pulse: Pulse) -> None:
        draft = self._path.with_suffix(".draft")
        with suppress(OSError):  # The crawl itself will meet a disk that is full.
            create_private(draft)
            draft.write_text(json.dumps(asdict(pulse)))
            draft.replace(self._path)

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
