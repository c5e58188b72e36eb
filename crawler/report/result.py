"""The result of a crawl, read from its file."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from crawler.engine.stored import StoredCrawl
from crawler.estimates.attributes import check_attributes, fold
from crawler.estimates.estimate import Estimate
from crawler.estimates.grammar import parse_questions
from crawler.estimates.labels import Labels
from crawler.estimates.poll import NO_LABELS, Poll
from crawler.estimates.questions import Asked, Question
from crawler.extras import require
from crawler.report import caveats, subgraph, tables, traces
from crawler.report.commands import repeat_command, resume_command
from crawler.report.drawing import draw_accounts
from crawler.report.label_files import LabelSet
from crawler.report.methods import methods_paragraph
from crawler.report.summary import Cost, Summary
from crawler.report.verdicts import budget_to_halve, judge
from storage.database import Database


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Summary):
    """A summary that can go back to the crawl's file for more."""

    _path: Path = field(repr=False)
    _questions: Sequence[Question] = field(repr=False)
    _labels: Labels = field(repr=False)

    def ask(
        self, estimates: Asked, *, labels: Any = None, proxy: str | None = None
    ) -> Mapping[str, Estimate]:
        """Put new questions to the same samples, at no cost. `load_result` explains the rest."""
        return load_result(self._path, estimates, labels=labels, proxy=proxy).estimates

    def sample(self, size: int, *, seed: int | None = None) -> Any:
        """Draw accounts to label, as a DataFrame. The crawl remembers them; more draws add."""
        pandas = require("pandas", "pandas")
        return pandas.DataFrame(draw_accounts(self._path, size, seed, None))

    def methods(self) -> str:
        """A paragraph for a paper: the design, population, budget, dates, version and seed."""
        with self._stored() as stored:
            return methods_paragraph(self, stored, self._labels)

    def to_pandas(self, table: str = "samples") -> Any:
        """`samples` (one row an account, with its weight) or `profiles` (every one bought)."""
        with self._stored() as stored:
            return tables.data_frame(stored, table)

    def to_networkx(self) -> Any:
        """The accounts whose lists were read, and all that those lists name."""
        with self._stored() as stored:
            return subgraph.networkx_graph(stored)

    def traces(self) -> dict[str, Any]:
        """For each mean or share, an array of (walker, draw), as `arviz.from_dict` takes it."""
        with self._stored() as stored:
            return traces.traces(stored, _without_labels(self._questions, self._labels))

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from crawler.report.pages import crawl_page

        with self._stored() as stored:
            return crawl_page(
                self, stored, _without_labels(self._questions, self._labels), self.methods()
            )

    def _repr_html_(self) -> str:
        from crawler.report.pages import notebook_summary

        return notebook_summary(self)

    def __str__(self) -> str:
        from crawler.report.terminal import as_text, crawl_summary

        return as_text(crawl_summary(self))

    @contextmanager
    def _stored(self) -> Iterator[StoredCrawl]:
        with Database.open(self._path) as database:
            yield StoredCrawl(database)


def load_result(
    db: str | os.PathLike[str],
    estimates: Asked | None = None,
    *,
    labels: Any = None,
    proxy: str | None = None,
) -> Result:
    """The result of a stored crawl, for its own questions or new ones. No request is sent.

    `labels` is a table's path or a DataFrame, or a list of them, with a column `id`. Its other
    columns become attributes: of the accounts that `sample` drew, or of the whole sample. `proxy`
    names one of the second kind, such as a classifier's score, that helps to estimate the first.
    """
    if proxy and labels is None:
        raise InputError("--proxy helps to estimate labels. Pass those as --labels.")
    with Database.open(Path(db)) as database:
        stored = StoredCrawl(database)
        added = None if labels is None else LabelSet(stored, labels)
        names, own = added.names if added else [], stored.settled(stored.settings.questions)
        if not estimates and names:
            estimates = {name: f'"{name}"' for name in names if name != proxy}
        questions = stored.settled(parse_questions(estimates), names) if estimates else own
        wanted = [name for question in questions for name in question.attributes]
        if estimates and wanted:
            check_attributes(wanted, [*stored.attribute_names(), *names])
        joined = added.labels(wanted, proxy) if added else NO_LABELS
        # Truths are stored by name, and a new question may reuse the name of another.
        truths = database.get("truth", {})
        known = {q.text: truths.get(q.text) for q in _without_labels(questions, joined) if q in own}
        result = read_result(stored, questions, known, labels=joined)
        return replace(result, warnings=[*result.warnings, *(added.notes if added else ())])


def _without_labels(questions: Sequence[Question], labels: Labels) -> list[Question]:
    return [q for q in questions if labels.columns.keys().isdisjoint(map(fold, q.attributes))]


def read_result(
    stored: StoredCrawl,
    questions: Sequence[Question],
    truths: Mapping[str, Any],
    failure: str | None = None,
    *,
    kept: bool = True,
    labels: Labels = NO_LABELS,
) -> Result:
    plan, path = stored.settings.plan, stored.database.path
    outcome = {"status": "failed", "error": failure} if failure else stored.outcome
    questions, poll = stored.settled(questions), Poll(stored.poll.weighting, labels)
    estimates = {q.text: _with_truth(judge(stored, poll, q), truths.get(q.text)) for q in questions}
    of_crawl = _without_labels(questions, labels)
    more = budget_to_halve(stored, {q.text: estimates[q.text] for q in of_crawl})
    unreadable, hubs = stored.unreadable_counts(), caveats.hubs(stored)
    return Result(
        status=outcome["status"],
        error=outcome.get("error"),
        source=stored.settings.source,
        walker=plan.walk.name,
        design=stored.design.choice(),
        walkers=plan.walkers,
        seed=plan.seed,
        steps=stored.trace.samples,
        cost=_cost(stored),
        estimates=estimates,
        warnings=caveats.warnings(stored, questions, estimates, hubs),
        population=caveats.population(stored, unreadable, hubs),
        read=(stored.weighting.census or stored.weighting).read,
        seen=stored.weighting.seen,
        unreadable=unreadable,
        hubs=hubs,
        behind_hubs=caveats.behind_hubs(stored),
        budget_to_halve=more,
        seconds=stored.checkpoint.get("seconds", 0.0),
        simulated_seconds=stored.checkpoint.get("simulated_seconds"),
        database=str(path) if kept else None,
        command=repeat_command(
            replace(stored.settings, questions=of_crawl), stored.database.get("reused")
        ),
        resume_command=resume_command(stored, outcome["status"], more) if kept else None,
        _path=path.resolve(),
        _questions=questions,
        _labels=labels,
    )


def _with_truth(estimate: Estimate, truth: Any) -> Estimate:
    """A truth is a number, those of a breakdown's parts, or all three of a question by groups."""
    if not isinstance(truth, dict | list):
        return replace(estimate, truth=truth)
    whole, *truths = truth if isinstance(truth, list) else (None, truth, {})
    breakdown, differences = (
        {name: replace(part, truth=known.get(name)) for name, part in parts.items()}
        for parts, known in zip((estimate.breakdown, estimate.differences), truths, strict=True)
    )
    return replace(estimate, truth=whole, breakdown=breakdown, differences=differences)


def _cost(stored: StoredCrawl) -> Cost:
    totals, walkers = stored.totals, stored.checkpoint.get("walkers", [])
    return Cost(
        model=stored.settings.plan.cost_model,
        budget=stored.settings.plan.budget,
        spent=stored.spent,
        requests=sum(total.requests for total in totals.values()),
        retries=sum(total.retries for total in totals.values()),
        cache_hits=sum(max(walker["steps"] - walker["paid_steps"], 0) for walker in walkers),
        by_kind={kind: {"requests": t.requests, "spent": t.spent} for kind, t in totals.items()},
    )
