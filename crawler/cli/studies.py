"""`compare` and `validate`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from crawler.cli.command import FAILED, Html, Json, Keywords, option
from crawler.cli.output import note_written, print_json
from crawler.options import CompareOptions, ValidateOptions

Plots: TypeAlias = Annotated[
    list[Path] | None, option("Write a .png, .svg or .pdf. Repeatable.", "--plot", metavar="FILE")
]


def compare(
    options: Annotated[Keywords, CompareOptions],
    csv: Annotated[Path | None, option("Write the scores as CSV.", metavar="FILE")] = None,
    plots: Plots = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Score walks against the truth over many runs."""
    from crawler.api import studies
    from crawler.cli.progress import run_progress
    from crawler.report import files, spreadsheet
    from crawler.report.pages import lab_tables

    _check_outputs(plots, csv, html)
    with run_progress() as progress:
        comparison = studies.compare(progress=progress, **options)
    _print(comparison, lab_tables.comparison_tables(comparison), as_json)
    if csv:
        rows = list(lab_tables.comparison_rows(comparison))
        spreadsheet.save_csv(list(rows[0]), rows, csv)
    for path in plots or ():
        from crawler.report.pages.plots import curves_of, save, score_curves

        save(score_curves(comparison, curves_of(comparison)), path)
    if html:
        from crawler.report.pages.html import comparison_page

        files.write_text(html, comparison_page(comparison, _command_line()))
    note_written(csv, *plots or (), html)


def validate(
    options: Annotated[Keywords, ValidateOptions],
    plots: Plots = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Check the cost-based central limit theorem against the exact variance."""
    from crawler.api import studies
    from crawler.cli.progress import run_progress
    from crawler.report import files
    from crawler.report.pages import lab_tables

    _check_outputs(plots, html)
    with run_progress() as progress:
        validation = studies.validate(progress=progress, **options)
    _print(validation, lab_tables.validation_tables(validation), as_json)
    for path in plots or ():
        from crawler.report.pages.plots import quantile_plots, save

        save(quantile_plots(validation.results), path)
    if html:
        from crawler.report.pages.html import validation_page

        files.write_text(html, validation_page(validation, _command_line()))
    note_written(*plots or (), html)
    if not validation.passed:
        raise typer.Exit(FAILED)


def _check_outputs(plots: list[Path] | None, *others: Path | None) -> None:
    from crawler.report.files import check_output

    for path in filter(None, others):
        check_output(path)
    for path in plots or ():
        from crawler.report.pages.plots import check_plot_path

        check_plot_path(path)


def _print(study: Any, tables: Any, as_json: bool) -> None:
    from crawler.report.pages.lab_tables import study_line
    from crawler.report.pages.terminal import make_console, show, study_summary

    if as_json:
        print_json(study.to_dict())
    else:
        show(make_console(), study_summary(study_line(study), tables, study.warnings))


def _command_line() -> str:
    return shlex.join(["graphpoll", *sys.argv[1:]])
