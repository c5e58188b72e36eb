"""The result of a crawl, read from its file."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from adapters.errors import InputError
from adapters.options import DETECTED
from adapters.values.dialect import Dialect
from crawler import doubts
from crawler.checks import as_list
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import StoredPool, one_crawl, open_polls
from crawler.estimates.estimate import Estimate
from crawler.extras import require
from crawler.phases.labels import Labels
from crawler.polls.poll import NO_LABELS
from crawler.questions.question import Asked, Question
from crawler.report import pooled
from crawler.report.against import compared
from crawler.report.asking import questions_and_labels, table_of, without_labels
from crawler.report.export import subgraph, traces
from crawler.report.labels.drawing import draw_for_labels
from crawler.report.summary import Summary, cost_of, period_of
from crawler.report.words import caveats
from crawler.report.words.advice import budget_to_halve, budget_to_reach, remedy
from crawler.report.words.caveats import Caveat, CaveatKind
from crawler.report.words.commands import command_of, report_command, resume_command
from crawler.report.words.methods import methods_paragraph, of_changes
from crawler.report.words.reasons import with_reasons

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Summary):
    """A summary that can go back to the crawl's file for more."""

    _paths: Sequence[Path] = field(repr=False)
    _questions: Sequence[Question] = field(repr=False)
    _labels: Labels = field(repr=False)
    _caveats: Sequence[Caveat] = field(repr=False)
    _dialect: Dialect = field(default=DETECTED, repr=False)

    def ask(
        self, estimates: Asked, *, labels: Any = None, proxy: str | None = None, against: Paths = ()
    ) -> Mapping[str, Estimate]:
        """Put new questions to the same samples, at no cost. `load_result` explains the rest.

        A question may be a statistic of your own: a function of a DataFrame and an array of
        weights, which gives a number, or a Series or dict of them. It gets an interval too.
        """
        return load_result(
            self._paths,
            estimates,
            labels=labels,
            proxy=proxy,
            against=against,
            attribute_dialect=self._dialect,
        ).estimates

    def sample(self, size: int, *, seed: int | None = None, table: str = "accounts") -> Any:
        """Draw accounts, or `posts`, to label. The crawl remembers them; more draws add."""
        pandas = require("pandas", "pandas")
        if len(self._paths) > 1:
            raise InputError("Labels need a poll of one source. Draw from each of these apart.")
        return pandas.DataFrame(draw_for_labels(self._paths[0], size, seed, None, table))

    def methods(self) -> str:
        """A paragraph for a paper: the design, population, budget, dates, version and seed."""
        texts = [each.text for each in self._caveats if each.kind != CaveatKind.OF_THE_RUN]
        with self._stored() as stored:
            if isinstance(stored, StoredPool):
                return pooled.methods_paragraph(self, stored, [*of_changes(self), *texts])
            return methods_paragraph(self, stored, self._labels, [*of_changes(self), *texts])

    def to_pandas(
        self,
        table: str = "samples",
        *,
        replicates: bool | None = None,
        estimate: str | None = None,
        labels: Any = None,
        proxy: str | None = None,
    ) -> Any:
        """`samples` (one row an account, with its weight), `profiles` (all bought) or `posts`.

        Standard errors come from the columns `rep_1`, `rep_2` and so on. The weights sum to 1, or
        with `replicates=True` to the population's size; `False` leaves those columns out.
        `estimate` picks the subsample that answers it, such as "degree". Read `attrs["notes"]`.
        """
        with self._stored() as stored:
            found = table_of(stored, table, replicates, estimate, labels, proxy, self._labels)
            return found.data_frame()

    def to_networkx(self) -> Any:
        """The accounts whose lists were read, and all that those lists name."""
        with self._stored() as stored:
            return subgraph.networkx_graph(one_crawl(stored, "Graphs"))

    def traces(self) -> dict[str, Any]:
        """For each mean or share, an array of (walker, draw), as `arviz.from_dict` takes it."""
        with self._stored() as stored:
            return traces.traces(
                one_crawl(stored, "Traces"), without_labels(self._questions, self._labels)
            )

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from crawler.report.pages.html import crawl_page

        with self._stored() as stored:
            questions = without_labels(self._questions, self._labels)
            return crawl_page(self, stored, questions, self.methods(), self._cautions)

    def _repr_html_(self) -> str:
        from crawler.report.pages.html import notebook_summary

        return notebook_summary(self, self._cautions)

    def __str__(self) -> str:
        from crawler.report.pages.terminal import as_text, crawl_summary

        return as_text(crawl_summary(self))

    @property
    def _cautions(self) -> list[str]:
        return [each.text for each in self._caveats if each.kind != CaveatKind.ROUTINE]

    @contextmanager
    def _stored(self) -> Iterator[StoredCrawl | StoredPool]:
        with open_polls(self._paths, self._dialect) as stored:
            yield stored


def load_result(
    db: Paths,
    estimates: Asked | None = None,
    *,
    labels: Any = None,
    proxy: str | None = None,
    against: Paths = (),
    against_labels: Any = None,
    attribute_dialect: Dialect = DETECTED,
) -> Result:
    """The result of a stored crawl, for its own questions or new ones. No request is sent.

    `labels` is a table's path or a DataFrame, or a list of them, with a column `id`. Its other
    columns become attributes: of the accounts that `sample` drew, or of the whole sample. `proxy`
    names one of the second kind, such as a classifier's score, that helps to estimate the first.

    A list of crawls is pooled as separate populations. With `against`, one or several earlier
    polls, each estimate has its `change`. `against_labels` are the labels of the earlier poll.
    `attribute_dialect` says how labels are written, where that cannot be told.
    """
    if against_labels is not None and len(as_list(against)) != 1:
        raise InputError("--against-labels are those of one earlier poll. Pass one --against.")
    with open_polls(_paths(db), attribute_dialect) as stored:
        questions, joined, notes = questions_and_labels(stored, estimates, labels, proxy)
        if isinstance(stored, StoredPool):
            result = read_pool(stored, questions or pooled.own_questions(stored))
        else:
            own = stored.settled(stored.settings.questions)
            # Truths are stored by name, and a new question may reuse the name of another.
            truths, questions = stored.database.get("truth", {}), questions or own
            plain = (each for each in without_labels(questions, joined) if each in own)
            known = {each.text: truths.get(each.text) for each in plain}
            result = read_result(stored, questions, known, labels=joined, label_notes=notes)
        _refuse_categories(result.estimates if estimates else {})
        given = {
            "labels": labels,
            "proxy": proxy,
            "against": against,
            "against-labels": against_labels,
        }
        if labels is not None or against:
            command = report_command(_paths(db), result._questions, given, attribute_dialect)
            result = replace(result, command=command, crawl_command=result.command)
        result = replace(result, _dialect=attribute_dialect)
        if not against:
            return result
        polls = stored, _paths(against), joined, against_labels, attribute_dialect
        answers, waves, found = compared(result.estimates, result._questions, *polls)
    return replace(
        result,
        estimates=answers,
        against=waves,
        warnings=[*result.warnings, *(each.text for each in found)],
        _caveats=[*result._caveats, *found],
    )


def _refuse_categories(estimates: Mapping[str, Estimate]) -> None:
    """Where a question is put for free, one that cannot be meant is an error."""
    for each in estimates.values():
        for code, reason in zip(each.codes, each.reasons, strict=True):
            if code in (doubts.NO_CONDITION.code, doubts.LOOKS_LIKE_SYNTAX.code):
                raise InputError(reason)


def _paths(given: Paths) -> list[Path]:
    if not (paths := list(map(Path, as_list(given)))):
        raise InputError("Name the file of a stored crawl.")
    return paths


def read_pool(
    pool: StoredPool, questions: Sequence[Question], failure: str | None = None
) -> Result:
    questions = pool.settled(questions)
    fields, found = pooled.summary_of(pool, questions, failure)
    paths = [each.database.path.resolve() for each in pool.files]
    return Result(**fields, _paths=paths, _questions=questions, _labels=NO_LABELS, _caveats=found)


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
    of_crawl = without_labels(questions, labels)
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
        cost=cost_of([stored], plan.budget),
        estimates=estimates,
        warnings=[each.text for each in found],
        population=caveats.population(stored, unreadable, hubs),
        period=period_of(stored.periods),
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
        command=command_of(stored, of_crawl),
        resume_command=resume_command(stored, outcome["status"], to_reach or more)
        if kept
        else None,
        _paths=[path.resolve()],
        _questions=questions,
        _labels=labels,
        _caveats=found,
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
