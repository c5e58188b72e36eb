"""Crawling and resuming: from options to a job, and from the job to its result."""

import asyncio
import re
import secrets
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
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
from crawler.api.moving import at_new_address
from crawler.api.servers import (
    Hosts,
    ServersJob,
    rehearse_servers,
    reusing,
    settled_for_servers,
    with_own_ids,
)
from crawler.checks import as_list, start_names
from crawler.designs.catalogue import design_of, find_walker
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
from crawler.engine.settings import Settings, lost_step
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import open_polls
from crawler.engine.stored.reuse import refuse_other_terms, take_over, with_earlier_window
from crawler.engine.stored.servers import StoredServers, holds_servers
from crawler.lab.world import World
from crawler.options import CrawlOptions, Progress, ResumeOptions
from crawler.questions.grammar import parse_questions
from crawler.questions.misreading import refuse_syntax
from crawler.report.result import Result, load_result
from crawler.report.words.advice import Forecast, budget_to_reach, forecast_of
from crawler.walks.catalogue import Walk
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


@takes(ResumeOptions)
async def resume(options: ResumeOptions) -> Result:
    """Continue a stored crawl. `budget` and `steps` are new totals."""
    job = _stored_job(options)
    return await job.complete() if job else load_result(options.db)


@takes(ResumeOptions)
def resume_sync(options: ResumeOptions) -> Result:
    """`resume` for code that is not async, and for notebooks. Ctrl-C raises `Interrupted`."""
    job = _stored_job(options)
    return job.complete_blocking() if job else load_result(options.db)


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
    plan = _with_largest(plan, options.largest, options.of_tables)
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
        ids=_resolved(options.ids),
        totals=_resolved(options.totals),
        known_totals=read_totals(Path(options.totals), options.of_tables)
        if options.totals
        else None,
        servers=_resolved(options.servers),
        largest=_resolved(options.largest),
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


def _resolved(path: FilePath | None) -> str | None:
    return None if path is None else str(Path(path).resolve())


def _with_largest(plan: Plan, path: FilePath | None, dialect: Dialect) -> Plan:
    ids = [] if path is None else read_ids(Path(path), dialect)
    return replace(plan, largest_ids=list(dict.fromkeys([*plan.largest_ids, *ids])))


def _new_job(options: CrawlOptions) -> Job:
    path = None if options.db is None else Path(options.db)
    if options.servers:
        servers, notes = Hosts(settings := _settings_of(options)).read(Path(options.servers))
        _check_goal(settings)
        facts = {"notes": notes, "reused": _resolved(options.reuse)}
        if options.reuse:
            settings = reusing(settings, servers, Path(options.reuse))
        return servers_job(settings, with_own_ids(servers, settings), path, options.progress, facts)
    adapter, settings = prepare(options)
    _check_goal(settings)
    check_for_free(adapter, settings)
    is_temporary = path is None and not adapter.remote
    with _reusable(options.reuse, adapter, settings) as earlier:
        if is_temporary:
            path = Path(tempfile.mkdtemp(prefix="graphpoll-")) / "crawl.db"
        settings = with_earlier_window(settings, earlier) if earlier else settings
        database = create_database(path, settings, {"reused": _resolved(options.reuse)})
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


def _check_goal(settings: Settings) -> None:
    goal = settings.precision
    if goal and goal.in_points and not any(each.may_be_share for each in settings.questions):
        raise InputError(
            f"--precision {goal} is for shares, and no --estimate is one. For other answers give "
            "a part of the value, such as 5%."
        )


def forecast(options: ResumeOptions) -> Forecast:
    """What a stored crawl will take to reach a precision. Nothing is sent or stored."""
    with open_polls([Path(options.db)]) as stored:
        settings = _continued(stored.settings, stored.outcome[0], options)
        if not settings.precision:
            raise InputError("A dry run of a resume forecasts a precision. Pass --precision.")
        _check_goal(settings)
        estimates = map(stored.poll.answer, stored.settled(settings.wanted))
        more = budget_to_reach(stored, settings.precision, list(estimates))
        return forecast_of(stored, settings, more)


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
        identity = earlier.get("source", {}).get("identity")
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


def _stored_job(options: ResumeOptions) -> Job | None:
    """None if the crawl has ended and nothing more is asked of it."""
    with ExitStack() as unless_continued:
        database = unless_continued.enter_context(Database.open(Path(options.db), write=True))
        stored = StoredCrawl(database)
        if holds_servers(database):
            job = _stored_servers_job(stored, options)
            unless_continued.pop_all()
            return job
        has_ended = stored.outcome["status"] not in ("interrupted", "failed", "deadline")
        asks_more = (options.estimates, options.stated_total, options.largest) != (None, None, None)
        if has_ended and not (_extends(options) or asks_more or options.focus):
            return None
        _check_totals(stored, options.budget, options.steps)
        settings = _continued(stored.settings, stored.outcome["status"], options)
        _check_goal(settings)
        source = settings.source if options.source is None else options.source
        if source is None:
            raise InputError(
                "This crawl's source was a Python object. Pass it to `resume` as `source`."
            )
        adapter = open_source(source, settings.options)
        unless_continued.pop_all()
    return Job(adapter, database, settings, options.progress, list(map(str, as_list(options.skip))))


def _stored_servers_job(stored: StoredCrawl, options: ResumeOptions) -> Job:
    """It is never over, since a server that failed may answer now."""
    allowed = sum(each.allowance for each in StoredServers(stored.database).servers)
    if options.budget is not None and options.budget < allowed:
        raise InputError(f"--budget is the new total, and {allowed:,} is already shared out.")
    if options.skip:
        raise InputError("--skip does not apply to a poll of many servers. Leave it out.")
    hosts = Hosts(settings := _continued(stored.settings, stored.outcome["status"], options))
    settings = settled_for_servers(settings, hosts)
    return ServersJob(hosts.model, stored.database, settings, options.progress, hosts=hosts)


def _extends(options: ResumeOptions) -> bool:
    return (options.budget, options.steps, options.precision) != (None, None, None)


def _continued(before: Settings, status: str, new: ResumeOptions) -> Settings:
    before, is_ahead = before.with_whole_budget(), (before.ends_by or 0) > time.time()
    old_deadline = before.ends_by if is_ahead and status in ("interrupted", "failed") else None
    # A larger allowance lifts the goal at which the crawl stopped, but never the budget.
    old_steps = None if status == "steps" and new.budget else before.plan.steps
    old_precision = None if status == "precision" and _extends(new) else before.precision
    focus = parse_questions(new.focus) if new.focus else []
    added = [*(parse_questions(new.estimates) if new.estimates else []), *focus]
    refuse_syntax([each for each in added if not each.is_provisional])
    return replace(
        at_new_address(before, new),
        plan=replace(
            _with_largest(before.plan, new.largest, before.options.of_tables),
            budget=before.plan.budget if new.budget is None else new.budget,
            steps=old_steps if new.steps is None else new.steps,
            max_pages=_same_population(before.plan, new.max_pages),
            walk=same_walk(before.plan, new.walker),
        ),
        questions=list({q.text: q for q in [*before.questions, *added]}.values()),
        focus=[each.text for each in focus] if focus or _extends(new) else before.focus,
        precision=parse_precision(new.precision) or old_precision,
        ends_by=parse_deadline(new.deadline) or old_deadline,
        largest=_resolved(new.largest) or before.largest,
        **_window_options(before, new),
        rates=as_list(new.rates) or before.rates,
        patience=before.patience if new.patience is None else new.patience,
        stated_total=before.stated_total if new.stated_total is None else new.stated_total,
    )


def _window_options(before: Settings, new: ResumeOptions) -> dict[str, Any]:
    given = {name: value for name in ("since", "until", "minimal") if (value := getattr(new, name))}
    if before.plan.window and any(getattr(before, name) != given[name] for name in given):
        raise InputError(
            "This crawl has fixed its window and what it stores. Leave out --since, --until and "
            "--minimal, or crawl afresh."
        )
    return given


def _check_totals(stored: StoredCrawl, budget: int | None, steps: int | None) -> None:
    if budget is not None and budget < stored.spent:
        raise InputError(f"--budget is the new total, and {stored.spent:,} is already spent.")
    if steps is not None and steps < stored.trace.samples:
        raise InputError("--steps is the new total, and the crawl already has more samples.")


def _same_population(plan: Plan, max_pages: int | None) -> int | None:
    """On whole lists a new limit holds for those not yet read. A sampled walk cannot take one."""
    design = design_of(plan)
    if max_pages in (None, plan.max_pages):
        return plan.max_pages
    if not (design.reads_whole_lists or design.covers_all):
        raise InputError(
            "Another --max-pages would change whom the samples stand for. Crawl afresh with it; "
            "--reuse keeps what was paid for."
        )
    return max_pages


def same_walk(stored: Plan, given: str | Walk | None) -> Walk:
    if given is None and stored.walk.step is lost_step:
        raise InputError(f"This crawl used your own walk, {stored.walker}. Pass it as `walker`.")
    if not given:
        return stored.walk
    walker = find_walker(given)
    walk: Walk = walker["walk"]
    is_weighted_alike = bool(walk.log_stationary) == bool(stored.walk.log_stationary)
    if walker.get("named_design", walk.name) != stored.walker or not is_weighted_alike:
        raise InputError(f"This crawl used {stored.walker}. For another walk, crawl with --reuse.")
    return walk
