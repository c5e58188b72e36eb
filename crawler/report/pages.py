"""Self-contained HTML pages. Every value is escaped, and a page runs no script."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from crawler.engine.stored import StoredCrawl
from crawler.estimates.questions import Question
from crawler.report import lab_tables, wording

if TYPE_CHECKING:
    from crawler.lab.comparison import Comparison
    from crawler.lab.validation import Validation
    from crawler.report.result import Result

MAX_POINTS = 16
FIRST_POINT = 0.04
"""The share of the spend before which intervals are so wide that they would hide the rest."""

_TEMPLATES = Environment(
    loader=PackageLoader(__package__ or ""),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(number=wording.number, duration=wording.duration, plain=wording.plain)


def crawl_page(result: "Result", stored: StoredCrawl, questions: Sequence[Question]) -> str:
    from crawler.report import plots

    marks = [m for m in stored.marks if FIRST_POINT * stored.spent <= m.spent < stored.spent]
    marks = marks[:: -(-len(marks) // MAX_POINTS) or 1]
    curves: dict[Question, list[Any]] = {
        q: [] for q in questions if result.estimates[q.text].low is not None
    }
    for mark in marks:
        poll = stored.poll_at(mark)
        for question, history in curves.items():
            history.append((mark.spent, poll.answer(question)))
    histories = [
        (
            q.text,
            plots.as_data_url(
                plots.against_spend(q.text, [*h, (stored.spent, result.estimates[q.text])])
            ),
        )
        for q, h in curves.items()
        if h
    ]
    poll, degrees = stored.poll, None
    if poll.weights.any():
        degrees = plots.as_data_url(plots.degree_distribution(poll.degrees, poll.weights))
    return _render("crawl.html", result, histories=histories, degrees=degrees)


def notebook_summary(result: "Result") -> str:
    return _render("notebook.html", result)


def _render(template: str, result: "Result", **more: Any) -> str:
    return _TEMPLATES.get_template(template).render(
        result=result,
        lines=list(wording.answer_lines(result.estimates)),
        stopped=wording.STOPPED[result.status],
        kinds=wording.KINDS,
        **more,
    )


def comparison_page(comparison: "Comparison", command: str) -> str:
    from crawler.report import plots

    names = [*comparison.results[0].estimates, None]
    figures = [
        (
            f"Error of {name or 'the distribution'} by {comparison.unit}",
            plots.error_curves(comparison, [name]),
        )
        for name in names
    ]
    return _study_page(
        "compare.html", comparison, lab_tables.comparison_tables(comparison), figures, command
    )


def validation_page(validation: "Validation", command: str) -> str:
    from crawler.report import plots

    figures = [(f"QQ plot of {c.walker}", plots.quantile_plots([c])) for c in validation.results]
    return _study_page(
        "validate.html", validation, lab_tables.validation_tables(validation), figures, command
    )


def _study_page(template: str, study: Any, tables: Any, figures: list[Any], command: str) -> str:
    from crawler.report.plots import as_data_url

    return _TEMPLATES.get_template(template).render(
        study=study,
        line=lab_tables.study_line(study),
        tables=tables,
        figures=[(name, as_data_url(figure)) for name, figure in figures],
        command=command,
    )
