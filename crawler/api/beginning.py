"""From the options of a new crawl to its job."""

import re
import secrets
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from itertools import count
from pathlib import Path
from typing import Any

from adapters.base import NeighborAdapter
from adapters.errors import InputError
from adapters.options import SourceOptions
from adapters.sources import lasting_name, open_source
from crawler.api.job import FilePath, Job
from crawler.checks import as_list
from crawler.engine.expedition import Progress
from crawler.engine.plan import Plan, find_walk
from crawler.engine.settings import Settings, parse_precision
from crawler.engine.start import check_offer, start_name
from crawler.estimates.questions import Asked, parse_questions
from crawler.lab.world import World
from crawler.walks.catalogue import Walk
from storage.database import Database
from storage.errors import Refused
from storage.reuse import copy_answers

DEFAULT_REPLAY_BUDGET = 1000


def new_job(
    source: Any,
    *,
    db: FilePath | None = None,
    reuse: FilePath | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Job:
    adapter, settings = prepare(source, **options)
    _check_for_free(adapter, settings)
    path = None if db is None else Path(db)
    is_temporary = path is None and not adapter.remote
    with _reusable(reuse, adapter, settings) as earlier:
        if is_temporary:
            path = Path(tempfile.mkdtemp(prefix="graphpoll-")) / "crawl.db"
        database = Database.create(path or _fresh_name(settings), {"settings": settings.to_dict()})
        if earlier:
            copy_answers(earlier, database)
            database.set("source", earlier.get("source"))
            database.set("reused", str(earlier.path.resolve()))
            database.commit()
    return Job(adapter, database, settings, progress, is_new=True, is_temporary=is_temporary)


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
        rates=as_list(rates),
        edges=edges,
        precision=parse_precision(precision),
        patience=patience,
    )
    adapter = open_source(source, settings.options)
    if budget is None and steps is None:
        if adapter.truth is None and adapter.remote:
            raise InputError("A crawl of a service needs a ceiling. Pass --budget or --steps.")
        if precision is None:
            settings = replace(settings, plan=replace(settings.plan, budget=DEFAULT_REPLAY_BUDGET))
    return adapter, settings


def _check_for_free(adapter: NeighborAdapter, settings: Settings) -> None:
    if adapter.greets:
        return
    start_name(adapter, settings)
    check_offer(adapter.offer, settings)
    if settings.plan.target_attribute and adapter.truth:
        world = World.of(adapter.truth, settings.plan.max_degree, settings.start)
        world.target_weights(settings.plan.target_attribute)


@contextmanager
def _reusable(
    path: FilePath | None, adapter: NeighborAdapter, settings: Settings
) -> Iterator[Database | None]:
    if path is None:
        yield None
        return
    with Database.open(Path(path)) as earlier:
        before = Settings.from_dict(earlier.get("settings"))
        identity = earlier.get("source", {}).get("identity")
        if identity is None or (not adapter.greets and identity != adapter.identity):
            raise Refused(f"{path} holds no answers of this source. Leave out --reuse.")
        if (before.edges, before.plan.max_degree) != (settings.edges, settings.plan.max_degree):
            raise Refused(
                f"{path} was crawled with --edges {before.edges} and --max-degree "
                f"{before.plan.max_degree or 'unset'}. Use the same, or leave out --reuse."
            )
        yield earlier


def _fresh_name(settings: Settings) -> Path:
    source = re.sub(r"\W+", "-", Path(settings.source or "crawl").stem).strip("-")[:30]
    stem = f"graphpoll-{source}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (Path(f"{stem}{f'-{n}' * (n > 1)}.db") for n in count(1))
    return next(p for p in names if not (p.exists() or Path(f"{p}.lock").exists()))
