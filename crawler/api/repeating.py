"""A new wave of a stored poll."""

import secrets
from dataclasses import replace
from pathlib import Path

from adapters.errors import InputError
from adapters.sources import open_source
from crawler.api.crawling import check_for_free, create_database, servers_job
from crawler.api.job import Job
from crawler.api.keywords import takes
from crawler.api.moving import at_new_address
from crawler.api.resuming import same_walk
from crawler.checks import as_list, start_names
from crawler.designs.servers import Server
from crawler.engine.deadline import parse_deadline
from crawler.engine.settings import Settings
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.servers import StoredServers, holds_servers
from crawler.engine.stored.sittings import sittings_of
from crawler.options import RepeatOptions
from crawler.questions.grammar import parse_questions
from crawler.report.result import Result
from storage.database import Database
from storage.reuse import copy_directory


@takes(RepeatOptions)
async def repeat(options: RepeatOptions) -> Result:
    """Make a new wave of a stored poll, with its questions. The old file is not altered.

    A directory poll buys the same accounts again, and some that have joined. A walk walks afresh.
    Compare the two with `load_result(new, against=old)`.
    """
    return await _wave_job(options).complete()


@takes(RepeatOptions)
def repeat_sync(options: RepeatOptions) -> Result:
    """`repeat` for code that is not async, and for notebooks. Ctrl-C raises `Interrupted`."""
    return _wave_job(options).complete_blocking()


def _wave_job(options: RepeatOptions) -> Job:
    with Database.open(Path(options.old)) as old:
        stored = StoredCrawl(old)
        settings, path = _renewed(stored, options), None if options.db is None else Path(options.db)
        has_labels = bool(old.get("draws") or old.get("record_draws"))
        facts = {"last_wave": {"database": str(old.path.resolve()), "has_labels": has_labels}}
        if holds_servers(old):
            servers = [
                Server(name=each.name, base_url=each.base_url, stated=each.stated)
                for each in StoredServers(old).servers
            ]
            seed = stored.settings.plan.seed if options.seed is None else options.seed
            settings = replace(settings, plan=replace(settings.plan, seed=seed))
            return servers_job(settings, servers, path, options.progress, facts)
        source = settings.source if options.source is None else options.source
        if source is None:
            raise InputError("This poll's source was a Python object. Pass it as `source`.")
        adapter = open_source(source, settings.options)
        if stored.panel and not options.start and settings.ids_digest == stored.source.ids:
            settings = _as_panel(settings, stored, options)
        check_for_free(adapter, settings)
        database = create_database(path, settings, facts)
        if settings.plan.panel:
            copy_directory(old, database)
            database.commit()
    return Job(adapter, database, settings, options.progress, is_new=True)


def _renewed(stored: StoredCrawl, new: RepeatOptions) -> Settings:
    """The last wave's options, without all that it settled as it went."""
    before, starts = stored.settings.with_whole_budget(), start_names(new.start)
    plan = before.plan
    added = parse_questions(new.estimates) if new.estimates else []
    kept_starts = [] if stored.design.covers_all else before.start
    has_hubs = plan.is_narrowed and len(stored.survey.population.hubs) > 0
    plan = replace(
        plan,
        walk=same_walk(plan, new.walker),
        seed=secrets.randbelow(10**9) if new.seed is None else new.seed,
        budget=new.budget or plan.budget,
        steps=None if new.budget else plan.steps,
        # The limit on a list's pages decides whom a walk covers, and would go with the budget.
        max_pages=stored.design.page_limit(stored.offer) if has_hubs else plan.max_pages,
        walkers=1 if before.chooses_walkers else plan.walkers,
        design=None,
        reason="",
        window=None,
        panel=None,
    )
    return replace(
        at_new_address(before, new),
        plan=plan.from_starts(len(starts or kept_starts)),
        questions=list({each.text: each for each in [*before.questions, *added]}.values()),
        start=starts or kept_starts,
        withheld=(),
        focus=(),
        ends_by=parse_deadline(new.deadline),
        totals=None,
        known_totals=None,
        since=new.since or before.since,
        until=new.until or (None if new.since else before.until),
        kept_fields=None,
        rates=as_list(new.rates) or before.rates,
        patience=before.patience if new.patience is None else new.patience,
        stated_total=new.stated_total,
    )


def _as_panel(settings: Settings, stored: StoredCrawl, new: RepeatOptions) -> Settings:
    """It ends once it has as many draws as the last wave, so it needs no other goal."""
    before = stored.settings.plan
    if new.seed not in (None, before.seed):
        raise InputError("A panel draws its last wave's accounts, so it takes no --seed.")
    usual = before.budget or 2 * stored.spent + stored.design.overhead
    editions = (before.panel or {}).get("editions", 0) + len(sittings_of(stored.database)) + 1
    panel = {**(stored.panel or {}), "budget": usual, "editions": editions}
    plan = replace(
        settings.plan, seed=before.seed, budget=new.budget or usual, steps=None, panel=panel
    )
    return replace(settings, plan=plan, precision=None)
