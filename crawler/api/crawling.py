"""A new crawl: from options to a job, and from the job to its result."""

import asyncio
import re
import secrets
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from adapters.base import NeighborAdapter
from adapters.declaring import pick
from adapters.errors import InputError, ServiceError, TransientError
from adapters.files.tables.id_list import read_ids
from adapters.files.tables.totals import read_totals
from adapters.options import FilePath, SourceOptions
from adapters.sources import lasting_name, open_source
from adapters.values.dialect import Dialect
from crawler.api.job import Job
from crawler.api.keywords import takes
from crawler.api.servers import (
    Hosts,
    ServersJob,
    rehearse_servers,
    reusing,
    settled_for_servers,
    with_own_ids,
)
from crawler.checks import as_list, start_names
from crawler.designs.catalogue import find_walker
from crawler.designs.plan import Plan
from crawler.designs.servers import Server
from crawler.engine.deadline import parse_deadline
from crawler.engine.holdings.within import truth_within
from crawler.engine.precision import parse_precision
from crawler.engine.run.rehearsal import Rehearsal, rehearse
from crawler.engine.run.start import (
    check_conditions,
    check_offer,
    refuse_withheld,
    starts_of,
    with_design,
)
from crawler.engine.settings import Settings
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.reuse import refuse_other_terms, take_over, with_earlier_window
from crawler.engine.stored.source import StoredSource
from crawler.lab.world import World
from crawler.options import CrawlOptions, Progress
from crawler.questions.grammar import parse_questions
from crawler.report.result import Result
from storage.database import Database
from storage.errors import Damaged, Refused
from storage.salvage import salvage

DEFAULT_REPLAY_BUDGET = 1000


@takes(CrawlOptions)
async def crawl(options: CrawlOptions) -> Result:
    """Crawl a source under a budget, and estimate.

    The source may also be a `NeighborAdapter`, a NetworkX graph or a SciPy matrix. Bad input raises
    `InputError`. A source that fails gives a result with the status "failed". Cancelling the task
    checkpoints the crawl.
    """
    return await _new_job(options).complete()


@takes(CrawlOptions)
def crawl_sync(options: CrawlOptions) -> Result:
    """`crawl` for code that is not async, and for notebooks. Ctrl-C raises `Interrupted`."""
    return _new_job(options).complete_blocking()


def dry_run(options: CrawlOptions) -> Rehearsal:
    """What a new crawl would do. Nothing is bought."""
    if not options.servers:
        adapter, settings = prepare(options, is_dry_run=True)
        if adapter.greets:
            asyncio.run(_ask_terms(adapter))
        return rehearse(adapter, settings)
    hosts = Hosts(settings := _settings_of(options))
    servers, _ = hosts.read(Path(options.servers))
    return rehearse_servers(
        settled_for_servers(settings, hosts), hosts, with_own_ids(servers, settings)
    )


async def _ask_terms(adapter: NeighborAdapter) -> None:
    await adapter.open()
    try:
        await adapter.ask_terms()
    except TransientError as error:
        raise ServiceError(f"Cannot ask the server for its terms: {error}. Start it.") from None
    finally:
        await adapter.close()


def _settings_of(options: CrawlOptions) -> Settings:
    seed = secrets.randbelow(10**9) if options.seed is None else int(options.seed)
    starts = start_names(options.start)
    walkers = 1 if options.walkers is None else options.walkers
    plan = pick(Plan, options, **find_walker(options.walker), seed=seed, walkers=walkers)
    plan = with_largest(plan, options.largest, options.of_tables)
    return pick(
        Settings,
        options,
        source=lasting_name(options.source),
        options=pick(SourceOptions, options),
        plan=plan.from_starts(len(starts)),
        chooses_walkers=options.walkers is None,
        questions=parse_questions(options.estimates or "degree"),
        start=starts,
        ends_by=parse_deadline(options.deadline),
        ids=resolved(options.ids),
        totals=resolved(options.totals),
        known_totals=read_totals(Path(options.totals), options.of_tables)
        if options.totals
        else None,
        servers=resolved(options.servers),
        largest=resolved(options.largest),
        rates=as_list(options.rates),
        precision=parse_precision(options.precision),
    )


def prepare(options: CrawlOptions, *, is_dry_run: bool = False) -> tuple[NeighborAdapter, Settings]:
    """Check the options of a new crawl and open its source. No request is sent."""
    settings = _settings_of(options)
    adapter = open_source(options.source, settings.options)
    if not (options.estimates or adapter.offer.has_links):
        settings = replace(settings, questions=parse_questions("size"))
    if options.budget is None and options.steps is None and not (is_dry_run and settings.precision):
        if adapter.truth is None and adapter.remote:
            raise InputError("A crawl of a service needs a ceiling. Pass --budget or --steps.")
        if options.precision is None:
            settings = replace(settings, plan=replace(settings.plan, budget=DEFAULT_REPLAY_BUDGET))
    return adapter, settings


def resolved(path: FilePath | None) -> str | None:
    return None if path is None else str(Path(path).resolve())


def with_largest(plan: Plan, path: FilePath | None, dialect: Dialect) -> Plan:
    ids = [] if path is None else read_ids(Path(path), dialect)
    return replace(plan, largest_ids=list(dict.fromkeys([*plan.largest_ids, *ids])))


def _new_job(options: CrawlOptions) -> Job:
    path = None if options.db is None else Path(options.db)
    if options.servers:
        servers, notes = Hosts(settings := _settings_of(options)).read(Path(options.servers))
        check_goal(settings)
        facts = {"notes": notes, "reused": resolved(options.reuse)}
        if options.reuse:
            settings = reusing(settings, servers, Path(options.reuse))
        return servers_job(settings, with_own_ids(servers, settings), path, options.progress, facts)
    adapter, settings = prepare(options)
    check_goal(settings)
    check_for_free(adapter, settings)
    is_temporary = path is None and not adapter.remote
    with _reusable(options.reuse, adapter, settings) as earlier:
        if is_temporary:
            path = Path(tempfile.mkdtemp(prefix="graphpoll-")) / "crawl.db"
        settings = with_earlier_window(settings, earlier) if earlier else settings
        database = create_database(path, settings, {"reused": resolved(options.reuse)})
        if earlier:
            take_over(earlier, database, settings, adapter)
            database.commit()
    return Job(
        adapter, database, settings, options.progress, is_new=True, is_temporary=is_temporary
    )


def servers_job(
    settings: Settings,
    servers: Sequence[Server],
    path: Path | None,
    progress: Callable[[Progress], None] | None,
    facts: dict[str, Any],
) -> Job:
    hosts = Hosts(settings)
    settings = settled_for_servers(settings, hosts)
    database = create_database(path, settings, facts | {"servers": list(map(vars, servers))})
    return ServersJob(hosts.model, database, settings, progress, hosts=hosts)


def create_database(path: Path | None, settings: Settings, facts: dict[str, Any]) -> Database:
    own = {"version": version("graphpoll"), "settings": settings.to_dict()}
    return Database.create(path or _fresh_name(settings), own | facts)


def check_goal(settings: Settings) -> None:
    goal = settings.precision
    if goal and goal.in_points and not any(each.may_be_share for each in settings.questions):
        raise InputError(
            f"--precision {goal} is for shares, and no --estimate is one. For other answers give "
            "a part of the value, such as 5%."
        )


def check_for_free(adapter: NeighborAdapter, settings: Settings) -> None:
    if adapter.greets:
        return
    check_offer(adapter.offer, settings)
    for text in settings.own_ids or ():
        adapter.read_name(text)
    if adapter.truth:
        check_conditions(adapter.truth.graph, settings, adapter.offer)
        truth_within(adapter.truth, settings.condition(adapter.offer.attributes))
    starts_of(adapter, with_design(settings, adapter))
    if settings.plan.target_attribute and adapter.truth:
        world = World.of(adapter.truth, settings.plan.max_degree, settings.start)
        world.target_weights(settings.plan.target_attribute)


@contextmanager
def _reusable(
    path: FilePath | None, adapter: NeighborAdapter, settings: Settings
) -> Iterator[StoredCrawl | None]:
    if path is None:
        yield None
        return
    with _whole_part_of(Path(path)) as earlier:
        before = Settings.from_dict(earlier.get("settings"))
        identity = StoredSource.of(earlier).identity
        if identity is None or (not adapter.greets and identity != adapter.identity):
            raise Refused(f"{path} holds no answers of this source. Leave out --reuse.")
        refuse_other_terms(before, settings, path)
        kept = set(adapter.offer.personal) - set(settings.unasked(adapter.offer))
        refuse_withheld(sorted(kept), before.withheld)
        yield StoredCrawl(earlier)


def _whole_part_of(path: Path) -> Database:
    try:
        with Database.open(path) as database:
            if database.pragma("quick_check(1)") == "ok":
                return Database.open(path)
    except Damaged:
        pass
    return salvage(path)


def _fresh_name(settings: Settings) -> Path:
    source = re.sub(r"\W+", "-", Path(settings.source or "crawl").stem).strip("-")[:30]
    stem = f"graphpoll-{source}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (Path(f"{stem}{f'-{n}' * (n > 1)}.db") for n in count(1))
    return next(p for p in names if not (p.exists() or Path(f"{p}.lock").exists()))
