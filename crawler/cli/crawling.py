"""`crawl` and `resume`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from crawler.cli import options as o
from crawler.cli.command import FAILED, INTERRUPTED, given, option
from crawler.cli.output import print_json, print_result
from crawler.cli.reading import Reading

_SOURCES = (
    "A graph file, mock, snap:NAME, snap:PATH, the URL of `graphpoll serve`, bluesky, "
    "mastodon:HOST, github, a .toml description, or a plug-in."
)
_WALKS = (
    "auto (default), srw, nbrw, mh, mtm, mhda, mhdr, 2cycle, srrw, or hdt- with mh, mtm, mhda, "
    "mhdr or 2cycle."
)


def crawl(
    *,
    source: Annotated[str, typer.Argument(help=_SOURCES, metavar="SOURCE")],
    budget: o.Budget = None,
    steps: o.Steps = None,
    estimates: o.Estimates = None,
    precision: o.Precision = None,
    db: Annotated[
        Path | None, option("Where to store the crawl. Never overwritten.", metavar="FILE")
    ] = None,
    as_json: o.Json = False,
    dry_run: Annotated[
        bool, option("Show the requests and the time, and send nothing.", "--dry-run")
    ] = False,
    walker: Annotated[str | None, option(_WALKS, metavar="NAME")] = None,
    walkers: o.Walkers = None,
    alpha: Annotated[float | None, option("Self-repellence. Default 5.", metavar="A")] = None,
    prior: o.Prior = None,
    lru: Annotated[
        int | None, option("Visit counts that a walker keeps in memory.", metavar="N")
    ] = None,
    forgetful: Annotated[bool, option("Lose the counts that leave memory.", "--forgetful")] = False,
    walking: o.Walking,
    rates: o.Rates = None,
    edges: Annotated[
        str | None, option("Directed follows as union (default) or mutual.", metavar="NAME")
    ] = None,
    max_degree: o.MaxDegree = None,
    reuse: Annotated[
        Path | None, option("Begin with an earlier crawl's paid answers.", metavar="DB")
    ] = None,
    base_url: o.BaseUrl = None,
    token_env: o.TokenEnv = None,
    patience: o.Patience = None,
    selling: o.Selling,
    failing: o.Failing,
    reading: Reading,
) -> None:
    """Crawl a source under a budget, and estimate."""
    from crawler.api.crawling import crawl_sync

    options = walking | selling | failing | reading
    options |= given(budget=budget, steps=steps, estimates=estimates, precision=precision)
    options |= given(walker=walker, walkers=walkers, alpha=alpha, prior=prior, lru=lru)
    options |= given(forgetful=forgetful, rates=rates, edges=edges, max_degree=max_degree)
    options |= given(base_url=base_url, token_env=token_env, patience=patience)
    if dry_run:
        _rehearse(source, options, as_json)
    else:
        _run(crawl_sync, source, options | given(db=db, reuse=reuse), as_json)


def resume(
    db: o.Stored,
    budget: o.Budget = None,
    steps: o.Steps = None,
    estimates: o.Estimates = None,
    precision: o.Precision = None,
    rates: o.Rates = None,
    patience: o.Patience = None,
    skip: Annotated[
        list[str] | None, option("Leave out an account that keeps failing.", metavar="ID")
    ] = None,
    base_url: o.BaseUrl = None,
    token_env: o.TokenEnv = None,
    as_json: o.Json = False,
) -> None:
    """Continue a stored crawl. --budget and --steps are new totals."""
    from crawler.api.crawling import resume_sync

    options = given(budget=budget, steps=steps, estimates=estimates, precision=precision)
    options |= given(rates=rates, patience=patience, skip=skip)
    _run(resume_sync, db, options | given(base_url=base_url, token_env=token_env), as_json)


def _run(
    function: Callable[..., Any], subject: object, options: dict[str, Any], as_json: bool
) -> None:
    from crawler.api.running import Interrupted
    from crawler.cli.progress import crawl_progress
    from crawler.report.wording import plain

    try:
        with crawl_progress() as progress:
            result = function(subject, progress=progress, **options)
    except Interrupted as interrupted:
        result = interrupted.result
    print_result(result, as_json)
    if result.status in ("interrupted", "failed"):
        why = f"Error: {result.error}" if result.error else "Interrupted."
        remedy = f" Continue with: {result.resume_command}" * bool(result.resume_command)
        typer.echo(plain(why + remedy), err=True)
        raise typer.Exit(FAILED if result.error else INTERRUPTED)


def _rehearse(source: str, options: dict[str, Any], as_json: bool) -> None:
    from dataclasses import asdict

    from crawler.api.beginning import prepare
    from crawler.engine.rehearsal import rehearse
    from crawler.report.terminal import rehearsal_lines

    rehearsal = rehearse(*prepare(source, **options))
    if as_json:
        print_json(asdict(rehearsal))
    else:
        print("\n".join(rehearsal_lines(rehearsal)))
