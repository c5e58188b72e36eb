"""Going on with a stored crawl, on new terms."""

import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.sources import open_source
from crawler.api.crawling import check_goal, resolved, with_largest
from crawler.api.job import Job
from crawler.api.keywords import takes
from crawler.api.moving import at_new_address
from crawler.api.servers import (
    Hosts,
    ServersJob,
    refuse_strays,
    settled_for_servers,
)
from crawler.checks import as_list
from crawler.designs.catalogue import design_of, find_walker
from crawler.designs.plan import Plan
from crawler.engine.deadline import parse_deadline
from crawler.engine.precision import parse_precision
from crawler.engine.settings import Settings, lost_step
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import open_polls
from crawler.engine.stored.servers import StoredServers, holds_servers
from crawler.options import ResumeOptions
from crawler.questions.grammar import parse_questions
from crawler.questions.misreading import refuse_syntax
from crawler.report.result import Result, load_result
from crawler.report.words.advice import Forecast, budget_to_reach, forecast_of
from crawler.walks.catalogue import Walk
from storage.database import Database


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


def forecast(options: ResumeOptions) -> Forecast:
    """What a stored crawl will take to reach a precision. Nothing is sent or stored."""
    with open_polls([Path(options.db)]) as stored:
        settings = _continued(stored.settings, stored.outcome[0], options)
        if not settings.precision:
            raise InputError("A dry run of a resume forecasts a precision. Pass --precision.")
        check_goal(settings)
        estimates = map(stored.poll.answer, stored.settled(settings.wanted))
        more = budget_to_reach(stored, settings.precision, list(estimates))
        return forecast_of(stored, settings, more)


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
        check_goal(settings)
        source = settings.source if options.source is None else options.source
        if source is None:
            raise InputError(
                "This crawl's source was a Python object. Pass it to `resume` as `source`."
            )
        adapter = open_source(source, settings.options)
        unless_continued.pop_all()
    return Job(adapter, database, settings, options.progress, _skipped(options))


def _stored_servers_job(stored: StoredCrawl, options: ResumeOptions) -> Job:
    """It is never over, since a server that failed may answer now."""
    servers, skip = StoredServers(stored.database).servers, _skipped(options)
    allowed = sum(each.allowance for each in servers)
    if options.budget is not None and options.budget < allowed:
        raise InputError(f"--budget is the new total, and {allowed:,} is already shared out.")
    refuse_strays("--skip", "id", skip, servers)
    hosts = Hosts(settings := _continued(stored.settings, stored.outcome["status"], options))
    check_goal(settings)
    settings = settled_for_servers(settings, hosts)
    return ServersJob(hosts.model, stored.database, settings, options.progress, skip, hosts=hosts)


def _skipped(options: ResumeOptions) -> list[str]:
    return list(map(str, as_list(options.skip)))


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
            with_largest(before.plan, new.largest, before.options.of_tables),
            budget=before.plan.budget if new.budget is None else new.budget,
            steps=old_steps if new.steps is None else new.steps,
            max_pages=_same_population(before.plan, new.max_pages),
            walk=same_walk(before.plan, new.walker),
        ),
        questions=list({q.text: q for q in [*before.questions, *added]}.values()),
        focus=[each.text for each in focus] if focus or _extends(new) else before.focus,
        precision=parse_precision(new.precision) or old_precision,
        ends_by=parse_deadline(new.deadline) or old_deadline,
        largest=resolved(new.largest) or before.largest,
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
