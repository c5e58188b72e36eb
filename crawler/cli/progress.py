"""Progress on stderr: a bar in a terminal, and now and then a line in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from crawler.options import Progress
from crawler.report.words.wording import duration, plain

LOG_SECONDS = 30
LONG_WAIT = 5


class _Display:
    def __init__(self) -> None:
        self.console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
        self.bar = bars.Progress(
            bars.BarColumn(20),
            bars.TextColumn("{task.description}", markup=False),
            bars.TimeRemainingColumn(),
            console=self.console,
            transient=True,
            disable=not self.console.is_terminal,
            speed_estimate_period=3600,
            redirect_stdout=False,
        )
        self._task = self.bar.add_task("", total=None)
        self._logged = time.monotonic()

    def update(self, done: int, total: int | None, text: str, *, urgent: bool = False) -> None:
        self.bar.update(self._task, completed=done, total=total, description=text)
        if self.bar.disable and (urgent or time.monotonic() - self._logged > LOG_SECONDS):
            self.console.print(text)
            self._logged = time.monotonic()

    def restart(self) -> None:
        """Without a reset, a bar that was once full never again estimates the time remaining."""
        self.bar.reset(self._task)

    @contextmanager
    def shown(self) -> Iterator[None]:
        if self.bar.disable:
            yield
        else:
            with self.bar:
                yield


@contextmanager
def crawl_progress() -> Iterator[Callable[[Progress], None]]:
    display, began = _Display(), time.monotonic()
    first: Progress | None = None
    was_waiting = False

    def update(now: Progress) -> None:
        nonlocal first, was_waiting
        if first is None and now.database:
            display.console.print(f"Storing the crawl in {plain(str(now.database))}")
        first = first or now
        rate = (now.requests - first.requests) / max(time.monotonic() - began, 1)
        text = f"spent {now.spent:,}"
        if now.budget:
            text += f" of {now.budget:,}"
        waiting = now.waiting > (0 if was_waiting else LONG_WAIT)
        if waiting:
            until = time.strftime("%H:%M:%S", time.localtime(time.time() + now.waiting))
            text += f", rate limited until {until} ({duration(now.waiting)})"
        else:
            text += f", {now.steps:,} steps, {rate:,.1f} requests/s"
        done, total = (now.spent, now.budget) if now.budget else (now.steps, now.max_steps)
        display.update(done, total, text, urgent=waiting and not was_waiting)
        was_waiting = waiting

    with display.shown():
        yield update


@contextmanager
def run_progress() -> Iterator[Callable[[int, int], None]]:
    """A study that makes several sets of runs counts each from nought, so they are numbered."""
    display, number = _Display(), 1

    def update(done: int, total: int) -> None:
        nonlocal number
        prefix = f"set {number}: " if number > 1 else ""
        display.update(done, total, f"{prefix}{done:,} of {total:,} runs")
        if done == total:
            number += 1
            display.restart()

    with display.shown():
        yield update
