"""Spreading runs over cores or a Dask cluster. A run's number alone fixes its result."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from adapters.errors import InputError, ServiceError
from crawler.checks import at_least
from crawler.extras import require
from crawler.survey.columns import Array

Job: TypeAlias = Callable[[int], Array]
"""A run's number to its row of figures."""
Part: TypeAlias = tuple[int, range]

PART_SECONDS = 0.5
MAX_PARTS = 12
"""For each job, since every part carries the graph to its process."""
WORTH_SPREADING = 3.0
"""Seconds of work below which starting processes costs more than it saves."""


@dataclass(frozen=True)
class Workers:
    count: int | None = None
    """None for every core, where the work is long enough to gain by it."""
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None

    def __post_init__(self) -> None:
        at_least("--workers", self.count, 1, 4096)

    def repeat(self, jobs: Sequence[Job], runs: int) -> list[Array]:
        """For each job, a table with one row for each run."""
        rows: list[dict[int, Array]] = [{} for _ in jobs]
        parts: list[Part] = []
        seconds = 0.0
        for index, job in enumerate(jobs):
            # The first run compiles, once for all workers. The second tells how long one takes.
            rows[index][0] = _run_part(job, range(1))
            began = time.perf_counter()
            rows[index][1] = _run_part(job, range(1, 2))
            each = time.perf_counter() - began
            size = max(1, min(int(PART_SECONDS / each), runs // 8), runs // MAX_PARTS)
            parts += [(index, range(at, min(at + size, runs))) for at in range(2, runs, size)]
            seconds += each * runs
            self._report(2 * (index + 1), len(jobs) * runs)
        done = 2 * len(jobs)
        for (index, numbers), table in zip(parts, self._spread(jobs, parts, seconds), strict=True):
            rows[index][numbers.start] = table
            done += len(numbers)
            self._report(done, len(jobs) * runs)
        return [np.concatenate(list(tables.values())) for tables in rows]

    def _report(self, done: int, total: int) -> None:
        if self.progress:
            self.progress(done, total)

    def _spread(self, jobs: Sequence[Job], parts: list[Part], seconds: float) -> Iterator[Array]:
        if self.scheduler:
            yield from _on_cluster(self.scheduler, jobs, parts)
        elif self.count == 1 or (self.count is None and seconds < WORTH_SPREADING):
            yield from (_run_part(jobs[index], numbers) for index, numbers in parts)
        else:
            from joblib import Parallel, delayed

            # joblib ends its processes when the caller is interrupted.
            pool = Parallel(self.count or -1, return_as="generator", batch_size=1, max_nbytes=None)
            yield from pool(delayed(_run_part)(jobs[index], numbers) for index, numbers in parts)


def _run_part(job: Job, numbers: range) -> Array:
    return np.array([job(number) for number in numbers])


def _on_cluster(address: str, jobs: Sequence[Job], parts: list[Part]) -> Iterator[Array]:
    distributed = require("distributed", "dask")
    try:
        client: Any = distributed.Client(address, timeout=10, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"--scheduler {address!r} is no address. Write tcp://HOST:PORT."
        ) from error
    except OSError as error:
        raise ServiceError(f"No Dask scheduler answers at {address}. Is it running?") from error
    with client:
        sent = client.scatter(list(jobs), broadcast=True, hash=False)
        futures = [client.submit(_run_part, sent[index], some, pure=False) for index, some in parts]
        for future in futures:
            yield future.result()
