"""Crawling and resuming, from async code or from anywhere else."""

import asyncio
import os
import secrets
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

from adapters.base import NeighborAdapter
from adapters.errors import InputError
from adapters.options import SourceOptions
from adapters.sources import lasting_name, open_source
from crawler.api.job import Job
from crawler.engine.expedition import Progress
from crawler.engine.plan import Plan, find_walk
from crawler.engine.settings import Settings, lost_step, parse_precision
from crawler.engine.stored import StoredCrawl
from crawler.estimates.questions import Asked, parse_questions
from crawler.report.result import Result, load_result
from crawler.walks.catalogue import Walk
from storage.database import Database

FilePath: TypeAlias = str | os.PathLike[str]

DEFAULT_REPLAY_BUDGET = 1000


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a crawl. It is checkpointed, and `result` holds what it has so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.resume_command or "interrupted")
        self.result = result


async def crawl(source: Any, **options: Any) -> Result:
    """Crawl a source and estimate. The options are the command line's; see `docs/reference.md`.

    Bad input raises `InputError`. A source that fails gives a result with the status "failed".
    Cancelling the task checkpoints the crawl.
    """
    return await _complete(_new_job(source, **options))


def crawl_sync(source: Any, **options: Any) -> Result:
    """`crawl` for code that is not async, and for notebooks."""
    return _complete_blocking(_new_job(source, **options))


async def resume(db: FilePath, **options: Any) -> Result:
    """Continue a stored crawl. `budget` and `steps` are new totals."""
    job = _stored_job(db, **options)
    return await _complete(job) if job else load_result(db)


def resume_sync(db: FilePath, **options: Any) -> Result:
    """`resume` for code that is not async, and for notebooks."""
    job = _stored_job(db, **options)
    return _complete_blocking(job) if job else load_result(db)


def _new_job(
    source: Any,
    *,
    db: FilePath | None = None,
    reuse: FilePath | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Job:
    path, earlier = (None if each is None else Path(each) for each in (db, reuse))
    return Job.begin(*prepare(source, **options), path, earlier, progress)


def prepare(
    source: Any,
    *,
    budget: int | None = None,
    steps: int | None = None,
    estimates: Asked = "degree",
    precision: str | float | None = None,
    walker: str | Walk = "auto",
    start: str | int | None = None,
    seed: int | None = None,
    rates: str | Sequence[str] = (),
    edges: str = "union",
    patience: float | None = None,
    **more: Any,
) -> tuple[NeighborAdapter, Settings]:
    """Check the options of a new crawl and open its source. No request is sent."""
    seed = secrets.randbelow(10**9) if seed is None else int(seed)
    plan_options = {f.name: more.pop(f.name) for f in fields(Plan) if f.name in more}
    settings = Settings(
        source=lasting_name(source),
        options=SourceOptions.from_keywords(more),
        plan=Plan(walk=find_walk(walker), budget=budget, steps=steps, seed=seed, **plan_options),
        questions=parse_questions(estimates),
        start=None if start is None else str(start),
        rates=_as_list(rates),
        edges=edges,
        precision=parse_precision(precision),
        patience=patience,
    )
    adapter = open_source(source, settings.options)
    if budget is None and steps is None:
        if adapter.truth is None and adapter.remote:
            raise InputError("A crawl of a service needs a ceiling. Pass --budget or --steps.")
        if precision is None:
            settings = settings.planning(budget=DEFAULT_REPLAY_BUDGET)
    return adapter, settings


def _stored_job(
    db: FilePath,
    *,
    budget: int | None = None,
    steps: int | None = None,
    estimates: Asked | None = None,
    precision: str | float | None = None,
    rates: str | Sequence[str] = (),
    patience: float | None = None,
    skip: str | Sequence[str] = (),
    base_url: str | None = None,
    token_env: str | None = None,
    source: Any = None,
    walker: Walk | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Job | None:
    """None if the crawl has ended and nothing more is asked of it."""
    database = Database.open(Path(db), write=True)
    try:
        stored = StoredCrawl(database)
        before, status = stored.settings, stored.outcome["status"]
        if (
            status not in ("interrupted", "failed")
            and (budget, steps, estimates, precision) == (None,) * 4
        ):
            database.close()
            return None
        if budget is not None and budget < stored.spent:
            raise InputError(f"--budget is the new total, and {stored.spent:,} is already spent.")
        if steps is not None and steps < stored.poll.trace.samples:
            raise InputError("--steps is the new total, and the crawl already has more samples.")
        # A larger allowance lifts the goal at which the crawl stopped, but never the budget.
        extended = budget is not None or steps is not None or precision is not None
        added = parse_questions(estimates) if estimates else []
        settings = replace(
            before.planning(
                budget=before.plan.budget if budget is None else budget,
                steps=steps
                if steps is not None or (status == "steps" and budget)
                else before.plan.steps,
                walk=_same_walk(before.plan.walk, walker),
            ),
            source=before.source if source is None else lasting_name(source),
            options=replace(
                before.options,
                base_url=base_url or before.options.base_url,
                token_env=token_env or before.options.token_env,
            ),
            questions=list({q.text: q for q in [*before.questions, *added]}.values()),
            precision=parse_precision(precision)
            or (None if status == "precision" and extended else before.precision),
            rates=_as_list(rates) or before.rates,
            patience=before.patience if patience is None else patience,
        )
        if source is None and before.source is None:
            raise InputError(
                "This crawl's source was a Python object. Pass it to `resume` as `source`."
            )
        adapter = open_source(before.source if source is None else source, settings.options)
    except BaseException:
        database.close()
        raise
    return Job(adapter, database, settings, progress, _as_list(skip))


def _same_walk(stored: Walk, given: Walk | None) -> Walk:
    if given is None and stored.step is lost_step:
        raise InputError(f"This crawl used your own walk, {stored.name}. Pass it as `walker`.")
    if given and find_walk(given).name != stored.name:
        raise InputError(f"This crawl used {stored.name}. For another walk, crawl with --reuse.")
    return find_walk(given) if given else stored


def _as_list(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


async def _complete(job: Job) -> Result:
    try:
        await job.run()
    except BaseException as error:
        job.abandon(error)
        raise
    return job.finish()


def _complete_blocking(job: Job) -> Result:
    """The crawl runs in a thread, so a running loop is no obstacle and Ctrl-C tears no step."""
    ended: Future[None] = Future()
    loop = asyncio.new_event_loop()
    task = loop.create_task(job.run())

    def run() -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.get_loop().run_until_complete(asyncio.wait([task]))
        finally:
            ended.set_result(None)

    threading.Thread(target=run, name="graphpoll", daemon=True).start()
    try:
        ended.result()
    except KeyboardInterrupt:
        if not loop.is_closed():
            loop.call_soon_threadsafe(task.cancel)
        ended.result()
        raise Interrupted(job.finish()) from None
    if error := task.exception():
        job.abandon(error)
        raise error
    return job.finish()
