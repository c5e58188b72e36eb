"""Self-contained HTML pages. Every value is escaped, and a page runs no script."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import ceil
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from crawler.doubts import Unanswerable
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import StoredPoll
from crawler.estimates.estimate import Estimate, throughout
from crawler.polls.inquiry import Inquiry
from crawler.polls.poll import DEGREES
from crawler.questions.question import Question
from crawler.report.pages import lab_tables
from crawler.report.summary import Summary
from crawler.report.words import wording

if TYPE_CHECKING:
    from crawler.lab.comparison import Comparison
    from crawler.lab.validation import Validation

MAX_POINTS, LARGEST_DRAWN = 16, 1e150
FIRST_POINT = 0.04
"""The share of the spend before which intervals are so wide that they would hide the rest."""

LORENZ_SHARES = (0.8, 0.6, 0.45, 0.3, 0.2, 0.1, 0.05, 0.02, 0.005)
_TEMPLATES = Environment(
    loader=PackageLoader(__package__ or ""),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def crawl_page(
    result: Summary,
    stored: StoredPoll | None,
    questions: Sequence[Question],
    methods: str,
    cautions: Sequence[str],
) -> str:
    from crawler.report.pages import answer_plots, plots

    page = partial(_render, "crawl.html", result, cautions)
    result = replace(result, estimates={n: _drawable(e) for n, e in result.estimates.items()})
    bars = [
        (name, answer_plots.of_parts(name, estimate))
        for name, estimate in result.estimates.items()
        if estimate.breakdown and estimate.unit is None and estimate.kind != "ccdf"
    ]
    figures: dict[str, Any] = {"bars": bars, "histories": [], "degrees": None, "spreads": []}
    if stored:  # A shared file has only the answers.
        figures["histories"] = (
            [] if stored.is_pool else _histories(result, stored.crawls[0], questions)
        )
        figures["spreads"] = list(_spreads(result, stored, questions))
        with suppress(Unanswerable):
            sample, read = stored.poll.units_for(DEGREES)
            degrees = Inquiry(DEGREES, sample, read).column("degree").codes
            figures["degrees"] = plots.degree_distribution(degrees, sample.weights.main)
    periods = [*(each.period for each in result.against), result.period]
    figures["trends"] = [
        (name, plots.trend(name, [each["last"] if each else None for each in periods], estimate))
        for name, estimate in result.estimates.items()
        if estimate.earlier and estimate.value is not None and estimate.unit is None
    ]
    return page(methods=methods, **figures)


def _drawable(estimate: Estimate) -> Estimate:
    """Without figures that are so large that an axis would overflow."""

    def blanked(each: Estimate) -> Estimate:
        figures = each.value, each.low, each.high, each.truth
        if all(abs(figure or 0) < LARGEST_DRAWN for figure in figures):
            return each
        return replace(each, value=None, low=None, high=None, truth=None)

    return throughout(estimate, blanked)


def _histories(
    result: Summary, stored: StoredCrawl, questions: Sequence[Question]
) -> list[tuple[str, Any]]:
    from crawler.report.pages import plots

    marks = [m for m in stored.marks if FIRST_POINT * stored.spent <= m.spent < stored.spent]
    marks = marks[:: ceil(len(marks) / MAX_POINTS) or 1]
    curves: dict[Question, list[Any]] = {
        q: [] for q in questions if _has_history(q, result.estimates[q.text])
    }
    for mark in marks:
        poll = stored.poll_at(mark)
        for question, history in curves.items():
            history.append((mark.spent, _drawable(poll.answer(question))))
    return [
        (q.text, plots.against_spend(q.text, [*history, (stored.spent, result.estimates[q.text])]))
        for q, history in curves.items()
        if history
    ]


def _spreads(
    result: Summary, stored: StoredPoll, questions: Sequence[Question]
) -> Iterator[tuple[str, Any]]:
    """The tail of each `ccdf`, and a Lorenz curve for each total whose concentration is asked."""
    from crawler.report.pages import plots

    for name, estimate in result.estimates.items():
        if estimate.kind == "ccdf" and any(part.value for part in estimate.breakdown.values()):
            yield name, plots.tail(name, estimate)
    asked = (q for q in questions if q.kind in ("gini", "top"))
    answered = {
        (q.unit, q.terms, q.where): q for q in asked if result.estimates[q.text].value is not None
    }
    for question in answered.values():
        at = (replace(question, kind="top", parameters=(each,), by=None) for each in LORENZ_SHARES)
        tops = dict(zip(LORENZ_SHARES, map(stored.poll.answer, at), strict=True))
        title = f"Lorenz curve: {question.text}"
        yield title, plots.lorenz(title, tops)


def _has_history(question: Question, estimate: Estimate) -> bool:
    """What is bought beside the walk was bought later, and would flatter an earlier moment."""
    is_single = not (question.by or question.is_of_links or question.function or estimate.unit)
    return is_single and not question.is_of_records and estimate.low is not None


def notebook_summary(result: Summary, cautions: Sequence[str]) -> str:
    return _render("notebook.html", result, cautions)


def _render(template: str, result: Summary, cautions: Sequence[str], **more: Any) -> str:
    return _TEMPLATES.get_template(template).render(
        result=result,
        cautions=[*filter(None, [result.error]), *cautions],
        lines=list(wording.answer_lines(result.estimates)),
        changes=list(wording.change_lines(result.estimates, result.against)),
        tests=list(wording.lines_of_tests(result.estimates)),
        tables=[
            (name, wording.two_way_table(each), wording.two_way_note(each))
            for name, each in result.estimates.items()
            if each.rows
        ],
        stopped=wording.STOPPED[result.status],
        kinds=wording.KINDS,
        period=wording.period_sentence(result.period) if result.period else "",
        records=wording.records_sentence(result.records) if result.records else "",
        **more,
    )


def comparison_page(comparison: "Comparison", command: str) -> str:
    from crawler.report.pages.plots import MEASURES, curves_of, score_curves

    figures = [
        (
            f"{MEASURES[measure]} of {name or 'the distribution'} by {comparison.unit}",
            score_curves(comparison, [(name, measure)]),
        )
        for name, measure in curves_of(comparison)
    ]
    tables = lab_tables.comparison_tables(comparison)
    return _study_page("compare.html", comparison, tables=tables, figures=figures, command=command)


def validation_page(validation: "Validation", command: str) -> str:
    from crawler.report.pages.plots import quantile_plots

    figures = [(f"QQ plot of {c.walker}", quantile_plots([c])) for c in validation.results]
    tables = lab_tables.validation_tables(validation)
    return _study_page("validate.html", validation, tables=tables, figures=figures, command=command)


def _study_page(template: str, study: "Comparison | Validation", **more: Any) -> str:
    line = lab_tables.study_line(study)
    return _TEMPLATES.get_template(template).render(study=study, line=line, **more)


def _data_url(figure: Any) -> str:
    from crawler.report.pages.plots import as_data_url

    return as_data_url(figure)


_TEMPLATES.filters.update(
    number=wording.number, duration=wording.duration, plain=wording.plain, data_url=_data_url
)
