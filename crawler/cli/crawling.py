"""`crawl`, `resume` and `repeat`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from adapters.errors import InputError
from crawler.cli.command import FAILED, INTERRUPTED, Json, Keywords, option
from crawler.cli.output import print_json, print_result
from crawler.options import CrawlOptions, RepeatOptions, ResumeOptions


def crawl(
    options: Annotated[Keywords, CrawlOptions],
    study: Annotated[
        Path | None, option("Take the source, options and questions from TOML.", metavar="FILE")
    ] = None,
    dry_run: Annotated[
        bool, option("Show the requests and the time, and send nothing.", "--dry-run")
    ] = False,
    as_json: Json = False,
) -> None:
    """Crawl a source under a budget, and estimate.

    \b
    graphpoll crawl mock --budget 2000 --estimate bot --db poll.db
    graphpoll crawl edges.csv --attributes people.csv --estimate 'age>=40'
    """
    from crawler.api.crawling import crawl_sync
    from crawler.api.study_file import overridden, read_study

    options = overridden(read_study(study), options) if study else options
    if "source" not in options:
        raise InputError("Name a SOURCE, such as mock or a graph file; or pass --study.")
    if dry_run:
        _rehearse(CrawlOptions(**options), as_json)
    else:
        _run(crawl_sync, options, as_json)


def resume(
    options: Annotated[Keywords, ResumeOptions],
    dry_run: Annotated[
        bool, option("Show the budget and time that --precision takes; send nothing.", "--dry-run")
    ] = False,
    as_json: Json = False,
) -> None:
    """Continue a stored crawl. --budget and --steps are new totals."""
    from dataclasses import asdict

    from crawler.api.resuming import forecast, resume_sync
    from crawler.report.pages.terminal import forecast_line

    if not dry_run:
        _run(resume_sync, options, as_json)
    elif as_json:
        print_json(asdict(forecast(ResumeOptions(**options))))
    else:
        print(forecast_line(forecast(ResumeOptions(**options))))


def repeat(options: Annotated[Keywords, RepeatOptions], as_json: Json = False) -> None:
    """Make a new wave of a stored poll, to see what has changed.

    \b
    graphpoll repeat march.db --db april.db
    graphpoll report april.db --against march.db
    """
    from crawler.api.repeating import repeat_sync

    _run(repeat_sync, options, as_json)


def _run(function: Callable[..., Any], options: Keywords, as_json: bool) -> None:
    from crawler.api.job import Interrupted
    from crawler.cli.progress import crawl_progress
    from crawler.report.words.wording import plain

    try:
        with crawl_progress() as progress:
            result = function(progress=progress, **options)
    except Interrupted as interrupted:
        result = interrupted.result
    has_nothing = result.status == "failed" and not result.steps
    if as_json or not has_nothing:
        print_result(result, as_json)
    if result.status in ("interrupted", "failed"):
        message = f"Error: {result.error}" if result.error else "Interrupted."
        if result.resume_command and not has_nothing:
            message += f" Continue with: {result.resume_command}"
        typer.echo(plain(message), err=True)
        raise typer.Exit(FAILED if result.error else INTERRUPTED)


def _rehearse(options: CrawlOptions, as_json: bool) -> None:
    from dataclasses import asdict

    from crawler.api.crawling import dry_run
    from crawler.report.pages.terminal import rehearsal_lines

    rehearsal = dry_run(options)
    if as_json:
        print_json(asdict(rehearsal))
    else:
        print("\n".join(rehearsal_lines(rehearsal)))
