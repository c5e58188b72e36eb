"""The `graphpoll` command. Heavy libraries are imported inside each command, so help is quick."""

from typing import Annotated

import typer

from crawler.cli import crawling, graphs, results, studies
from crawler.cli.command import SectionedCommand, command


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("graphpoll", version("graphpoll"))
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """An opinion poll for a network that you cannot download.

    Try: graphpoll crawl mock --budget 2000
    """


def make_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for function in (
        crawling.crawl,
        crawling.resume,
        crawling.repeat,
        results.status,
        results.report,
        results.sample,
        results.export,
        results.share,
        graphs.serve,
        graphs.inspect,
        graphs.check,
        studies.compare,
        studies.validate,
    ):
        app.command(cls=SectionedCommand)(command(function))
    return app


def main() -> None:
    make_app()(prog_name="graphpoll")
