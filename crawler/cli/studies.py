"""`compare` and `validate`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from crawler.cli import options as o
from crawler.cli.command import FAILED, Group, given, option
from crawler.cli.output import note_written, print_json
from crawler.cli.reading import Reading

Plots: TypeAlias = Annotated[
    list[Path] | None, option("Write a .png, .svg or .pdf. Repeatable.", "--plot", metavar="FILE")
]


def _running(
    walker: Annotated[
        list[str] | None, option("A walk to run. Repeatable.", metavar="NAME")
    ] = None,
    runs: Annotated[int | None, option("Runs of each setting.", metavar="R")] = None,
    estimates: o.Estimates = None,
    alpha: Annotated[
        list[float] | None, option("Self-repellence. Repeatable.", metavar="A")
    ] = None,
    workers: Annotated[int | None, option("Processes. Default: every core.", metavar="N")] = None,
    scheduler: Annotated[
        str | None, option("Send the runs to a Dask cluster.", metavar="ADDRESS")
    ] = None,
) -> dict[str, Any]:
    return given(
        walker=walker,
        runs=runs,
        estimates=estimates,
        alpha=alpha,
        workers=workers,
        scheduler=scheduler,
    )


Running: TypeAlias = Annotated[dict[str, Any], Group(_running)]


def compare(
    *,
    graph: o.GraphName,
    budget: Annotated[
        list[int] | None, option("Repeatable. Default: 1%, 5% and 25% of the nodes.", metavar="N")
    ] = None,
    steps: Annotated[
        list[int] | None, option("Compare by samples instead. Repeatable.", metavar="N")
    ] = None,
    running: Running,
    prior: Annotated[
        list[str] | None, option("uniform, degree or dirichlet. Repeatable.", metavar="NAME")
    ] = None,
    lru: Annotated[
        list[str] | None,
        option("Forget all but these counts: 500, 10% or exact. Repeatable.", metavar="N"),
    ] = None,
    start_degree: Annotated[
        list[str] | None, option("random, low or high. Repeatable.", metavar="NAME")
    ] = None,
    random_labels: Annotated[
        bool, option("Give 30% of the nodes label=1.", "--random-labels")
    ] = False,
    error: Annotated[
        float | None, option("Report the budget needed for this NRMSE. Default 0.05.", metavar="E")
    ] = None,
    as_json: o.Json = False,
    csv: Annotated[Path | None, option("Write the scores as CSV.", metavar="FILE")] = None,
    plots: Plots = None,
    html: o.Html = None,
    walkers: o.Walkers = None,
    max_degree: o.MaxDegree = None,
    walking: o.Walking,
    selling: o.Selling,
    reading: Reading,
) -> None:
    """Score walks against the truth over many runs."""
    from crawler.api import studies
    from crawler.cli.progress import run_progress
    from crawler.report import files, lab_tables, spreadsheet

    _check_outputs(plots, csv, html)
    options = running | walking | selling | reading
    options |= given(budget=budget, steps=steps, prior=prior, lru=lru, start_degree=start_degree)
    options |= given(
        random_labels=random_labels, error=error, walkers=walkers, max_degree=max_degree
    )
    with run_progress() as progress:
        comparison = studies.compare(graph, progress=progress, **options)
    _print(comparison, lab_tables.comparison_tables(comparison), as_json)
    if csv:
        spreadsheet.save_csv(lambda: lab_tables.comparison_records(comparison), csv)
    for path in plots or ():
        from crawler.report.plots import error_curves, save

        save(error_curves(comparison, [*comparison.results[0].estimates, None]), path)
    if html:
        from crawler.report.pages import comparison_page

        files.write_text(html, comparison_page(comparison, _command_line()))
    note_written(csv, *plots or (), html)


def validate(
    *,
    graph: o.GraphName,
    budget: o.Budget = None,
    steps: o.Steps = None,
    running: Running,
    prior: o.Prior = None,
    as_json: o.Json = False,
    plots: Plots = None,
    html: o.Html = None,
    walking: o.Walking,
    reading: Reading,
) -> None:
    """Check the cost-based central limit theorem against the exact variance."""
    from crawler.api import studies
    from crawler.cli.progress import run_progress
    from crawler.report import files, lab_tables

    _check_outputs(plots, html)
    options = running | walking | reading | given(budget=budget, steps=steps, prior=prior)
    with run_progress() as progress:
        validation = studies.validate(graph, progress=progress, **options)
    _print(validation, lab_tables.validation_tables(validation), as_json)
    for path in plots or ():
        from crawler.report.plots import quantile_plots, save

        save(quantile_plots(validation.results), path)
    if html:
        from crawler.report.pages import validation_page

        files.write_text(html, validation_page(validation, _command_line()))
    note_written(*plots or (), html)
    if not validation.passed:
        raise typer.Exit(FAILED)


def _check_outputs(plots: list[Path] | None, *others: Path | None) -> None:
    from crawler.report.files import check_output

    for path in filter(None, others):
        check_output(path)
    for path in plots or ():
        from crawler.report.plots import check_plot_path

        check_plot_path(path)


def _print(study: Any, tables: Any, as_json: bool) -> None:
    from crawler.report.lab_tables import study_line
    from crawler.report.terminal import make_console, show, study_summary

    if as_json:
        print_json(study.to_dict())
    else:
        show(make_console(), study_summary(study_line(study), tables, study.warnings))


def _command_line() -> str:
    return shlex.join(["graphpoll", *sys.argv[1:]])
