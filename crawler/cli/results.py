"""`status`, `report`, `sample`, `export` and `share`, which send no request."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from adapters.declaring import Option, Section
from adapters.options import DETECTED, TableDialect
from adapters.values.dialect import Dialect
from crawler.cli.command import Html, Json, Keywords, option
from crawler.cli.output import note_written, print_json, print_result
from crawler.options import Estimates, KnownTotals

LabelFiles: TypeAlias = Annotated[
    list[Path] | None, option("A table of labels or scores, by id. Repeatable.", metavar="FILE")
]
Proxy: TypeAlias = Annotated[
    str | None, option("A score for the whole sample that the labels correct.", metavar="ATTR")
]


@dataclass
class _Opening:
    db: Annotated[
        list[Path],
        Option(Section.FIRST, "A stored crawl; or several of separate populations.", "DB..."),
    ]


@dataclass
class _Pooling(_Opening):
    totals: KnownTotals = None
    attribute_dialect: TableDialect = DETECTED
    encoding: Annotated[
        str | None, Option(Section.ATTRIBUTE_FILE, "As --attr-encoding.", "NAME")
    ] = None


@dataclass
class _Asking(_Pooling):
    estimates: Estimates = None


def _dialect(given: Keywords) -> Dialect:
    own: Dialect = given.pop("attribute_dialect", DETECTED)
    encoding = given.pop("encoding", None)
    return replace(own, encoding=own.encoding or encoding)


def report(
    asking: Annotated[Keywords, _Asking],
    labels: LabelFiles = None,
    proxy: Proxy = None,
    against: Annotated[
        list[Path] | None,
        option("An earlier poll, for the change since. Repeatable.", metavar="DB"),
    ] = None,
    against_labels: Annotated[
        list[Path] | None, option("The labels of that poll. Repeatable.", metavar="FILE")
    ] = None,
    outputs: Annotated[
        list[Path] | None,
        option(
            "The answers as .csv, .md or .tex, or their figure as .png, .svg or .pdf. Repeatable.",
            "--output",
            "-o",
            metavar="FILE",
        ),
    ] = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Show a stored crawl's result, or put new questions to it at no cost."""
    from crawler.report.files import write_text
    from crawler.report.pages.paper import check_answers_path
    from crawler.report.result import load_result

    for path in outputs or ():
        check_answers_path(path)
    earlier: Keywords = {"against": against or (), "against_labels": against_labels or None}
    dialect = _dialect(asking)
    result = load_result(
        **asking, attribute_dialect=dialect, labels=labels or None, proxy=proxy, **earlier
    )
    if html:
        write_text(html, result.to_html())
    for path in outputs or ():
        result.save(path)
    print_result(result, as_json)
    note_written(html, *outputs or ())


def status(
    db: Annotated[Path, typer.Argument(help="The file of a crawl.", metavar="DB")],
    as_json: Json = False,
) -> None:
    """Say whether a crawl is running, what it has spent, when it will end, and its answers."""
    from crawler.report.status import status_of

    now, result = status_of(db)
    if as_json:
        print_json(result.to_dict() | now.to_dict())
    else:
        print(f"{now.in_words()}\n", flush=True)
        print_result(result, as_json)


def share(
    *,
    asking: Annotated[Keywords, _Asking],
    output: Annotated[Path, option("The new file.", "--output", "-o", metavar="FILE")],
    labels: LabelFiles = None,
    proxy: Proxy = None,
    coarsen: Annotated[
        bool, option("Round amounts to two digits, and times to their month.", "--coarsen")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write a replication file that names nobody, and that `report` gives the same answers from."""
    from crawler.report.result import load_result

    dialect = _dialect(asking)
    result = load_result(**asking, attribute_dialect=dialect, labels=labels or None, proxy=proxy)
    _note_output(output, result.share(output, coarsen=coarsen), as_json)


def _note_output(output: Path | None, notes: list[str], as_json: bool) -> None:
    from crawler.report.words.wording import plain

    for note in notes:
        print(f"Note: {plain(note)}", file=sys.stderr)
    if as_json:
        print_json({"output": str(output), "warnings": notes})
    note_written(output)


def sample(
    *,
    opening: Annotated[Keywords, _Opening],
    size: Annotated[int, option("How many. Default 400.", metavar="N")] = 400,
    output: Annotated[
        Path,
        option(
            "The new file: CSV, or a workbook if it ends in .xlsx.",
            "--output",
            "-o",
            metavar="FILE",
        ),
    ],
    table: Annotated[str, option("accounts (default), or posts.", metavar="NAME")] = "accounts",
    seed: Annotated[int | None, option("That of the first draw holds.", metavar="N")] = None,
    as_json: Json = False,
) -> None:
    """Draw accounts or posts to label, so that they stand for all. A second draw adds."""
    from shlex import join

    from crawler.report.labels.drawing import draw_for_labels

    count = len(draw_for_labels(opening["db"], size, seed, output, table))
    if as_json:
        print_json({"output": str(output), "drawn": count})
        return
    remark = ", all that were left" if count < size else ""
    print(f"Drew {count:,} {table}{remark}, into {output}.")
    command = join(["graphpoll", "report", *map(str, opening["db"]), "--labels", str(output)])
    print(f"Add a column for each label, save it, and run: {command}")


def export(
    opening: Annotated[Keywords, _Pooling],
    output: Annotated[
        Path | None,
        option("Where to write. Default: standard output.", "--output", "-o", metavar="FILE"),
    ] = None,
    form: Annotated[
        str | None,
        option(
            "csv, xlsx, jsonl, parquet, graphml or edgelist. Default: by the file's name.",
            "--format",
            metavar="NAME",
        ),
    ] = None,
    table: Annotated[
        str,
        option("samples (default; with weights), profiles (all bought) or posts.", metavar="NAME"),
    ] = "samples",
    replicates: Annotated[
        bool | None,
        option(
            "Samples have replicate weights, which give standard errors. The first of these scales "
            "all weights to the population's size, and the second leaves the replicates out.",
            "--replicates/--no-replicates",
        ),
    ] = None,
    estimate: Annotated[
        str | None, option("Write the subsample that answers this, as for degree.", metavar="EXPR")
    ] = None,
    labels: LabelFiles = None,
    proxy: Proxy = None,
    as_json: Json = False,
) -> None:
    """Write a stored crawl's weighted samples, its profiles or its subgraph."""
    from adapters.errors import InputError
    from adapters.files.tables.totals import read_totals
    from crawler.engine.stored.poll import open_polls
    from crawler.report.asking import table_of
    from crawler.report.export import formats

    if as_json and not output:
        raise InputError("With --json the data needs a file of its own. Pass --output.")
    dialect = _dialect(opening)
    totals = read_totals(opening["totals"], dialect) if "totals" in opening else None
    with open_polls(opening["db"], dialect, totals=totals) as stored:
        found = table_of(stored, table, replicates, estimate, labels or None, proxy)
        notes = formats.export(found, output or sys.stdout, form)
    _note_output(output, notes, as_json)
