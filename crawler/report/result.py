"""The result of a crawl, read from its file."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from crawler.engine.stored import StoredCrawl
from crawler.engine.window import check_fields, refuse_other_records
from crawler.estimates.attributes import check_attributes, fold
from crawler.estimates.estimate import Estimate
from crawler.estimates.grammar import parse_questions
from crawler.estimates.labels import Labels
from crawler.estimates.poll import NO_LABELS
from crawler.estimates.questions import Asked, Question
from crawler.estimates.record_questions import fields_needed
from crawler.extras import require
from crawler.report import caveats, subgraph, tables, traces
from crawler.report.advice import budget_to_halve, budget_to_reach, remedy
from crawler.report.caveats import Caveat, CaveatKind
from crawler.report.commands import repeat_command, resume_command
from crawler.report.drawing import draw_for_labels
from crawler.report.feed_tables import FeedTable
from crawler.report.label_files import LabelSet
from crawler.report.methods import methods_paragraph
from crawler.report.reasons import with_reasons
from crawler.report.summary import Cost, Summary
from storage.database import Database


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Summary):
    """A summary that can go back to the crawl's file for more."""

    _path: Path = field(repr=False)
    _questions: Sequence[Question] = field(repr=False)
    _labels: Labels = field(repr=False)
    _caveats: Sequence[Caveat] = field(repr=False)

    def ask(
        self, estimates: Asked, *, labels: Any = None, proxy: str | None = None
    ) -> Mapping[str, Estimate]:
        """Put new questions to the same samples, at no cost. `load_result` explains the rest.

        A question may be a statistic of your own: a function of a DataFrame and an array of
        weights, which gives a number, or a Series or dict of them. It gets an interval too.
        """
        return load_result(self._path, estimates, labels=labels, proxy=proxy).estimates

    def sample(self, size: int, *, seed: int | None = None, table: str = "accounts") -> Any:
        """Draw accounts, or `posts`, to label. The crawl remembers them; more draws add."""
        pandas = require("pandas", "pandas")
        return pandas.DataFrame(draw_for_labels(self._path, size, seed, None, table))

    def methods(self) -> str:
        """A paragraph for a paper: the design, population, budget, dates, version and seed."""
        texts = [each.text for each in self._caveats if each.kind != CaveatKind.OF_THE_RUN]
        with self._stored() as stored:
            return methods_paragraph(self, stored, self._labels, texts)

    def to_pandas(
        self,
        table: str = "samples",
        *,
        replicates: bool = False,
        estimate: str | None = None,
        labels: Any = None,
        proxy: str | None = None,
    ) -> Any:
        """`samples` (one row an account, with its weight), `profiles` (all bought) or `posts`.

        Weights alone give no standard errors: `replicates` adds the columns that do. `estimate`
        picks the subsample that answers it, such as "degree". Read the frame's `attrs["notes"]`.
        """
        with self._stored() as stored:
            found = table_of(stored, table, replicates, estimate, labels, proxy, self._labels)
            return found.data_frame()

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
            questions = _without_labels(self._questions, self._labels)
            return crawl_page(self, stored, questions, self.methods(), self._cautions)

    def _repr_html_(self) -> str:
        from crawler.report.pages import notebook_summary

        return notebook_summary(self, self._cautions)

    def __str__(self) -> str:
        from crawler.report.terminal import as_text, crawl_summary

        return as_text(crawl_summary(self))

    @property
    def _cautions(self) -> list[str]:
        return [each.text for each in self._caveats if each.kind != CaveatKind.ROUTINE]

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
    with Database.open(Path(db)) as database:
        stored = StoredCrawl(database)
        questions, joined, notes = _questions_and_labels(stored, estimates, labels, proxy)
        own = stored.settled(stored.settings.questions)
        # Truths are stored by name, and a new question may reuse the name of another.
        truths, questions = database.get("truth", {}), questions or own
        known = {q.text: truths.get(q.text) for q in _without_labels(questions, joined) if q in own}
        return read_result(stored, questions, known, labels=joined, label_notes=notes)


def table_of(
    stored: StoredCrawl,
    name: str,
    replicates: bool,
    estimate: str | None,
    labels: Any,
    proxy: str | None,
    held: Labels = NO_LABELS,
) -> tables.Table:
    """With labels and no question, it is the subsample of the first. `held` are earlier labels."""
    questions, joined, _ = _questions_and_labels(stored, estimate, labels, proxy, held)
    poll = stored.poll.with_labels(joined)
    question, records = questions[0] if questions else None, stored.offer.records
    if records and name == records.name:
        if question and not question.unit:
            raise InputError(f"{question.text!r} is about accounts. Leave out --table {name}.")
        question, name = question or Question(f"{name}: all", "mean", unit=name), "samples"
    if question and question.is_of_records:
        return FeedTable(stored, poll, name, question=question, replicates=replicates)
    return tables.Table(stored, poll, name, question, replicates)


def _questions_and_labels(
    stored: StoredCrawl,
    estimates: Asked | None,
    labels: Any,
    proxy: str | None,
    held: Labels = NO_LABELS,
) -> tuple[list[Question], Labels, list[str]]:
    """Without `estimates`, each label is a question. The last are notes on the labels."""
    if proxy and labels is None:
        raise InputError("--proxy helps to estimate labels. Pass those as --labels.")
    added = None if labels is None else LabelSet(stored, labels)
    names = added.names if added else held.names
    if added and not estimates:
        unit = f"{added.unit}: " if added.unit else ""
        estimates = {unit + name: f'{unit}"{name}"' for name in names if name != proxy}
    questions = stored.settled(parse_questions(estimates), names) if estimates else []
    records = stored.offer.records
    refuse_other_records(questions, records, [*(stored.source.get("attributes") or ()), *names])
    if records:
        check_fields(questions, records, stored.settings.kept_fields, names)
    if wanted := [name for question in questions for name in question.attributes]:
        check_attributes(wanted, [*stored.attribute_names(), *names])
    if not added:
        return questions, held, []
    if added.unit:
        wanted = list(fields_needed(questions))
    if any(question.function for question in questions):
        wanted += names
    return questions, added.labels(wanted, proxy), added.notes


def _without_labels(questions: Sequence[Question], labels: Labels) -> list[Question]:
    def names(question: Question) -> Iterable[str]:
        return fields_needed([question]) if labels.feeds else map(fold, question.attributes)

    return [each for each in questions if labels.columns.keys().isdisjoint(names(each))]


def read_result(
    stored: StoredCrawl,
    questions: Sequence[Question],
    truths: Mapping[str, Any],
    failure: str | None = None,
    *,
    kept: bool = True,
    labels: Labels = NO_LABELS,
    label_notes: Sequence[str] = (),
) -> Result:
    plan, path = stored.settings.plan, stored.database.path
    outcome = {"status": "failed", "error": failure} if failure else stored.outcome
    questions, poll = stored.settled(questions), stored.poll.with_labels(labels)
    estimates = {}
    for question in questions:
        estimate = _with_truth(poll.answer(question), truths.get(question.text))
        estimates[question.text] = with_reasons(estimate, remedy(stored, estimate))
    of_crawl = _without_labels(questions, labels)
    more = budget_to_halve(stored, {q.text: estimates[q.text] for q in of_crawl})
    goal, own = stored.settings.precision, [estimates[q.text] for q in of_crawl]
    to_reach = (goal and budget_to_reach(stored, goal, own)) or None
    unreadable, hubs = stored.unreadable_counts(), caveats.hubs(stored)
    found = [*caveats.caveats(stored, questions, estimates, hubs), *map(Caveat, label_notes)]
    return Result(
        status=outcome["status"],
        error=outcome.get("error"),
        source=stored.settings.source,
        walker=plan.walker,
        design=caveats.design(stored),
        walkers=plan.walkers,
        seed=plan.seed,
        steps=stored.trace.samples,
        cost=_cost(stored),
        estimates=estimates,
        warnings=[each.text for each in found],
        population=caveats.population(stored, unreadable, hubs),
        period=_period(stored),
        records=caveats.records_read(stored),
        skipped=stored.bad_answers,
        read=(stored.survey.census or stored.survey).population.read,
        seen=stored.survey.population.seen,
        unreadable=unreadable,
        largest=len(caveats.largest(stored)),
        hubs=hubs,
        behind_hubs=caveats.behind_hubs(stored),
        budget_to_halve=more,
        budget_to_reach=to_reach,
        is_walk=not stored.design.covers_all,
        seconds=stored.checkpoint.get("seconds", 0.0),
        simulated_seconds=stored.checkpoint.get("simulated_seconds"),
        database=str(path) if kept else None,
        command=repeat_command(
            replace(stored.settings, questions=of_crawl), stored.database.get("reused")
        ),
        resume_command=resume_command(stored, outcome["status"], to_reach or more)
        if kept
        else None,
        _path=path.resolve(),
        _questions=questions,
        _labels=labels,
        _caveats=found,
    )


def _period(stored: StoredCrawl) -> dict[str, str] | None:
    if not (periods := stored.periods):
        return None
    first, last = (datetime.fromtimestamp(t, UTC) for t in (periods[0].began, periods[-1].ended))
    return {"first": f"{first:%Y-%m-%dT%H:%M:%SZ}", "last": f"{last:%Y-%m-%dT%H:%M:%SZ}"}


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
