"""From a stored crawl and new options to the job that continues it."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.sources import lasting_name, open_source
from crawler.api.job import FilePath, Job
from crawler.checks import as_list
from crawler.engine.expedition import Progress
from crawler.engine.plan import find_walk
from crawler.engine.settings import lost_step, parse_precision
from crawler.engine.stored import StoredCrawl
from crawler.estimates.questions import Asked, parse_questions
from crawler.walks.catalogue import Walk
from storage.database import Database


def stored_job(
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
    with ExitStack() as unless_continued:
        database = unless_continued.enter_context(Database.open(Path(db), write=True))
        stored = StoredCrawl(database)
        before, status = stored.settings, stored.outcome["status"]
        extended = (budget, steps, precision) != (None, None, None)
        if status not in ("interrupted", "failed") and not extended and estimates is None:
            return None
        _check_totals(stored, budget, steps)
        # A larger allowance lifts the goal at which the crawl stopped, but never the budget.
        old_steps = None if status == "steps" and budget else before.plan.steps
        old_precision = None if status == "precision" and extended else before.precision
        added = parse_questions(estimates) if estimates else []
        settings = replace(
            before,
            plan=replace(
                before.plan,
                budget=before.plan.budget if budget is None else budget,
                steps=old_steps if steps is None else steps,
                walk=_same_walk(before.plan.walk, walker),
            ),
            source=before.source if source is None else lasting_name(source),
            options=replace(
                before.options,
                base_url=base_url or before.options.base_url,
                token_env=token_env or before.options.token_env,
            ),
            questions=list({q.text: q for q in [*before.questions, *added]}.values()),
            precision=parse_precision(precision) or old_precision,
            rates=as_list(rates) or before.rates,
            patience=before.patience if patience is None else patience,
        )
        if source is None and before.source is None:
            raise InputError(
                "This crawl's source was a Python object. Pass it to `resume` as `source`."
            )
        adapter = open_source(before.source if source is None else source, settings.options)
        unless_continued.pop_all()
    return Job(adapter, database, settings, progress, list(map(str, as_list(skip))))


def _check_totals(stored: StoredCrawl, budget: int | None, steps: int | None) -> None:
    if budget is not None and budget < stored.spent:
        raise InputError(f"--budget is the new total, and {stored.spent:,} is already spent.")
    if steps is not None and steps < stored.poll.trace.samples:
        raise InputError("--steps is the new total, and the crawl already has more samples.")


def _same_walk(stored: Walk, given: Walk | None) -> Walk:
    if given is None and stored.step is lost_step:
        raise InputError(f"This crawl used your own walk, {stored.name}. Pass it as `walker`.")
    if given and find_walk(given).name != stored.name:
        raise InputError(f"This crawl used {stored.name}. For another walk, crawl with --reuse.")
    return find_walk(given) if given else stored
